"""Reads `--targets`: a table of one value a row, or calibrar's settings."""

import dataclasses
import math
import os
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from osmose_jax.calibration import calibrar_settings, class_targets, losses, tables
from osmose_jax.calibration.quantities import Quantity
from osmose_jax.calibration.targets import (
    Context,
    Keys,
    Target,
    default_cv,
    variable_named,
    weight_of,
)
from osmose_jax.config.formats.tables import MISSING, Row, Table
from osmose_jax.errors import InputError, Problem

COLUMNS = ("variable", "species", "value", "min", "max", "cv", "weight", "year", "type")
SETTINGS_FILE = "calibration_settings.csv"

_SINGLE_VALUE_LOSSES = ("lognormal", "share", "lnorm2", "norm2", "pois")
_OTHER_UNIT = re.compile(r"\b(kt|kg|g|mm|lbs?|km\S*)\b|000|10\^|thousand|million|kilo")


def read_targets(source: tables.Source, context: Context, keys: Keys) -> list[Target]:
    """Read and check the targets. `keys` are those of the parameters, which penalties may name."""
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        source = Path(source) / SETTINGS_FILE
    table = tables.open_table(source, "targets", "variable")
    if table.column("species") is None and table.column("type") is not None:
        tables.require_columns(table, calibrar_settings.COLUMNS)
        targets = _located(table, lambda row: calibrar_settings.read(table, row, context, keys))
        if not any(target.quantity.variable for target in targets):
            raise table.error(None, "no row compares an output with anything", "Switch one on.")
        return targets
    tables.require_columns(table, COLUMNS + class_targets.COLUMNS)
    if table.column("species") is None:
        raise table.error(table.header, "there is no column species", "Add it.")
    targets = _located(table, lambda row: [_from_row(table, row, context)])
    bounds = class_targets.class_bounds(target.quantity for target in targets)
    first_lines: dict[object, int | None] = {}
    for target, row in zip(targets, table.rows, strict=True):
        if (line := first_lines.setdefault(target.quantity, row.line)) != row.line:
            raise table.error(row, f"line {line} has the same target", "Merge the two rows.")
        if problem := class_targets.cut_class(target.quantity, bounds):
            raise table.error(row, problem, "Give all rows the same classes.")
    return targets


def _located(table: Table, read: Callable[[Row], list[Target]]) -> list[Target]:
    """Read every row, and give its place to its targets and to the problems that lack one."""

    def read_row(row: Row) -> list[Target]:
        place = Problem("", "", table.name, row.line)
        try:
            return [dataclasses.replace(target, place=place) for target in read(row)]
        except InputError as error:
            problems = (
                each if each.file else dataclasses.replace(each, file=table.name, line=row.line)
                for each in error.problems
            )
            raise InputError(*problems) from None

    return tables.read_rows(table, read_row)


def _from_row(table: Table, row: Row, context: Context) -> Target:
    variable = variable_named(table.text(row, "variable"), context, class_targets.UNITS)
    species = context.species(table.text(row, "species"))
    value, low, high, cv, weight = (
        tables.optional(table, row, column) for column in ("value", "min", "max", "cv", "weight")
    )
    is_share = class_targets.UNITS.get(variable) == "%"
    _check_values(value, low, high, is_share)
    _check_units(table, variable, context)
    span = context.window
    if not math.isnan(year := tables.optional(table, row, "year")):
        if year != int(year):
            raise InputError(Problem(f"{year:g} is not a whole year", "The first year is 1."))
        span = ((int(year) - 1) * context.year, int(year) * context.year)
        context.require_simulated(span)
    loss = table.text(row, "type").lower()
    if loss not in (*MISSING, *_SINGLE_VALUE_LOSSES):
        known = "it needs a series" if loss in losses.LOSSES else "it is unknown"
        remedy = f"Use one of {', '.join(_SINGLE_VALUE_LOSSES)}, or calibrar's settings file."
        raise InputError(Problem(f"this type of loss cannot be used: {known}", remedy))
    quantity: Quantity
    if variable in class_targets.UNITS:
        label, quantity = class_targets.read(table, row, variable, species, span, context)
    else:
        class_targets.refuse_columns(table, row, variable)
        label, catchability = variable, context.catchability(variable, species)
        quantity = context.recorded(variable, species, (span,), True, catchability)
    default_loss = "share" if is_share else "lognormal"
    return Target(
        label,
        context.model.description.species[species],
        quantity,
        np.array([[value]]),
        default_loss if loss in MISSING else loss,
        weight_of(weight, cv, default_cv(variable)),
        (low or math.nan, high),  # nothing is below 0
    )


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
