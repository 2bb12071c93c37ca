"""A CSV file in Java's form: a description, the header, then a block of rows for each record."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jaxtyping import Float

from osmose_jax.disk import atomic_file

_RECORDS_AT_ONCE = 256


@dataclass(frozen=True)
class Sheet:
    name: str  # Folder/name
    description: str
    header: Sequence[str]  # after "Time"
    values: Float[np.ndarray, "time row column"]
    row_labels: Sequence[str] | None = None
    second_header: Sequence[str] | None = None  # with it, every row ends in a separator


def write(
    sheet: Sheet, times: Float[np.ndarray, " time"], separator: str, path: Path, append: bool
) -> None:
    """With `append`, the rows that the file has from before these times are kept."""
    head = [[quoted(sheet.description)]] if sheet.description else []
    head.append([quoted("Time"), *sheet.header])
    if sheet.second_header:
        head.append(["", *sheet.second_header])
    labels = [[label] for label in sheet.row_labels] if sheet.row_labels else [[]]
    ending = separator * bool(sheet.second_header) + "\n"
    lines = [separator.join(line) + "\n" for line in head]
    if append and len(times) and path.is_file():
        earlier = path.read_text("utf-8", "replace").splitlines(keepends=True)[len(head) :]
        lines += [line for line in earlier if _time_of(line, separator) < np.float32(times[0])]
    with atomic_file(path) as file:
        file.write("".join(lines).encode())
        for first in range(0, len(times), _RECORDS_AT_ONCE):
            part = slice(first, first + _RECORDS_AT_ONCE)
            records = zip(numbers(times[part]), numbers(sheet.values[part]), strict=True)
            file.writelines(
                (separator.join([time, *label, *row]) + ending).encode()
                for time, rows in records
                for label, row in zip(labels, rows, strict=True)
            )


def _time_of(line: str, separator: str) -> np.float32:
    try:
        return np.float32(line.partition(separator)[0])
    except ValueError:
        return np.float32("nan")


def quoted(text: str) -> str:
    return f'"{text}"'


def numbers(values: np.ndarray) -> list:
    """Return `number` of each value, as nested lists. Most cells of a table are 0 or NaN."""
    values = np.asarray(values, np.float32)
    texts = np.full(values.shape, "0.0", object)
    texts[np.isnan(values)] = "NaN"
    others = np.abs(values) > 0
    texts[others] = [number(value) for value in values[others]]
    return texts.tolist()


def number(value: np.float32) -> str:
    """Write a float32 as Java does, in the fewest digits that read back as the same value."""
    size = abs(float(value))
    if size == 0 or 1e-3 <= size < 1e7:
        return np.format_float_positional(value, trim="0")
    if size == np.inf:
        return "Inf"
    text = np.format_float_scientific(value, trim="0", exp_digits=1)
    return text.replace("e+", "E").replace("e", "E").replace("nan", "NaN")
