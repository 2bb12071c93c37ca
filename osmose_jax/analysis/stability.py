"""Temporal stability of a community (Shin & Cury 2001, section 3.1).

Every function takes the results of a run or a sweep, and keeps a sweep's `point` dimension.
"""

import re

import numpy as np
import xarray as xr

from osmose_jax.errors import InputError, Problem

__all__ = ["after_burn_in", "default_burn_in", "variability"]

CLASSIC_BURN_IN = 20.0  # years
BLOCK_VALUES = 2**23  # a large sweep is read in blocks of points of about this many values
_ROUNDING = 1e-4  # years; times are multiples of a time step, up to rounding


def default_burn_in(results: xr.Dataset) -> float:
    """Return the year at which statistics begin: half-way, or 20 in the 2001 model if sooner."""
    half_way = float(np.floor(results["time"].values.max(initial=0) / 2))
    configuration = str(results.attrs.get("configuration", ""))
    classic = re.search(r"^simulation\.schedule\W+classic", configuration, re.I | re.M)
    return min(CLASSIC_BURN_IN, half_way) if classic else half_way


def after_burn_in(results: xr.Dataset, burn_in: float | None = None) -> xr.Dataset:
    """Return the records that end later than year `burn_in`."""
    burn_in = default_burn_in(results) if burn_in is None else burn_in
    time = results["time"].values
    if not (burn_in >= 0 and (time > burn_in + _ROUNDING).any()):
        message = f"a burn-in of {burn_in:g} years leaves no record"
        raise InputError(Problem(message, f"Choose one from 0 to below {time.max(initial=0):g}."))
    return results.isel(time=slice(int(np.searchsorted(time, burn_in + _ROUNDING)), None))


def variability(
    results: xr.Dataset,
    burn_in: float | None = None,
    *,
    threshold: float = 0.0,
    yearly: bool = True,
) -> xr.Dataset:
    """Return the statistics of each replicate's biomass over time.

    A species has collapsed if it ends at or below `threshold`. It then has no CV of its own, but
    its biomass still counts in its mean and in the community's figures. Those have no value when
    every species has collapsed. A replicate with missing records has none at all.

    Args:
        results: With `biomass` on (replicate, time, species).
        burn_in: Years left out, except from the time of collapse. See `default_burn_in`.
        threshold: Tonnes.
        yearly: Average the records of each year first, so that seasons do not count as variation.

    Returns:
        By species: `biomass` (t), `cv`, `persistence` (1 or 0) and `collapse_time` (year).
        For the community: `total_biomass`, `total_cv`, `expected_cv` (CVe: what independent
        species would give), `cv_ratio`, `synchrony` (Loreau & de Mazancourt 2008: 1 when all
        species move together) and `all_persist`.
    """
    burn_in = default_burn_in(results) if burn_in is None else burn_in
    blocks = [results[["biomass"]]]
    if points := results.sizes.get("point"):
        size = max(1, BLOCK_VALUES * points // max(1, results["biomass"].size))
        blocks = [blocks[0].isel(point=slice(at, at + size)) for at in range(0, points, size)]
    parts = [_variability(block.astype(float), burn_in, threshold, yearly) for block in blocks]
    joined = xr.concat(parts, "point") if len(parts) > 1 else parts[0]
    joined.attrs = {"burn_in": burn_in, "threshold": threshold}
    return joined


def _variability(results: xr.Dataset, burn_in: float, threshold: float, yearly: bool) -> xr.Dataset:
    biomass = after_burn_in(results, burn_in)["biomass"]
    complete = biomass.notnull().all(["time", "species"])
    persists = biomass.isel(time=-1, drop=True) > threshold
    biomass = _by_year(biomass) if yearly else biomass

    mean, deviation = biomass.mean("time", skipna=False), biomass.std("time", skipna=False)
    total_mean = mean.sum("species")
    total_deviation = biomass.sum("species").std("time").where(persists.any("species"))
    independent = ((deviation**2).sum("species") ** 0.5).where(persists.any("species"))
    statistics = {
        "biomass": mean,
        "cv": _ratio(deviation, mean).where(persists),
        "persistence": persists,
        "collapse_time": _collapse_time(results["biomass"], threshold).where(~persists),
        "total_biomass": total_mean,
        "total_cv": _ratio(total_deviation, total_mean),
        "expected_cv": _ratio(independent, total_mean),
        "cv_ratio": _ratio(total_deviation, independent),
        "synchrony": _ratio(total_deviation, deviation.sum("species")) ** 2,
        "all_persist": persists.all("species"),
    }
    return xr.Dataset(statistics).where(complete)


def _by_year(biomass: xr.DataArray) -> xr.DataArray:
    """Average records shorter than a year. Years cut short at either end are left out."""
    year = np.ceil(biomass["time"].values - _ROUNDING)
    _, first, count = np.unique(year, return_index=True, return_counts=True)
    if count.max() == 1:
        return biomass
    whole = count == count.max()
    whole[1:-1] = True
    series = biomass.transpose(..., "time")
    means = (np.add.reduceat(series.values, first, axis=-1) / count)[..., whole]
    return series.isel(time=(first + count - 1)[whole]).copy(data=means)


def _collapse_time(biomass: xr.DataArray, threshold: float) -> xr.DataArray:
    """The end of the first record from which biomass never exceeds the threshold again."""
    time = biomass["time"]
    last_seen = time.where(biomass > threshold, -np.inf).max("time")
    return time.where(time > last_seen, np.inf).min("time")


def _ratio(numerator: xr.DataArray, denominator: xr.DataArray) -> xr.DataArray:
    return numerator / denominator.where(denominator > 0)
