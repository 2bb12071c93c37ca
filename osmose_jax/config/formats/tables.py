"""The one reader of tables: CSV in any locale, workbooks and data frames.

It finds the header below any titles, sets aside a row of units and a row of totals, and reads
numbers by the notation that the file as a whole shows.
"""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Float

from osmose_jax.config.formats import rows as row_formats
from osmose_jax.config.formats import text
from osmose_jax.config.formats.rows import Row, Rows
from osmose_jax.errors import InputError, Problem

MISSING = frozenset({"", "na", "nan", "n/a", "#n/a", "null"})
UNITS = re.compile(r"\(.*?\)|\[.*?\]")  # as they follow a column's name
TOTAL = re.compile(r"(grand )?(totals?|tot|sum|somme)\W*", re.I)

_UNIT_WORDS = frozenset({
    "t", "mt", "kt", "kg", "g", "mg", "ton", "tons", "tonne", "tonnes", "cm", "mm", "m", "km", "y",
    "yr", "year", "years", "an", "d", "day", "days", "month", "months", "s", "h", "step", "steps",
    "fish", "ind", "individuals", "n", "c", "per", "unit", "units", "none", "name", "text",
    "fraction", "share", "ratio", "proportion", "percent", "dimensionless", "unitless",
})  # fmt: skip
_NO_ROW = Row(0, ())


@dataclass(frozen=True)
class Table:
    """The rows of a file that hold anything. Methods raise InputError with the file and line."""

    name: str
    separator: str
    rows: tuple[Row, ...]
    comments: tuple[Row, ...] = ()
    header: Row = _NO_ROW  # this and the next are set by `below`
    units: Row = _NO_ROW
    # Whether 9.703 may mean 9703. In the files of a configuration it is what Java reads.
    doubts_points: bool = False

    @cached_property
    def notation(self) -> text.Notation:
        cells = (cell for row in (self.header, *self.rows) for cell in row.cells)
        return text.Notation.of(cells, self.doubts_points)

    def error(
        self, row: Row | None, message: str, remedy: str = "", key: str | None = None
    ) -> InputError:
        """Return an error located at `row`, for the caller to raise."""
        return InputError(Problem(message, remedy, self.name, (row and row.line) or None, key))

    def find_header(self, is_header: Callable[[Row], bool]) -> Row | None:
        """Return the first row that passes the test, or else the first comment that does."""
        return next(filter(is_header, (*self.rows, *self.comments)), None)

    def with_columns(self, *required: str) -> "Table":
        """Return the rows below the first one that names every required column."""
        if header := self.find_header(names_all(*required)):
            return self.below(header)
        message = f"no row names the columns {', '.join(required)}"
        raise self.error(None, message, "Add a header row with these names.")

    def below_header(self) -> "Table":
        """Return the rows below a header whose names are not known. Titles are passed over."""
        rows = [row for row in self.rows if len(row.cells) > 1]
        if not rows:
            raise self.error(None, "no row has two columns", "Separate the columns with ; or ,")
        # Under a title comes the header, which is told from data by its words or its width.
        while len(rows) > 1 and _is_above_header(rows[0], rows[1]):
            rows = rows[1:]
        first = rows[0]
        if len(rows) > 1 and _numbers_in(first) == _numbers_in(rows[1]):  # it is data
            above = [row for row in self.comments if row.line < first.line][-1:]
            first = next((row for row in above if len(row.cells) == len(first.cells)), first)
        return self.below(first)

    def below(self, header: Row) -> "Table":
        """Return the rows of data under a header, without those of units and of totals."""
        if header in self.rows:
            rows = self.rows[self.rows.index(header) + 1 :]
        else:
            rows = tuple(row for row in self.rows if row.line > header.line)
        if _counts_rows([row.cells[len(header.cells) :] for row in rows]):
            header = Row(header.line, (*header.cells, ""))
        units = rows[0] if len(rows) > 1 and _holds_units(rows[0], header) else _NO_ROW
        table = replace(self, header=header, units=units, rows=rows[units is not _NO_ROW :])
        for row in table.rows:
            if self.separator == "," and len(row.cells) > len(header.cells):
                message = f"the row has {len(row.cells)} cells, more than the header"
                remedy = "If it has decimal commas, use points, or separate the columns with ;"
                raise self.error(row, message, remedy)
        return replace(table, rows=table.rows[:-1]) if table._ends_in_totals() else table

    def _ends_in_totals(self) -> bool:
        """Whether the last row is called a total, and is one in some column."""
        if len(self.rows) < 2 or not any(map(TOTAL.fullmatch, self.rows[-1].cells)):
            return False
        for column in range(len(self.rows[-1].cells)):
            try:
                *parts, total = self.numbers([column], missing=0.0)[:, 0]
            except InputError:
                continue
            if total and math.isclose(sum(parts), total, rel_tol=0.01):
                return True
        return False

    def column(self, name: str) -> int | None:
        """Return the position of a column of the header, however its name is spelt, or None."""
        cells = self.header.cells
        found = [i for i, cell in enumerate(cells) if cell.casefold() == name.casefold()]
        found = found or [i for i, cell in enumerate(cells) if plain(cell) == plain(name)]
        if len(found) > 1:
            raise self.error(self.header, f"two columns are named {name}", "Remove one.")
        return found[0] if found else None

    def unit(self, name: str) -> str:
        """Return the unit that a column states, after its name or in a row of units."""
        if (position := self.column(name)) is None:
            return ""
        stated = UNITS.search(self.header.cells[position])
        return (stated[0] if stated else self.units.cell(position)).strip("()[] ")

    def text(self, row: Row, column: int | str) -> str:
        """Return a cell by position or column name; it is empty if there is no such column."""
        position = self.column(column) if isinstance(column, str) else column
        return "" if position is None else row.cell(position)

    def number(self, row: Row, column: int | str, missing: float | None = None) -> float:
        """Return a cell as a finite number. An empty or NA cell gives `missing`, if that is set."""
        cell = self.text(row, column)
        if missing is not None and cell.lower() in MISSING:
            return missing
        label = column if isinstance(column, str) else f"column {column + 1}"
        try:
            value = self.notation.read(cell)
        except ValueError as error:
            raise self.error(row, str(error), "Correct the cell.", label) from None
        if not math.isfinite(value):
            raise self.error(row, f"{cell!r} is not a finite number", "Correct the cell.", label)
        return value

    def numbers(
        self, columns: Iterable[int | str], missing: float | None = None
    ) -> Float[np.ndarray, "row column"]:
        """Return the given columns of every row, as `number` reads them."""
        columns = list(columns)
        known: dict[str, float] = {}  # maps repeat a few values thousands of times
        values = np.empty((len(self.rows), len(columns)))
        for target, row in zip(values, self.rows, strict=True):
            cells = [row.cell(c) if isinstance(c, int) else self.text(row, c) for c in columns]
            for cell, column in zip(cells, columns, strict=True):
                if cell not in known:
                    known[cell] = self.number(row, column, missing)
            target[:] = [known[cell] for cell in cells]
        return values


def plain(name: str) -> str:
    """Return a column's name without its case, units, spaces and punctuation."""
    return re.sub(r"[\W_]", "", UNITS.sub("", name)).casefold()


def names_all(*columns: str) -> Callable[[Row], bool]:
    """Return the test for a header that has these columns."""
    wanted = set(map(plain, columns))
    return lambda row: wanted <= set(map(plain, row.cells))


def parse_table(data: bytes, name: str) -> Table:
    """Read the CSV data of a configuration: a map, a matrix or a series."""
    table = Table(name, *row_formats.split_csv(data, name))
    if not table.rows:
        raise table.error(None, "the file is empty", "Check that it is the right file.")
    return table


def parse_sheets(data: bytes, name: str) -> dict[str | None, Table]:
    """Return the sheets of a workbook by name, or the one table of CSV data under None."""
    if not data.startswith(row_formats.WORKBOOK_MARKS):
        table = parse_table(data, name)
        # Where commas are decimal marks, spreadsheets separate the cells with these two.
        return {None: replace(table, doubts_points=table.separator in ";\t")}
    sheets = row_formats.split_workbook(data, name).items()
    return {sheet: _typed(f"{name}, sheet {sheet}", rows) for sheet, rows in sheets}


def read_table(
    path: str | os.PathLike[str], is_header: Callable[[Row], bool] = lambda row: True
) -> Table:
    """Read a CSV file, or the sheet of a workbook that has such a header."""
    name = os.fspath(path)
    return choose_sheet(parse_sheets(text.read_bytes(name), name), is_header, name)


def choose_sheet(
    sheets: Mapping[str | None, Table],
    is_header: Callable[[Row], bool],
    name: str,
    remedy: str = "Save the one that you want as a file of its own.",
) -> Table:
    """Return the only sheet that has a header. If none has, the first will show what is wrong."""
    suitable = [sheet for sheet, table in sheets.items() if table.find_header(is_header)]
    if len(suitable) > 1:
        message = f"the sheets {', '.join(map(str, suitable))} each hold a table"
        raise InputError(Problem(message, remedy, name))
    for sheet in suitable or [sheet for sheet, table in sheets.items() if table.rows]:
        return sheets[sheet]
    raise InputError(Problem("the file is empty", "Check that it is the right file.", name))


def typed_table(cells: Iterable[Iterable[Any]], name: str, numbered: bool = False) -> Table:
    """Return a table of Python values, the header first."""
    return _typed(name, row_formats.typed_rows(map(list, cells), numbered))


def frame_table(frame: Any, name: str, numbered: bool = False) -> Table:
    """Return a pandas DataFrame as a table, without its index."""
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    return typed_table([frame.columns, *cells], name, numbered)


def _typed(name: str, rows: Rows) -> Table:
    return Table(name, *rows, doubts_points=True)  # it can only be text that a person typed


def _numbers_in(row: Row) -> list[bool]:
    return [text.is_number(cell) for cell in row.cells]


def _counts_rows(surplus: list[tuple[str, ...]]) -> bool:
    """Whether the cells beyond the header are one unnamed column of the numbers 1, 2, 3..."""
    cells = list(filter(None, surplus))
    return len(cells) > 2 and cells == [(str(number + 1),) for number in range(len(cells))]


def _is_above_header(row: Row, following: Row) -> bool:
    words_follow = not any(_numbers_in(following)) and not _are_units(following)
    is_narrower = len(row.cells) < len(following.cells) and not following.cells[0]
    return is_narrower or (words_follow and len(row.cells) <= len(following.cells))


def _holds_units(row: Row, header: Row) -> bool:
    first_named = next((at for at, name in enumerate(header.cells) if plain(name)), 0)
    return not any(_numbers_in(row)) and (not row.cell(first_named) or _are_units(row))


def _are_units(row: Row) -> bool:
    def is_unit(cell: str) -> bool:
        words = re.findall(r"[^\W\d_²³¹]+", cell.casefold())
        return bool(UNITS.fullmatch(cell)) or (
            _UNIT_WORDS.issuperset(words) and not re.match(r"\d(?! ?/)", cell)
        )

    return all(map(is_unit, row.cells))
