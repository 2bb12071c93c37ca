"""The files that hold an Ecopath table: CSV, workbooks, and two kinds of XML."""

import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from osmose_jax.config.formats import rows, text
from osmose_jax.config.formats.tables import Table, parse_sheets, typed_table
from osmose_jax.ecotroph import ecopath
from osmose_jax.errors import InputError, Problem

# Our column for each list of the plug-in's export.
_XML_LISTS = {
    "group_name": "GroupName",
    "TL": "TL",
    "biomass": "B",
    "prod": "PROD",
    "accessibility": "accessibility",
    "OI": "OI",
}
_EXPORT_AGAIN = "Export the model again from Ecopath with Ecosim, or from its EcoTroph plug-in."


class Contents(NamedTuple):
    sheets: dict[str | None, Table]  # a file that is no workbook has one, under None
    is_xml: bool = False  # then every catch column is a fleet, whatever its name


def read_file(path: Path, stocks: bool = True) -> Contents:
    """Return a file's tables. Its format is told from its contents, whatever it is called.

    Args:
        stocks: Whether biomass and P/B are needed, for which a whole model must be balanced.
    """
    data, name = text.read_bytes(path), str(path)
    is_text = not data.startswith(rows.WORKBOOK_MARKS)
    if not (is_text and data[:400].strip(b"\0\xef\xbb\xbf\xfe\xff \r\n\t").startswith(b"<")):
        return Contents(parse_sheets(data, name))
    root = _parsed(text.decode(data, name).lstrip(), name)
    is_model = root.tag == ecopath.ROOT_TAG
    table = ecopath.model_table(root, name, stocks) if is_model else _export(root, name)
    return Contents({None: table}, is_xml=True)


def _parsed(contents: str, name: str) -> ElementTree.Element:
    if "<!DOCTYPE" in contents:
        message = "this is not an export of Ecopath: it has a document type"
        raise InputError(Problem(message, _EXPORT_AGAIN, name))
    try:
        # The text is decoded already, and .NET often declares an encoding that it did not use.
        return ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", contents))
    except ElementTree.ParseError as error:
        message = f"the XML is not well formed ({error})"
        raise InputError(Problem(message, _EXPORT_AGAIN, name, error.position[0])) from None


def _export(root: ElementTree.Element, name: str) -> Table:
    """Read what the EcoTroph plug-in saves: parallel lists, with unnamed dummy groups."""

    def refuse(message: str) -> InputError:
        return InputError(Problem(message, _EXPORT_AGAIN, name))

    def field(tag: str) -> ElementTree.Element:
        if tag.lower() not in fields:
            raise refuse(f"the element <{tag}> is missing")
        return fields[tag.lower()]

    fields = {child.tag.rpartition("}")[2].lower(): child for child in root}
    columns = {"group_name": _items(field("GroupName"))}
    columns |= {c: _items(fields[t.lower()]) for c, t in _XML_LISTS.items() if t.lower() in fields}

    count = (field("NumFleet").text or "").strip()
    fleets, catches = list(filter(None, _items(field("FleetName")))), list(field("Catches"))
    if not count.isdecimal() or int(count) > min(len(fleets), len(catches)):
        found = f"{len(fleets)} fleet names and {len(catches)} lists of catches"
        raise refuse(f"<NumFleet> is {count!r}, and there are {found}")
    headers = [*columns, *(f"catch.{fleet}" for fleet in fleets[: int(count)])]
    lists = [*columns.values(), *map(_items, catches[: int(count)])]

    named = [index for index, group in enumerate(lists[0]) if group]
    for header, values in zip(headers, lists, strict=True):
        if named and len(values) <= named[-1]:
            raise refuse(f"the list for {header} has {len(values)} items, fewer than the groups")
    return typed_table([headers, *([values[index] for values in lists] for index in named)], name)


def _items(element: ElementTree.Element) -> list[Any]:
    """Ecopath's mark for a value that is not set gives an empty cell."""
    items = [(item.text or "").strip() for item in element]
    items = ["" if item == str(ecopath.UNSET) else item for item in items]
    return [float(item) if "." in item and text.may_be_thousands(item) else item for item in items]
