"""`simulation.time.start`, and the keys that name a year by its count or by the calendar."""

import re

import numpy as np

from osmose_jax.config.common.basics import run_years
from osmose_jax.config.formats import text
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.model.dates import EARLIEST_YEAR, Dates

START = "simulation.time.start"
LATEST_YEAR = 2500  # a larger number stands for "never", and deserves no remark


@section
def start_year(reader: Reader) -> int | None:
    """Java does not read the key, so a file's odd value stops no run. R takes 0 for none."""
    if (entry := reader.entry(START)) is None:
        return None
    written = entry.uncommented.scalar
    year = float(written) if re.fullmatch(r"-?[0-9]+(\.[0-9]*)?", written) else None
    if year is not None and year.is_integer() and 0 <= year <= 9999:
        return int(year) or None
    message, remedy = f"{text.shorten(written)!r} is no whole year", "Give one, such as 1990."
    if year is None and START in reader.configuration.overrides:
        reader.error(START, None, message, remedy)
    else:
        reader.warn(START, None, f"{message} from 1 to 9999, so the run has no dates", remedy)
    return None


def dates(reader: Reader) -> Dates:
    return Dates(start_year(reader), run_years(reader))


def year(reader: Reader, key: str, index: int | None = None) -> int:
    """Return the year from 0 in which something begins: 0 if its calendar year has gone by."""
    number = reader.get(key, index)
    (first,) = _of_run(reader, key, index, [number])
    return max(first, min(number, 0))


def years(reader: Reader, key: str, index: int | None = None) -> np.ndarray | None:
    """Return a list of years from 0, or None if it is unset. Those before the run are negative."""
    numbers = reader.get(key, index)
    return None if numbers is None else np.array(_of_run(reader, key, index, numbers.tolist()))


def span(reader: Reader, first_key: str, last_key: str, index: int) -> tuple[int, int | None]:
    """Return a first and a last year from 0. Those before the run are negative.

    After a first year that is a count, a large last year has always meant "to the end".
    """
    first, last = reader.get(first_key, index), reader.get(last_key, index)
    (begins,) = _of_run(reader, first_key, index, [first])
    if last is None or last < EARLIEST_YEAR:
        return begins, last
    run = dates(reader)
    if run.is_calendar_year(first):
        return begins, run.year_of_run(last)
    if run.is_calendar_year(last) and 0 <= run.year_of_run(last) < run.years - 1:
        message = "the first year is a count, so this is one too, and the run never reaches it"
        remedy = f"To mean the calendar year, set {first_key.replace('#', str(index))} to one too."
        reader.warn(last_key, index, message, remedy)
    return begins, last


def _of_run(reader: Reader, key: str, index: int | None, numbers: list[int]) -> list[int]:
    large = [number for number in numbers if number >= EARLIEST_YEAR]
    if not large:  # so that the section does not depend on the start, or on the run's length
        return numbers
    run = dates(reader)
    if run.start is None and large[0] <= LATEST_YEAR and run.could_be_calendar_year(large[0]):
        message = "this looks like a calendar year, but is read as a count, which is never reached"
        reader.warn(key, index, message, f"Set {START} to the calendar year of step 0.")
    elif run.start is not None and run.start <= min(large) <= run.years:
        message = "the run is this long, so the year is read as a count and not by the calendar"
        remedy = f"For the calendar year {min(large)}, write {min(large) - run.start}."
        reader.warn(key, index, message, remedy)
    return [run.year_of_run(number) for number in numbers]
