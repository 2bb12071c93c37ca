"""The recipe of a build: a TOML file, checked against what it may hold."""

import difflib
import json
import math
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from osmose_jax.config.formats import text
from osmose_jax.disk import PathLike, user_path
from osmose_jax.errors import InputError, Problem

# What each entry must be. A table whose only name is * may have any names.
LAYOUT: dict[str, Any] = {
    "species": "file",
    "years": "count",
    "steps_per_year": "count",
    "schools": "count",
    "feeding": "number",
    "grid": {
        "box": "box", "polygon": "polygon", "resolution": "number", "depth": "file",
        "depth_variable": "word", "depth_range": "range",
    },
    "traits": {"*": {"*": "cell"}},
    "surveys": {"file": "file", "bandwidth": "number"},
    "history": {
        "period": "range", "biomass": "file", "ssb": "file", "catch": "file", "f": "file",
        "follow_f": "switch",
    },
    "plankton": {
        "*": {
            "size": "range", "trophic_level": "number", "habitat": "word", "density": "number",
            "accessibility": "number", "variables": "words",
        }
    },
    "forcing": {
        "files": "files", "units": {"*": "word"}, "depths": "words", "wet_per_carbon": "number",
        "period": "range",
    },
    "keys": {"*": "value"},
}  # fmt: skip


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _are_numbers(value: Any, count: int) -> bool:
    return isinstance(value, list | tuple) and len(value) == count and all(map(_is_number, value))


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _is_list(value: Any, test: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(map(test, value))


def _is_cell(value: Any) -> bool:
    return isinstance(value, str) or _is_number(value)


_KINDS: dict[str, tuple[Any, str]] = {
    "file": (_is_path, "the path of a file, in quotes"),
    "files": (lambda x: _is_list(x, _is_path), 'a list of paths, as in ["a.nc"]'),
    "word": (lambda x: isinstance(x, str), "a word in quotes"),
    "words": (lambda x: _is_list(x, lambda y: isinstance(y, str)), 'a list, as in ["a", "b"]'),
    "switch": (lambda x: isinstance(x, bool), "true or false"),
    "number": (lambda x: _is_number(x) and x > 0, "a positive number"),
    "count": (lambda x: _is_number(x) and isinstance(x, int) and x > 0, "a whole number from 1"),
    "range": (lambda x: _are_numbers(x, 2) and 0 <= x[0] <= x[1], "[least, most]"),
    "box": (lambda x: _are_numbers(x, 4), "west, east, south and north, in degrees"),
    "polygon": (
        lambda x: _is_path(x) or (_is_list(x, lambda y: _are_numbers(y, 2)) and len(x) > 2),
        "a file, or three or more corners as in [[-4, 58], [5, 62], [8, 54]]",
    ),
    "cell": (_is_cell, "a number, or a word in quotes"),
    "value": (
        lambda x: isinstance(x, bool) or _is_cell(x) or _is_list(x, _is_cell),
        "a number, a word or a list. Put a key that has dots in quotes",
    ),
}


@dataclass(frozen=True)
class Recipe:
    """Its files have been found, and are `Path`s."""

    entries: dict[str, Any]
    file: str | None = None
    lines: tuple[str, ...] = ()
    flags: dict[str, str] = field(default_factory=dict)  # the options that gave some entries

    @classmethod
    def read(
        cls, source: PathLike | Mapping[str, Any] | None, options: Mapping[str, Any]
    ) -> "Recipe":
        """`options` replace entries. Their names are `species`, and those of the grid."""
        given = {name: value for name, value in options.items() if value is not None}
        flags = {name if name == "species" else f"grid.{name}": f"--{name}" for name in given}
        written, recipe = source or {}, cls({}, flags=flags)
        if isinstance(source, str | os.PathLike):
            path = user_path(source)
            contents = text.decode(text.read_bytes(path), str(path))
            written, recipe = (
                _parse(contents, path),
                cls({}, str(path), (*contents.splitlines(),), flags),
            )
        folder, problems = Path(recipe.file or ".").parent, list[Problem]()
        entries = recipe._checked(written, LAYOUT, (), folder, problems)
        if "species" in given:
            entries |= recipe._checked(
                {"species": given.pop("species")}, LAYOUT, (), Path(), problems
            )
        grid = recipe._checked(given, LAYOUT["grid"], ("grid",), Path(), problems)
        if problems:
            raise InputError(*problems)
        return cls(
            entries | {"grid": entries.get("grid", {}) | grid}, recipe.file, recipe.lines, flags
        )

    def get(self, *names: str, default: Any = None) -> Any:
        value: Any = self.entries
        for name in names:
            if name not in value:
                return default
            value = value[name]
        return value

    def problem(self, names: tuple[str, ...], message: str, remedy: str = "") -> Problem:
        """Find the line of an entry, which the TOML parser does not report."""
        if flag := self.flags.get(key := ".".join(names)):
            return Problem(message, remedy, key=flag)
        line = None
        for name in names:
            pattern = re.compile(rf"""^[^#]*(?<![\w]){re.escape(name)}["']?\s*[].=]""")
            later = range((line or 1) - 1, len(self.lines))
            line = next((at + 1 for at in later if pattern.search(self.lines[at])), line)
        return Problem(message, remedy, self.file, line, key)

    def error(self, key: str, message: str, remedy: str = "") -> InputError:
        return InputError(self.problem(tuple(key.split(".")), message, remedy))

    def toml(self, folder: Path) -> str:
        """Return the recipe as a file in `folder`, from which its paths start."""
        return "\n".join(_toml_lines(self.entries, (), folder)) + "\n"

    def _checked(
        self, table: Any, layout: Any, names: tuple[str, ...], folder: Path, problems: list[Problem]
    ) -> Any:
        if isinstance(layout, str):
            test, wanted = _KINDS[layout]
            if not test(table):
                message = f"{text.shorten(str(table))} will not do"
                problems.append(self.problem(names, message, f"Give {wanted}."))
            elif layout == "files":
                return [self._checked(each, "file", names, folder, problems) for each in table]
            elif layout in ("file", "polygon") and _is_path(table):
                table = folder / user_path(str(table).replace("\\", "/"))
                if not table.exists() and not ("*" in table.name and names[-1] == "files"):
                    problems.append(self.problem(names, f"{table} does not exist", "Correct it."))
            return table
        if not isinstance(table, Mapping):
            remedy = f"Begin it with a line [{'.'.join(names)}{'.NAME' * ('*' in layout)}]."
            problems.append(self.problem(names, "this must be a table", remedy))
            return {}
        checked = {}
        for name, value in table.items():
            if kind := layout.get(name, layout.get("*")):
                checked[name] = self._checked(value, kind, (*names, name), folder, problems)
            else:
                close = difflib.get_close_matches(name, layout, 1) or list(layout)
                remedy = f"Use {', '.join(close)}."
                problems.append(self.problem((*names, name), "a recipe has no such entry", remedy))
        return checked


def _parse(contents: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(contents.splitlines()))
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        message = f"this is not a recipe in TOML: {str(error).partition(' (at')[0]}"
        remedy = "Write name = value, with words in quotes. Give a table of species with --species."
        raise InputError(Problem(message, remedy, str(path), line and int(line[1]))) from None


def _toml_lines(table: Mapping[str, Any], names: tuple[str, ...], folder: Path) -> Iterator[str]:
    def relative(path: Path) -> str:
        try:
            return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return path.resolve().as_posix()

    def written(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, default=relative)

    def bare(name: str) -> str:
        return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else written(name)

    plain = {name: value for name, value in table.items() if not isinstance(value, Mapping)}
    if names and (plain or not table):
        yield f"\n[{'.'.join(map(bare, names))}]"
    yield from (f"{bare(name)} = {written(value)}" for name, value in plain.items())
    for name, value in table.items():
        if name not in plain:
            yield from _toml_lines(value, (*names, name), folder)
