"""The make-up of a community: stock and recruitment, ages, and the size spectrum.

Each function takes the results of a run or a sweep, and keeps `replicate` and `point`.
"""

import math

import numpy as np
import xarray as xr

from osmose_jax.analysis.records import after_burn_in, by_year, ratio, require, settings
from osmose_jax.config.formats.text import parse_number
from osmose_jax.errors import InputError, Problem

__all__ = ["age_structure", "size_spectrum", "stock_recruitment"]


def stock_recruitment(results: xr.Dataset, burn_in: float | None = None) -> xr.Dataset:
    """Pair each year's `spawning_biomass` (t) with the `recruits` (fish) that come of it.

    Recruits are counted at `output.recruitment.age`, so they are taken from that many years
    later, to the nearest year. `correlation` is Pearson's, over the years of a replicate.
    """
    kept = after_burn_in(require(results, "spawning_biomass", "recruits"), burn_in).astype(float)
    stock, recruits = by_year(kept["spawning_biomass"]), by_year(kept["recruits"], total=True)
    if stock.sizes["time"] < 2 or not np.allclose(np.diff(stock["time"]), 1, atol=0.5):
        message = "stock and recruitment need at least two years, with a record in each"
        raise InputError(Problem(message, "Run for longer, or record more often."))
    later = [recruits.sel(species=[name]).shift(time=-lag) for name, lag in _lags(results).items()]
    pairs = xr.Dataset({"spawning_biomass": stock, "recruits": xr.concat(later, "species")})
    pairs = pairs.where(pairs["recruits"].notnull()).dropna("time", how="all")
    slope, _, explained = _regression(pairs["spawning_biomass"], pairs["recruits"], "time")
    return pairs.assign(correlation=np.sign(slope) * explained**0.5)


def age_structure(results: xr.Dataset, burn_in: float | None = None) -> xr.Dataset:
    """Return each age class's mean `abundance`, and its `share` of the fish of its species."""
    kept = after_burn_in(require(results, "abundance_by_age"), burn_in)
    abundance = kept["abundance_by_age"].astype(float).mean("time")
    share = ratio(abundance, abundance.sum("age_class"))
    return xr.Dataset({"abundance": abundance, "share": share}).drop_attrs()


def size_spectrum(
    results: xr.Dataset, burn_in: float | None = None, min_length: float = 0.0
) -> xr.Dataset:
    """Return the community's mean `abundance` by length class, and the line through it.

    The line is ln(fish) = `slope` ln(mid-length in cm) + `intercept`, as in Appendix 2 of Shin &
    Cury 2001. It leaves out the classes that start below `min_length`, the empty ones and the
    open-ended last one. Classes of unequal width are scaled to that of the first.
    """
    kept = after_burn_in(require(results, "abundance_by_size"), burn_in)
    by_species = kept["abundance_by_size"].astype(float).mean("time")
    abundance = by_species.sum("species", skipna=False)
    lower = abundance["size_class"].astype(float)
    width = lower.shift(size_class=-1) - lower
    scaled = (abundance * width.values[0] / width).where((abundance > 0) & (lower >= min_length))
    length = lower + width / 2
    slope, intercept, _ = _regression(xr.ufuncs.log(length), xr.ufuncs.log(scaled), "size_class")
    spectrum = xr.Dataset({"abundance": abundance, "slope": slope, "intercept": intercept})
    return spectrum.assign_coords(mid_length=length).drop_attrs()


def _regression(x: xr.DataArray, y: xr.DataArray, dim: str) -> tuple[xr.DataArray, ...]:
    """Return the least-squares slope, intercept and R squared; NaN where they are undefined."""
    x = x.where(y.notnull())
    dx, dy = x - x.mean(dim), y - y.mean(dim)
    slope = ratio((dx * dy).sum(dim), (dx**2).sum(dim))
    explained = ratio(slope**2 * (dx**2).sum(dim), (dy**2).sum(dim))
    return slope, y.mean(dim) - slope * x.mean(dim), explained


def _lags(results: xr.Dataset) -> dict[str, int]:
    """Whole years from spawning to recruitment, by species."""
    keys, stem = settings(results), "species.name."
    index = {name: key.removeprefix(stem) for key, name in keys.items() if key.startswith(stem)}
    lags = {}
    for name in results["species"].values:
        age = keys.get(f"output.recruitment.age.{index.get(name)}", "1")
        lags[name] = math.floor(parse_number(age, True) + 0.5)
    return lags
