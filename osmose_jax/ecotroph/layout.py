"""The rows and columns of an Ecopath table, and the checks of its cells."""

import dataclasses
import logging
import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from osmose_jax.config.formats.tables import MISSING, TOTAL, Row, Table, plain
from osmose_jax.ecotroph.fleets import Column
from osmose_jax.errors import InputError, Problem

# The R package's columns, then two of Ecopath's and Rpath's, each with its `plain` names.
SPELLINGS = {
    "group_name": ("groupname", "group", "name", "functionalgroup"),
    "TL": ("tl", "trophiclevel"),
    "biomass": ("biomass", "b"),
    "prod": ("prod", "pb", "productionbiomass"),
    "accessibility": ("accessibility",),
    "OI": ("oi", "omnivoryindex"),
    "Z": ("z", "totalmortality"),  # Ecopath gives it in place of P/B for a life stage
    "type": ("type",),
}
DETRITUS, FLEET = 2, 3  # Rpath's types
_EXPORTED = {"ecotrophicefficiency", "ee", "productionconsumption", "habarea", "removals"}
_MOST_PROBLEMS = 20

log = logging.getLogger("osmose_jax")


def role_of(header: str) -> str | None:
    return next((role for role, words in SPELLINGS.items() if plain(header) in words), None)


@dataclasses.dataclass
class GroupTable:
    """A table below its header, with one row for each group. It collects problems as it reads."""

    table: Table
    roles: list[str | None]  # of each column
    problems: list[Problem] = dataclasses.field(default_factory=list)

    @classmethod
    def of(cls, table: Table, header: Row, required: Sequence[str], needs: str) -> "GroupTable":
        table = table.below(header)
        layout = cls(table, [role_of(cell) for cell in table.header.cells])
        for role in (*required, "OI"):
            if layout.roles.count(role) > 1:
                layout.refuse(header, f"two columns give {role}", "Remove one.")
            elif role not in layout.roles and role != "OI":
                layout.refuse(header, f"the column {role} is missing", needs)
        layout.require()
        layout._keep_groups()
        return layout

    @property
    def is_export(self) -> bool:
        """Whether the table has a column that Ecopath or Rpath writes and EcoTroph does not."""
        return not _EXPORTED.isdisjoint(map(plain, self.table.header.cells))

    @property
    def other_headers(self) -> list[str]:
        cells = self.table.header.cells
        return ["" if role else cell for role, cell in zip(self.roles, cells, strict=True)]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(self.name, self.table.rows))

    def cell(self, row: Row, role: str) -> str:
        return row.cell(self.roles.index(role)) if role in self.roles else ""

    def name(self, row: Row) -> str:
        return " ".join(self.cell(row, "group_name").split())

    def is_blank(self, row: Row, role: str) -> bool:
        return self.cell(row, role).lower() in MISSING

    def is_of_type(self, row: Row, kind: int) -> bool:
        """Only in Rpath's tables, which have removals, are the types known."""
        has_types = "removals" in map(plain, self.table.header.cells)
        return has_types and re.fullmatch(rf"{kind}([.,]0*)?", self.cell(row, "type")) is not None

    def refuse(self, row: Row, message: str, remedy: str, key: str | None = None) -> None:
        self.problems += self.table.error(row, message, remedy, key).problems

    def warn(self, row: Row | None, message: str, remedy: str = "") -> None:
        log.warning("%s", self.table.error(row, message, remedy))

    def require(self) -> None:
        if self.problems:
            raise InputError(*self.problems[:_MOST_PROBLEMS])

    def number(self, row: Row, column: int | str, low: float = 0, high: float = math.inf) -> float:
        """Return a cell by position or role, or NaN after noting what is wrong with it."""
        position = self.roles.index(column) if isinstance(column, str) else column
        key = f"{self.table.header.cells[position]} of {self.name(row)}"
        try:
            value = self.table.number(row, position)
        except InputError as error:
            remedy = "Correct the cell." if row.cell(position) else "Fill it in, with 0 for none."
            self.refuse(row, error.problems[0].message, remedy, key)
            return math.nan
        if not low <= value <= high:
            what = "the trophic level " if column == "TL" else ""
            fault = f"below {low:g}" if value < low else f"above {high:g}"
            self.refuse(row, f"{what}{value:g} is {fault}", "Correct the cell.", key)
        return value

    def column(self, role: str, low: float = 0, high: float = math.inf) -> np.ndarray:
        return np.array([self.number(row, role, low, high) for row in self.table.rows])

    def catches(self, columns: Sequence[Column], blank_is_none: bool) -> dict[str, np.ndarray]:
        """Return each fleet's catch of each group. A column of totals is checked and left out."""
        header, by_fleet = self.table.header, dict[str, np.ndarray]()
        for (fleet, _), count in Counter((each.fleet, each.kind) for each in columns).items():
            if count > 1:
                self.refuse(header, f"two catch columns are of the fleet {fleet}", "Rename one.")
        values = {
            column: np.array([
                0 if blank_is_none and not row.cell(column.position)
                else self.number(row, column.position)
                for row in self.table.rows
            ], float)
            for column in columns
        }  # fmt: skip
        self.require()
        for column, catch in values.items():
            parts = [values[c] for c in columns if c != column and c.kind == column.kind]
            is_sum = parts and np.allclose(catch, sum(parts), 0.01, 0.002 * catch.max())
            if parts and column.is_total and not is_sum:
                message = f"the catch column {column.fleet!r} is not the total of the fleets"
                self.refuse(header, message, "Remove it, or every catch would count twice.")
            unnamed = plain(header.cells[column.position]) in ("catch", "catches")
            if not (is_sum and (column.is_total or unnamed)):
                by_fleet[column.fleet] = by_fleet.get(column.fleet, 0) + catch
        return by_fleet

    def _keep_groups(self) -> None:
        """Leave out the headings of life stages, the rows of totals, and Rpath's fleets."""
        rows, named = [], list(zip(self.table.header.cells, self.roles, strict=True))
        measures = [
            at for at, (name, role) in enumerate(named) if plain(name) and role != "group_name"
        ]
        for row in self.table.rows:
            is_heading = not any(
                row.cell(at) if self.roles[at] else re.search(r"\d", row.cell(at))
                for at in measures
            )
            # Ecopath numbers its groups in a column without a name, and not its headings.
            if is_heading and all(row.cell(at) for at, (name, _) in enumerate(named) if not name):
                self.warn(row, f"{self.name(row)!r} has no values, and is taken for a heading")
            if not (is_heading or _is_summary(self.name(row)) or self.is_of_type(row, FLEET)):
                rows.append(row)
        self.table, seen = dataclasses.replace(self.table, rows=tuple(rows)), set()
        if not rows:
            message = "there is no group below the header"
            self.refuse(self.table.header, message, "Add a row for each.")
        for row in rows:
            if len(row.cells) > len(self.table.header.cells):
                message = f"the row has {len(row.cells)} cells, more than the header"
                self.refuse(row, message, "Name every column.")
            elif not self.name(row):
                self.refuse(row, "the group has no name", "Name it, or remove the row.")
            elif self.name(row) in seen:
                self.refuse(row, f"{self.name(row)!r} is listed twice", "Rename or remove one.")
            seen.add(self.name(row))
        self.require()


def _is_summary(name: str) -> bool:
    return bool(TOTAL.fullmatch(name)) or plain(name) in ("totalcatch", "trophiclevel")
