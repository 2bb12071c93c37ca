"""`osmose.version`, and the renaming of old keys, which Java does by rewriting the files."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from osmose_jax.config.formats import text
from osmose_jax.config.formats.entries import Entry
from osmose_jax.config.keys import FROM_4_4, KeyTable, Rename, pattern_of
from osmose_jax.config.keys.unread import STEMS_OF_4_4
from osmose_jax.config.lookup.values import is_in_use
from osmose_jax.errors import Bearing, InputError, Problem

if TYPE_CHECKING:
    from osmose_jax.model.releases import Release


def declared_release(schedule: Entry | None, version: Entry | None) -> "Release":
    """Return the release that `simulation.schedule` and `osmose.version` declare."""
    from osmose_jax.model.releases import release_of  # late, as `model` needs JAX

    if schedule is not None and not schedule.is_null:
        if schedule.scalar.lower() == "classic":
            return release_of(())
        if schedule.scalar.lower() != "modern":
            message = f"{text.shorten(schedule.scalar)!r} is not a schedule"
            raise InputError(schedule.problem(message, "Use classic or modern."))
    if version is None or version.is_null:
        return release_of((3,))
    undated = re.sub(r"\d{4}[/-]\d\d[/-]\d\d|\d{8}", " ", version.scalar)
    numbers = [int(group) for group in re.findall(r"[0-9]{1,6}", undated)]
    if not numbers or numbers[0] > 4:
        message = f"{text.shorten(version.scalar)!r} is not a version of OSMOSE 3 or 4"
        raise InputError(version.problem(message, "Write it as in 3.3.3 or 4.3.3."))
    return release_of(tuple(numbers))


def split_edit(key: str) -> tuple[str, str]:
    """Split `key[3]` into the key and the brackets, which may be empty."""
    base, bracket, rest = key.partition("[")
    return (base.rstrip(), bracket + rest) if key.endswith("]") else (key, "")


def current_spelling(key: str, keys: KeyTable, entries: Mapping[str, Entry]) -> str | None:
    """Return the key of the table that `key` is a spelling of, or None."""
    for rename in keys.renames:
        if keys.find(key):
            return key
        if rename.new is not None and rename.matches(key):
            key = _renamed(key, rename, entries) or key
    return key if keys.find(key) else _series_key(key, keys)


def spelling_in_files(key: str, release: "Release", keys: KeyTable) -> str:
    """Return a key of the table as the files of a release have it, if that release renamed it."""
    base, edit = split_edit(key)
    for rename in keys.renames:
        if rename.since and rename.new and release.is_within(rename.since, rename.before):
            back = Rename((), rename.new, rename.old)
            if "*" not in rename.old and back.matches(base):
                return f"{back.apply(base)}{edit}"
    return keys.spelling(base) + edit


def _renamed(key: str, rename: Rename, entries: Mapping[str, Entry]) -> str | None:
    counts = [entries[name].scalar for name in rename.offset if name in entries]
    return rename.apply(key, sum(int(n) for n in counts if re.fullmatch("[0-9]{1,6}", n)))


def _series_key(key: str, keys: KeyTable) -> str | None:
    """A series may be named without its `.file`, unless that names another key."""
    stem, _, index = key.rpartition(".")
    for name in (f"{stem}.file.{index}", f"{key}.file"):
        if (row := keys.find(name)) and row.kind == "series":
            return name
    return None


def migrate(
    written: Iterable[Entry], release: "Release", keys: KeyTable
) -> tuple[dict[str, Entry], list[Problem]]:
    """Return the entries in force by their current keys, and warnings about those left out."""
    entries: dict[str, Entry] = {}
    warnings: list[Problem] = []
    for entry in written:
        _keep_first(entries, entry, warnings)
    for rename in (x for x in keys.renames if x.before and release.is_within(x.since, x.before)):
        for key in [key for key in entries if rename.matches(split_edit(key)[0])]:
            entry, (base, edit) = entries.pop(key), split_edit(key)
            if rename.warning and not entry.is_null:
                warnings.append(entry.problem(rename.warning))
            if new := _renamed(base, rename, entries):
                if rename.since:
                    entries.pop(new + edit, None)
                _keep_first(entries, dataclasses.replace(entry, key=new + edit), warnings)
    current: dict[str, Entry] = {}
    for key, entry in entries.items():
        base, edit = split_edit(key)
        if not (keys.find(base) or entry.is_null) and (new := _series_key(base, keys)):
            entry = dataclasses.replace(entry, key=new + edit)
        if not _is_of_other_release(base, release, keys):
            _keep_first(current, entry, warnings)
        elif is_in_use(entry, keys.find(base)):
            message = f"ignored, as Java {release.name} never reads this key"
            warnings.append(entry.problem(message, "If it should count, correct osmose.version."))
    return current, warnings


def _is_of_other_release(key: str, release: "Release", keys: KeyTable) -> bool:
    if row := keys.find(key):  # the row of an ignored key says what to do
        return row.status != "ignored" and not release.is_within(row.since, row.until)
    return release.awaits(FROM_4_4[0]) and STEMS_OF_4_4.has(pattern_of(key))


def _keep_first(entries: dict[str, Entry], entry: Entry, warnings: list[Problem]) -> None:
    first = entries.setdefault(entry.key, entry)
    if first.scalar.lower() != entry.scalar.lower() and not (first.is_null and entry.is_null):
        remedy = f"{first.file}, line {first.line} wins with {text.shorten(first.value)!r}."
        warning = entry.problem("set twice, to different values", remedy)
        # A calibration overrides its model in just this way.
        warnings.append(dataclasses.replace(warning, bearing=Bearing.OUTPUTS))
