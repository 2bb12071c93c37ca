"""What the readers of parameter and target tables share."""

import difflib
import logging
import math
import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeVar, Union

from osmose_jax.config.formats import text
from osmose_jax.config.formats.tables import Row, Table, frame_table, names_all, plain, read_table
from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame"]
T = TypeVar("T")

MOST_PROBLEMS = 20
NOTE_COLUMNS = ("note", "notes", "comment", "comments", "remarks", "source")


def open_table(source: Source, name: str, column: str) -> Table:
    """Return the rows of a file or a data frame, below the header that names `column`."""
    if isinstance(source, str | os.PathLike):
        return read_table(source, names_all(column)).with_columns(column)
    if not hasattr(source, "to_csv"):
        raise InputError(Problem("give the path of a table, or a pandas DataFrame", key=name))
    return frame_table(source, name, numbered=True).with_columns(column)


def require_columns(table: Table, known: Sequence[str]) -> None:
    """Refuse a column that looks misspelt, and warn of any other that is not read."""
    remedy = f"The columns are {', '.join(known)} and note."
    absent = [plain(each) for each in known if table.column(each) is None]
    for name in table.header.cells:
        if plain(name) in map(plain, ("", *known, *NOTE_COLUMNS)):
            continue
        message = f"unknown column {text.shorten(name)!r}"
        word = plain(name)[:100]
        if difflib.get_close_matches(word, absent, 1, 0.7) or word.startswith(tuple(absent)):
            raise table.error(table.header, message, remedy)
        problem = table.error(table.header, f"{message}, which is not read", remedy)
        logging.getLogger("osmose_jax").warning("%s", problem)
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
        raise InputError(*problems)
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
