"""Checks on the keys themselves: unknown, ignored, refused, or set to no effect."""

from collections.abc import Iterable

from osmose_jax.config.formats import text
from osmose_jax.config.formats.entries import Entry
from osmose_jax.config.keys import Key, pattern_of
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.lookup.versions import current_spelling, split_edit
from osmose_jax.errors import Problem

_SUGGESTIONS = 200  # each takes a millisecond, and a wrong file can have any number of lines


@section
def audit_keys(reader: Reader) -> None:
    """Refuse the keys that are not built, and warn about those that have no effect."""
    keys = reader.configuration.keys
    reader.trace.warnings += reader.configuration.warnings
    reader.trace.keys |= {n for n, row in keys.keys.items() if row.status in ("ignored", "refused")}
    remedies: dict[str, str] = {}
    for key, entry in reader.configuration.entries.items():
        base = split_edit(key)[0]
        row = None if "#" in base else keys.find(base)
        if row is None and not entry.is_null:
            pattern = pattern_of(base)
            if pattern not in remedies:
                remedies[pattern] = _remedy(reader, base) if len(remedies) < _SUGGESTIONS else ""
            reader.trace.warnings.append(entry.problem("unknown key, ignored", remedies[pattern]))
        elif row is not None and row.status in ("ignored", "refused"):
            reader.trace.keys.add(base)
            if _is_in_use(entry, row) and row.status == "refused":
                reader.report(entry.problem(row.meaning))
            elif _is_in_use(entry, row):
                reader.trace.warnings.append(entry.problem(row.meaning))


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


def grouped(warnings: Iterable[Problem]) -> list[str]:
    """Return one line for each kind of warning: its first case, and how many more there are."""
    groups: dict[tuple[str, str], list[Problem]] = {}
    for warning in warnings:
        kind = pattern_of((warning.key or "").lower())
        groups.setdefault((warning.message, kind), []).append(warning)
    lines = []
    for first, *others in groups.values():
        labels = [(other.key or other.file or "").rpartition(".")[2] for other in others]
        listed = ", ".join(labels[:5]) + (f" and {len(labels) - 5} more" if labels[5:] else "")
        lines.append(f"{str(first).rstrip('.')}. Likewise {listed}." if others else str(first))
    return lines


def _remedy(reader: Reader, key: str) -> str:
    keys = reader.configuration.keys
    current = current_spelling(key, keys, reader.configuration.entries)
    if current is not None and current != key:
        return f"In this osmose.version the key is {keys.spelling(current)}."
    return f"The nearest key is {keys.nearest(key)}."


def _is_in_use(entry: Entry, row: Key) -> bool:
    if text.is_number(entry.scalar) and isinstance(row.default, int | float):
        return float(entry.scalar.replace(",", ".").replace("\u2212", "-")) != row.default
    return not entry.is_null and entry.scalar.lower() not in ("false", str(row.default).lower())
