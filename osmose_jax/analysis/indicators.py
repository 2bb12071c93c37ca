"""Ecosystem indicators of the focal species, from the results of a run or a sweep."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from osmose_jax.analysis.records import after_burn_in, by_year, ratio, require
from osmose_jax.analysis.structure import size_spectrum
from osmose_jax.errors import InputError, Problem

__all__ = ["indicators"]

LARGE = 40.0  # cm
PREDATOR_LEVEL = 3.5
SPECTRUM_FROM = 10.0  # cm; below it, eggs and larvae would set the slope
# The output that each indicator needs, beyond those that every run has.
NEEDS = {
    "large_fish_index": "biomass_by_size",
    "mean_length": None,
    "catch_trophic_level": "yield_trophic_level",
    "community_trophic_level": "trophic_level",
    "predator_share": "trophic_level",
    "biomass_over_landings": None,
    "size_spectrum_slope": "abundance_by_size",
}
VARIABLES = tuple(dict.fromkeys(filter(None, NEEDS.values())))
TITLES = {
    "large_fish_index": "Large fish index",
    "mean_length": "Mean length (cm)",
    "catch_trophic_level": "Trophic level of the catch",
    "community_trophic_level": "Trophic level of the community",
    "predator_share": "Share of predators",
    "biomass_over_landings": "Biomass over landings (years)",
    "size_spectrum_slope": "Slope of the size spectrum",
}


def indicators(
    results: xr.Dataset,
    burn_in: float | None = None,
    *,
    yearly: bool = False,
    large: float = LARGE,
    predators: Iterable[str] | None = None,
) -> xr.Dataset:
    """Return the indicators that the results allow, for each replicate and any point of a sweep.

    Each is a ratio of means over the years after `burn_in`. The attribute `missing` names the
    outputs that the other indicators would need.

    Args:
        results: Of a run or a sweep.
        burn_in: Years left out; by default those of `osmose-jax stability`.
        yearly: Give a value for each of those years, on the dimension `time`.
        large: The length (cm) from which a fish is large. It must be a bound of the size classes.
        predators: Names of species; by default those whose mean trophic level is 3.5 or more.
    """
    require_length(large)
    always = ["biomass", "abundance", "yield", "mean_size"]
    present = [name for name in VARIABLES if name in results]
    records = after_burn_in(require(results, *always, *present), burn_in).astype(float)

    def mean(values: xr.DataArray) -> xr.DataArray:
        return by_year(values) if yearly else values.mean("time", skipna=False)

    def total(values: xr.DataArray) -> xr.DataArray:
        return mean(values.sum("species", skipna=False))

    def weighted(name: str, weight: str) -> xr.DataArray:
        weights = records[weight].where(records[name].notnull(), 0)
        return ratio(total(records[name].fillna(0) * weights), total(weights))

    biomass, landings = records["biomass"], records["yield"] / results.attrs.get("record_years", 1)
    found = {
        "mean_length": weighted("mean_size", "abundance"),
        "biomass_over_landings": ratio(total(biomass), total(landings)),
    }
    if "yield_trophic_level" in records:
        found["catch_trophic_level"] = weighted("yield_trophic_level", "yield")
    if "trophic_level" in records:
        found["community_trophic_level"] = weighted("trophic_level", "biomass")
        predators = predators_of(results, burn_in) if predators is None else predators
    if predators is not None:
        chosen = _known(results, predators)
        found["predator_share"] = ratio(total(biomass.sel(species=chosen)), total(biomass))
    if "biomass_by_size" in records:
        found["large_fish_index"] = _large_share(total(records["biomass_by_size"]), large)
    if "abundance_by_size" in records:
        found["size_spectrum_slope"] = _slope(mean(records["abundance_by_size"]))
    missing = dict.fromkeys(need for name, need in NEEDS.items() if name not in found)
    ordered = {
        name: found[name].drop_attrs(deep=False).assign_attrs(long_name=TITLES[name])
        for name in NEEDS
        if name in found
    }
    return xr.Dataset(ordered, attrs={"missing": ",".join(filter(None, missing))})


def predators_of(results: xr.Dataset, burn_in: float | None = None) -> list[str]:
    """One list holds for all replicates, years and points, so that their shares can be compared."""
    records = after_burn_in(require(results, "trophic_level", "biomass"), burn_in).astype(float)
    others = [dim for dim in records["biomass"].dims if dim != "species"]
    weights = records["biomass"].where(records["trophic_level"].notnull())
    levels = ratio((records["trophic_level"] * weights).sum(others), weights.sum(others))
    return levels["species"].values[levels.values >= PREDATOR_LEVEL].tolist()


def require_length(large: float) -> None:
    if not (isinstance(large, int | float) and 0 < large < math.inf):
        raise InputError(Problem(f"{large!r} is no length", "Give one in cm.", key="large"))


def _known(results: xr.Dataset, names: Iterable[str]) -> list[str]:
    species = results["species"].values.tolist()
    names = list(dict.fromkeys([names] if isinstance(names, str) else names))
    for name in (each for each in names if each not in species):
        remedy = f"They are {', '.join(species)}."
        raise InputError(Problem(f"the results have no species {name!r}", remedy, key="predators"))
    return names


def _large_share(biomass: xr.DataArray, large: float) -> xr.DataArray:
    bounds = biomass["size_class"].values
    if not np.isclose(bounds, large, rtol=1e-5).any():
        nearest = bounds[np.abs(bounds - large).argmin()]
        remedy = f"The nearest is {nearest:g}; output.distrib.bySize.edges sets them."
        raise InputError(Problem(f"no size class begins at {large:g} cm", remedy, key="large"))
    is_large = biomass["size_class"] >= large * (1 - 1e-5)
    return ratio(biomass.where(is_large, 0).sum("size_class"), biomass.sum("size_class"))


def _slope(abundance: xr.DataArray) -> xr.DataArray:
    """`size_spectrum` averages over time, so any years go to a dimension of another name."""
    years = {"time": "year"} if "time" in abundance.dims else {}
    means = abundance.rename(years).expand_dims(time=[1.0]).to_dataset(name="abundance_by_size")
    slope = size_spectrum(means, 0, SPECTRUM_FROM)["slope"]
    return slope.rename({new: old for old, new in years.items()})
