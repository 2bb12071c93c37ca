"""What the readers of parameter and target tables share."""

import difflib
import math
import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeVar, Union

from osmose_jax.config.formats import text
from osmose_jax.config.formats.tables import Row, Table, parse_table, read_table
from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame"]
T = TypeVar("T")

MOST_PROBLEMS = 20
NOTE_COLUMNS = ("note", "notes", "comment", "comments", "remarks", "source")


def open_table(source: Source, name: str) -> Table:
    """Read a CSV file, or a data frame as if it were one."""
    if isinstance(source, str | os.PathLike):
        return read_table(os.fspath(source))
    if not hasattr(source, "to_csv"):
        raise InputError(Problem("give the path of a table, or a pandas DataFrame", key=name))
    return parse_table(source.to_csv(sep=";", index=False).encode(), name)


def require_columns(table: Table, known: Sequence[str]) -> None:
    """Refuse a column that would be ignored: it is most likely misspelt."""
    for name in table.header.cells:
        if name and name.casefold() not in {each.casefold() for each in (*known, *NOTE_COLUMNS)}:
            remedy = f"The columns are {', '.join(known)} and note."
            raise table.error(table.header, f"unknown column {text.shorten(name)!r}", remedy)
    if not table.rows:
        raise table.error(table.header, "there is no row below the header", "Add one.")
    for row in table.rows:
        if any(row.cells[len(table.header.cells) :]):
            raise table.error(row, "the row has more cells than the header", "Name every column.")


def read_rows(table: Table, read: Callable[[Row], Iterable[T]]) -> list[T]:
    """Return what each row gives, or raise the problems of all rows at once."""
    items, problems = list[T](), list[Problem]()
    for row in table.rows:
        try:
            items += read(row)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems[:MOST_PROBLEMS])
    return items


def optional(table: Table, row: Row, column: str) -> float:
    """Return a number, or NaN for an empty cell or an absent column."""
    return table.number(row, column, math.nan)


def whole(table: Table, row: Row, column: str, default: int, least: int, most: int) -> int:
    value = table.number(row, column, default)
    if value != default and not (value == int(value) and least <= value <= most):
        message = f"{value:g} is not a whole number from {least} to {most}"
        raise table.error(row, message, "Correct the cell.", column)
    return int(value)


def nearest(word: str, choices: Iterable[str]) -> str:
    by_folded = {choice.casefold(): choice for choice in choices}
    return by_folded[difflib.get_close_matches(word[:100].casefold(), by_folded, 1, 0)[0]]
