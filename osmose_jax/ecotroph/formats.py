"""CSV files, spreadsheets and the XML export of Ecopath with Ecosim, as tables of text."""

import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from osmose_jax.config.formats import text
from osmose_jax.config.formats.tables import Row, Table, parse_table
from osmose_jax.errors import InputError, Problem

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
# Our column for each list of the export.
_XML_LISTS = {
    "group_name": "GroupName",
    "TL": "TL",
    "biomass": "B",
    "prod": "PROD",
    "accessibility": "accessibility",
    "OI": "OI",
}


def read_tables(path: Path | str) -> dict[str | None, Table]:
    """Return the sheets of a workbook by name, or the one table of another file under None.

    The format is told from the contents, whatever the file is called.
    """
    data, name = text.read_bytes(path), str(path)
    if data.startswith(_WORKBOOK_MARKS):
        return _workbook(data, name)
    contents = text.decode(data, name).lstrip()
    return {None: _export(contents, name) if contents.startswith("<") else parse_table(data, name)}


def table_of(cells: Iterable[Sequence[Any]], name: str, *, numbered: bool = True) -> Table:
    """Make a table of typed cells, leaving out empty rows. Rows not `numbered` get line 0."""
    rows = []
    for line, values in enumerate(cells, 1):
        row = [_as_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        if row and not row[0].startswith("#"):
            rows.append(Row(line if numbered else 0, tuple(row)))
    return Table(name, ";", tuple(rows))


def _as_text(value: Any) -> str:
    cell = str(value).strip()
    # A further 0 keeps the number 1.234 from being read as text that may mean 1234.
    return cell + "0" if isinstance(value, float) and text.may_be_thousands(cell) else cell


def _workbook(data: bytes, name: str) -> dict[str | None, Table]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {
            sheet: table_of(
                book.get_sheet_by_name(sheet).to_python(skip_empty_area=False),
                f"{name}, sheet {sheet}",
            )
            for sheet in book.sheet_names
        }
    except CalamineError as error:
        remedy = "Save it again as .xlsx, .ods or CSV, without a password."
        raise InputError(Problem(f"the workbook cannot be read ({error})", remedy, name)) from None


def _export(contents: str, name: str) -> Table:
    """Read what the EcoTroph plug-in saves: parallel lists, with unnamed dummy groups."""

    def refuse(message: str, line: int | None = None) -> InputError:
        remedy = "Export the model again from the EcoTroph plug-in of Ecopath with Ecosim."
        return InputError(Problem(message, remedy, name, line))

    def field(tag: str) -> ElementTree.Element:
        if tag.lower() not in fields:
            raise refuse(f"the element <{tag}> is missing")
        return fields[tag.lower()]

    if "<!DOCTYPE" in contents:
        raise refuse("this is not an EcoTroph export: it has a document type")
    try:
        # The text is decoded already, and .NET often declares an encoding that it did not use.
        root = ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", contents))
    except ElementTree.ParseError as error:
        raise refuse(f"the XML is not well formed ({error})", error.position[0]) from None
    fields = {child.tag.rpartition("}")[2].lower(): child for child in root}
    columns = {"group_name": _items(field("GroupName"))}
    columns |= {c: _items(fields[t.lower()]) for c, t in _XML_LISTS.items() if t.lower() in fields}

    count = (field("NumFleet").text or "").strip()
    fleets, catches = _items(field("FleetName")), list(field("Catches"))
    if not count.isdecimal() or int(count) > min(len(fleets), len(catches)):
        found = f"{len(fleets)} fleet names and {len(catches)} lists of catches"
        raise refuse(f"<NumFleet> is {count!r}, and there are {found}")
    headers = [*columns, *(f"catch.{fleet}" for fleet in fleets[: int(count)])]
    lists = [*columns.values(), *map(_items, catches[: int(count)])]

    named = [index for index, group in enumerate(lists[0]) if group]
    for header, values in zip(headers, lists, strict=True):
        if named and len(values) <= named[-1]:
            raise refuse(f"the list for {header} has {len(values)} items, fewer than the groups")
    rows = ([values[index] for values in lists] for index in named)
    return table_of([headers, *rows], name, numbered=False)


def _items(element: ElementTree.Element) -> list[Any]:
    return [(item.text or "").strip() for item in element]
