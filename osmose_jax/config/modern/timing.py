"""How OSMOSE 4 varies a value in time: regimes, seasons, and sets of years and steps."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool, Float, Int

from osmose_jax.config.common import dates
from osmose_jax.config.common.basics import run_steps, steps_per_year
from osmose_jax.config.common.projection import REMEDY, continued
from osmose_jax.config.common.series import check_size, common_period, looped, step_series
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.errors import InputError

NO_ENTRY = -1


def horizon(reader: Reader) -> int:
    """Return the steps of the run, up to the end of its last year."""
    per_year = steps_per_year(reader)
    return -(-run_steps(reader) // per_year) * per_year


def variant(key: str, word: str) -> str:
    """Return `a.b.word.sp#` for `a.b.sp#`."""
    stem, _, suffix = key.rpartition(".")
    return f"{stem}.{word}.{suffix}"


def only_one(reader: Reader, keys: Sequence[str], index: int) -> str:
    """Return the one key that is set among alternatives. The first is the usual one."""
    given = [key for key in keys if reader.has(key, index)]
    if not given:
        raise InputError(reader.missing(keys[0], index))
    if len(given) > 1:
        message = f"{given[0].replace('#', str(index))} is set too, and only one of them may be"
        raise InputError(reader.problem(given[1], index, message, "Set the other to null."))
    return given[0]


def plain_or_log(reader: Reader, key: str, index: int) -> float:
    """Return a number, which OSMOSE 4.4 may give as its natural logarithm."""
    if not reader.has(logarithm := variant(key, "log"), index):
        return reader.get(key, index)
    return float(np.exp(reader.get(only_one(reader, [logarithm, key], index), index)))


@section
def regimes(reader: Reader, key: str, index: int, shift_key: str = "") -> np.ndarray:
    """Return one value for all steps or, if there are years of shift, a value for each step."""
    shift_key = shift_key or variant(key, "shift")
    levels, shifts = reader.get(key, index), dates.years(reader, shift_key, index)
    reader.require()
    if shifts is None:
        if len(levels) > 1:
            remedy = f"Give one, or the years when it changes in {shift_key[:-1]}{index}."
            raise InputError(reader.problem(key, index, f"it has {len(levels)} values", remedy))
        return levels
    if (np.diff(shifts) <= 0).any():
        raise InputError(reader.problem(shift_key, index, "the years must ascend", "Sort them."))
    year = np.arange(horizon(reader)) // steps_per_year(reader)
    regime = np.searchsorted(shifts, year, side="right")
    if regime[-1] >= len(levels):
        message = f"it has {len(levels)} values, but the run has {regime[-1] + 1} regimes"
        raise InputError(reader.problem(key, index, message, "Give one more than the shifts."))
    return levels[regime]


@section
def seasons(reader: Reader, key: str, index: int) -> Float[np.ndarray, " period"]:
    """Return a factor for each step, from the key's file or else its list. It is 1 if unset."""
    if reader.has(variant(key, "file"), index):
        return step_series(reader, variant(key, "file"), index, lambda: 1)
    if not reader.has(key, index):
        return np.ones(1)
    per_year = steps_per_year(reader)
    listed = continued(reader, key, index, reader.get(key, index, np.ones(per_year)), per_year)
    if len(listed) != per_year and len(listed) < run_steps(reader):
        remedy = f"Give {per_year}, for the steps of a year, or {run_steps(reader)}, for the run."
        remedy += f" {REMEDY}" * (per_year < len(listed))
        reader.error(key, index, f"it has {len(listed)} values", remedy)
    return listed


@section
def applies(reader: Reader, prefix: str, suffix: str, number: int) -> Bool[np.ndarray, " period"]:
    """Return the steps when a numbered entry holds: those of a year, or of the whole run."""
    per_year = steps_per_year(reader)
    steps_key, years_key, first_key, last_key = (
        f"{prefix}.{name}.{suffix}" for name in ("steps", "years", "initialYear", "lastYear")
    )
    steps = reader.get(steps_key, number, default=np.arange(per_year))
    if steps.max() >= per_year:
        remedy = f"Steps count from 0 to {per_year - 1}."
        reader.warn(steps_key, number, "steps beyond the year are left out", remedy)
    in_season = np.isin(np.arange(per_year), steps)
    if not reader.first_set([years_key, first_key, last_key], number):
        return in_season
    year = np.arange(horizon(reader) // per_year)
    if (listed := dates.years(reader, years_key, number)) is not None:
        return np.outer(np.isin(year, listed), in_season).ravel()
    first, last = dates.span(reader, first_key, last_key, number)
    if last is not None and last < first:
        message = f"it is before the first year, {reader.get(first_key, number)}"
        reader.error(last_key, number, message, "Swap the two.")
    if last is not None and not reader.release.includes_last_year:
        last -= 1
    return np.outer((year >= first) & (last is None or year <= last), in_season).ravel()


def entries_in_force(
    reader: Reader, numbers: Sequence[int], prefix: str, suffix: str
) -> Bool[np.ndarray, "period entry"]:
    """Return whether each of the numbered entries holds at each step."""
    spans = reader.map(lambda reader, number: applies(reader, prefix, suffix, number), numbers)
    return aligned(reader, spans).astype(bool)


def last_in_force(in_force: Bool[np.ndarray, "period entry"]) -> Int[np.ndarray, " period"]:
    """Return the position of the last entry that holds at each step, or NO_ENTRY."""
    positions = np.where(in_force, np.arange(in_force.shape[1]), NO_ENTRY)
    return positions.max(axis=1, initial=NO_ENTRY)


def aligned(reader: Reader, indices: Sequence[np.ndarray]) -> Int[np.ndarray, "period item"]:
    """Lay looping series of whole numbers side by side."""
    period = common_period(reader, [len(one) for one in indices])
    check_size(reader, period * len(indices))
    rows = np.array([looped(one, period) for one in indices], np.int32)
    return np.ascontiguousarray(rows.reshape(len(indices), period).T)


def first_moment(reader: Reader, when: Bool[np.ndarray, " period"]) -> str:
    """Name the first step at which something is true."""
    year, step = divmod(int(when.argmax()), steps_per_year(reader))
    return f"step {step} of {dates.dates(reader).year(year)}"
