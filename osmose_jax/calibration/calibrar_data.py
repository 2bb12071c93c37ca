"""The observations of a row of calibrar's settings, and the spans of the run that they cover."""

import dataclasses
import io
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from osmose_jax.calibration import losses, tables
from osmose_jax.calibration.quantities import Span
from osmose_jax.calibration.targets import Context
from osmose_jax.config.formats import text
from osmose_jax.config.formats.files import locate
from osmose_jax.config.formats.tables import MISSING, Row, Table, read_table
from osmose_jax.errors import InputError, Problem

SAVED_FILE = "observed.rds"  # what the R package's scripts read, whatever the settings name
_IN_A_YEAR = {"month": 12, "quarter": 4, "semester": 2}
_SIGNED_LOSSES = ("norm2",)  # the others take logarithms or proportions


@dataclass(frozen=True)
class Observations:
    values: Float[np.ndarray, "time class"]
    file: str
    name: str  # of the file, as the settings give it
    headings: tuple[str, ...] = ()  # of the classes
    table: Table | None = None

    def problem(self, row: int | None, message: str, remedy: str = "") -> Problem:
        line = self.table.rows[row].line if self.table and row is not None else None
        return Problem(message, remedy, self.file, line)

    def labels(self, column: str) -> np.ndarray | None:
        """Return a column of whole numbers, such as the years, if there is one."""
        if self.table is None or self.table.column(column) is None:
            return None
        rows = self.table.rows[: len(self.values)]
        if not any(text.is_number(self.table.text(row, column)) for row in rows):
            return None
        numbers = np.array([self.table.number(row, column) for row in rows])
        is_whole = (numbers == numbers.round()).all() and np.abs(numbers).max() < 10**6
        return numbers.astype(int) if is_whole else None

    @property
    def lower_bounds(self) -> tuple[float, ...]:
        """Of classes of length (cm). The R package heads each column with the middle of one."""
        if len(self.headings) < 2 or not all(map(text.is_number, self.headings)):
            return ()
        marks = np.array([float(each.replace(",", ".")) for each in self.headings])
        return tuple((marks - (marks[1] - marks[0]) / 2 * (marks[0] > 0)).round(3).tolist())


def read(table: Table, row: Row, loss: str, context: Context) -> Observations:
    """Return the first source that has any observation, after checking them for this loss."""
    found = None
    for found in _sources(table, row, context):
        if not np.isnan(found.values).all():
            _check(found, loss)
            return found
    if found is not None:
        remedy = "Fill it in, or check varid and col_skip."
        raise InputError(found.problem(None, "every observation is missing", remedy))
    folder = Path(table.name).parent
    remedy = f"It is looked for in {folder}, in its folder data, and in {SAVED_FILE}."
    raise InputError(
        Problem(f"the file {text.shorten(_name(table, row), 200)!r} is missing", remedy)
    )


def in_time(data: Observations, context: Context) -> tuple[np.ndarray, tuple[Span, ...]]:
    """Return the values that lie within the run, and their spans."""
    first, last, year = context.first_recorded, context.model.description.steps, context.year
    rows, years = len(data.values), data.labels("year")
    per_year, places = _within_year(data, year)
    dates = context.model.dates
    is_dated = years is not None and all(map(dates.is_calendar_year, years))
    for period in dict.fromkeys([year, context.model.structure.outputs.record_steps, 1]):
        if rows * period == last - first and (period < year or per_year == 1):
            if is_dated and years is not None and years[0] != dates.calendar(first // year):
                message = (
                    f"its first row is of {years[0]}, but is taken for {dates.year(first // year)}"
                )
                context.notes.append(data.problem(None, f"as in calibrar, {message}"))
            return data.values, tuple((at, at + period) for at in range(first, last, period))
    if is_dated and years is not None:
        starts = (years - dates.calendar(0)) * year
        spans = [context.part_of_year(*each, per_year) for each in zip(starts, places, strict=True)]
        if len(set(spans)) < rows:
            row = next(k for k, span in enumerate(spans) if span in spans[:k])
            remedy = "Remove one, or add a column month."
            raise InputError(data.problem(row, "two rows have the same date", remedy))
    else:
        _require_enough(data, per_year, context)
        spans = [context.part_of_year(first, k, per_year) for k in range(rows)]
    kept = [k for k, span in enumerate(spans) if first <= span[0] and span[1] <= last]
    if np.isnan(data.values[kept]).all():
        remedy = f"The run records {dates.period(first / year, last / year)}."
        raise InputError(data.problem(None, "no observation lies within the run", remedy))
    if not np.isnan(np.delete(data.values, kept, axis=0)).all():
        message = "some observations lie outside the run, and are not used"
        remedy = f"It records {dates.period(first / year, last / year)}."
        context.notes.append(data.problem(None, message, remedy))
    kept.sort(key=spans.__getitem__)
    return data.values[kept], tuple(spans[k] for k in kept)


def _within_year(data: Observations, year: int) -> tuple[int, np.ndarray]:
    """Return how many rows make a year, and the place of each in its year, from 0."""
    rows, years = len(data.values), data.labels("year")
    for column in (*_IN_A_YEAR, "period"):
        if (places := data.labels(column)) is None or places.min() < 1:
            continue
        count = _IN_A_YEAR.get(column, int(places.max()))
        if (years is not None and len(set(years)) == rows) or (column == "period" and count > year):
            continue  # one row a year, or a count of all the rows
        if places.max() > count:
            message = f"there is no {column} {places.max()}"
            raise InputError(data.problem(int(places.argmax()), message, f"Give 1 to {count}."))
        return count, places - 1
    # Saved data have no labels, but the R package ends a file's name in its period.
    period = Path(data.name).stem.rpartition("_")[2].lower()
    count = _IN_A_YEAR.get(period, 1) if years is None else 1
    return count, np.arange(rows) % count


def _require_enough(data: Observations, per_year: int, context: Context) -> None:
    """Without a label, twice too many rows are more likely to be seasons than further years."""
    steps = max(context.model.description.steps - context.first_recorded, 0)
    rows, needed, years = len(data.values), steps * per_year // context.year, data.labels("year")
    is_yearly = years is not None and len(set(years)) == rows and years.min() >= 1500
    if rows >= needed and (per_year > 1 or is_yearly or rows < 2 * needed):
        return
    counts = [needed, steps // context.model.structure.outputs.record_steps, steps]
    fitting = needed if per_year > 1 else " or ".join(map(str, dict.fromkeys(counts)))
    remedy = "Write NA in each gap, or give the data a column year and set simulation.time.start."
    if rows > needed:
        remedy = "If the rows are months, add a column month. If they are years, set nrows."
    raise InputError(Problem(f"the data have {rows} rows, and the run needs {fitting}", remedy))


def _check(data: Observations, loss: str) -> None:
    observed = data.values
    faults = {}
    if loss not in _SIGNED_LOSSES:
        faults["an observation is negative", ""] = (observed < 0).any(axis=1)
    if loss in ("lognormal", "index", "interval"):
        zeros = (observed == 0).any(axis=1)
        faults[f"{loss} needs positive observations", "Write NA in a gap."] = zeros
    if losses.LOSSES[loss] in losses.OF_INTERVALS:
        faults["the min is above the max", "Swap them."] = observed[:, 0] > observed[:, -1]
    for words, rows in faults.items():
        if rows.any():
            raise InputError(data.problem(int(rows.argmax()), *words))
    if loss not in _SIGNED_LOSSES and not (observed > 0).any():
        remedy = "Set calibrate to FALSE for it."
        raise InputError(data.problem(None, "no observation is positive", remedy))


def _name(table: Table, row: Row) -> str:
    written = table.text(row, "file")
    return f"{table.text(row, 'variable')}.csv" if written.lower() in MISSING else written


def _sources(table: Table, row: Row, context: Context) -> Iterator[Observations]:
    folder, name = Path(table.name).parent, _name(table, row)
    if path := locate(name, [folder, folder / "data", folder / "DATA"]):
        yield _from_csv(table, row, path)
    if (saved := folder / SAVED_FILE).is_file():
        if saved not in context.files:
            context.files[saved] = _saved_list(saved)
        if (series := context.files[saved].get(table.text(row, "variable"))) is not None:
            yield dataclasses.replace(_from_r(series, saved), name=name)
    if path := locate(name, [folder / "data_templates"]):
        yield _from_csv(table, row, path)


def _from_csv(table: Table, row: Row, path: Path) -> Observations:
    varid = table.text(row, "varid")
    if varid.lower() in MISSING:
        data = read_table(path).below_header()
        labels = 1 if table.text(row, "file").lower() in MISSING else 2  # the older layout has one
        columns = range(
            tables.whole(table, row, "col_skip", labels, 0, 1000), len(data.header.cells)
        )
    else:
        data = read_table(path).with_columns(varid)
        columns = range(position := data.column(varid) or 0, position + 1)
    rows = tables.whole(table, row, "nrows", len(data.rows), 1, 10**7)
    headings = tuple(data.header.cells[at] for at in columns)
    return Observations(
        data.numbers(columns, math.nan)[:rows], data.name, path.name, headings, data
    )


def _saved_list(path: Path) -> dict[str, Any]:
    """Return a named list that R has saved. Reading it runs no code."""
    import rdata

    data = text.read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about R's classes, which mean nothing here
            saved = rdata.conversion.convert(
                rdata.parser.parse_file(io.BytesIO(data), extension=".rds")
            )
    except Exception:
        saved = None
    if not isinstance(saved, dict):
        remedy = "Write it again, or put the CSV files of the data in the folder data."
        raise InputError(Problem("it cannot be read as a named list of R", remedy, str(path)))
    return {str(name): series for name, series in saved.items()}


def _from_r(series: Any, path: Path) -> Observations:
    try:
        values = np.ma.filled(np.ma.array(getattr(series, "values", series)).astype(float), np.nan)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if not values.size or values.ndim not in (1, 2) or np.isinf(values).any():
        message = "its entry for this row is not a vector or a matrix of finite numbers"
        raise InputError(Problem(message, "Correct the data, and save them again.", str(path)))
    headings = series[series.dims[1]].values if len(getattr(series, "dims", ())) == 2 else ()
    return Observations(values.reshape(len(values), -1), str(path), "", tuple(map(str, headings)))
