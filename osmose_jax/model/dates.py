"""The calendar of a run: which date a time has, and which year of the run a number means."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

START_ATTRIBUTE = "start_year"  # of results that have dates
EARLIEST_YEAR = 1500  # a smaller number is always a count; files write 999 or 1000 for "never"

_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_ROUNDING = 1e-6  # of a month
_ONE_MONTH = np.timedelta64(1, "M")

Time = TypeVar("Time")


@dataclass(frozen=True)
class Dates:
    """Step 0 begins on 1 January of `start`, as in OSMOSE's R tools. A month is 1/12 of a year.

    A time is in years since step 0, and the years of the run count from 0. Without a `start`,
    every number is a count and every label gives counts.
    """

    start: int | None = None  # simulation.time.start
    years: int = 0  # that the run lasts, the last perhaps in part

    @classmethod
    def of_results(cls, attrs: Mapping[Any, Any]) -> "Dates":
        """Return the dates that label results, from their attributes."""
        return cls(int(attrs[START_ATTRIBUTE]) if START_ATTRIBUTE in attrs else None)

    @property
    def attrs(self) -> dict[str, int]:
        return {} if self.start is None else {START_ATTRIBUTE: self.start}

    def could_be_calendar_year(self, number: float) -> bool:
        """Whether a number would be a calendar year if the run had a start."""
        return number >= EARLIEST_YEAR and number > self.years

    def is_calendar_year(self, number: float) -> bool:
        """A count that the run reaches is never taken for a calendar year."""
        return self.start is not None and self.could_be_calendar_year(number)

    def year_of_run(self, number: int, counted_from: int = 0) -> int:
        """Return the year from 0 that a count or a calendar year means: negative before the run."""
        return number - ((self.start or 0) if self.is_calendar_year(number) else counted_from)

    def calendar(self, time: Time) -> Time:
        """Return times, or years from 0, on the calendar: 2.5 from 2000 is 2002.5."""
        return time if self.start is None else time + self.start  # type: ignore[operator,return-value]

    def instants(self, time: np.ndarray) -> np.ndarray:
        """Return times as Gregorian dates, to the second. Each twelfth of a year fills a month."""
        months = np.asarray(time) * 12
        whole = np.floor(months + _ROUNDING).astype(int)
        month = np.datetime64(f"{self.start or 0:04d}-01") + whole.astype("timedelta64[M]")
        first, after = (each.astype("datetime64[s]") for each in (month, month + _ONE_MONTH))
        seconds = np.rint((months - whole) * (after - first).astype(float))
        return first + seconds.astype("timedelta64[s]")

    def year(self, year: int, counted_from: int = 0) -> str:
        """Name a year from 0: "2003", or "year 3"."""
        return f"year {year + counted_from}" if self.start is None else f"{self.start + year}"

    def moment(self, time: float) -> str:
        """Name an instant: "year 2.5 (July 2002)", "year 3 (the end of 2002)", or "year 3"."""
        if self.start is None:
            return f"year {time:g}"
        if time > 0 and time == int(time):
            return f"year {time:g} (the end of {self.start + int(time) - 1})"
        return f"year {time:g} ({self.month(time)})"

    def month(self, time: float) -> str:
        """Name the month in which an instant lies: "July 2002"."""
        year, month = divmod(math.floor(time * 12 + _ROUNDING), 12)
        return f"{_MONTHS[month]} {self.calendar(year)}"

    def period(self, begin: float, end: float, word: str = "years") -> str:
        """Name the time between two instants: "2020 to 2029", or "years 20 to 30"."""
        if self.start is None:
            return f"{word} {begin:g} to {end:g}"
        if begin == int(begin) and end == int(end):
            first, last = self.year(int(begin)), self.year(int(max(begin, end - 1)))
        else:
            first, last = self.month(begin), self.month(max(begin, end - _ROUNDING))
        return first if first == last else f"{first} to {last}"
