"""Checks on the keys themselves: unknown, ignored, refused, or set to no effect."""

import dataclasses
import itertools
from collections.abc import Iterable

from osmose_jax.config.formats.entries import Entry
from osmose_jax.config.keys import keys_of_any_release, pattern_of, unread
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.lookup.values import is_in_use
from osmose_jax.config.lookup.versions import current_spelling, split_edit
from osmose_jax.errors import (
    Bearing,
    InputError,
    Problem,
    by_kind,
    counted,
    one_line,
    without_indices,
)

MOST_LINES = 15  # of warnings, unless more than these bear on the results

_SUGGESTIONS = 200  # each takes a millisecond, and a wrong file can have any number of lines
_UNKNOWN = "unknown key, ignored"


@section
def audit_keys(reader: Reader) -> None:
    """Refuse the keys that are not built, and warn about those that have no effect."""
    keys = reader.configuration.keys
    _check_dialect(reader)
    reader.trace.warnings += reader.configuration.warnings
    reader.trace.keys |= {n for n, row in keys.keys.items() if row.status in ("ignored", "refused")}
    strangers: set[str] = set()
    for key, entry in reader.configuration.entries.items():
        base = split_edit(key)[0]
        row = None if "#" in base else keys.find(base)
        if row is None and not entry.is_null:
            if unread.family_of(pattern_of(base)) in unread.MODULES and not _respelt(reader, base):
                continue  # it is named once the model is built, when it is known to be idle
            strangers.add(pattern_of(base))
            warning = _about_stranger(reader, entry, base, len(strangers) <= _SUGGESTIONS)
            reader.trace.warnings.append(warning)
        elif row is not None and row.status in ("ignored", "refused"):
            reader.trace.keys.add(base)
            if is_in_use(entry, row) and row.status == "refused":
                reader.report(entry.problem(row.meaning))
            elif is_in_use(entry, row) and base.startswith("output."):
                reader.trace.warnings.append(entry.problem(row.meaning))
            elif is_in_use(entry, row):
                reader.trace.warnings.append(_harmless(entry, row.meaning))


def audit_unread(reader: Reader) -> None:
    """Once the model is built: name the species, and the modules' keys, that nothing has read."""
    configuration = reader.configuration
    unread_entries = {
        key: entry
        for key in itertools.filterfalse(reader.trace.keys.__contains__, configuration.entries)
        if not (key in configuration.overrides or (entry := configuration.entries[key]).is_null)
    }
    absent = {key.rpartition(".")[2]: x for key, x in unread_entries.items() if _is_name(key)}
    for suffix, entry in absent.items():
        meant = "simulation.nspecies" in configuration.overrides
        if meant or f"species.is.enabled.{suffix}" in configuration.entries:
            continue
        count = "simulation.nspecies" if reader.release.types_by_count else "species.type.sp#"
        message = "this species is not in the model, so none of its keys is read"
        warning = entry.problem(message, f"To add it, see {count}.")
        reader.trace.warnings.append(dataclasses.replace(warning, bearing=Bearing.OUTPUTS))
    for key, entry in unread_entries.items():
        if key.rpartition(".")[2] in absent:
            continue
        family, row = unread.family_of(pattern_of(key)), configuration.keys.find(key)
        is_idle = row.status == "read" if row else not _respelt(reader, key)
        if family in unread.MODULES and is_idle:
            reader.trace.warnings.append(_of_family(entry, family))


def _is_name(key: str) -> bool:
    return pattern_of(key) == "species.name.sp#"


def audit_overrides(reader: Reader) -> None:
    """Once the model is built: no override may be lost in silence."""
    read, keys = reader.trace.keys, reader.configuration.keys
    for base, edits in reader.configuration.edits.items():
        for edit in edits:
            if base in read and edit.key not in read:
                message = "the numbers of this key cannot be changed by brackets"
                reader.report(edit.problem(message, "Give it a whole new value."))
    for key, entry in reader.configuration.overrides.items():
        base = split_edit(key)[0]
        row = keys.find(base)
        if base in read or entry.is_null or row is None or row.status != "read":
            continue
        suffix = base[base.rfind(".") :]
        if row.name.endswith("#") and not any(name.endswith(suffix) for name in read):
            remedy = "Indices count from 0; `osmose-jax check` lists the species."
            reader.report(entry.problem(f"the model has no {suffix[1:]}", remedy))
        elif not base.startswith(("output.", "osmose.version", "simulation.schedule")):
            remedy = "Another key takes priority over it, or its process is off."
            reader.trace.warnings.append(entry.problem("this override has no effect", remedy))


def bearing_of(warning: Problem) -> Bearing:
    about_output = (warning.key or "").lower().startswith("output.")
    return max(warning.bearing, Bearing.OUTPUTS if about_output else Bearing.RESULTS)


def grouped(warnings: Iterable[Problem]) -> list[str]:
    """Return one line for each kind of warning, with those that bear on the results first."""
    kinds = by_kind(sorted(warnings, key=bearing_of), lambda one: without_indices(one.message))
    weighty = sum(bearing_of(alike[0]) == Bearing.RESULTS for alike in kinds)
    shown = max(weighty, MOST_LINES - 1)
    if len(kinds) <= shown + 1:
        return list(map(one_line, kinds))
    keys = ", ".join(alike[0].key or "" for alike in kinds[shown:])
    rest = (
        f"{counted(len(kinds) - shown, 'more warning')} on keys that do not change the simulation: "
        f"{keys}. `osmose-jax check --all-warnings` gives them in full."
    )
    return [*map(one_line, kinds[:shown]), rest]


def _check_dialect(reader: Reader) -> None:
    """Files of OSMOSE 4 that are taken for OSMOSE 3 would have hundreds of faults."""
    if not reader.reads("simulation.nplankton") or reader.has("simulation.nplankton"):
        return
    if reader.has("simulation.nresource") or reader.indices("species.type.sp#"):
        message = "the files have the keys of OSMOSE 4, but this key does not say so"
        remedy = "Set it to their release, such as 4.3.3."
        raise InputError(reader.problem("osmose.version", None, message, remedy))


def _about_stranger(reader: Reader, entry: Entry, key: str, suggest: bool) -> Problem:
    """Say what a key that is in no table of this release is, if that can be told."""
    configuration, pattern = reader.configuration, pattern_of(key)
    keys, entries = configuration.keys, configuration.entries
    if current := _respelt(reader, key):
        remedy = f"In this osmose.version the key is {keys.spelling(current)}."
        warning = entry.problem("ignored, as this spelling belongs to another release", remedy)
        bearing = Bearing.OUTPUTS if current.startswith("output.") else Bearing.RESULTS
        return dataclasses.replace(warning, bearing=bearing)
    if family := unread.family_of(pattern):
        return _of_family(entry, family)
    is_old_spelling = current_spelling(key, keys, entries) not in (None, key)
    if reader.release.is_java and (is_old_spelling or _is_javas(key)):
        return _of_family(entry, unread.OTHER_RELEASES)
    if suggest and (close := keys.close_to(key)):
        nearest = f"The nearest key is {close}."
        if not close.startswith("output."):  # in its message, so that it has a line of its own
            return entry.problem(f"{_UNKNOWN}. {nearest}")
        warning = entry.problem("unknown output, ignored", nearest)
        return dataclasses.replace(warning, bearing=Bearing.OUTPUTS)
    # Unlike the keys of a family, it may be a setting that its author expects to count.
    return dataclasses.replace(entry.problem(_UNKNOWN), bearing=Bearing.OUTPUTS)


def _respelt(reader: Reader, key: str) -> str | None:
    """Return this release's spelling of another release's key, unless the files have it too."""
    keys, entries = reader.configuration.keys, reader.configuration.entries
    current = current_spelling(key, keys, entries)
    if current is None or current == key or current in entries:
        return None
    return current if keys.status(current) == "read" else None


def _is_javas(key: str) -> bool:
    return "#" not in key and keys_of_any_release().find(key) is not None


def _of_family(entry: Entry, family: unread.Family) -> Problem:
    return _harmless(entry, f"this key of {family.title} has no effect on this model")


def _harmless(entry: Entry, message: str) -> Problem:
    return dataclasses.replace(entry.problem(message), bearing=Bearing.NOTHING)
