"""A configuration: its entries after migration and overrides, and the data files that it read."""

import copy
import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from osmose_jax.config.formats import archive
from osmose_jax.config.formats.contents import DataFile, LargeFile
from osmose_jax.config.formats.entries import INCLUDE, Entry, Includes, read_entries
from osmose_jax.config.formats.files import FileStore, locate
from osmose_jax.config.keys import KeyTable, key_table, pattern_of
from osmose_jax.config.keys.unread import family_of
from osmose_jax.config.lookup.mappings import MAPPING, as_text, entries_and_files, entry_of
from osmose_jax.config.lookup.process_keys import with_process_keys
from osmose_jax.config.lookup.versions import (
    current_spelling,
    declared_release,
    migrate,
    split_edit,
)
from osmose_jax.disk import PathLike, user_path
from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    from osmose_jax.model.releases import Release

_DIALECT_KEYS = ("simulation.schedule", "osmose.version")


class Configuration:
    """The settings of one model. It never changes: `with_overrides` returns another."""

    def __init__(
        self,
        name: str,
        written: Iterable[Entry],
        files: FileStore,
        overrides: Iterable[Entry] = (),
        processes: Iterable[Any] = (),
    ) -> None:
        self.name = name  # of the main file
        self.written = tuple(written)  # every line of the files, in reading order
        self.files = files
        self.processes = tuple(processes)  # the user's own, each an `osmose_jax.processes.Process`
        overrides = list(overrides)
        self.release = _declared([*reversed(overrides), *self.written])
        self.dialect, self.version = self.release.dialect, self.release.version
        self._keys = with_process_keys(key_table(self.release), self.processes)
        self.entries, self.warnings = migrate(self.written, self.release, self.keys)
        self.overrides: dict[str, Entry] = {}
        self.memo: dict[Any, Any] = {}  # results of the reader's sections
        self.files_in_use: set[DataFile] | None = None  # by its model, once that is built
        self.scalars: dict[str, tuple[Entry, Any]] = {}  # the last one parsed, by key; shared
        self._has_brackets = any(key[-1:] == "]" for key in self.entries)
        self._apply(overrides)

    @classmethod
    def read(
        cls,
        path: Path | str,
        overrides: Mapping[str, Any] | None = None,
        *,
        processes: Iterable[Any] = (),
    ) -> "Configuration":
        """Read a main file and the files that it includes."""
        path = Path(path)
        files = FileStore(path.parent.absolute())
        reading = Includes(path, each_key_once=True)
        if reading.left_out and not _declared(reading.entries).includes_once_per_key:
            reading = Includes(path)
        changes = _override_entries(overrides or {}, files)
        read = cls(str(path), reading.entries, files, changes, processes)
        read.warnings[:0] = reading.warnings
        return read

    @classmethod
    def from_mapping(
        cls, values: Mapping[str, Any], *, folder: PathLike = ".", processes: Iterable[Any] = ()
    ) -> "Configuration":
        """Return the configuration that has these keys, with no parameter file.

        Args:
            values: By key: text, a number, a truth value, a list or None. A series may be a list.
                For a file, give its path or else its contents: a 2-D array for a CSV map, with
                the north first; a pandas DataFrame for a table with labels; an xarray Dataset or
                named DataArray for NetCDF, with the south first. A mask may be true at sea.
            folder: Where relative paths start.
            processes: As for `load`.
        """
        processes = tuple(processes)
        heads = [
            entry_of(*item)
            for item in values.items()
            if str(item[0]).strip().lower() in _DIALECT_KEYS
        ]
        keys = with_process_keys(key_table(_declared(heads)), processes)
        entries, contents = entries_and_files(values, keys)
        files = FileStore.holding(user_path(folder).absolute(), contents)
        return cls(MAPPING, entries, files, (), processes)

    @property
    def keys(self) -> KeyTable:
        """The keys of this release, and those that the user's processes declare."""
        return self._keys

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Configuration":
        """Return a configuration with other values, which reuses all that they leave unchanged."""
        entries = _override_entries(overrides, self.files)
        if any(entry.key in _DIALECT_KEYS for entry in entries):
            entries = [*self.overrides.values(), *entries]
            return Configuration(self.name, self.written, self.files, entries, self.processes)
        other = copy.copy(self)
        other.entries, other.overrides = dict(self.entries), dict(self.overrides)
        other.files_in_use = None
        changed = other._apply(entries)
        other.memo = self.memo.copy()  # which hashes nothing again
        for call in [k for k, m in other.memo.items() if not changed.isdisjoint(m.keys)]:
            del other.memo[call]
        return other

    def canonical(self, key: str) -> str:
        """Return any accepted spelling of a key as the one in `entries`, or raise InputError."""
        return self._known(Entry(key.strip().lower(), "", key)).key

    def text(self) -> str:
        """Return one `key;value` line for each value in force."""
        lines = []
        for key, entry in sorted(self.entries.items()):
            base, edit = split_edit(key)
            # The separator tells a list from a decimal comma, so it stays where there is one.
            separator = entry.separator if "," in entry.value else ";"
            lines.append(f"{self.keys.spelling(base)}{edit}{separator}{entry.value or 'null'}\n")
        return "".join(lines)

    def to_archive(self) -> bytes:
        """Return the entries and every data file read so far, as one ZIP file.

        A large NetCDF file is only named, with its checksum, and only if the model needs it.
        """
        used = self.files_in_use
        files = {
            label: file
            for label, file in self.files.files.items()
            if used is None or file in used or not isinstance(file, LargeFile)
        }
        store = FileStore(self.files.root, files, self.files.listings)
        return archive.pack(self.name, self.written, store, self.overrides.values())

    @classmethod
    def from_archive(
        cls, data: bytes, *, processes: Iterable[Any] = (), folder: Path | None = None
    ) -> "Configuration":
        """Return the configuration that `to_archive` stored. It holds no code, so no process.

        A large file that has moved is sought in `folder`, or else the current one, and around it.
        """
        return cls(*archive.unpack(data, folder or Path.cwd()), processes)

    def __reduce__(self) -> tuple[Any, ...]:
        overrides = [*self.overrides.values()]
        return Configuration, (self.name, self.written, self.files, overrides, self.processes)

    def __copy__(self) -> "Configuration":
        other = object.__new__(Configuration)
        vars(other).update(vars(self))
        return other

    def _apply(self, overrides: Iterable[Entry]) -> set[str]:
        """Put overrides in force, and return the keys and key patterns that they change."""
        known, problems = [], list[Problem]()
        for entry in overrides:
            try:
                known.append(self._known(entry))
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)
        replaced = {entry.key for entry in known}
        self._has_brackets |= any(key[-1:] == "]" for key in replaced)
        searched = self.entries if self._has_brackets else {}  # most points of a sweep have none
        for key in [k for k in searched if k[-1:] == "]" and split_edit(k)[0] in replaced]:
            del self.entries[key]  # a whole new value replaces earlier edits of its elements
            self.overrides.pop(key, None)
        changed = set()
        for entry in known:
            base, before = split_edit(entry.key)[0], self.entries.get(entry.key)
            changed.add(base)
            if before is None or before.is_null != entry.is_null:
                changed.add(pattern_of(base))
            self.entries[entry.key] = self.overrides[entry.key] = entry
        edited = [key for key in searched if key[-1:] == "]" and not self.entries[key].is_null]
        self.edits: dict[str, list[Entry]] = {}  # KEY[3] and KEY[scale], by KEY
        for key in edited:
            self.edits.setdefault(split_edit(key)[0], []).append(self.entries[key])
        return changed

    def _known(self, entry: Entry) -> Entry:
        base, edit = split_edit(entry.key)
        key = current_spelling(base, self.keys, self.entries)
        if key is None or "#" in key:
            remedy = "The key reference of the manual lists the keys."
            if family := family_of(pattern_of(base)):
                remedy = f"It belongs to {family.title}, and has no effect on this model."
            elif close := self.keys.close_to(base):
                remedy = f"The nearest key is {close}."
            raise InputError(entry.problem("there is no such key", remedy))
        return entry if key == base else dataclasses.replace(entry, key=key + edit)


def _declared(entries: list[Entry]) -> "Release":
    first = {entry.key: entry for entry in reversed(entries)}
    return declared_release(
        *(first[key].uncommented if key in first else None for key in _DIALECT_KEYS)
    )


def _override_entries(overrides: Mapping[str, Any], files: FileStore) -> list[Entry]:
    entries, folder = [], Path.cwd().as_posix()
    for spelling, value in overrides.items():
        spelling = str(spelling).strip()
        entry = Entry(spelling.lower(), as_text(value), spelling, folder=folder)
        if not entry.key.startswith(INCLUDE):
            entries.append(entry)
        elif path := locate(entry.scalar, [files.root, Path()]):
            entries += reversed(read_entries(path, files.root))  # its first definitions win
        else:
            raise InputError(entry.problem(f"{entry.scalar!r} does not exist", "Correct the path."))
    return entries
