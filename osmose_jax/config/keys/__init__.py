"""The key tables: what each key means, its type, range and default, and which releases read it.

The keys of a subject lie beside its builder, in a module with a `TITLE`, its `KEYS` and perhaps
`RENAMES`. The reader and docs/keys.md are both driven by them.
"""

import difflib
import enum
import functools
import importlib
import re
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal

from osmose_jax.config.keys.unread import family_of

if TYPE_CHECKING:
    from osmose_jax.model.releases import Release

Kind = Literal[
    "integer", "real", "boolean", "text", "name", "choice", "integers", "reals", "path", "series"
]
Version = tuple[int, ...]
Span = tuple[Version, Version]  # a first release, and the first after the last; () for no limit

OSMOSE_3: Span = (3,), (4,)
BEFORE_4_3_3: Span = (3,), (4, 3, 3)
EARLY_4: Span = (4,), (4, 3, 3)
OSMOSE_4: Span = (4,), ()
FROM_4_3_3: Span = (4, 3, 3), ()
FROM_4_4: Span = (4, 4), ()
ALWAYS: Version = (99,)  # for `Rename.before`

_SUBJECTS = (
    "simulation", "grid", "population", "growth", "reproduction", "movement", "feeding",
    "resources", "background", "mortality", "fishing", "fleets", "regions", "modules",
)  # fmt: skip
SHARED_TABLES = tuple(
    f"keys.{name}"
    for name in ("common", "outputs", "fishmip", "calibration", "advice", "projection")
)
MODERN_TABLES = tuple(f"modern.{subject}.keys" for subject in _SUBJECTS)
# A later table replaces an earlier one's key of the same name.
TABLES = {
    "classic": (*SHARED_TABLES, "classic.keys"),
    "osmose3": (*SHARED_TABLES, *MODERN_TABLES),
    "osmose4": (*SHARED_TABLES, *MODERN_TABLES),
}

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
class Spelling:
    """Another name of a key, and the release in which the name changed."""

    name: str
    release: Version
    warning: str = ""  # for a later name in the files of an earlier release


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
    since: Version = ()  # the first release that reads it
    until: Version = ()  # the first that no longer does
    was: Spelling | None = None  # its earlier name
    becomes: tuple[Spelling, ...] = ()  # its later names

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

    @property
    def renames(self) -> list["Rename"]:
        """The ways from its other names to this one."""
        earlier = [self.was] if self.was else []
        return [
            *(Rename(x.release, x.name, self.name, x.warning) for x in (*earlier, *self.becomes)),
            *(Rename(ALWAYS, x.name, self.name, since=x.release) for x in self.becomes),
        ]


@dataclass(frozen=True)
class Rename:
    """The way from one spelling to another, in which # stands for an index and * for any text.

    A key has its own other names. A table lists only families of keys, and those that are dropped.
    Overrides may always use them. Files are migrated if their version is below `before`, and at
    least `since`. A rename with `since` leads back from a later release, so its entry replaces the
    one that it lands on.
    """

    before: Version
    old: str
    new: str | None  # None: the key is dropped
    warning: str = ""  # given when a key with a value is migrated
    since: Version = ()
    offset: tuple[str, ...] = ()  # keys whose values are added to the index
    known: Span = (), ()  # the releases whose tables have it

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


def read_by(span: Span, *keys: Key) -> tuple[Key, ...]:
    """Return keys with these releases, except where one sets its own `since` or `until`."""
    return tuple(
        replace(key, since=key.since or span[0], until=key.until or span[1]) for key in keys
    )


def known_to(span: Span, *renames: Rename) -> tuple[Rename, ...]:
    return tuple(replace(rename, known=span) for rename in renames)


@functools.cache
def _wildcards(name: str) -> re.Pattern[str]:
    escaped = re.escape(name.lower())
    return re.compile(
        escaped.replace(r"\#", r"(?P<index>[0-9]{1,9})").replace(r"\*", "(?P<text>.+)")
    )


class KeyTable:
    """All the keys of one release."""

    def __init__(self, keys: Iterable[Key], renames: Iterable[Rename]) -> None:
        self.keys: dict[str, Key] = {key.name.lower(): key for key in keys}
        self.renames = list(renames)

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
    return importlib.import_module(f"osmose_jax.config.{name}")


@functools.lru_cache(maxsize=64)
def key_table(release: "Release") -> KeyTable:
    """Return the keys that a release reads, and those that its major version goes on to read.

    The latter are left out of its files with a warning, but overrides may name them.
    """
    modules = [table_module(name) for name in TABLES[release.dialect]]
    rows = [key for module in modules for key in module.KEYS]
    current = [key for key in rows if release.is_within(key.since, key.until)]
    coming = [key for key in rows if release.awaits(key.since)]
    names = {key.name for key in coming}
    lapsed = [key for key in rows if key.name in names and not release.awaits(key.since)]
    renames = (rename for module in modules for rename in getattr(module, "RENAMES", ()))
    table = KeyTable(
        [*coming, *lapsed, *current],  # of those with one name, the last counts
        [rename for rename in renames if release.is_within(*rename.known)],
    )
    table.renames += [rename for key in table.keys.values() for rename in key.renames]
    return table


@functools.cache
def keys_of_any_release() -> KeyTable:
    """Return every key of OSMOSE 3 and 4."""
    modules = map(table_module, (*SHARED_TABLES, *MODERN_TABLES))
    return KeyTable([key for module in modules for key in module.KEYS], ())
