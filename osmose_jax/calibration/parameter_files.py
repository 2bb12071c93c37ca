"""Reads `--parameters`: one table, or the four files of calibrar's current layout."""

import dataclasses
import math
import os
import re
from pathlib import Path

import numpy as np

from osmose_jax.calibration import tables
from osmose_jax.calibration.parameters import PRIORS, SCALES, Parameter, split_scale
from osmose_jax.config.formats import text
from osmose_jax.config.formats.entries import Entry, read_entries
from osmose_jax.config.formats.tables import MISSING, Row, Table, plain
from osmose_jax.errors import InputError, Problem

COLUMNS = ("key", "paropt", "parmin", "parmax", "parphase", "parsd", "scale", "length", "prior")
MOST_ELEMENTS = 10_000
MOST_PHASES = 100

_KINDS = ("parguess", "parmin", "parmax", "parphase")
_ONE_OF_FOUR = re.compile(rf"(.*)({'|'.join(_KINDS)})(\.osm)", re.I)
_OPEN_BOUNDS = {"parmin": ("-inf", "-infinity"), "parmax": ("inf", "+inf", "infinity")}


def read_parameters(source: tables.Source) -> list[Parameter]:
    """Read a table, any one of calibrar's four files, or the folder that holds these."""
    if isinstance(source, str | os.PathLike):
        path = _guess_file(Path(source)) if os.path.isdir(source) else Path(source)
        if found := _ONE_OF_FOUR.fullmatch(path.name):
            return _from_four_files([path.with_name(found[1] + k + found[3]) for k in _KINDS])
    table = tables.open_table(source, "parameters", "paropt")
    # R writes the keys as row names, under an empty heading or under none.
    header = table.header.cells
    if table.column("key") is None and plain(header[0]) not in COLUMNS:
        table = dataclasses.replace(table, header=Row(table.header.line, ("key", *header[1:])))
    elif table.column("key") is None:
        table = dataclasses.replace(table, header=Row(table.header.line, ("key", *header)))
    tables.require_columns(table, COLUMNS)
    return tables.read_rows(table, lambda row: _from_row(table, row))


def _from_row(table: Table, row: Row) -> list[Parameter]:
    written = table.text(row, "key")
    if not written:
        raise table.error(row, "the row has no key", "Name the parameter in its first cell.")
    place = Problem("", "", table.name, row.line, text.shorten(written, 100))
    key, scale = split_scale(written)
    numbers = [
        math.nan
        if table.text(row, column).lower() in _OPEN_BOUNDS.get(column, ())
        else tables.optional(table, row, column)
        for column in ("paropt", "parmin", "parmax")
    ]
    if (named := table.text(row, "scale").lower()) not in MISSING:
        if named not in SCALES or scale != "linear":
            remedy = f"Use one of {', '.join(SCALES)}, in the key or in this column but not both."
            raise table.error(row, f"{text.shorten(named)!r} cannot be its scale", remedy, written)
        scale, numbers = named, _on_scale(numbers, named, place)
    # With no such column all is searched at once; in calibrar an empty phase fixes a value.
    no_phase = int(table.column("parphase") is None)
    phase = tables.whole(table, row, "parphase", no_phase, -MOST_PHASES, MOST_PHASES)
    length = tables.whole(table, row, "length", 0, 2, MOST_ELEMENTS)
    spread, (guess, low, high) = tables.optional(table, row, "parsd"), numbers
    if (prior := table.text(row, "prior").lower()) not in (*MISSING, *PRIORS):
        remedy = f"Use one of {', '.join(PRIORS)}."
        raise table.error(row, f"{text.shorten(prior)!r} cannot be its prior", remedy, written)
    return [
        Parameter(
            key, element, scale, guess, low, high, phase, spread, place, PRIORS.get(prior, "")
        )
        for element in (range(length) if length else [None])
    ]


def _on_scale(numbers: list[float], scale: str, place: Problem) -> list[float]:
    """Convert a guess and its bounds. A bound at the end of the scale, such as 0, is no bound."""
    with np.errstate(all="ignore"):
        scaled = SCALES[scale].to_search(np.array(numbers))
    if (np.isnan(scaled) > np.isnan(numbers)).any() or np.isinf(scaled[0]):
        valid = "between 0 and 1" if scale == "logit" else "above 0"
        message = f"on the {scale} scale the values must be {valid}"
        raise InputError(dataclasses.replace(place, message=message, remedy="Correct the row."))
    return scaled.tolist()


def _guess_file(folder: Path) -> Path:
    found = sorted(folder.glob("*parguess.osm"))
    if len(found) != 1:
        message = f"this folder holds {len(found)} files named *parguess.osm"
        raise InputError(Problem(message, "Name the file of the parameters.", str(folder)))
    return found[0]


def _from_four_files(paths: list[Path]) -> list[Parameter]:
    """The files are matched by key, whatever their order."""
    files = [_by_key(path) for path in paths]
    problems = [
        entry.problem(f"the key is missing from {path.name}", "List it in all four files.")
        for entry in {key: entry for file in files for key, entry in file.items()}.values()
        for path, file in zip(paths, files, strict=True)
        if entry.key not in file
    ]
    if problems or not files[0]:
        empty = Problem("the file holds no parameter", "Add key = value lines.", str(paths[0]))
        raise InputError(*problems[: tables.MOST_PROBLEMS] or [empty])
    return [each for key in files[0] for each in _from_entries([file[key] for file in files])]


def _by_key(path: Path) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for entry in read_entries(path):
        if entries.setdefault(entry.key, entry) is not entry:
            raise InputError(entry.problem("the key is given twice", "Remove one."))
    return entries


def _from_entries(entries: list[Entry]) -> list[Parameter]:
    vectors = [_numbers(entry, kind) for entry, kind in zip(entries, _KINDS, strict=True)]
    length = len(vectors[0])
    for entry, vector in zip(entries, vectors, strict=True):
        if len(vector) != length:
            message = f"there are {len(vector)} values here, and {length} guesses"
            raise InputError(entry.problem(message, "Give one for each guess."))
    phases = np.nan_to_num(vectors[3])
    if (phases != np.round(phases)).any() or np.abs(phases).max() > MOST_PHASES:
        message = f"a phase must be a whole number, {MOST_PHASES} at most"
        raise InputError(entries[3].problem(message, "Correct it."))
    (key, scale), place = split_scale(entries[0].spelling), entries[0].problem("")
    return [
        Parameter(key, k if length > 1 else None, scale, guess, low, high, int(phase), place=place)
        for k, (guess, low, high, phase) in enumerate(zip(*vectors[:3], phases, strict=True))
    ]


def _numbers(entry: Entry, kind: str) -> list[float]:
    numbers = []
    for cell in re.split("[,;\t]", entry.scalar):
        word = cell.strip(' "').lower()
        try:
            absent = word in MISSING or word in _OPEN_BOUNDS.get(kind, ())
            numbers.append(math.nan if absent else text.parse_number(word, False))
        except ValueError as error:
            raise InputError(entry.problem(str(error), "Correct the value.")) from None
        if not (absent or math.isfinite(numbers[-1])):
            raise InputError(entry.problem(f"{word!r} is not a finite number", "Correct it."))
    return numbers
