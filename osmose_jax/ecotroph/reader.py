"""Read and check an Ecopath table."""

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from osmose_jax.config.formats import text
from osmose_jax.config.formats.tables import MISSING, Row, Table
from osmose_jax.ecotroph.formats import read_tables, table_of
from osmose_jax.ecotroph.groups import Groups
from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    import pandas as pd

# The R package's columns, and their names in lower case without units or punctuation.
SPELLINGS = {
    "group_name": ("groupname", "group", "name"),
    "TL": ("tl", "trophiclevel"),
    "biomass": ("biomass", "b"),
    "prod": ("prod", "pb", "productionbiomass"),
    "accessibility": ("accessibility",),
    "OI": ("oi", "omnivoryindex"),
}
STOCK_COLUMNS = ("biomass", "prod", "accessibility")
_UNITS = re.compile(r"\(.*?\)|\[.*?\]")
_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?P<mark>[., '\u2019])\d{3}((?P=mark)\d{3})*(?P<decimals>(?!(?P=mark))[.,]\d+)?"
)
_MOST_PROBLEMS = 20


def read_groups(
    source: "Path | str | pd.DataFrame", *, sheet: str | None = None, catches_only: bool = False
) -> Groups:
    """Read an Ecopath table: CSV, a spreadsheet, the EcoTroph plug-in's XML or a data frame.

    Args:
        source: One row for each group, with the columns group_name, TL, biomass, prod (P/B),
            accessibility, optionally OI, and for each fleet one whose name contains "catch".
        sheet: The sheet of a workbook, if several hold such a table.
        catches_only: Do not read biomass, prod and accessibility; a catch analysis needs none.
    """
    if isinstance(source, str | Path):
        table = _choose_sheet(read_tables(source), sheet, str(source))
    else:
        table = table_of([source.columns, *source.values], "the data frame", numbered=False)
    layout = _Layout.of(table, () if catches_only else STOCK_COLUMNS)
    return layout.read()


def _role(header: str) -> str | None:
    word = re.sub(r"[\W_]", "", _UNITS.sub("", header)).casefold()
    return next((column for column, words in SPELLINGS.items() if word in words), None)


def _header_position(table: Table) -> int | None:
    """The header is the first row that names two known columns, whatever titles precede it."""
    known = ({_role(cell) for cell in row.cells} - {None} for row in table.rows)
    return next((position for position, roles in enumerate(known) if len(roles) > 1), None)


def _body(rows: tuple[Row, ...], names: int) -> tuple[Row, ...]:
    """Return the rows below the header without a row of units, and with plain cells."""
    cells = rows[0].cells if rows else ()
    if cells and not rows[0].cell(names) and not any(map(text.is_number, cells)):
        rows = rows[1:]
    return tuple(Row(row.line, tuple(map(_plain, row.cells))) for row in rows)


def _plain(cell: str) -> str:
    """Make spaces ordinary, and drop thousands separators that cannot be decimal marks."""
    cell = " ".join(cell.split())
    grouped = _GROUPED.fullmatch(cell)
    if grouped and (grouped["decimals"] or grouped["mark"] not in ".,"):
        return cell.replace(grouped["mark"], "")
    return cell


def _choose_sheet(tables: dict[str | None, Table], sheet: str | None, name: str) -> Table:
    if sheet is not None and sheet not in tables:
        remedy = "Leave the sheet out." if None in tables else f"It has: {_listed(tables)}."
        raise InputError(Problem(f"there is no sheet {sheet!r}", remedy, name))
    if sheet in tables:
        return tables[sheet]
    suitable = [key for key, table in tables.items() if _header_position(table) is not None]
    if len(suitable) > 1:
        message = f"the sheets {_listed(suitable)} each hold a table"
        raise InputError(Problem(message, "Choose one with --sheet.", name))
    return tables[suitable[0]] if suitable else Table(name, ";", ())


def _listed(names: Iterable[str | None]) -> str:
    return ", ".join(map(str, names))


def _fleet_name(header: str, position: int) -> str:
    """Return "trawl" for "catch.trawl" or "Trawl catch (t/km²)", and a number for "catch"."""
    for label in (_UNITS.sub("", header), header):
        if name := re.sub(r"(?i)catch(es)?", "", label, count=1).strip(" ._-:()[]"):
            return name
    return str(position)


@dataclasses.dataclass
class _Layout:
    """A table below its header, with the position of each column that is read."""

    table: Table
    columns: dict[str, int]
    fleets: list[int]
    problems: list[Problem] = dataclasses.field(default_factory=list)

    @classmethod
    def of(cls, table: Table, stocks: tuple[str, ...]) -> "_Layout":
        required = ("group_name", "TL", *stocks)
        needs = f"The header needs {', '.join(required)} and a catch column, such as catch.1."
        position = _header_position(table)
        if position is None:
            raise table.error(None, "no row names the columns of an Ecopath table", needs)
        header = table.rows[position]
        roles = [_role(cell) for cell in header.cells]
        names = roles.index("group_name") if "group_name" in roles else 0
        rows = _body(table.rows[position + 1 :], names)
        table = dataclasses.replace(table, header=header, rows=rows)
        layout = cls(
            table,
            {role: roles.index(role) for role in (*required, "OI") if role in roles},
            [i for i, c in enumerate(header.cells) if not roles[i] and "catch" in c.casefold()],
        )
        for role in (*required, "OI"):
            if roles.count(role) > 1:
                layout.refuse(header, f"two columns give {role}", "Remove one.")
            elif role not in roles and role != "OI":
                layout.refuse(header, f"the column {role} is missing", needs)
        layout.check_fleets(needs)
        if not table.rows:
            layout.refuse(header, "there is no group below the header", "Add a row for each.")
        layout.require()
        return layout

    @property
    def fleet_names(self) -> tuple[str, ...]:
        headers = [self.table.header.cells[column] for column in self.fleets]
        return tuple(_fleet_name(header, position) for position, header in enumerate(headers, 1))

    def check_fleets(self, needs: str) -> None:
        header = self.table.header
        if not self.fleets:
            self.refuse(header, "the catch column is missing", needs)
        for name, count in Counter(self.fleet_names).items():
            if count > 1:
                self.refuse(header, f"two catch columns are of the fleet {name}", "Rename one.")
            if name.casefold() in ("total", "tot", "sum") and len(self.fleets) > 1:
                remedy = "Remove it, or every catch would count twice."
                self.refuse(header, f"the catch column {name!r} is a total of the fleets", remedy)

    def refuse(self, row: Row, message: str, remedy: str, key: str | None = None) -> None:
        self.problems.append(Problem(message, remedy, self.table.name, row.line or None, key))

    def require(self) -> None:
        if self.problems:
            raise InputError(*self.problems[:_MOST_PROBLEMS])

    def name(self, row: Row) -> str:
        return row.cell(self.columns["group_name"])

    def number(self, row: Row, column: int, low: float = 0, high: float = math.inf) -> float:
        """Return a cell, or NaN after noting what is wrong with it."""
        key = f"{self.table.header.cells[column]} of {self.name(row)}"
        try:
            value = self.table.number(row, column)
        except InputError as error:
            remedy = "Correct the cell." if row.cell(column) else "Fill it in, with 0 for none."
            self.refuse(row, error.problems[0].message, remedy, key)
            return math.nan
        if not low <= value <= high:
            what = "the trophic level " if column == self.columns["TL"] else ""
            fault = f"below {low:g}" if value < low else f"above {high:g}"
            self.refuse(row, f"{what}{value:g} is {fault}", "Correct the cell.", key)
        return value

    def column(self, role: str, low: float = 0, high: float = math.inf) -> np.ndarray:
        if role not in self.columns:
            return np.zeros(len(self.table.rows))
        return np.array([self.number(r, self.columns[role], low, high) for r in self.table.rows])

    def catches(self) -> np.ndarray:
        return np.array([[self.number(row, f) for row in self.table.rows] for f in self.fleets])

    def omnivory(self) -> np.ndarray | None:
        """Only one smoothing needs it, so a column with gaps counts as absent."""
        cells = (row.cell(self.columns["OI"]).lower() for row in self.table.rows)
        return self.column("OI") if "OI" in self.columns and MISSING.isdisjoint(cells) else None

    def check_rows(self) -> None:
        seen = set()
        for row in self.table.rows:
            if len(row.cells) > len(self.table.header.cells):
                remedy = "Name every column. If numbers have decimal commas, separate them with ;"
                self.refuse(
                    row, f"the row has {len(row.cells)} cells, more than the header", remedy
                )
            elif not self.name(row):
                self.refuse(row, "the group has no name", "Name it, or remove the row.")
            elif self.name(row) in seen:
                self.refuse(row, f"{self.name(row)!r} is listed twice", "Rename or remove one.")
            seen.add(self.name(row))
        self.require()

    def read(self) -> Groups:
        self.check_rows()
        stocks = {role: self.column(role) for role in ("biomass", "prod")}
        stocks["accessibility"] = self.column("accessibility", high=1)
        groups = Groups(
            biomass=stocks["biomass"],
            production_rate=stocks["prod"],
            accessibility=stocks["accessibility"],
            catch=self.catches(),
            omnivory=self.omnivory(),
            names=tuple(map(self.name, self.table.rows)),
            trophic_levels=tuple(self.column("TL", 1, 6.999).tolist()),
            fleets=self.fleet_names,
        )
        for role in (role for role in STOCK_COLUMNS if role in self.columns):
            for index in np.flatnonzero((groups.catch.sum(axis=0) > 0) & (stocks[role] == 0)):
                row, remedy = self.table.rows[index], "Give it a value above 0."
                self.refuse(row, f"{self.name(row)} is caught, but its {role} is 0", remedy)
        self.require()
        return groups
