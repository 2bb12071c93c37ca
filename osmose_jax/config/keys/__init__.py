"""The key tables: what each key means, its type, its range and its default.

Each module of this package has a `TITLE`, its `KEYS` and, if keys were renamed, `RENAMES`.
The reader and docs/keys.md are both driven by them.
"""

import difflib
import enum
import functools
import importlib
import re
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from types import ModuleType
from typing import Any, Literal

from osmose_jax.config.keys.unread import family_of

Dialect = Literal["classic", "osmose3", "osmose4"]
Kind = Literal[
    "integer", "real", "boolean", "text", "name", "choice", "integers", "reals", "path", "series"
]

# The tables of each dialect. A later table replaces an earlier one's key of the same name.
TABLES: dict[Dialect, tuple[str, ...]] = {
    "classic": ("common", "outputs", "calibration", "advice", "classic"),
    "osmose3": ("common", "modern", "outputs", "calibration", "advice", "osmose3"),
    "osmose4": (
        "common",
        "modern",
        "outputs",
        "calibration",
        "advice",
        "osmose4",
        "osmose44",
        "modules",
    ),
}

EARLY = (4,), (4, 3, 3)  # the releases from the first up to the second also have the table "early"

_INDEX = re.compile(r"(?<=[a-z])\d{1,9}$", re.A)
_TRAIT = re.compile(r"^[a-z0-9_.-]+(?=\.trait\.)")  # its name is the user's, and * in the table
_LOOK_ALIKE = str.maketrans("01", "ol")


class Required(enum.Enum):
    REQUIRED = "required"


REQUIRED = Required.REQUIRED


@dataclass(frozen=True)
class Derived:
    """A default that follows from other keys."""

    words: str  # for the key reference
    value: Callable[[Any], Any]  # of a reader

    def __str__(self) -> str:
        return self.words


@dataclass(frozen=True)
class Key:
    """One row of a key table. A final # in the name stands for an index.

    A "series" is a CSV file, or the values themselves. A "name" is text that is safe in a file
    name and in a spreadsheet. The range applies to every number of a list or series.
    """

    name: str
    kind: Kind
    meaning: str
    _: KW_ONLY
    unit: str = ""
    default: Any = REQUIRED  # None: optional, with no value
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    below: float | None = None
    infinite: bool = False  # whether infinity is a valid value
    choices: tuple[str, ...] = ()
    lenient: bool = False  # whether Java takes the default for a word that is not a choice
    for_zero: float | None = None  # stands in for a 0 that Java accepts and our arithmetic does not
    # "unused" is accepted in silence. "ignored" warns, and "refused" fails, if the key has a value
    # other than false or its default; `meaning` is then the message.
    status: Literal["read", "unused", "ignored", "refused"] = "read"

    @property
    def range(self) -> str:
        """The valid values in words, such as "above 0 and at most 1"."""
        bounds = {
            "at least": self.minimum,
            "above": self.above,
            "at most": self.maximum,
            "below": self.below,
        }
        return " and ".join(f"{word} {x:.10g}" for word, x in bounds.items() if x is not None)


@dataclass(frozen=True)
class Rename:
    """An old spelling, in which # stands for an index and * for any text.

    Overrides may always use it. Files are migrated if their version is below `before`, and at
    least `since`. A rename with `since` leads back from a later release, so its entry replaces the
    one that it lands on.
    """

    before: tuple[int, ...]
    old: str
    new: str | None  # None: the key is dropped
    warning: str = ""  # given when a key with a value is migrated
    since: tuple[int, ...] = ()
    offset: tuple[str, ...] = ()  # keys whose values are added to the index

    def matches(self, key: str) -> bool:
        return bool(_wildcards(self.old).fullmatch(key))

    def apply(self, key: str, shift: int = 0) -> str | None:
        """Return the new spelling of a key that matches."""
        found = _wildcards(self.old).fullmatch(key)
        if found is None or self.new is None:
            return None
        index = found.groupdict().get("index")
        parts = {"#": index and str(int(index) + shift), "*": found.groupdict().get("text")}
        return "".join(parts.get(letter) or letter for letter in self.new.lower())


@functools.cache
def _wildcards(name: str) -> re.Pattern[str]:
    escaped = re.escape(name.lower())
    return re.compile(
        escaped.replace(r"\#", r"(?P<index>[0-9]{1,9})").replace(r"\*", "(?P<text>.+)")
    )


class KeyTable:
    """All the keys of one dialect."""

    def __init__(self, keys: Iterable[Key], renames: Iterable[Rename]) -> None:
        self.keys: dict[str, Key] = {key.name.lower(): key for key in keys}
        self.renames = list(renames)
        self.of_processes: set[str] = set()  # the names of the keys that a user's processes add

    def find(self, key: str) -> Key | None:
        """Return the row of a lower-case key, with its index or with #."""
        return self.keys.get(key) or self.keys.get(_TRAIT.sub("*", pattern_of(key)))

    def spelling(self, key: str) -> str:
        """Return a lower-case key in the case of the table."""
        row = self.find(key)
        if row is None or row.name.startswith("*"):
            return key
        return row.name.replace("#", key[len(row.name) - 1 :])

    def status(self, key: str) -> str | None:
        """Return what is done with a lower-case key in any spelling, or None if it is unknown."""
        for rename in self.renames:
            if not self.find(key) and rename.matches(key):
                if rename.new is None:
                    return "unused"
                key = rename.apply(key) or key
        if row := self.find(key):
            return row.status
        return "ignored" if family_of(pattern_of(key)) else None

    def close_to(self, key: str) -> str | None:
        """Return the key that this may be a misspelling of, with the same index, or None."""
        usable = [name for name, row in self.keys.items() if row.status in ("read", "unused")]
        pattern, index = pattern_of(key[:200]), _INDEX.search(key)
        close = difflib.get_close_matches(pattern, usable, n=5, cutoff=0.7)
        looks = pattern.translate(_LOOK_ALIKE)
        slips = [name for name in close if _is_slip(pattern, name)]
        slips.sort(key=lambda name: name.translate(_LOOK_ALIKE) != looks)
        # If several keys have one more word, the likeness says nothing about which is meant.
        if not slips or (len(slips) > 1 and all(_words(x) > _words(pattern) for x in slips[:2])):
            return None
        return self.keys[slips[0]].name.replace("#", index[0] if index else "0")


def _words(key: str) -> set[str]:
    return set(key.split("."))


def _is_slip(written: str, name: str) -> bool:
    """Whether two keys differ only by their dots, the order of their words, or a word's letters."""
    ours, theirs = (re.split(r"[._ -]+", one) for one in (written, name))
    if sorted(ours) == sorted(theirs) or "".join(ours) == "".join(theirs):
        return True
    for end in (0, -1):  # the words that they share would make any two keys look alike
        while ours and theirs and ours[end] == theirs[end]:
            del ours[end], theirs[end]
    if len(ours) + len(theirs) == 1:  # one word too many, or too few
        return difflib.SequenceMatcher(None, written, name).ratio() >= 0.8
    short, long = sorted((".".join(ours), ".".join(theirs)), key=len)
    if len(short) == len(long) > 1 and sum(map(str.__ne__, short, long)) == 1:
        return True
    likeness = difflib.SequenceMatcher(None, short, long).ratio()
    return sorted(short) == sorted(long) or likeness > (0.6 if long.startswith(short) else 0.8)


@functools.lru_cache(maxsize=2**14)
def pattern_of(key: str) -> str:
    """Return a lower-case key with # in place of its index."""
    return _INDEX.sub("#", key)


def table_module(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name}")


def is_early(version: tuple[int, ...]) -> bool:
    return EARLY[0] <= version < EARLY[1]


def key_table(dialect: Dialect, version: tuple[int, ...] = ()) -> KeyTable:
    return _joined(TABLES[dialect] + ("early",) * is_early(version))


@functools.cache
def _joined(names: tuple[str, ...]) -> KeyTable:
    modules = [table_module(name) for name in names]
    renames = [rename for module in modules for rename in getattr(module, "RENAMES", ())]
    return KeyTable([key for module in modules for key in module.KEYS], renames)
