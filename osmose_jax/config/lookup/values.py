"""The text of an entry as a value of its key's type. Bad text raises ValueError with the cause."""

import difflib
import re
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from osmose_jax.config.formats import text
from osmose_jax.config.formats.entries import Entry
from osmose_jax.config.keys import Key
from osmose_jax.errors import Problem

# What the other lines of a file use commas for.
Commas = Literal["decimal", "list", "unknown"]

_LARGEST = {"integer": 2**31 - 1, "real": float(np.finfo(np.float32).max)}
_SAFE_NAME = re.compile(r"[^\W_][\w .()'&+-]{0,99}")


def parse_value(entry: Entry, row: Key, commas: Callable[[], Commas]) -> Any:
    """Return the value of an entry that is not null. Lists are NumPy arrays."""
    value = entry.scalar
    match row.kind:
        case "integer" | "real":
            number = scalar_number(entry, commas)
            if outside_range(number, row):
                raise ValueError(range_message(number, row))
            return int(number) if row.kind == "integer" else number
        case "integers" | "reals" | "series":
            cells = _list_cells(entry, row, commas)
            distinct = {cell: _number(cell, commas) for cell in dict.fromkeys(cells)}
            numbers = np.array([distinct[cell] for cell in cells])
            check_range(numbers, row)
            return numbers.astype(int) if row.kind == "integers" else numbers
        case "boolean":
            return _choice(value, ("true", "false")) == "true"
        case "choice":
            return _choice(value, row.choices)
        case "name" if not _SAFE_NAME.fullmatch(value) or ".." in value:
            raise ValueError(
                f"{text.shorten(value)!r} cannot be a name: it must begin with a letter or digit "
                "and go on with letters, digits, spaces and . - _ ( ) ' & +"
            )
    return value


def javas_reading(entry: Entry, row: Key, cause: str) -> tuple[Any, Problem] | None:
    """Return what Java makes of a value that the key does not allow, with a warning, or None."""
    if row.for_zero is not None and re.fullmatch(r"0+(\.0*)?", entry.scalar):
        return row.for_zero, entry.problem(f"Java accepts 0, which is read as {row.for_zero:g}")
    if row.kind != "boolean" and not row.lenient:
        return None
    value = False if row.kind == "boolean" else row.default
    outcome = f"is read as {str(value).lower()}" if value is not None else "leaves the key unset"
    return value, entry.problem(f"as in Java, a word that it does not know {outcome}", f"{cause}.")


def is_in_use(entry: Entry, row: Key | None) -> bool:
    """Whether an entry asks for something else than its absence would."""
    default, word = row and row.default, entry.scalar.lower()
    if entry.is_null:
        return False
    if isinstance(default, bool):
        return (word == "true") != default
    if text.is_number(word) and isinstance(default, int | float):
        return float(word.replace(",", ".").replace("\u2212", "-")) != default
    return word not in ("false", str(default).lower())


def scalar_number(entry: Entry, commas: Callable[[], Commas]) -> float:
    value = entry.scalar
    if entry.separator == "," and value == entry.value and text.has_decimal_comma(value):
        raise ValueError(
            f"{value!r} is two cells, as commas separate this line: "
            "a decimal comma must be written as a point here"
        )
    return _number(value, commas)


def check_range(numbers: np.ndarray, row: Key) -> None:
    """Raise ValueError for the first number that the key does not allow."""
    if (bad := outside_range(numbers, row)).any():
        raise ValueError(range_message(float(numbers[bad].flat[0]), row))


def outside_range(numbers: Any, row: Key) -> Any:
    """Say of a number, or of each in an array, whether the key forbids it."""
    whole = row.kind in ("integer", "integers")
    valid = abs(numbers) <= _LARGEST["integer" if whole else "real"]
    if row.infinite:
        valid |= numbers == np.inf
    if whole:
        valid &= numbers == np.floor(numbers)
    if row.minimum is not None:
        valid &= numbers >= row.minimum
    if row.maximum is not None:
        valid &= numbers <= row.maximum
    if row.above is not None:  # models compute in float32, where the bound must still be strict
        valid &= numbers > row.above + max(abs(row.above) * 1e-7, 1e-30)
    if row.below is not None:
        valid &= numbers < row.below - max(abs(row.below) * 1e-7, 1e-30)
    return np.logical_not(valid)


def range_message(number: float, row: Key) -> str:
    noun = "a whole number" if row.kind in ("integer", "integers") else "a finite number"
    return f"{number:.10g} is out of range: it must be {noun}{', ' if row.range else ''}{row.range}"


def is_inline_series(entry: Entry) -> bool:
    """Whether a series key holds numbers rather than a path."""
    return text.is_number(re.split("[;,\t]", entry.uncommented.scalar, maxsplit=1)[0].strip(' "'))


def stand_in(row: Key) -> Any:
    """Return a harmless value to go on with, so that later problems are found too."""
    if row.kind in ("integer", "real", "integers", "reals", "series"):
        candidates = np.array([1, 0.5, row.minimum or 0, row.maximum or 0, (row.above or 0) + 1])
        number = candidates[np.argmin(outside_range(candidates, row))]
        number = int(number) if row.kind.startswith("integer") else float(number)
        return number if row.kind in ("integer", "real") else np.array([number])
    return {"boolean": False, "choice": (*row.choices, "")[0]}.get(row.kind, "")


def _number(cell: str, commas: Callable[[], Commas]) -> float:
    return text.parse_number(cell, text.may_be_thousands(cell) and commas() == "decimal")


def _list_cells(entry: Entry, row: Key, commas: Callable[[], Commas]) -> list[str]:
    value = entry.scalar if entry.value.count('"') == 2 else entry.value
    bare = text.outside_quotes(value)
    separator = next((mark for mark in ";\t=,:" if mark in bare), ";")
    if text.has_decimal_comma(value) and row.kind != "integers":
        if entry.separator == "," and value == entry.value:
            return value.split(",")
        if commas() == "decimal":
            return [value]
        if commas() == "unknown":
            raise ValueError(
                f"{value!r} is ambiguous: it may be one number with a decimal comma, or a list "
                f"(write {value.replace(',', '.')} or {value.replace(',', ';')})"
            )
    return text.split_cells(value, separator) or [""]


def _choice(value: str, choices: tuple[str, ...]) -> str:
    spellings = {choice.lower(): choice for choice in choices}
    if value.lower() in spellings:
        return spellings[value.lower()]
    raise ValueError(not_a_choice(value, choices))


def not_a_choice(value: str, choices: tuple[str, ...]) -> str:
    spellings = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(value[:100].lower(), spellings, n=1)
    guess = f" (did you mean {spellings[close[0]]}?)" if close else ""
    return f"{text.shorten(value)!r} is not one of {', '.join(choices)}{guess}"
