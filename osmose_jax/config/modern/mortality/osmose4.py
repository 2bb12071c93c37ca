"""Larval and additional mortality as OSMOSE 4 gives them."""

import dataclasses

import numpy as np

from osmose_jax.config.common.basics import focal_species, steps_per_year
from osmose_jax.config.common.series import (
    ByClass,
    class_keys,
    mortality_by_class,
    product,
    step_series,
)
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.modules.budget import has_budget
from osmose_jax.config.modern.mortality.rates import natural_mortality
from osmose_jax.config.modern.timing import only_one, regimes, seasons, variant
from osmose_jax.model import Grid
from osmose_jax.model.modern import NaturalMortalityParams

_PREFIX = "mortality.additional"
_LARVAL, _NEONATE, _OLDER = (f"{_PREFIX}{x}.rate.sp#" for x in (".larva", ".neonate", ""))
_DENSITY = f"{_PREFIX}.larva.referencedensity.sp#"
_YEARLY_FILES = "simulation.larval.files.yearly"
# Fitted larval rates reach about 20 a step. Read per year, the largest then falls below 2 a step.
_LARGEST_PER_STEP, _SMALL_PER_STEP = 25, 2


@section
def weight_lags(reader: Reader) -> bool:
    key = "simulation.weight.lag.enabled"
    asked = reader.get(key)
    if asked and has_budget(reader):
        reader.error(key, None, "the lag is not built for an energy budget", "Remove the key.")
    return not has_budget(reader) if asked is None else asked


@section
def read_mortality(reader: Reader, grid: Grid | None) -> NaturalMortalityParams:
    per_tonne = reader.attempt(_larval_per_tonne) if reader.reads(_DENSITY) else None
    params = natural_mortality(reader, grid, _PREFIX, larval_rate, additional_rate)
    if reader.release.larval_rate_per_year:
        _warn_of_unconverted_rates(reader, params.larval)
    return dataclasses.replace(params, larval_per_tonne=per_tonne)


@section
def larval_rate(reader: Reader, index: int) -> np.ndarray:
    """The plain key is a rate per step up to OSMOSE 4.3, and per year from 4.4."""
    file, per_year = variant(_LARVAL, "bytDt.file"), reader.release.larval_rate_per_year
    key = only_one(reader, [_LARVAL, _NEONATE, file], index)
    if key != file:
        return _modulated(reader, key, index) / (steps_per_year(reader) if per_year else 1)
    _warn_of_unused_factors(reader, _LARVAL, index)
    rates = step_series(reader, key, index)
    is_yearly = per_year and _file_is_yearly(reader, key, index, rates)
    return rates / steps_per_year(reader) if is_yearly else rates


def _file_is_yearly(reader: Reader, key: str, index: int, rates: np.ndarray) -> bool:
    """Builds of Java that all call themselves 4.4 differ in the unit of this file."""
    if (is_yearly := reader.get(_YEARLY_FILES)) is None:
        is_yearly = np.median(rates) > _LARGEST_PER_STEP
        unit = "year" if is_yearly else "step"
        message = f"this file is read per {unit}, going by its values, as builds of Java 4.4 differ"
        reader.warn(key, index, message, f"Set {_YEARLY_FILES} to true or false.")
    return bool(is_yearly)


@section
def additional_rate(reader: Reader, index: int) -> ByClass:
    by_class, logarithm = class_keys(f"{_PREFIX}.rate"), variant(_OLDER, "log")
    key = only_one(reader, [_OLDER, logarithm, variant(_OLDER, "bytDt.file"), *by_class], index)
    if key in (_OLDER, logarithm):
        yearly = _modulated(reader, _OLDER, index, is_log=key == logarithm)
        return ByClass.single(yearly / steps_per_year(reader))
    _warn_of_unused_factors(reader, _OLDER, index)
    if key in by_class:
        return mortality_by_class(reader, key, index)
    return ByClass.single(step_series(reader, key, index))


def _modulated(reader: Reader, key: str, index: int, is_log: bool = False) -> np.ndarray:
    multiplier = reader.get(variant(key, "multiplier"), index)
    season = seasons(reader, variant(key, "seasonality"), index)
    levels = regimes(reader, variant(key, "log") if is_log else key, index, variant(key, "shift"))
    return multiplier * product(reader, np.exp(levels) if is_log else levels, season)


@section
def _larval_per_tonne(reader: Reader) -> np.ndarray | None:
    """The survival of eggs halves with each reference biomass of spawners."""
    species = focal_species(reader)
    slopes = np.zeros(len(species), np.float32)
    for position, index in enumerate(species):
        if (reference := reader.get(_DENSITY, index)) is None or reference < 0:
            continue
        if reference == 0:
            reader.error(_DENSITY, index, "at 0 no egg would survive", "Raise it, or remove it.")
        elif reader.has(_NEONATE, index):
            reader.warn(_DENSITY, index, "as in Java, this does not apply to a neonate rate")
        else:
            slopes[position] = np.log(2) / max(reference, 1e-9)
    return slopes if slopes.any() else None


def _warn_of_unconverted_rates(reader: Reader, per_step: np.ndarray) -> None:
    """Java's `-update` raises the version to 4.4, but leaves the larval rates per step."""
    species, per_year = focal_species(reader), steps_per_year(reader)
    mean = np.where([reader.has(_LARVAL, index) for index in species], per_step.mean(axis=0), 0)
    if per_year > 1 and 0 < mean.max() < min(_SMALL_PER_STEP, _LARGEST_PER_STEP / per_year):
        message = "the larval rates look like rates per step, but OSMOSE 4.4 reads them per year"
        remedy = f"If Java's -update converted this folder, multiply them all by {per_year}."
        reader.warn(_LARVAL, species[mean.argmax()], message, remedy)


def _warn_of_unused_factors(reader: Reader, key: str, index: int) -> None:
    words = ("multiplier", "shift", "seasonality", "seasonality.file")
    if unused := reader.first_set([variant(key, word) for word in words], index):
        message = "as in Java, this key does not apply to rates from a file"
        reader.warn(unused, index, message, "Scale the file with KEY[scale].")
