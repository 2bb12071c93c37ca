"""Parameter files: `key;value` lines and the files that they include."""

import re
import string
from dataclasses import dataclass, replace
from pathlib import Path

from osmose_jax.config.formats import limits, text
from osmose_jax.config.formats.files import locate
from osmose_jax.config.formats.moved import MOVED, local_forms
from osmose_jax.errors import InputError, Problem

INCLUDE = "osmose.configuration"
OVERRIDE = "override"  # stands for the file of a value that was given on the command line

_KEY = re.compile(r'(?P<key>"[^"]*+" *+|[^=;,:\t"]++)(?:[ \t]*+(?P<separator>[=;,:])|\t)')
_BARE_KEY = re.compile(r'(?P<key>"?\w++\.[\w.]++"?)(?P<separator>)')  # it has lost its final tab
_COMMENT = re.compile(r"[\s;,]#")
_WHOLE_LINE_QUOTED = re.compile(r'"([^"=;,:\t]+[=;,:\t](?:[^"]|"")*+)"[;,\t ]*')


@dataclass(frozen=True)
class Entry:
    """One value, and where it was written."""

    key: str  # in lower case
    value: str  # without trailing separators
    spelling: str  # the key as it was written
    file: str = OVERRIDE
    line: int | None = None
    separator: str = "="  # between the key and the value
    folder: str = ""  # of its file, from the main file's; for an override, the working directory

    @property
    def is_null(self) -> bool:
        return self.uncommented.value.strip('"').lower() in ("", "null")

    @property
    def scalar(self) -> str:
        """The value without the quotes around it."""
        value = self.value
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
        return value[1:-1].replace('""', '"').strip() if quoted else value

    @property
    def uncommented(self) -> "Entry":
        """The entry without a comment at the end of its line."""
        found = _COMMENT.search(f" {self.value}") if "#" in self.value else None
        return replace(self, value=clean_value(self.value[: found.start()])) if found else self

    def problem(self, message: str, remedy: str = "") -> Problem:
        return Problem(message, remedy, self.file, self.line, text.shorten(self.spelling, 100))


def clean_value(value: str) -> str:
    """Strip what spreadsheets pad a row with: separators and empty quoted cells."""
    padding = "=;,: \t\xa0"
    end = len(value)
    while end:
        if value[end - 1] in padding:
            end -= 1
        elif value.endswith('""', 0, end) and (end == 2 or value[end - 3] in padding):
            end -= 2
        else:
            break
    return value[:end].strip()


def parse_entries(data: bytes, name: str, folder: str = "") -> tuple[list[Entry], list[Problem]]:
    """Return the entries of one file, includes among them, and the lines that are not entries."""
    entries, problems = [], []
    for number, line in text.numbered_lines(text.decode(data, name)):
        if whole := _WHOLE_LINE_QUOTED.fullmatch(line):  # a spreadsheet saw a single cell
            line = whole[1].replace('""', '"').strip()
        start = line.removeprefix('"').lstrip()
        if len(line) <= 1 or not start or start[0] in string.punctuation:
            continue
        if not (found := _KEY.match(line) or _BARE_KEY.fullmatch(line)):
            message = f"{text.shorten(line)!r} has no separator"
            remedy = "Write key;value, or begin the line with # to make it a comment."
            problems.append(Problem(message, remedy, name, number))
        elif (spelling := found["key"].strip(' "\xa0')).lower() != "sep":  # Excel's hint
            value, separator = clean_value(line[found.end() :]), found["separator"] or "\t"
            entries.append(
                Entry(spelling.lower(), value, spelling, name, number, separator, folder)
            )
    return entries, problems


def read_entries(path: Path, root: Path | None = None) -> list[Entry]:
    """Read a parameter file and all that it includes, depth first. Paths start from `root`."""
    return Includes(path, root).entries


def _awaits_calibrar(entry: Entry, entries: list[Entry]) -> bool:
    """calibrar's main file includes the values of a trial, and then the model's own main file."""
    stem = INCLUDE.rstrip(".")
    is_trial = entry.key in (f"{stem}.calibration", f"{stem}.calibration.parameters")
    return is_trial and any(each.key == f"{stem}.main" for each in entries)


class Includes:
    """The reading of a parameter file and of all that it includes.

    With `each_key_once`, as in Java 4, a key that has included one file includes no other.
    """

    def __init__(self, path: Path, root: Path | None = None, each_key_once: bool = False) -> None:
        self.root = root or path.parent
        self.each_key_once = each_key_once
        self.entries: list[Entry] = []
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        self.left_out = False
        self.seen: set[Path] = set()
        self.firsts: dict[str, Entry] = {}
        self.read(path, text.read_bytes(path), ())
        if self.problems:
            raise InputError(*self.problems)

    def read(self, path: Path, data: bytes, parents: tuple[Path, ...]) -> None:
        self.seen.add(path.resolve())
        inside = path.parent.is_relative_to(self.root)
        folder = path.parent.relative_to(self.root) if inside else path.parent.resolve()
        entries, problems = parse_entries(data, str(path), folder.as_posix())
        self.problems += problems
        for entry in entries:
            if not entry.key.startswith(INCLUDE):
                self.entries.append(entry)
                continue
            if _awaits_calibrar(entry, entries) and not locate(
                entry.scalar, [self.root, path.parent]
            ):
                message = "calibrar has not yet written this file of trial values, so none is read"
                self.warnings.append(entry.problem(message))
                continue
            try:
                self.include(entry, (*parents, path.resolve()))
            except InputError as error:
                self.problems += error.problems

    def include(self, entry: Entry, parents: tuple[Path, ...]) -> None:
        first = self.firsts.setdefault(entry.key, entry)
        if self.each_key_once and first is not entry and first.scalar != entry.scalar:
            message = "as in Java 4, this file is not read, as its key has already included another"
            remedy = f"That is in {first.file}, line {first.line}. Give each file its own key."
            self.warnings.append(entry.problem(message, remedy))
            self.left_out = True
            return
        folders = [self.root, self.root / entry.folder]
        path = locate(entry.scalar, folders) or locate(entry.uncommented.scalar, folders)
        path = path or self.moved(entry)
        if entry.is_null or path is None:
            message = f"the included file {text.shorten(entry.scalar, 200)!r} does not exist"
            raise InputError(entry.problem(message, "Correct the path, or remove the line."))
        if path.resolve() in parents:
            cycle = " -> ".join(p.name for p in (*parents[parents.index(path.resolve()) :], path))
            message = f"the files include each other in a cycle ({cycle})"
            raise InputError(entry.problem(message, "Remove this line."))
        if len(parents) > limits.INCLUDE_DEPTH or len(self.seen) >= limits.PARAMETER_FILES:
            message = (
                f"includes are limited to a depth of {limits.INCLUDE_DEPTH} "
                f"and to {limits.PARAMETER_FILES} files"
            )
            raise InputError(entry.problem(message, "Merge some files."))
        if path.resolve() not in self.seen:  # the first definition wins: a repeat adds nothing
            try:
                data = text.read_bytes(path)
            except InputError as error:
                raise InputError(entry.problem(str(error))) from None
            self.read(path, data, parents)

    def moved(self, entry: Entry) -> Path | None:
        for form in local_forms(entry.scalar):
            if path := locate(form, [self.root]):
                self.warnings.append(entry.problem(MOVED, f"It is {form}."))
                return path
        return None
