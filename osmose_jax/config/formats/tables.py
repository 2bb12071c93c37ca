"""CSV tables, whatever their encoding, separator, quoting and decimal mark."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.config.formats import text
from osmose_jax.errors import InputError, Problem

SEPARATORS = ";\t,=:"  # the comma follows the two that go with decimal commas
MISSING = frozenset({"", "na", "nan", "n/a", "#n/a", "null"})
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,7}[!?])")


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        """Return a cell, which is empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


_NO_ROW = Row(0, ())


@dataclass(frozen=True)
class Table:
    """The rows of a file that hold anything. Methods raise InputError with the file and line."""

    name: str
    separator: str
    rows: tuple[Row, ...]
    header: Row = _NO_ROW  # set by `below_header` and `with_columns`

    @cached_property
    def decimal_comma(self) -> bool:
        return text.uses_decimal_commas(cell for row in self.rows for cell in row.cells)

    def error(
        self, row: Row | None, message: str, remedy: str = "", key: str | None = None
    ) -> InputError:
        """Return an error located at `row`, for the caller to raise."""
        return InputError(Problem(message, remedy, self.name, row.line if row else None, key))

    def with_columns(self, *required: str) -> "Table":
        """Return the rows below the first one that names every required column, in any case."""
        wanted = {name.casefold() for name in required}
        for position, row in enumerate(self.rows):
            if wanted <= {cell.casefold() for cell in row.cells}:
                return self._below(position)
        message = f"no row names the columns {', '.join(required)}"
        raise self.error(None, message, "Add a header row with these names.")

    def below_header(self) -> "Table":
        """Return the rows below the header: the first row with a cell after its first one."""
        for position, row in enumerate(self.rows):
            if len(row.cells) > 1:
                return self._below(position)
        raise self.error(None, "no row has two columns", "Separate the columns with ; or ,")

    def _below(self, position: int) -> "Table":
        table = replace(self, header=self.rows[position], rows=self.rows[position + 1 :])
        for row in table.rows:
            if self.separator == "," and len(row.cells) > len(table.header.cells):
                message = f"the row has {len(row.cells)} cells, more than the header"
                remedy = "If it has decimal commas, use points, or separate the columns with ;"
                raise self.error(row, message, remedy)
        return table

    def column(self, name: str) -> int | None:
        """Return the position of a column of the header, in any case, or None."""
        found = [i for i, c in enumerate(self.header.cells) if c.casefold() == name.casefold()]
        if len(found) > 1:
            raise self.error(self.header, f"two columns are named {name}", "Remove one.")
        return found[0] if found else None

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
            value = text.parse_number(cell, self.decimal_comma)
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


def read_table(path: Path | str) -> Table:
    """Read a CSV file."""
    return parse_table(text.read_bytes(path), str(path))


def parse_table(data: bytes, name: str) -> Table:
    """Split CSV data into rows. Blank rows and rows that begin with # are left out."""
    lines = [
        (number, line)
        for number, line in enumerate(text.decode(data, name).split("\n"), 1)
        if line.strip() and not _is_comment(line)
    ]
    if lines and (declared := re.fullmatch(r'"?sep=([;\t,=:|])"?[;,]*', lines[0][1], re.I)):
        separator, lines = declared[1], lines[1:]  # Excel's way to state the separator
    else:
        separator = _separator([text.outside_quotes(line.rstrip()) for _, line in lines[:50]])
    rows = []
    for number, line in lines:
        try:
            cells = text.split_cells(line, separator)
        except ValueError as error:
            raise InputError(Problem(str(error), "Check its quotes.", name, number)) from None
        if cells:
            rows.append(Row(number, tuple(cells)))
    if not rows:
        raise InputError(Problem("the file is empty", "Check that it is the right file.", name))
    return Table(name, separator, tuple(rows))


def _is_comment(line: str) -> bool:
    start = line.lstrip(' "')
    return start.startswith("#") and not _SPREADSHEET_ERROR.match(start)


def _separator(lines: Sequence[str]) -> str:
    """Return the first separator that most lines have, or else the one that the most have."""
    counts = {mark: sum(mark in line for line in lines) for mark in SEPARATORS}
    common = [mark for mark, count in counts.items() if count > len(lines) / 2]
    return common[0] if common else max(counts, key=counts.__getitem__)
