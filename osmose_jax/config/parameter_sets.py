"""A table of parameter sets, of which each replicate takes its own.

A set replaces values that come from files. A key that was overridden directly, as by `--set`, a
sweep or a scenario, keeps that value in every replicate.
"""

import re
from typing import Any

from osmose_jax.config.formats.entries import OVERRIDE
from osmose_jax.config.formats.tables import Row, Table, choose_sheet, parse_sheets
from osmose_jax.config.lookup.configuration import Configuration
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.lookup.versions import split_edit
from osmose_jax.errors import InputError

KEY = "simulation.parameter.sets.file"
_SHARED_BY_REPLICATES = ("output.", "simulation.", "osmose.")
_NUMERIC = ("real", "reals", "series")
_LIKE_A_KEY = re.compile(r"[a-z]\w+(\.\w+)+(\[\w+\])?", re.I)

ParameterSet = dict[str, list[float]]


@section
def read_sets(reader: Reader) -> tuple[ParameterSet, ...]:
    """Return the rows of the table, or nothing. The numbers of a series are apart by spaces."""
    if not reader.has(KEY):
        return ()
    file = reader.file(KEY)
    table = choose_sheet(parse_sheets(file.data, file.name), _has_keys, file.name)
    table = table.below(table.find_header(_has_keys) or table.rows[0])
    names = table.header.cells
    # The other columns hold notes, or the numbers that R and pandas give to rows.
    columns = [at for at, name in enumerate(names) if "." in name] or list(range(len(names)))
    if unread := [name for at, name in enumerate(names) if name and at not in columns]:
        reader.warn(KEY, None, f"these columns name no key, and are not read: {', '.join(unread)}")
    keys = [_column_key(reader.configuration, table, names[column]) for column in columns]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise table.error(table.header, "two columns have this key", "Remove one.", repeated[0])
    if not table.rows:
        raise table.error(table.header, "there is no row below the header", "Add one for each set.")
    for row in table.rows:
        if any(row.cells[len(names) :]):
            raise table.error(row, "the row has more cells than the header", "Name every column.")
    return tuple(
        {
            key: _numbers(table, row, column, _is_single(reader.configuration, key))
            for column, key in zip(columns, keys, strict=True)
        }
        for row in table.rows
    )


def set_in_force(configuration: Configuration, number: int) -> dict[str, Any]:
    """Return a set as overrides, without the keys that were overridden directly."""
    values = read_sets(Reader(configuration))[number]
    fixed = direct_overrides(configuration)
    kept = {k: v for k, v in values.items() if k not in fixed and split_edit(k)[0] not in fixed}
    # A whole new value would drop an override such as KEY[scale], so that is given again.
    return kept | {key: value for key, value in fixed.items() if split_edit(key)[0] in kept}


def direct_overrides(configuration: Configuration) -> dict[str, str]:
    """Return the overrides that do not come from an included file."""
    entries = configuration.overrides.items()
    return {key: entry.value or "null" for key, entry in entries if entry.file == OVERRIDE}


def _has_keys(row: Row) -> bool:
    return any(_LIKE_A_KEY.fullmatch(cell) for cell in row.cells)


def _is_single(configuration: Configuration, key: str) -> bool:
    """In one number, a space can only separate thousands."""
    row = configuration.keys.find(key)
    return row is None or row.kind == "real"


def _column_key(configuration: Configuration, table: Table, cell: str) -> str:
    try:
        key = configuration.canonical(cell)
    except InputError as error:
        problem = error.problems[0]
        raise table.error(table.header, problem.message, problem.remedy, problem.key) from None
    row = configuration.keys.find(split_edit(key)[0])
    assert row is not None
    if key.startswith(_SHARED_BY_REPLICATES) or not (row.kind in _NUMERIC or key.endswith("]")):
        remedy = "Sets can differ in the real numbers of the model only."
        raise table.error(table.header, "all replicates must share this key", remedy, cell)
    return key


def _numbers(table: Table, row: Row, column: int, is_single: bool) -> list[float]:
    words = row.cell(column).split()
    if is_single or len(words) < 2:
        return [table.number(row, table.header.cells[column])]
    try:
        return [table.notation.read(word) for word in words]
    except ValueError as error:
        raise table.error(row, str(error), "Correct it.", table.header.cells[column]) from None
