"""Text as people save it: encodings, separators, quotes and decimal marks."""

import codecs
import csv
import logging
import re
import stat
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from osmose_jax.config.formats import limits
from osmose_jax.errors import InputError, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like the mark of UTF-16
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")  # stray marks, zero-width spaces, DOS end of file
_NUMBER = re.compile(r"[+-]?((\d++(\.\d*+)?|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)", re.I | re.A)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(e[+-]?\d+)?", re.I | re.A)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.A)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[.,'\u2019 \xa0\u2009\u202f])\d{3}((?P=mark)\d{3})*"
    r"((?!(?P=mark))[.,]\d+)?",
    re.A,
)
_LFS_POINTER = re.compile(rb"version https?://\S*(git-lfs|hawser)\S*\s+(\S+ \S+\s+)*oid sha256:")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # what is not UTF-8, after `surrogateescape`
# Western text has no three accents in a row, nor these bytes of Japanese. Comments do not matter.
_OTHER_SCRIPT = re.compile(
    "^[^#\n]*?((?=[^\0-\x7f]{3}).{,2}[\udc80-\udcff]|[\udc81\udc83\udc8d\udc8f\udc90])", re.M
)


def read_bytes(path: Path | str, limit: int = limits.TEXT_BYTES) -> bytes:
    """Return the contents of a regular file of at most `limit` bytes."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(Problem("this is not a file", "Name a file.", str(path)))
        if status.st_size > limit:
            message = f"the file is larger than the limit of {limit // 2**20} MiB"
            raise InputError(Problem(message, "Check that it is the right file.", str(path)))
        data = Path(path).read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        message = f"the file cannot be read ({getattr(error, 'strerror', None) or error})"
        raise InputError(Problem(message, "Check the path.", str(path))) from None
    if _LFS_POINTER.match(data[:1024]):
        message = "this is a Git LFS pointer: the data themselves were not downloaded"
        remedy = "Install Git LFS, and run `git lfs pull` in a clone of the repository."
        raise InputError(Problem(message, remedy, str(path)))
    return data


def decode(data: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line feeds and composed accents."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        message = "the file is not text in UTF-8, UTF-16 or Windows-1252"
        raise InputError(Problem(message, "Save it as CSV in UTF-8.", name)) from None
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise InputError(Problem("this is not a text file", "Save it as CSV in UTF-8.", name))
    text = _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", _mended(text, name))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    if start.count(0) > len(start) / 3:  # UTF-16 without its mark
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def _mended(text: str, name: str) -> str:
    """Read the bytes that are not UTF-8 as Windows-1252: a file edited on two systems has both."""
    if not _STRAY_BYTE.search(text):
        return text
    if found := _OTHER_SCRIPT.search(text):
        message = "the text is in a code page other than Windows-1252, so its letters are garbled"
        line = text.count("\n", 0, found.end()) + 1
        problem = Problem(message, "Save the file in UTF-8.", name, line)
        logging.getLogger("osmose_jax").warning("%s", problem)
    return _STRAY_BYTE.sub(
        lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    )


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank, trimmed, with their numbers from 1."""
    for number, line in enumerate(text.split("\n"), 1):
        if line := line.strip():
            yield number, line


def split_cells(line: str, separator: str) -> list[str]:
    """Split one line into trimmed, unquoted cells. Empty cells at its end are dropped."""
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"the line cannot be split into cells ({error})") from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def outside_quotes(line: str) -> str:
    """Return the line without its quoted parts, where separators do not count."""
    return "".join(line.split('"')[::2])


def has_decimal_comma(cell: str) -> bool:
    """Whether the cell can be one number with a decimal comma."""
    return bool(_DECIMAL_COMMA.fullmatch(cell))


def uses_decimal_commas(cells: Iterable[str]) -> bool:
    """Whether some of the numbers can only have a decimal comma, and none only a decimal point."""
    plain = [cell for cell in set(cells) if is_number(cell) and not may_be_thousands(cell)]
    return any("," in cell for cell in plain) and not any("." in cell for cell in plain)


def may_be_thousands(cell: str) -> bool:
    """Whether the mark in a number such as 1,250 or 1.250 can also separate thousands."""
    return bool(_THOUSANDS.fullmatch(cell))


def parse_number(cell: str, decimal_comma: bool = False) -> float:
    """Read one number, or raise a ValueError that names the cause.

    A decimal comma is read unless it may separate thousands, as in 1,250. `decimal_comma` says
    that the other numbers of the file settle this. Infinity and NaN are left to the caller.
    """
    cell = cell.strip().replace("\u2212", "-")
    if _NUMBER.fullmatch(cell) and not (decimal_comma and may_be_thousands(cell)):
        return float(cell)
    if may_be_thousands(cell) and ("," in cell) != decimal_comma:
        whole, mark, rest = re.split("([.,])", cell)
        cause = "comma" if mark == "," else "point, in a file with decimal commas,"
        decimal = f"{whole}.{rest}" if mark == "," else f"{whole},{rest}"
        raise ValueError(
            f"{cell!r} is ambiguous: the {cause} may be a decimal mark or separate thousands "
            f"(write {decimal} or {whole}{rest})"
        )
    if has_decimal_comma(cell):
        cell = cell.replace(",", ".")
    if _GROUPED.fullmatch(cell) and not _NUMBER.fullmatch(cell):
        raise ValueError(f"{shorten(cell)!r} is not a number: leave out the thousands separators")
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f"{shorten(cell)!r} is not a number" if cell else "a number is missing")
    return float(cell)


class Notation(NamedTuple):
    """The marks that a table's unambiguous numbers use. They settle 9,703 and 9.703."""

    decimal: frozenset[str]
    thousands: frozenset[str]
    doubts_points: bool  # whether a point needs such evidence, as a comma always does

    @classmethod
    def of(cls, cells: Iterable[str], doubts_points: bool) -> "Notation":
        decimal, thousands = set[str](), set[str]()
        for cell in set(cells):
            if may_be_thousands(cell.replace("\u2212", "-")):
                continue
            if grouped := _GROUPED.fullmatch(cell):
                thousands.add(grouped["mark"])
                cell = cell.replace(grouped["mark"], "")
            if is_number(cell):
                decimal |= {".", ","} & set(cell)
        return cls(frozenset(decimal), frozenset(thousands), doubts_points)

    @property
    def has_decimal_commas(self) -> bool:
        return self.decimal == {","}

    def read(self, cell: str) -> float:
        """Read one number, or raise a ValueError that names the cause."""
        cell = cell.replace("\u2212", "-")
        if not (grouped := _GROUPED.fullmatch(cell)):
            return parse_number(cell)
        mark = grouped["mark"]
        if not may_be_thousands(cell) or mark in self.thousands - self.decimal:
            return float(cell.replace(mark, "").replace(",", "."))
        is_decimal = self.decimal == {"."} and "." not in self.thousands
        if mark == "." and self.doubts_points and not is_decimal:
            raise ValueError(
                f"{cell!r} is ambiguous: the point may be a decimal mark or separate thousands "
                f"(write {cell}0 or {cell.replace('.', '')})"
            )
        # A comma that groups nothing elsewhere, in a file whose points do, is the decimal mark.
        commas = self.has_decimal_commas or (self.thousands == {"."} and "." not in self.decimal)
        return parse_number(cell, commas)


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    cell = cell.replace("\u2212", "-")
    return bool(_NUMBER.fullmatch(cell)) or has_decimal_comma(cell)


def shorten(text: str, width: int = 60) -> str:
    """Cut the user's text to a length that suits a message."""
    return text if len(text) <= width else text[: width - 3] + "..."
