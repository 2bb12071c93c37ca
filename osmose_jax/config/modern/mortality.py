"""Natural mortality, and fishing by species."""

from collections.abc import Callable, Sequence

import numpy as np

from osmose_jax.config.common.basics import focal_species, nearest_step, run_steps, steps_per_year
from osmose_jax.config.common.rasters import positive_map
from osmose_jax.config.common.series import (
    ByClass,
    class_series,
    mortality_by_class,
    product,
    stacked,
    step_series,
    warn_if_not_shares,
    year_series,
)
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.budget import has_budget
from osmose_jax.config.modern.feeding import per_step
from osmose_jax.model import Grid
from osmose_jax.model.modern import NaturalMortalityParams
from osmose_jax.model.tables import ClassSeries

_SEASON = "mortality.fishing.season.distrib.file.sp#"
_RECRUITMENT_AGE = "mortality.fishing.recruitment.age.sp#"
_RECRUITMENT_SIZE = "mortality.fishing.recruitment.size.sp#"


@section
def natural_mortality(
    reader: Reader,
    grid: Grid | None,
    prefix: str,
    larval: Callable[[Reader, int], np.ndarray],
    additional: Callable[[Reader, int], ByClass],
) -> NaturalMortalityParams:
    """Gather the rates that `larval` and `additional` read for each species.

    Args:
        grid: None if it could not be read; the other keys are then still checked.
        prefix: `mortality.natural` or `mortality.additional`.
    """
    species = focal_species(reader)
    return NaturalMortalityParams(
        max_starvation=reader.attempt(_max_starvation),
        larval=reader.attempt(_series_by_species, larval),
        additional=reader.attempt(classes_by_species, additional),
        out_of_domain=reader.attempt(per_step, "mortality.out.rate.sp#", species),
        additional_factor=grid and _factors(reader, grid, f"{prefix}.spatial.distrib.file.sp#"),
    )


@section
def classes_by_species(reader: Reader, read: Callable[[Reader, int], ByClass]) -> ClassSeries:
    return class_series(reader, reader.map(read, focal_species(reader)))


def class_keys(prefix: str) -> list[str]:
    """Return the two keys of a class file, in order of priority."""
    return [f"{prefix}.byDt.byAge.file.sp#", f"{prefix}.byDt.bySize.file.sp#"]


@section
def fishing_amount(reader: Reader, index: int, measure: str) -> ByClass:
    """Return a species' rate or catch for each step; `measure` is `rate` or `catches`."""
    prefix, per_year = f"mortality.fishing.{measure}", steps_per_year(reader)
    if key := reader.first_set(class_keys(prefix), index):
        return mortality_by_class(reader, key, index)
    if reader.has(f"{prefix}.byYear.file.sp#", index):
        annual = year_series(reader, f"{prefix}.byYear.file.sp#", index).repeat(per_year)
    else:
        annual = np.array([reader.get(f"{prefix}.sp#", index)])
    amount = product(reader, annual, _fishing_season(reader, index))
    if (age := reader.get(_RECRUITMENT_AGE, index)) is not None:
        return ByClass.single(amount, nearest_step(age, per_year))
    if (size := reader.get(_RECRUITMENT_SIZE, index)) is not None:
        return ByClass.single(amount, size, by_length=True)
    return ByClass.single(amount)


def protection_phases(
    reader: Reader, years: Sequence[tuple[int, int]]
) -> tuple[np.ndarray, np.ndarray]:
    """Split the run wherever a protected area opens or closes.

    Args:
        years: The first and last year of each area, both included.

    Returns:
        Which areas are active in each phase, and the phase of each step. The number of phases
        depends on the number of areas alone, so other years do not recompile.
    """
    first, last = np.array(years, np.int64).T
    starts = np.sort([0, *first, *(last + 1)]).clip(0)
    active = (first <= starts[:, None]) & (starts[:, None] <= last)
    year = np.arange(run_steps(reader)) // steps_per_year(reader)
    return active, (np.searchsorted(starts, year, side="right") - 1).astype(np.int32)


@section
def _max_starvation(reader: Reader) -> np.ndarray:
    if has_budget(reader):  # under which fish starve of their deficit
        return np.zeros(len(focal_species(reader)), np.float32)
    return per_step(reader, "mortality.starvation.rate.max.sp#", focal_species(reader))


@section
def _fishing_season(reader: Reader, index: int) -> np.ndarray:
    per_year = steps_per_year(reader)
    season = step_series(reader, _SEASON, index, lambda: 1 / per_year)
    if len(season) > per_year:
        message = "as in Java, only the first year of a fishing season is used"
        reader.warn(_SEASON, index, message, "Use a byYear or byDt file for the others.")
    warn_if_not_shares(reader, _SEASON, index, season[:per_year])
    return season[:per_year]


@section
def _series_by_species(reader: Reader, read: Callable[[Reader, int], np.ndarray]) -> np.ndarray:
    return stacked(reader, reader.map(read, focal_species(reader)))


@section
def _factors(reader: Reader, grid: Grid, key: str) -> np.ndarray | None:
    def factor(reader: Reader, index: int) -> np.ndarray:
        if reader.has(key, index):
            return positive_map(reader, key, index, grid)[grid.sea]
        return np.ones(grid.sea.sum(), np.float32)

    species = focal_species(reader)
    if not any(reader.has(key, index) for index in species):
        return None
    return np.array(reader.map(factor, species))
