"""Values that change in time: by step, by year, and by step and class."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from osmose_jax.config.common.basics import nearest_step, padded, run_steps, steps_per_year
from osmose_jax.config.common.projection import REMEDY, continued
from osmose_jax.config.formats import limits, text
from osmose_jax.config.formats.files import DataFile
from osmose_jax.config.formats.tables import Table, parse_table, plain
from osmose_jax.config.keys import Key
from osmose_jax.config.lookup import values
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.errors import InputError, Problem
from osmose_jax.model.tables import ClassSeries

SEASON_TOLERANCE = 0.02  # on a year's sum: files are often rounded to two decimals
_LARGEST = float(np.finfo(np.float32).max)
_TIME_WORDS = ("time", "year", "month", "step", "timestep", "dt", "date")


class ByClass(NamedTuple):
    """One species' values by step and class."""

    values: Float[np.ndarray, "period class"]
    bounds: Float[np.ndarray, " class"]  # lower bounds
    by_length: bool = False

    @classmethod
    def single(cls, series: ArrayLike, bound: float = 0, by_length: bool = False) -> "ByClass":
        """One class, for all the fish from `bound` (steps or cm) on."""
        return cls(np.reshape(series, (-1, 1)), np.array([bound]), by_length)


@section
def table_of(reader: Reader, file: DataFile) -> Table:
    return parse_table(file.data, file.name)


def labelled_table(reader: Reader, key: str, index: int | None = None) -> Table:
    """Return the rows below the header of a key's file. Title lines are passed over."""
    return table_of(reader, reader.file(key, index)).below_header()


def table_numbers(table: Table, columns: Sequence[int], row: Key) -> np.ndarray:
    """Return columns of a table, after checking them against the range of the key."""
    numbers = table.numbers(columns)
    if len(bad := np.argwhere(values.outside_range(numbers, row))):
        line, column = bad[0]
        message = values.range_message(numbers[line, column], row)
        raise table.error(table.rows[line], message, "", f"column {columns[column] + 1}")
    return numbers


@section
def listed_values(reader: Reader, key: str, index: int | None = None) -> np.ndarray:
    """Return the numbers of a series key, of any count: its own, or column 2 of its file."""
    entry = reader.entry(key, index)
    if entry is not None and values.is_inline_series(entry):
        return reader.unedited(key, index)
    table = labelled_table(reader, key, index)
    column = 0 if _has_time_second(table) else 1
    if column == 0:
        message = "the values are read from column 1, as column 2's header names the time"
        reader.warn(key, index, message, "Java would read column 2. Put the time in column 1.")
    elif plain(table.header.cell(1)) in _TIME_WORDS:
        message = "the values are read from column 2, whose header names the time"
        reader.warn(key, index, message, "Put the time in column 1.")
    elif all(map(text.is_number, table.header.cells)) and ".byyear." in key.lower():
        message = "as in Java, the first row is taken for a header, although it holds numbers"
        reader.warn(key, index, message, "Add a header row if these are the first year's values.")
    return table_numbers(table, [column], reader.row(key, index))[:, 0]


def _has_time_second(table: Table) -> bool:
    """Whether the header and the numbers both show two columns: the values, then the time."""
    names = [plain(name) for name in table.header.cells]
    if len(names) != 2 or names[0] in ("", *_TIME_WORDS) or names[1] not in _TIME_WORDS:
        return False
    return bool((np.diff(table.numbers([1])[:, 0]) > 0).all())


def step_series(
    reader: Reader, key: str, index: int | None, otherwise: Callable[[], ArrayLike] | None = None
) -> Float[np.ndarray, " period"]:
    """Return a value for each step of whole years, or the one value that holds at every step.

    Args:
        otherwise: Gives the value or values when the key is unset. Without it the key is required.
    """
    if otherwise is None or reader.entry(key, index):
        series = listed_values(reader, key, index)
        entry = reader.entry(key, index)
        if len(series) != 1 or not (entry and values.is_inline_series(entry)):
            check_steps(reader, key, index, len(series))
    else:
        series = np.atleast_1d(np.asarray(otherwise(), float))
    if len(series) == 1 and reader.has(key, index):
        series = series.repeat(steps_per_year(reader))
    return for_the_run(reader, key, index, series, steps_per_year(reader))


def year_series(reader: Reader, key: str, index: int | None) -> Float[np.ndarray, " year"]:
    series = listed_values(reader, key, index)
    if not len(series):
        message = "the file has no row below its header"
        raise InputError(reader.problem(key, index, message, "Give one row for each year."))
    return for_the_run(reader, key, index, series, 1)


def for_the_run(
    reader: Reader, key: str, index: int | None, series: np.ndarray, per_year: int
) -> np.ndarray:
    """Apply the key's edits, and then any rule for the years past its end."""
    series = continued(reader, key, index, reader.edited(series, key, index), per_year)
    if reader.entry(key, index):
        warn_if_looping(
            reader, key, index, len(series) * steps_per_year(reader) // per_year, REMEDY
        )
    return series


def check_steps(reader: Reader, key: str, index: int | None, steps: int) -> None:
    """A series must cover whole years or, in OSMOSE 4, exactly the run."""
    per_year = steps_per_year(reader)
    may_end = reader.release.series_may_end_with_run
    if not steps or (steps % per_year and not (may_end and steps == run_steps(reader))):
        message = (
            f"the series has {steps} steps, which is not a multiple of the {per_year} in a year"
        )
        remedy = "Give one value for each step of whole years; in a file, below one header row."
        raise InputError(reader.problem(key, index, message, remedy))


def warn_if_looping(
    reader: Reader, key: str, index: int | None, steps: int, remedy: str = ""
) -> None:
    """One year is meant to repeat. A longer series that ends before the run may not be."""
    per_year = steps_per_year(reader)
    if per_year < steps < run_steps(reader):
        detail = (
            f"It covers {steps / per_year:g} years of {run_steps(reader) / per_year:g}. {remedy}"
        )
        reader.warn(key, index, "the forcing is shorter than the run, and loops", detail.strip())


def warn_if_not_shares(reader: Reader, key: str, index: int | None, season: np.ndarray) -> None:
    """A season is used as it is, so each of its years should sum to 1."""
    per_year = steps_per_year(reader)
    if len(season) >= per_year and season.any():
        total = season.mean() * per_year
        if abs(total - 1) > SEASON_TOLERANCE:
            detail = f"It sums to {total:.4g} a year."
            reader.warn(key, index, "the season does not sum to 1; it is used as it is", detail)


def class_keys(prefix: str) -> list[str]:
    """Return the two keys of a class file, in order of priority."""
    return [f"{prefix}.byDt.byAge.file.sp#", f"{prefix}.byDt.bySize.file.sp#"]


@section
def class_file(reader: Reader, key: str, index: int) -> ByClass:
    """Return a file of values by step and class, with its bounds as written (years or cm)."""
    table = labelled_table(reader, key, index)
    columns = range(1, len(table.header.cells))
    bounds = np.array([table.number(table.header, column) for column in columns])
    if (np.diff(bounds) <= 0).any() or bounds[0] < 0:
        message = "the lower bounds of the classes must ascend from 0 or more"
        raise table.error(table.header, message, "Correct the header.")
    for row in table.rows:
        if len(row.cells) > len(table.header.cells):
            raise table.error(row, "the row has more cells than the header", "Give each a class.")
    check_steps(reader, key, index, len(table.rows))
    numbers = table_numbers(table, columns, reader.row(key, index))
    numbers = for_the_run(reader, key, index, numbers, steps_per_year(reader))
    return ByClass(numbers, bounds, "bysize" in key.lower())


def mortality_by_class(reader: Reader, key: str, index: int) -> ByClass:
    """Return a class file with ages in steps. As in Java, the last age class is never used."""
    numbers, bounds, by_length = series = class_file(reader, key, index)
    if by_length:
        return series
    if len(bounds) > 1:
        if (numbers[:, -1] != numbers[:, -2]).any():
            message = "as in Java, the last age class is not used: the one before it goes on"
            reader.warn(key, index, message, "To use it, add a further column.")
        numbers, bounds = numbers[:, :-1], bounds[:-1]
    return ByClass(numbers, nearest_step(bounds, steps_per_year(reader)))


def common_period(reader: Reader, lengths: Sequence[int]) -> int:
    """Return the steps after which looping series all start again, unless the run ends first."""
    period = math.lcm(*lengths)
    longest = max(lengths, default=1)
    return period if period == longest else min(period, max(run_steps(reader), longest))


def looped(series: np.ndarray, period: int) -> np.ndarray:
    """Return `period` steps of a series. The result may be the series itself."""
    return series if len(series) == period else series[np.arange(period) % len(series)]


def product(reader: Reader, *factors: np.ndarray) -> Float[np.ndarray, " period"]:
    """Multiply looping series."""
    period = _checked_period(reader, factors)
    return functools.reduce(np.multiply, (looped(one, period) for one in factors), np.ones(period))


def stacked(reader: Reader, series: Sequence[np.ndarray]) -> Float[np.ndarray, "period item"]:
    """Lay looping series side by side, as float32."""
    table = np.empty((_checked_period(reader, series), len(series)), np.float32)
    for column, one in zip(table.T, series, strict=True):
        column[:] = as_float32(one if len(one) == 1 else looped(one, len(table)))
    return table


def _checked_period(reader: Reader, series: Sequence[np.ndarray]) -> int:
    period = common_period(reader, [len(one) for one in series])
    check_size(reader, period * len(series))
    return period


def class_series(reader: Reader, species: Sequence[ByClass]) -> ClassSeries:
    """Join the classes of all species."""
    period = common_period(reader, [len(one.values) for one in species])
    bounds = padded([one.bounds for one in species], np.inf)
    check_size(reader, period * bounds.size)
    table = np.zeros((period, *bounds.shape), np.float32)
    for position, one in enumerate(species):
        table[:, position, : len(one.bounds)] = as_float32(looped(one.values, period))
    return ClassSeries(table, bounds, np.array([one.by_length for one in species]))


def as_float32(numbers: ArrayLike) -> np.ndarray:
    """Convert finite numbers. A product beyond float32's range becomes its largest number."""
    within = np.minimum(np.maximum(np.asarray(numbers, float), -_LARGEST), _LARGEST)
    return np.ascontiguousarray(within, np.float32)


def check_size(reader: Reader, count: int) -> None:
    """Refuse a table before it is allocated."""
    if count > limits.ARRAY_VALUES:
        message = f"a table would hold {count:,} values, above the limit of {limits.ARRAY_VALUES:,}"
        remedy = "Shorten the run or its series, or use fewer classes, cells or species."
        raise InputError(Problem(message, remedy, reader.configuration.name))
