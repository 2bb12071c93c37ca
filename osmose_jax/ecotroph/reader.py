"""Read and check an Ecopath table, with its catches and accessibilities wherever they are."""

import numbers
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from osmose_jax.config.formats.tables import Row, Table, choose_sheet, frame_table
from osmose_jax.disk import PathLike, user_path
from osmose_jax.ecotroph import fleets
from osmose_jax.ecotroph.checks import check_range
from osmose_jax.ecotroph.formats import Contents, read_file
from osmose_jax.ecotroph.groups import Groups
from osmose_jax.ecotroph.layout import DETRITUS, GroupTable, log, role_of
from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_ACCESSIBILITY = 0.8  # of a group that is caught, as in Ecopath's EcoTroph plug-in
_NO_LEVELS = " From Ecopath, export Basic estimates; from Rpath, use write.Rpath on the model."


def read_groups(
    source: "PathLike | pd.DataFrame",
    *,
    sheet: str | None = None,
    catches_only: bool = False,
    catches: PathLike | Sequence[PathLike] = (),
    accessibility: float | PathLike | None = None,
) -> Groups:
    """Read an Ecopath table: CSV, a workbook, a data frame, or an export of Ecopath or Rpath.

    Args:
        source: One row for each group, with the columns group_name, TL, biomass, prod (P/B),
            accessibility, optionally OI, and catch.NAME for each fleet.
        sheet: The sheet of a workbook, if several hold such a table.
        catches_only: Do not read biomass, prod and accessibility; a catch analysis needs none.
        catches: Files with a column for each fleet, which are added up: Ecopath's Landings and
            Discards, its Catch, or its .eiixml. Those beside a Basic estimates file are found.
        accessibility: In place of the column: one share for all the groups that are caught, or a
            table of group_name and accessibility. For an export that has none, 0.8.
    """
    if isinstance(source, str | os.PathLike):
        path = user_path(source)
        contents, name = read_file(path, stocks=not catches_only), str(path)
    else:
        path, name = None, "the data frame"
        contents = Contents({None: frame_table(source, name)})
    sheet, table = _choose_sheet(contents, sheet, name)
    layout = _layout(table, () if catches_only else ("biomass", "prod"))
    files = [catches] if isinstance(catches, str | os.PathLike) else catches
    by_fleet, is_export = _catches(layout, contents, sheet, path, list(map(user_path, files)))
    if not by_fleet:
        _report_no_catch(layout, is_fatal=catches_only or not is_export)
    catch = np.array(list(by_fleet.values()) or [np.zeros(len(layout.names))])
    levels = layout.column("TL", 1, 6.999)
    stocks = dict.fromkeys(("biomass", "prod", "accessibility"), np.zeros(len(levels)))
    if not catches_only:
        stocks["biomass"], stocks["prod"] = _stocks(layout, levels)
        is_caught = np.asarray(catch.any(axis=0))
        stocks["accessibility"] = _accessibility(layout, accessibility, is_caught, is_export)
        _check_caught(layout, is_caught, stocks)
    # Only one smoothing needs the omnivory index, so a column with gaps counts as absent.
    has_gaps = any(layout.is_blank(row, "OI") for row in layout.table.rows)
    omnivory = None if has_gaps else layout.column("OI")
    layout.require()
    return Groups(
        biomass=stocks["biomass"],
        production_rate=stocks["prod"],
        accessibility=stocks["accessibility"],
        catch=catch,
        omnivory=omnivory,
        names=layout.names,
        trophic_levels=tuple(levels.tolist()),
        fleets=tuple(by_fleet) or ("none",),
    )


def _is_header(row: Row) -> bool:
    """The header is the first row that names two known columns, whatever titles precede it."""
    return len({role_of(cell) for cell in row.cells} - {None}) > 1


def _names_groups(row: Row) -> bool:
    return len(row.cells) > 1 and "group_name" in map(role_of, row.cells)


def _choose_sheet(contents: Contents, sheet: str | None, name: str) -> tuple[str | None, Table]:
    sheets = contents.sheets
    if sheet is not None and sheet not in sheets:
        remedy = (
            "Leave the sheet out." if None in sheets else f"It has: {', '.join(map(str, sheets))}."
        )
        raise InputError(Problem(f"there is no sheet {sheet!r}", remedy, name))
    if sheet not in sheets:
        estimates = {key: each for key, each in sheets.items() if fleets.is_estimates(str(key))}
        table = choose_sheet(estimates or sheets, _is_header, name, "Choose one with --sheet.")
        sheet = next(key for key, each in sheets.items() if each is table)
    return sheet, sheets[sheet]


def _layout(table: Table, stocks: tuple[str, ...]) -> GroupTable:
    required = ("group_name", "TL", *stocks)
    needs = f"The header needs {', '.join(required)} and a catch column, such as catch.1."
    if (header := table.find_header(_is_header)) is None:
        raise table.error(None, "no row names the columns of an Ecopath table", needs + _NO_LEVELS)
    has_levels = "TL" in map(role_of, header.cells)
    return GroupTable.of(table, header, required, needs + _NO_LEVELS * (not has_levels))


def _catches(
    layout: GroupTable, contents: Contents, sheet: str | None, path: Path | None, files: list[Path]
) -> tuple[dict[str, np.ndarray], bool]:
    """Return the catch of each fleet, and whether the table is as Ecopath or Rpath wrote it."""
    columns, others = fleets.catch_columns(layout.other_headers, contents.is_xml)
    is_export = contents.is_xml or layout.is_export
    if others:
        remedy = "If one is a fleet, name it as in catch.trawl."
        message = f"these columns are not counted as catches: {', '.join(others)}"
        layout.warn(layout.table.header, message, remedy)
    if columns and not files:
        return layout.catches(columns, blank_is_none=False), is_export
    if columns:
        layout.warn(layout.table.header, "its catches are replaced by those of --catches")
    if fleets.counts_twice(file.name for file in files):
        message = "Ecopath's Catch already holds its Landings and Discards"
        raise InputError(Problem(message, "Give the one, or the other two.", key="catches"))
    sheets = fleets.companions(str(sheet), [*map(str, contents.sheets)]) if not files else []
    sources = [Contents({None: contents.sheets[each]}) for each in sheets]
    if not sources:
        files = files or (fleets.companion_files(path) if path else [])
        sources = [read_file(file, stocks=False) for file in files]
    by_fleet: dict[str, np.ndarray] = {}
    for source in sources:
        other = _other_table(source, ())
        log.info("Catches are read from %s", other.table.name)
        if source.is_xml:
            columns, _ = fleets.catch_columns(other.other_headers, trusted=True)
        else:
            columns = fleets.fleet_columns(other.other_headers)
        for fleet, catch in other.catches(columns, blank_is_none=True).items():
            by_fleet[fleet] = by_fleet.get(fleet, 0) + _aligned(catch, other, layout)
        other.require()
    return by_fleet, is_export or bool(sources)


def _other_table(contents: Contents, required: tuple[str, ...]) -> GroupTable:
    """Return a further table with a row for each group."""
    name = next(iter(contents.sheets.values())).name
    table = choose_sheet(contents.sheets, _names_groups, name)
    if (header := table.find_header(_names_groups)) is None:
        remedy = "Name the column of the groups group_name."
        raise table.error(None, "no row names the columns", remedy)
    return GroupTable.of(table, header, ("group_name", *required), "Add it.")


def _aligned(values: np.ndarray, other: GroupTable, layout: GroupTable) -> np.ndarray:
    """Put another table's values in the order of the groups. A group that it lacks gets 0."""
    by_name = dict(zip(other.names, values, strict=True))
    for row, name in zip(other.table.rows, other.names, strict=True):
        if by_name[name] and name not in layout.names:
            message = f"{name!r} is not a group of {layout.table.name}"
            other.refuse(row, message, "Use the same names in both.")
    other.require()
    return np.array([by_name.get(name, 0.0) for name in layout.names])


def _report_no_catch(layout: GroupTable, is_fatal: bool) -> None:
    remedy = "Add one such as catch.1, or give Ecopath's Landings and Discards with --catches."
    if is_fatal:
        raise layout.table.error(layout.table.header, "the catch column is missing", remedy)
    layout.warn(None, "there is no catch column, so the ecosystem is taken as unfished", remedy)


def _stocks(layout: GroupTable, levels: np.ndarray) -> np.ndarray:
    """Return biomass and P/B. Ecopath leaves the P/B of detritus blank, and often its biomass."""
    stocks = []
    for row, level in zip(layout.table.rows, levels, strict=True):
        rate = "Z" if layout.is_blank(row, "prod") and not layout.is_blank(row, "Z") else "prod"
        is_detritus = layout.is_of_type(row, DETRITUS) or (
            level == 1 and layout.is_blank(row, rate)
        )
        unweighed = layout.is_blank(row, "biomass") and level == 1
        unweighed &= is_detritus or layout.number(row, rate) == 0
        biomass = 0 if unweighed else layout.number(row, "biomass")
        stocks.append((biomass, 0 if is_detritus else layout.number(row, rate)))
    return np.array(stocks, float).T


def _accessibility(
    layout: GroupTable, given: float | PathLike | None, caught: np.ndarray, is_export: bool
) -> np.ndarray:
    if isinstance(given, str | os.PathLike):
        other = _other_table(read_file(user_path(given), stocks=False), ("accessibility",))
        return _aligned(other.column("accessibility", high=1), other, layout)
    if isinstance(given, numbers.Real):
        check_range("The accessibility", float(given), 0, 1)
        return float(given) * caught
    remedy = "Add the column, or give --accessibility a share or a table of shares."
    if layout.roles.count("accessibility") > 1:
        raise layout.table.error(
            layout.table.header, "two columns give accessibility", "Remove one."
        )
    if "accessibility" in layout.roles:
        return layout.column("accessibility", high=1)
    if not is_export:
        raise layout.table.error(layout.table.header, "the column accessibility is missing", remedy)
    if caught.any():
        message = (
            f"no accessibility is given, so it is {DEFAULT_ACCESSIBILITY} for all that is caught"
        )
        layout.warn(None, message, remedy)
    return DEFAULT_ACCESSIBILITY * caught


def _check_caught(layout: GroupTable, caught: np.ndarray, stocks: dict[str, np.ndarray]) -> None:
    for role, values in stocks.items():
        for index in np.flatnonzero(caught & (values == 0)):
            row, remedy = layout.table.rows[index], "Give it a value above 0."
            layout.refuse(row, f"{layout.name(row)} is caught, but its {role} is 0", remedy)
