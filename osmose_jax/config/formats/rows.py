"""Rows of text cells, from CSV data of any dialect or from the sheets of a workbook."""

import csv
import io
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

from osmose_jax.config.formats import text
from osmose_jax.errors import InputError, Problem

SEPARATORS = ";\t,=:|"  # the comma follows the two that go with decimal commas
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls

_DECLARED = re.compile(rf'\s*"?sep=([{SEPARATORS}])"?[;,]*(?=\n)', re.I)  # Excel's hint
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,7}[!?])")
_QUOTED = re.compile(rf'(?:^|(?<=[{SEPARATORS}])) *"(?:[^"]|"")*+"', re.M)
_SAMPLE_LINES = 50


class Row(NamedTuple):
    line: int  # where it begins
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        """Return a cell, which is empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


class Rows(NamedTuple):
    """What a file or a sheet holds. Blank rows are left out."""

    separator: str
    rows: tuple[Row, ...]
    comments: tuple[Row, ...]  # the lines that begin with #, without it


def split_csv(data: bytes, name: str) -> Rows:
    """Parse CSV data. A quoted cell may hold separators and line breaks."""
    contents = text.decode(data, name)
    if declared := _DECLARED.match(contents):
        separator = declared[1]
        contents = "\n" * declared[0].count("\n") + contents[declared.end() :]
    lines = contents.split("\n")
    return _Parser(lines, separator if declared else _separator(lines), name).read()


def typed_rows(cells: Iterable[Sequence[Any]], numbered: bool = True) -> Rows:
    """Return the cells of a sheet or a data frame as text. Rows not `numbered` get line 0."""
    rows, comments = [], []
    for line, values in enumerate(cells, 1):
        row = _row(line * numbered, map(_as_text, values))
        if row.cells and _is_comment(row.cells[0]):
            comments.append(_uncommented(row))
        elif row.cells:
            rows.append(row)
    return Rows(";", tuple(rows), tuple(comments))


def split_workbook(data: bytes, name: str) -> dict[str, Rows]:
    """Return the sheets of an .xlsx, .xls or .ods file by name."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            sheet: book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            for sheet in book.sheet_names
        }
        for sheet, row, column, shown in _failed_formulas(data):
            sheets[sheet][row][column] = shown
        return {sheet: typed_rows(cells) for sheet, cells in sheets.items()}
    except (CalamineError, ElementTree.ParseError, LookupError, zipfile.BadZipFile) as error:
        remedy = "Save it again as .xlsx, .ods or CSV, without a password."
        raise InputError(Problem(f"the workbook cannot be read ({error})", remedy, name)) from None


def _failed_formulas(data: bytes) -> Iterator[tuple[str, int, int, str]]:
    """Yield the cells of an .xlsx file such as #DIV/0!, which the library reads as empty."""
    if not data.startswith(WORKBOOK_MARKS[0]):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as parts:
        if "xl/workbook.xml" not in parts.namelist():
            return
        links = ElementTree.fromstring(parts.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(parts.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            part = parts.read(posixpath.join("/xl", targets[link]).lstrip("/"))
            cells = ElementTree.fromstring(part) if b't="e"' in part else ElementTree.Element("")
            for cell in cells.iterfind(".//{*}c[@t='e']"):
                if place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "")):
                    column = sum(26**k * (ord(c) - 64) for k, c in enumerate(place[1][::-1]))
                    shown = cell.findtext("{*}v") or "#VALUE!"
                    yield sheet.get("name", ""), int(place[2]) - 1, column - 1, shown


class _Parser:
    """Feeds the csv module, and takes out the comments, whose quotes need not be paired."""

    def __init__(self, lines: Sequence[str], separator: str, name: str) -> None:
        self.lines, self.separator, self.name = lines, separator, name
        self.record: list[str] = []  # the lines of the row that is being read
        self.first = 0  # the number of the first of them
        self.comments: list[Row] = []

    def read(self) -> Rows:
        rows = []
        try:
            for cells in self._split(self._feed()):
                if len(self.record) > 1:  # a stray quote must not swallow rows unnoticed
                    list(self._split(self.record, strict=True))
                rows.append(_row(self.first, cells))
                self.record = []
        except csv.Error:
            message, remedy = "a quote is opened and not closed", "Close it, or remove it."
            raise InputError(Problem(message, remedy, self.name, self.first)) from None
        return Rows(self.separator, tuple(row for row in rows if row.cells), tuple(self.comments))

    def _split(self, lines: Iterable[str], strict: bool = False) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=strict)

    def _feed(self) -> Iterator[str]:
        for number, line in enumerate(self.lines, 1):
            if not self.record:
                self.first = number
                if _is_comment(line):
                    self.comments.append(_uncommented(_row(number, next(self._split([line])))))
                    continue
                if not line.strip() or line.startswith("```"):  # pasted from a web page
                    continue
            self.record.append(line + "\n")
            yield self.record[-1]
        if self.record:
            raise csv.Error


def _row(line: int, cells: Iterable[str]) -> Row:
    """Trim the cells, make a space of each line break, and drop the empty ones at the end."""
    trimmed = [" ".join(cell.split()) if "\n" in cell else cell.strip() for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(line, tuple(trimmed))


def _is_comment(line: str) -> bool:
    start = line.lstrip(' "')
    return start.startswith("#") and not _SPREADSHEET_ERROR.match(start)


def _uncommented(row: Row) -> Row:
    return Row(row.line, (row.cell(0).lstrip('# "'), *row.cells[1:]))


def _as_text(value: Any) -> str:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    cell = str(int(value) if is_whole else value).strip()
    # A further 0 keeps the number 1.234 from being read as text that may mean 1234.
    return cell + "0" if not isinstance(value, str) and text.may_be_thousands(cell) else cell


def _separator(lines: Sequence[str]) -> str:
    """Return the first separator that most rows have, or else the one that the most have."""
    kept = [line.rstrip() for line in lines if line.strip() and not _is_comment(line)]
    rows = _QUOTED.sub("", "\n".join(kept[:_SAMPLE_LINES])).split("\n")
    counts = {mark: sum(mark in row for row in rows) for mark in SEPARATORS}
    common = [mark for mark, count in counts.items() if count > len(rows) / 2]
    # One column, whose only commas are decimal marks, has none in its header.
    if common == [","] and "," not in rows[0] and all(map(text.is_number, rows[1:])):
        return ";"
    if not any(counts.values()):
        return ","
    return common[0] if common else max(counts, key=counts.__getitem__)
