"""The points of a sweep: a grid, a table, or a sample of ranges."""

import logging
import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from osmose_jax import config
from osmose_jax.config.formats import tables, text
from osmose_jax.config.lookup.versions import split_edit
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.sweeps.sensitivity import KeyRange, UnitSample

MOST_POINTS = 10**7
_MOST_TITLE_LINES = 50
_ROW_LABELS = ("", "point", "#", "unnamed: 0")  # a first column of row names, as R and pandas write


@dataclass(frozen=True)
class Design(Sequence[dict[str, Any]]):
    """A column of values for each key. An item is one point's overrides.

    A column holds floats, or objects where a value is not a number. NaN or None leaves the key
    as it is.
    """

    columns: dict[str, np.ndarray]
    method: str
    sample: UnitSample | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, point: Any) -> Any:
        values = ((key, column[point]) for key, column in self.columns.items())
        return {key: _plain(value) for key, value in values if not _is_unset(value)}

    def coordinates(self) -> dict[str, tuple[str, np.ndarray]]:
        return {
            key: ("point", column if column.dtype == float else _as_text(column))
            for key, column in self.columns.items()
        }


def make_design(
    model: Model,
    vary: Mapping[str, Iterable[Any]] | None = None,
    table: Any = None,
    ranges: Mapping[str, Sequence[Any]] | None = None,
    method: str | None = None,
    samples: int | None = None,
    seed: int = 0,
) -> Design:
    """Return the design that the arguments of `sweep` describe, its keys checked."""
    if [bool(vary), table is not None, bool(ranges)].count(True) != 1:
        remedy = "Give exactly one of --vary, --design and --range."
        raise InputError(Problem("a sweep needs one source of points", remedy))
    if not ranges and (method is not None or samples is not None):
        raise InputError(Problem("--method and --samples apply to --range only", "Drop them."))
    if vary:
        design = _grid(vary)
    elif ranges:
        _check_keys(model, ranges)
        design = _sampled(model, ranges, method or "lhs", samples, seed)
    elif isinstance(table, str | os.PathLike):
        design = _read(model, table)
    else:
        design = _listed(table.to_dict("records") if hasattr(table, "to_dict") else list(table))
    _check_keys(model, design.columns)
    return design


def _grid(vary: Mapping[str, Iterable[Any]]) -> Design:
    """Every combination, the last key changing fastest."""
    axes = {}
    for key, values in vary.items():
        listed = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
        if not listed:
            raise InputError(Problem("it has no values", "Give at least one.", key=key))
        axes[key] = _column(listed)
    shape = [len(axis) for axis in axes.values()]
    _require_size(math.prod(shape))
    places = np.unravel_index(np.arange(math.prod(shape)), shape)
    return Design({key: axes[key][at] for key, at in zip(axes, places, strict=True)}, "grid")


def _listed(points: list[Mapping[str, Any]]) -> Design:
    if not all(isinstance(point, Mapping) for point in points) or not any(points):
        remedy = "Give a CSV file, a DataFrame, or a list of {key: value}."
        raise InputError(Problem("the design sets no key", remedy))
    keys = dict.fromkeys(key for point in points for key in point)
    return Design({key: _column([point.get(key) for point in points]) for key in keys}, "table")


def _read(model: Model, path: str | os.PathLike[str]) -> Design:
    table = _below_keys(model, path)
    if not table.rows:
        raise table.error(table.header, "there is no point below the header", "Add a row for each.")
    _require_size(len(table.rows))
    for row in table.rows:
        if len(row.cells) > len(table.header.cells):
            raise table.error(row, "the row has more cells than the header", "Name each column.")
    columns: dict[str, np.ndarray] = {}
    for position, key in enumerate(table.header.cells):
        if position == 0 and key.lower() in _ROW_LABELS and len(table.header.cells) > 1:
            continue
        if not key and not any(row.cell(position) for row in table.rows):
            continue
        if key and "." not in key and any("." in other for other in table.header.cells):
            message = f"the column {text.shorten(key)!r} names no key, and is not read"
            logging.getLogger("osmose_jax").warning("%s", table.error(table.header, message))
            continue
        try:
            _check_keys(model, [*columns, key])
        except InputError as error:
            problem = error.problems[0]
            raise table.error(table.header, problem.message, problem.remedy, key) from None
        columns[key] = _read_column(table, position, _kind(model, key))
    return Design(columns, "table")


def _below_keys(model: Model, path: str | os.PathLike[str]) -> tables.Table:
    """The header is the first row that names a key, so a title may stand above it."""

    def names_a_key(row: tables.Row) -> bool:
        return row.line <= _MOST_TITLE_LINES and any(_is_key(model, cell) for cell in row.cells)

    table = tables.read_table(path, names_a_key)
    dotted = (row for row in table.rows[:_MOST_TITLE_LINES] if "." in "".join(row.cells))
    return table.below(table.find_header(names_a_key) or next(dotted, table.rows[0]))


def _is_key(model: Model, cell: str) -> bool:
    try:
        return not text.is_number(cell) and bool(model.description.configuration.canonical(cell))
    except InputError:
        return False


def _read_column(table: tables.Table, position: int, kind: str) -> np.ndarray:
    key = table.header.cells[position]
    values: list[Any] = []
    for row in table.rows:
        cell = row.cell(position)
        if cell.lower() in tables.MISSING - {"null"}:
            raise table.error(row, "the cell has no value", "Fill it in.", key)
        is_single = kind in ("integer", "real") and cell.lower() != "null"
        is_number = is_single or text.is_number(cell)
        values.append(table.number(row, key) if is_number else cell)
    return _column(values)


def _sampled(
    model: Model, ranges: Mapping[str, Sequence[Any]], method: str, samples: int | None, seed: int
) -> Design:
    bounds = {key: KeyRange.of(key, each, _kind(model, key)) for key, each in ranges.items()}
    sample = UnitSample.draw(method, list(bounds), samples, seed, _require_size)
    columns = zip(bounds.items(), sample.unit.T, strict=True)
    return Design({key: each.scale(unit) for (key, each), unit in columns}, method, sample)


def _check_keys(model: Model, keys: Iterable[str]) -> None:
    keys = list(keys)
    config.check_keys(model, keys)
    seen: dict[str, str] = {}
    for key in keys:
        name = model.description.configuration.canonical(key)
        if name in seen:
            raise InputError(Problem(f"it is varied twice, also as {seen[name]}", key=key))
        if name == "simulation.nsimulation":
            raise InputError(Problem("all points have the same replicates", key=key))
        seen[name] = key


def _kind(model: Model, key: str) -> str:
    configuration = model.description.configuration
    base, edit = split_edit(configuration.canonical(key))
    row = configuration.keys.find(base)
    if row is None or edit == "[scale]":
        return "real"
    return ("integer" if row.kind == "integers" else "real") if edit else row.kind


def _require_size(points: int) -> None:
    if points > MOST_POINTS:
        message = f"the design has {points:,} points, and the limit is {MOST_POINTS:,}"
        raise InputError(Problem(message, "Use fewer values, or sample the ranges with --range."))


def _column(values: Sequence[Any]) -> np.ndarray:
    if all(value is None or _is_number(value) for value in values):
        return np.array(values, float)
    return np.fromiter(values, object, len(values))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _is_unset(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _plain(value: Any) -> Any:
    """Whole numbers are written without a point, as keys that count things need."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(value)
    return value


def _as_text(column: np.ndarray) -> np.ndarray:
    def written(value: Any) -> str:
        if np.iterable(value) and not isinstance(value, str):
            return ";".join(map(written, value))
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        return "" if _is_unset(value) else str(_plain(value))

    return np.array([written(value) for value in column], object)
