"""Fishing by species: its rate or catch at each step, and when protected areas are active."""

from collections.abc import Sequence

import numpy as np

from osmose_jax.config.common import dates
from osmose_jax.config.common.basics import nearest_step, run_steps, steps_per_year
from osmose_jax.config.common.series import (
    ByClass,
    class_keys,
    mortality_by_class,
    product,
    step_series,
    warn_if_not_shares,
    year_series,
)
from osmose_jax.config.lookup.reader import Reader, section

_SEASON = "mortality.fishing.season.distrib.file.sp#"
_RECRUITMENT_AGE = "mortality.fishing.recruitment.age.sp#"
_RECRUITMENT_SIZE = "mortality.fishing.recruitment.size.sp#"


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


def protected_years(reader: Reader, number: int) -> tuple[int, int]:
    """Return the first and the last year of a protected area, from 0."""
    first, last = dates.span(reader, "mpa.start.year.mpa#", "mpa.end.year.mpa#", number)
    assert last is not None  # the key is required
    return first, last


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
def _fishing_season(reader: Reader, index: int) -> np.ndarray:
    per_year = steps_per_year(reader)
    season = step_series(reader, _SEASON, index, lambda: 1 / per_year)
    if len(season) > per_year:
        message = "as in Java, only the first year of a fishing season is used"
        reader.warn(_SEASON, index, message, "Use a byYear or byDt file for the others.")
    warn_if_not_shares(reader, _SEASON, index, season[:per_year])
    return season[:per_year]
