"""Reads `--targets`: a table of one value a row, or calibrar's settings."""

import dataclasses
import logging
import math
import os
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from osmose_jax.calibration import calibrar_settings, class_targets, losses, tables
from osmose_jax.calibration.quantities import Quantity, Recorded
from osmose_jax.calibration.targets import (
    Context,
    Keys,
    Target,
    default_cv,
    variable_named,
    weight_of,
)
from osmose_jax.config.formats import text
from osmose_jax.config.formats.tables import MISSING, Row, Table
from osmose_jax.errors import InputError, Problem, by_kind, counted

COLUMNS = (
    "variable", "species", "value", "min", "max", "cv", "weight", "year", "month", "survey",
    "region", "type",
)  # fmt: skip
SETTINGS_FILE = "calibration_settings.csv"

_ROW_LOSSES = ("lognormal", "index", "share", "lnorm2", "norm2", "pois")
_OTHER_UNIT = re.compile(r"\b(kt|kg|g|mm|lbs?|km\S*)\b|000|10\^|thousand|million|kilo")


def read_targets(source: tables.Source, context: Context, keys: Keys) -> list[Target]:
    """Read and check the targets. `keys` are those of the parameters, which penalties may name."""
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        source = _settings_file(Path(source))
    table = tables.open_table(source, "targets", "variable")
    is_calibrars = table.column("species") is None and table.column("type") is not None
    targets = _from_settings(table, context, keys) if is_calibrars else _from_rows(table, context)
    for first, *others in by_kind(dict.fromkeys(context.notes), lambda note: note.message):
        more = f" Likewise {counted(len(others), 'more case')}." * bool(others)
        logging.getLogger("osmose_jax").warning("%s.%s", str(first).rstrip("."), more)
    return targets


def _settings_file(folder: Path) -> Path:
    """The R package puts the name of the model before that of the file."""
    found = sorted(folder.glob(f"*{SETTINGS_FILE}"))
    return found[0] if len(found) == 1 else folder / SETTINGS_FILE


def _from_settings(table: Table, context: Context, keys: Keys) -> list[Target]:
    tables.require_columns(table, calibrar_settings.COLUMNS)
    targets = _located(table, lambda row: calibrar_settings.read(table, row, context, keys))
    if not any(target.quantity.variable for target in targets):
        raise table.error(None, "no row compares an output with anything", "Switch one on.")
    return targets


def _from_rows(table: Table, context: Context) -> list[Target]:
    tables.require_columns(table, COLUMNS + class_targets.COLUMNS)
    if table.column("species") is None:
        raise table.error(table.header, "there is no column species", "Add it.")
    targets = _located(table, lambda row: _from_row(table, row, context))
    if not targets:
        raise table.error(None, "every row is a gap", "Give some of them a value.")
    bounds = class_targets.class_bounds(target.quantity for target in targets)
    first_lines: dict[object, int | None] = {}
    for target in targets:
        own = target.place.line
        if (line := first_lines.setdefault((target.quantity, target.survey), own)) != own:
            raise _error(target, f"line {line} has the same target", "Merge the two rows.")
        if problem := class_targets.cut_class(target.quantity, bounds):
            raise _error(target, problem, "Give all rows the same classes.")
    series: dict[object, list[Target]] = {}
    for target in targets:
        series.setdefault(target.name if target.loss == "index" else target, []).append(target)
    return [_index(rows) if rows[0].loss == "index" else rows[0] for rows in series.values()]


def _error(target: Target, message: str, remedy: str) -> InputError:
    return InputError(dataclasses.replace(target.place, message=message, remedy=remedy))


def _index(rows: list[Target]) -> Target:
    """Join the rows that share a catchability."""
    if len(rows) < 2:
        message = "this index has one value, which any catchability would fit"
        raise _error(rows[0], message, "Add its other years, or leave it out.")
    rows = sorted(rows, key=lambda row: row.quantity.spans)
    spans = tuple(row.quantity.spans[0] for row in rows)
    assert isinstance(rows[0].quantity, Recorded)
    return dataclasses.replace(
        rows[0],
        quantity=dataclasses.replace(rows[0].quantity, spans=spans),
        observed=np.concatenate([row.observed for row in rows]),
        weight=1.0,
        row_weights=np.array([[row.weight] for row in rows]),
    )


def _located(table: Table, read: Callable[[Row], list[Target]]) -> list[Target]:
    """Read every row, and give its place to its targets and to the problems that lack one."""

    def read_row(row: Row) -> list[Target]:
        place = Problem("", "", table.name, row.line)
        try:
            return [dataclasses.replace(target, place=place) for target in read(row)]
        except InputError as error:
            # With a key, rows that have the same problem share one line of the message.
            key = text.shorten(table.text(row, "variable"), 100) or None
            problems = (
                each if each.file else Problem(each.message, each.remedy, table.name, row.line, key)
                for each in error.problems
            )
            raise InputError(*problems) from None

    return tables.read_rows(table, read_row)


def _from_row(table: Table, row: Row, context: Context) -> list[Target]:
    """Return the row's target, or none if it is a gap in a series."""
    variable = variable_named(table.text(row, "variable"), context, class_targets.UNITS)
    species = context.species(table.text(row, "species"))
    value, low, high, cv, weight, year = (
        tables.optional(table, row, column)
        for column in ("value", "min", "max", "cv", "weight", "year")
    )
    is_dated, is_share = not math.isnan(year), class_targets.UNITS.get(variable) == "%"
    if is_dated and np.isnan([value, low, high]).all():
        return []
    _check_values(value, low, high, is_share)
    loss = _loss(table, row, "share" if is_share else "lognormal")
    if loss != "index":
        _check_units(table, variable, context)
    elif not is_dated or not np.isnan([low, high]).all() or variable in class_targets.UNITS:
        message = "an index is a stock or a catch in some year, with no min or max"
        raise InputError(Problem(message, "Correct the row, or empty its type."))
    has_month = table.text(row, "month").lower() not in MISSING
    month = tables.whole(table, row, "month", 1, 1, 12) if has_month else None
    if (is_dated and year != int(year)) or (month and not is_dated):
        remedy = "Give the year, and any month in the column month."
        raise InputError(Problem("the row needs a whole year", remedy))
    span = context.span_of(int(year), month) if is_dated else context.window
    survey, region = _survey(table, row, loss, context)
    quantity: Quantity
    if variable in class_targets.UNITS:
        if region is not None:
            message = f"{variable} cannot be compared within a region"
            raise InputError(Problem(message, "Empty that cell."))
        label, quantity = class_targets.read(table, row, variable, species, span, context)
    else:
        class_targets.refuse_columns(table, row, variable)
        label, factor = variable, "" if loss == "index" else context.catchability(variable, species)
        quantity = context.recorded(variable, species, (span,), not month, factor, region)
    name, weight = (
        context.model.description.species[species],
        weight_of(weight, cv, default_cv(variable)),
    )
    interval = (low or math.nan, high)  # nothing is below 0
    observed = np.array([[value]])
    return [
        Target(
            label,
            name,
            quantity,
            observed,
            loss,
            weight,
            interval,
            survey=survey,
            is_dated=is_dated,
        )
    ]


def _loss(table: Table, row: Row, default: str) -> str:
    loss = table.text(row, "type").lower()
    if loss not in (*MISSING, *_ROW_LOSSES):
        known = "it needs a series" if loss in losses.LOSSES else "it is unknown"
        remedy = f"Use one of {', '.join(_ROW_LOSSES)}, or calibrar's settings file."
        raise InputError(Problem(f"this type of loss cannot be used: {known}", remedy))
    return default if loss in MISSING else loss


def _survey(table: Table, row: Row, loss: str, context: Context) -> tuple[str, int | None]:
    """Return the name of the row's series, and the model's survey or region that it covers."""
    survey, region = (
        "" if (cell := table.text(row, column)).lower() in MISSING else " ".join(cell.split())
        for column in ("survey", "region")
    )
    if region:
        return " ".join(dict.fromkeys(filter(None, (survey, region)))), context.region(region)
    rank = context.find_region(survey) if survey else None
    if survey and rank is None and (context.regions or loss != "index"):
        message = (
            f"the model has no survey {text.shorten(survey)!r}, so the whole stock is compared"
        )
        context.notes.append(Problem(message, "", table.name))
    return survey, rank


def _check_units(table: Table, variable: str, context: Context) -> None:
    """Values are never converted, so a column must not state another unit than the output's."""
    own = class_targets.UNITS.get(variable) or context.measures[variable].units
    for column in ("value", "min", "max"):
        stated = table.unit(column).lower()
        if stated != own and _OTHER_UNIT.search(stated):
            message = f"the column {column} is in {stated}, and {variable} is in {own}"
            raise table.error(table.header, message, "Convert the values, and correct the unit.")


def _check_values(value: float, low: float, high: float, is_share: bool) -> None:
    """Every comparison with NaN, a cell left empty, is false."""
    if is_share and (value > 100 or low > 100):
        raise InputError(Problem("a share cannot exceed 100%", "Give it in per cent."))
    if value < 0 or (value == 0 and not is_share) or high <= 0 or low < 0:
        name, bad = ("value", value) if value <= 0 else ("min", low) if low < 0 else ("max", high)
        message = f"the {name} is {bad:g}, and a target must be positive"
        raise InputError(Problem(message, "Correct it, or remove the row."))
    if low >= high:
        raise InputError(Problem(f"the min {low:g} is not below the max {high:g}", "Swap them."))
    if value < low or value > high:
        raise InputError(Problem(f"the value {value:g} is outside its min and max", "Correct it."))
    if np.isnan([value, low or math.nan, high]).all():
        raise InputError(Problem("the row has no value, min or max", "Give one, or remove it."))
