"""The choice between fisheries and fishing by species, and the latter."""

import dataclasses

import numpy as np

from osmose_jax.config.common.basics import focal_species
from osmose_jax.config.common.series import ByClass, class_keys
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.fishing.by_species import fishing_amount
from osmose_jax.config.modern.fishing.effort import species_effort
from osmose_jax.config.modern.fishing.fisheries import fishery_numbers, read_fisheries
from osmose_jax.config.modern.mortality.rates import classes_by_species
from osmose_jax.config.modern.timing import only_one
from osmose_jax.model import Grid
from osmose_jax.model.modern import FisheryParams, FishingParams

_MEASURE_OF = {
    key: measure
    for measure in ("rate", "catches")
    for prefix in [f"mortality.fishing.{measure}"]
    for key in (f"{prefix}.sp#", f"{prefix}.byYear.file.sp#", *class_keys(prefix))
}


@section
def read_fishing(reader: Reader, grid: Grid | None) -> FishingParams | FisheryParams | None:
    """Without a grid, only check the keys."""
    is_on = reader.get("simulation.fishing.mortality.enabled")
    if fishery_numbers(reader):
        _warn_of_fishing_by_species(reader)
        fisheries = read_fisheries(reader, grid)
        if is_on or fisheries is None:
            return fisheries
        return dataclasses.replace(fisheries, rate=np.zeros_like(fisheries.rate))
    by_species = any(reader.indices(key) for key in _MEASURE_OF)  # which Java falls back on
    if not is_on or (reader.get("fisheries.enabled") and not by_species):
        return FishingParams(classes_by_species(reader, _unfished))
    effort = reader.attempt(species_effort, grid) if grid else None
    is_catch = np.array(reader.map(_measure, focal_species(reader))) == "catches"
    amount = classes_by_species(reader, _amount)
    return FishingParams(amount, is_catch if is_catch.any() else None, effort)


@section
def _measure(reader: Reader, index: int) -> str:
    key = only_one(reader, list(_MEASURE_OF), index)
    if _MEASURE_OF[key] == "catches":
        message = "the catch is taken in full, as in Java 3; in Java 4 it fades away over the run"
        reader.warn(key, index, message)
    return _MEASURE_OF[key]


def _amount(reader: Reader, index: int) -> ByClass:
    return fishing_amount(reader, index, _measure(reader, index))


def _unfished(reader: Reader, index: int) -> ByClass:
    return ByClass.single(0.0)


@section
def _warn_of_fishing_by_species(reader: Reader) -> None:
    for index in focal_species(reader):
        if key := reader.first_set(_MEASURE_OF, index):
            message = "this key has no effect, as fishing is by fisheries"
            reader.warn(key, index, message, "Use fisheries.rate.base.fsh#.")
