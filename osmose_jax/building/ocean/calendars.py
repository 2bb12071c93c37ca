"""The time that each record of a file stands for, and its share in each step of the model.

A time is a number of years in which every month is a twelfth. January is then the same steps in
every calendar, and leap days need no rule.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cftime
import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

from osmose_jax.errors import InputError, Problem

_DAY = 1 / 360
_INSTANT = 1e-7  # years, or 3 s
_COARSE = re.compile(r"\s*(month|year)s?\s+since\s+(-?\d+)(?:-(\d+))?", re.I)
_OTHER_NAMES = {"no_leap": "noleap", "365": "noleap", "365_days": "noleap", "365day": "noleap",
                "360": "360_day", "360_days": "360_day", "360d": "360_day", "360day": "360_day",
                "366_days": "all_leap", "gregorian_proleptic": "proleptic_gregorian",
                "utc": "standard", "tai": "standard"}  # fmt: skip


class Stamps(NamedTuple):
    """The times of one file's records."""

    file: str
    times: Float[np.ndarray, " record"]
    bounds: Float[np.ndarray, "record 2"] | None = None
    repeats: bool = False  # it is a typical year, and has no dates


def in_years(values: np.ndarray, units: str, calendar: str) -> np.ndarray:
    """Convert the numbers of a CF time axis, or raise ValueError."""
    values = np.asarray(values, float)
    if not np.isfinite(values).all():
        raise ValueError("some are missing")
    if found := _COARSE.match(units):  # ISIMIP counts months, which cftime refuses to
        origin = int(found[2]) + (int(found[3] or 1) - 1) / 12
        return origin + values / (12 if found[1].lower() == "month" else 1)
    calendar = _OTHER_NAMES.get(calendar.lower(), calendar.lower())
    if calendar in ("standard", "gregorian") and re.search(r"since\s+0+-", units):
        calendar = "proleptic_gregorian"  # a year 0 marks a climatology
    has_year_zero = None if calendar in ("standard", "gregorian", "julian") else True
    years = []
    for date in cftime.num2date(values.ravel(), units, calendar, has_year_zero=has_year_zero):
        days = date.day - 1 + (date.hour + (date.minute + date.second / 60) / 60) / 24
        years.append(date.year + (date.month - 1 + days / date.daysinmonth) / 12)
    return np.reshape(years, values.shape)


def date_text(time: float) -> str:
    year, month = divmod(int(np.floor(12 * time + 1e-4)), 12)
    return f"{year:04}-{month + 1:02}"


def even_year(file: str, records: int) -> Stamps:
    """Return the times of records that share one typical year equally."""
    edges = np.arange(records + 1) / records
    return Stamps(file, (edges[:-1] + edges[1:]) / 2, np.c_[edges[:-1], edges[1:]], True)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The records of one variable over all its files, in the order of time."""

    variable: str
    files: tuple[str, ...]
    file: Int[np.ndarray, " record"]  # its place among `files`
    place: Int[np.ndarray, " record"]  # in that file
    start: Float[np.ndarray, " record"]
    end: Float[np.ndarray, " record"]
    years: range | None  # those that are covered from end to end; None for a typical year
    fill_gaps: bool

    @classmethod
    def joining(cls, variable: str, stamps: Sequence[Stamps], fill_gaps: bool) -> "Timeline":
        """Put the files in order. A lone record holds at all times."""
        names = tuple(each.file for each in stamps)
        if sum(len(each.times) for each in stamps) == 1:
            stamps = [even_year(names[0], 1)]
        repeats = [each.repeats for each in stamps]
        if any(repeats) and not all(repeats):
            message = f"it is a typical year, but {names[repeats.index(False)]} has dates"
            raise _error(names[repeats.index(True)], variable, message, "Give one or the other.")
        times = np.concatenate([each.times for each in stamps])
        order = np.argsort(times, kind="stable")
        file = np.repeat(np.arange(len(stamps)), [len(each.times) for each in stamps])[order]
        place = np.concatenate([np.arange(len(each.times)) for each in stamps])[order]
        spans = np.concatenate([_spans(each, times[order]) for each in stamps])[order]
        start, end = spans.T.copy()
        twice = np.diff(times[order]) < _INSTANT
        twice |= end[:-1] - start[1:] > 0.4 * np.minimum(np.diff(spans)[:-1, 0], 1)
        if twice.any():
            first, other = names[file[twice.argmax()]], names[file[twice.argmax() + 1]]
            when = "that time" if all(repeats) else date_text(start[twice.argmax() + 1])
            message = f"it has {when} twice" if first == other else f"{other} covers {when} too"
            remedy = "Give the files of one model and one scenario, with each date once."
            raise _error(first, variable, message, remedy)
        end[:-1] = np.minimum(end[:-1], start[1:])
        years = None if all(repeats) else _whole_years(start, end, fill_gaps)
        if years is not None and not years:
            message = f"it covers {date_text(start[0])} to {date_text(end[-1] - _DAY)}"
            remedy = "Add files, or give --fill-gaps to let the nearest record stand in."
            raise _error(names[0], variable, f"{message}, which is no whole calendar year", remedy)
        if years is not None and years[-1] <= 1 and end[-1] - start[0] < 1 + 15 * _DAY:
            years = None  # a lone year 0 or 1 is how many models write a climatology
        return cls(variable, names, file, place, start, end, years, fill_gaps)

    def shares(self, year: int, steps: int) -> sparse.csr_array:
        """Return the weight of each record (column) in the mean over each step (row) of a year."""
        record, start, end = np.arange(len(self.start)), self.start, self.end
        if self.years is None:  # a record may reach over the new year, so lay out three years
            shifts = year - np.floor((start[0] + end[0]) / 2) + np.array([[-1], [0], [1]])
            record, start, end = (
                np.tile(record, 3),
                (start + shifts).ravel(),
                (end + shifts).ravel(),
            )
        self._refuse_gaps(year, record, start, end)
        edges = np.r_[-np.inf, (end[:-1] + start[1:]) / 2, np.inf] - year  # gaps are shared out
        used = np.flatnonzero((edges[1:] > 0) & (edges[:-1] < 1))
        step = np.arange(steps + 1)[:, None] / steps
        overlap = np.minimum(edges[used + 1], step[1:]) - np.maximum(edges[used], step[:-1])
        overlap[overlap < _INSTANT] = 0
        overlap /= overlap.sum(axis=1, keepdims=True)
        rows, columns = overlap.nonzero()
        places = rows, record[used[columns]]
        return sparse.csr_array((overlap[rows, columns], places), (steps, len(self.start)))

    def _refuse_gaps(
        self, year: int, record: np.ndarray, start: np.ndarray, end: np.ndarray
    ) -> None:
        """A leap day that is left out, or the days that end a year of weeks, make no gap."""
        gap = np.minimum(start[1:], year + 1) - np.maximum(end[:-1], year)
        wide = gap > np.maximum(1.5 * _DAY, 0.45 * np.minimum(end - start, 1 / 12)[:-1])
        if wide.any() and not self.fill_gaps:
            last = wide.argmax()
            span = f"{date_text(end[last])} to {date_text(start[last + 1] - _DAY)}"
            remedy = "Add the missing file, or give --fill-gaps to let the nearest record stand in."
            file = self.files[self.file[record[last]]]
            raise _error(file, self.variable, f"after this file, nothing covers {span}", remedy)


def _spans(stamps: Stamps, all_times: np.ndarray) -> np.ndarray:
    """Without bounds, a record stands for its month, its year, or the time that is nearest it."""
    if stamps.bounds is not None and (np.ptp(stamps.bounds, axis=1) > _INSTANT).all():
        return np.sort(stamps.bounds, axis=1)
    times = np.sort(stamps.times) if len(stamps.times) > 1 else all_times
    gaps = np.diff(times)
    spacing = np.quantile(gaps, 0.5, method="lower")
    for length in (1 / 12, 1):
        starts = np.floor(times / length + 1e-4)
        if abs(spacing / length - 1) < 0.1 and (np.diff(starts) > 0).all():
            return (np.floor(stamps.times / length + 1e-4)[:, None] + [0, 1]) * length
    # Half-way to each neighbour, unless records are missing between them.
    reach = np.r_[spacing, np.where(gaps < 1.5 * spacing, gaps, spacing), spacing] / 2
    place = np.searchsorted(times, stamps.times)
    return np.c_[stamps.times - reach[place], stamps.times + reach[place + 1]]


def _whole_years(start: np.ndarray, end: np.ndarray, fill_gaps: bool) -> range:
    slack = np.clip(0.6 * (end - start), 1.5 * _DAY, 15 * _DAY)
    first, last = int(np.ceil(start[0] - slack[0])), int(np.floor(end[-1] + slack[-1]))
    if fill_gaps:
        middles = np.floor((start + end) / 2)
        first, last = min(first, int(middles[0])), max(last, int(middles[-1]) + 1)
    return range(first, last)


def _error(file: str, variable: str, message: str, remedy: str) -> InputError:
    return InputError(Problem(message, remedy, file, None, variable))
