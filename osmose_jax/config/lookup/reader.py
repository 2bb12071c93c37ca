"""Typed access to a configuration, which collects every problem and remembers what it built.

A model is built by sections: functions of a reader, marked `@section`. A section is run again
only when a key that it read has changed, so its result is shared and must not be modified.

A bad or missing value is recorded and replaced by a stand-in, so that the section goes on to find
the other problems. At its end it fails, and so do the sections that call it, unless they do so
through `Reader.attempt`.
"""

import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from osmose_jax.config.formats import moved, text
from osmose_jax.config.formats.entries import OVERRIDE, Entry
from osmose_jax.config.formats.files import DataFile
from osmose_jax.config.keys import REQUIRED, Derived, Key, pattern_of
from osmose_jax.config.lookup import values
from osmose_jax.config.lookup.configuration import Configuration
from osmose_jax.config.lookup.versions import split_edit
from osmose_jax.errors import InputError, Problem

P = ParamSpec("P")
T = TypeVar("T")

_FROM_TABLE: Any = object()


class Abandoned(Exception):
    """A section cannot go on. The reader holds the problems that say why."""


@dataclass
class Trace:
    """What one section read and found."""

    keys: set[str] = field(default_factory=set)
    files: set[DataFile] = field(default_factory=set)
    warnings: list[Problem] = field(default_factory=list)
    failed: bool = False
    guessing: bool = False  # it was handed a stand-in, so its own findings may be false
    result: Any = None


class Reader:
    """Reads the keys of one configuration. In a key, # is replaced by the `index` argument."""

    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration
        self.release = configuration.release
        self.problems: dict[Problem, None] = {}  # an ordered set
        self.trace = Trace()
        self._keys = configuration.keys
        self._opened: dict[str, Entry] = {}  # the key that last named each data file
        self._places: dict[tuple[Any, ...], Entry] = {}  # by file, line and spelling, when needed

    def entry(self, key: str, index: int | None = None) -> Entry | None:
        """Return the entry of a key, or None if it is absent or null."""
        key = _indexed(key, index)
        self.trace.keys.add(key)
        entry = self.configuration.entries.get(key)
        return None if entry is None or entry.is_null else entry

    def has(self, key: str, index: int | None = None) -> bool:
        """Whether the key has a value, or edits of its elements."""
        return (
            self.entry(key, index) is not None or _indexed(key, index) in self.configuration.edits
        )

    def accepts(self, key: str) -> bool:
        """Whether a key counts in this release, if only as an override."""
        row = self._keys.find(key.lower())
        return row is not None and row.status == "read"

    def reads(self, key: str) -> bool:
        """Whether the files of this release may have a key."""
        return self.accepts(key) and self.release.is_within((row := self.row(key)).since, row.until)

    def first_set(self, keys: Iterable[str], index: int | None = None) -> str | None:
        """Return the first of the keys that has a value."""
        return next((key for key in keys if self.has(key, index)), None)

    def indices(self, key: str) -> list[int]:
        """Return the values of # for which the key has a value, in ascending order."""
        key = key.lower()
        self.trace.keys.add(key)
        stem = key.removesuffix("#")
        return sorted(
            int(name[len(stem) :])
            for name, entry in self.configuration.entries.items()
            if name.startswith(stem) and pattern_of(name) == key and "#" not in name
            if not entry.is_null
        )

    def row(self, key: str, index: int | None = None) -> Key:
        """Return the key's row of the key table."""
        row = self._keys.find(key.lower()) or self._keys.find(_indexed(key, index))
        if row is None:
            raise NotImplementedError(f"{key} is in no key table of this dialect")
        return row

    def get(self, key: str, index: int | None = None, default: Any = _FROM_TABLE) -> Any:
        """Return a value of the key's type and range. `default` replaces that of the table."""
        value = self.unedited(key, index, default)
        return self.edited(value, key, index) if self.configuration.edits else value

    def unedited(self, key: str, index: int | None = None, default: Any = _FROM_TABLE) -> Any:
        """Return a value as `get` does, without the edits of its elements."""
        row, entry = self.row(key, index), self.entry(key, index)
        value = row.default if default is _FROM_TABLE else default
        if entry is not None:
            try:
                value = self._parsed(entry, row)
            except ValueError as error:
                return self._misread(entry, row, str(error))
        elif isinstance(value, Derived):
            return value.value(self)
        elif value is REQUIRED:
            return self._stand_in(row, self.missing(key, index))
        return value

    def each(self, key: str, indices: Iterable[int], default: Any = _FROM_TABLE) -> np.ndarray:
        """Return the numbers of a key for several indices, as float64 or int64."""
        return np.array([self.get(key, index, default) for index in indices])

    def edited(self, value: Any, key: str, index: int | None = None) -> Any:
        """Apply `KEY[3]` and then `KEY[scale]` to the numbers that were read for a key."""
        self.trace.keys.add(_indexed(key, index))
        edits = self.configuration.edits.get(_indexed(key, index), [])
        row = self.row(key, index)
        for edit in sorted(edits, key=lambda edit: edit.key.endswith("[scale]")):
            self.trace.keys.add(edit.key)
            try:
                if not edit.is_null:
                    number = values.scalar_number(edit, lambda: "unknown")
                    value = _edit(value, split_edit(edit.key)[1], number, row)
            except ValueError as error:
                self._stand_in(row, edit.problem(str(error), "Correct it."))
        return value

    def file(
        self, key: str, index: int | None = None, path: str | None = None, held: int | None = None
    ) -> DataFile:
        """Return the file that a key names, or the one at `path` from the same folder.

        `held` replaces the usual size above which a NetCDF file stays on the disk.
        """
        entry = self.entry(key, index)
        if entry is None:
            raise InputError(self.missing(key, index))
        path = path or entry.scalar
        try:
            found = self._located(entry, path, held)
        except InputError as error:
            raise InputError(*(entry.problem(str(p)) for p in error.problems)) from None
        if found is None:
            remedy = f"Paths start from {self.configuration.files.root}."
            if moved.is_absolute(path):
                remedy = (
                    f"If it is another machine's, write it from {self.configuration.files.root}."
                )
            message = f"the file {text.shorten(path, 200)!r} does not exist"
            raise InputError(entry.problem(message, remedy))
        self._opened[found.name] = entry
        self.trace.files.add(found)
        return found

    def names_in(self, folder: str, key: str, index: int | None = None) -> list[str]:
        """Return the names of the files in a folder, whose path starts where the key's does."""
        entry = self.entry(key, index)
        return self.configuration.files.names_in(folder, self._folders(entry)) if entry else []

    def problem(self, key: str, index: int | None, message: str, remedy: str = "") -> Problem:
        """Return a problem located at the line of a key."""
        name = _indexed(key, index)
        self.trace.keys.add(name)
        if entry := self.configuration.entries.get(name):
            return entry.problem(message, remedy)
        return Problem(message, remedy, self.configuration.name, None, self._keys.spelling(name))

    def missing(self, key: str, index: int | None = None) -> Problem:
        row = self.row(key, index)
        unit = f" ({row.unit})" if row.unit else ""
        remedy = f"Set it: {row.meaning.split('. ')[0].rstrip('.')}{unit}."
        return self.problem(key, index, "this key is required and has no value", remedy)

    def error(self, key: str, index: int | None, message: str, remedy: str = "") -> None:
        """Record a problem with a key and go on. Raise InputError to leave the section instead."""
        if not self.trace.guessing:
            self.report(self.problem(key, index, message, remedy))

    def report(self, *problems: Problem) -> None:
        """Record problems that are already located, and go on."""
        self.problems.update(dict.fromkeys(map(self._with_key_and_file, problems)))
        self.trace.failed = True

    def warn(self, key: str, index: int | None, message: str, remedy: str = "") -> None:
        """Record a warning. Equal messages are shown as one, so put details in `remedy`."""
        if not self.trace.guessing:
            self.trace.warnings.append(self.problem(key, index, message, remedy))

    def attempt(self, part: Callable[..., T], *arguments: Any) -> T:
        """Return `part(reader, *arguments)`, or None if it fails. Call `require` before use."""
        try:
            return part(self, *arguments)
        except InputError as error:
            self.report(*error.problems)
        except Abandoned:
            self.trace.failed = True
        return None  # type: ignore[return-value]

    def map(self, part: Callable[..., T], items: Iterable[Any], *arguments: Any) -> list[T]:
        """Return `part(reader, item, *arguments)` for each item, after trying them all."""
        results = [self.attempt(part, item, *arguments) for item in items]
        self.require()
        return results

    def require(self) -> None:
        """Leave the section here if anything in it has failed."""
        if self.trace.failed:
            raise Abandoned

    def _located(self, entry: Entry, path: str, held: int | None) -> DataFile | None:
        files, folders = self.configuration.files, self._folders(entry)
        if found := files.read(path, folders, held):
            return found
        if path == entry.scalar and entry.uncommented is not entry:
            return self._located(entry.uncommented, entry.uncommented.scalar, held)
        for form in moved.local_forms(path) if entry.file != OVERRIDE else ():
            if found := files.read(form, ["."], held):
                self.trace.warnings.append(entry.problem(moved.MOVED, f"It is {form}."))
                return found
        return None

    def _with_key_and_file(self, problem: Problem) -> Problem:
        """An error in a data file names that file, and also its key and the key's line."""
        if entry := self._opened.get(problem.file or ""):
            return entry.problem(str(replace(problem, remedy="")), problem.remedy)
        entry = self._entry_at(problem)
        row = None if entry is None else self._keys.find(entry.key)
        if entry is None or row is None or row.kind not in ("path", "series") or entry.is_null:
            return problem
        name = re.escape(re.split(r"[/\\]", entry.uncommented.scalar)[-1])
        if values.is_inline_series(entry) or re.search(rf"[/\\'\"]{name}", problem.message, re.I):
            return problem
        return replace(problem, message=f"{text.shorten(entry.scalar, 200)}: {problem.message}")

    def _entry_at(self, problem: Problem) -> Entry | None:
        """A problem has its key as it was written, which may be that of another release."""
        if not self._places:
            problems = ((one.problem(""), one) for one in self.configuration.entries.values())
            self._places = {(at.file, at.line, at.key): entry for at, entry in problems}
        return self._places.get((problem.file, problem.line, problem.key))

    def _parsed(self, entry: Entry, row: Key) -> Any:
        """Parse a scalar once for all the points of a sweep. Lists may be modified by callers."""
        source, value = self.configuration.scalars.get(entry.key, (None, None))
        if source is not entry:
            # Java reads `true # yes` as false. On any other comment after a value it fails.
            is_whole = row.kind == "path" or (row.kind == "boolean" and self.release.is_java)
            plain = entry if is_whole else entry.uncommented
            value = values.parse_value(plain, row, lambda: _commas(self, entry.file))
            if not isinstance(value, np.ndarray):
                self.configuration.scalars[entry.key] = entry, value
        return value

    def _misread(self, entry: Entry, row: Key, cause: str) -> Any:
        """In a file of Java's, take a wrong value as Java does. Anything else is an error."""
        reading = values.javas_reading(entry, row, cause)
        if reading is None or entry.file == OVERRIDE or not self.release.is_java:
            return self._stand_in(row, entry.problem(cause, "Correct the value."))
        self.trace.warnings.append(reading[1])
        return reading[0]

    def _stand_in(self, row: Key, problem: Problem) -> Any:
        self.report(problem)
        self.trace.guessing = True
        return values.stand_in(row)

    def _folders(self, entry: Entry) -> list[str]:
        own_first = self.release.paths_from_own_file and entry.file != OVERRIDE
        return [entry.folder, "."] if own_first else [".", entry.folder]


def section(build: Callable[Concatenate[Reader, P], T]) -> Callable[Concatenate[Reader, P], T]:
    """Remember a function's result until a key that it read changes. Arguments must be hashable."""

    @functools.wraps(build)
    def remembered(reader: Reader, /, *arguments: P.args, **options: P.kwargs) -> T:
        memo, call = reader.configuration.memo, (build, arguments, *options.items())
        trace = memo.get(call)
        if trace is None:
            trace = run_traced(reader, lambda: build(reader, *arguments, **options))
        reader.trace.keys |= trace.keys
        reader.trace.files |= trace.files
        reader.trace.warnings += trace.warnings
        if trace.failed:
            raise Abandoned
        memo[call] = trace
        return trace.result

    return remembered


def run_traced(reader: Reader, build: Callable[[], Any]) -> Trace:
    """Run a section with a trace of its own."""
    outer, trace = reader.trace, Trace()
    reader.trace = trace
    try:
        trace.result = build()
    except InputError as error:
        reader.report(*error.problems)
    except Abandoned:
        trace.failed = True
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        if not trace.failed:  # otherwise it tripped over a value that is already reported
            raise
    finally:
        reader.trace = outer
    trace.warnings = list(dict.fromkeys(trace.warnings))
    return trace


@section
def _commas(reader: Reader, file: str) -> values.Commas:
    """Find out from a file's unambiguous lines what it uses commas for."""
    numbers: list[str] = []
    has_lists = False
    for entry in reader.configuration.written:
        row = reader.configuration.keys.find(entry.key) if entry.file == file else None
        if row is None or (entry.separator == "," and '"' not in entry.value):
            continue
        cells = [cell.strip(' "') for cell in re.split('[;\t]|","', entry.value)]
        if row.kind == "real" or (row.kind == "reals" and len(cells) > 1):
            numbers += cells
        elif "," in cells[0] and row.kind in ("integers", "reals"):
            has_lists |= row.kind == "integers" or not text.has_decimal_comma(cells[0])
    if text.uses_decimal_commas(numbers):
        return "unknown" if has_lists else "decimal"
    return "list" if has_lists and not any(map(text.has_decimal_comma, numbers)) else "unknown"


@functools.lru_cache(maxsize=4096)
def _indexed(key: str, index: int | None) -> str:
    return (key if index is None else key.replace("#", str(index))).lower()


def _edit(value: Any, brackets: str, number: float, row: Key) -> Any:
    if value is None or isinstance(value, str | bool):
        raise ValueError("the key has no numbers to change")
    numbers = np.array(value, float)
    if brackets == "[scale]":
        numbers *= number
        changed = numbers[~np.isnan(numbers)] if np.isfinite(number) else np.array(number)
    else:
        if not re.fullmatch(r"(\[[0-9]{1,9}\])+", brackets):
            raise ValueError("the brackets must hold a position from 0, or the word scale")
        position = tuple(map(int, re.findall(r"\d+", brackets)))
        if len(position) > numbers.ndim or any(
            np.greater_equal(position, numbers.shape[: len(position)])
        ):
            size = " by ".join(map(str, numbers.shape)) or "1"
            raise ValueError(f"there is no such element: the key has {size} values, counted from 0")
        numbers[position] = number
        changed = np.array(number)
    values.check_range(changed, row)
    numbers = numbers.astype(int) if row.kind.startswith("integer") else numbers
    return numbers if numbers.ndim else numbers.item()
