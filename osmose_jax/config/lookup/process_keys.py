"""The keys that a user's own processes add to the key table."""

import re
from collections.abc import Sequence
from typing import Any, get_args

from osmose_jax.config.formats.entries import INCLUDE
from osmose_jax.config.keys import Key, KeyTable, Kind
from osmose_jax.config.lookup.versions import current_spelling
from osmose_jax.errors import InputError, Problem

_NAME = re.compile(r"[a-z][a-z0-9_.-]*((?<=[a-z])#)?", re.A | re.I)


def with_process_keys(ours: KeyTable, processes: Sequence[Any]) -> KeyTable:
    """Return the table with the `keys` of each process. Two processes may share an equal key."""
    if not processes:
        return ours
    declared: dict[str, tuple[Key, str]] = {}
    problems = []
    for process in processes:
        owner = f"process {process.name}"
        for key in [process.keys] if isinstance(process.keys, Key | str) else process.keys:
            if not isinstance(key, Key):
                remedy = 'Declare each as Key("parasite.rate.sp#", "real", "What it means.").'
                problems.append(Problem(f"{key!r} in its keys is not a Key", remedy, owner))
                continue
            first, first_owner = declared.setdefault(key.name.lower(), (key, owner))
            if first is not key and repr(first) != repr(key):  # a default may be an array
                message = f"{first_owner} declares this key too, in another way"
                problems.append(Problem(message, "Rename one of them.", owner, key=key.name))
            elif fault := _fault(key, ours):
                problems.append(Problem(*fault, owner, key=key.name))
    if problems:
        raise InputError(*problems)
    added = [key for key, _ in declared.values()]
    renames = [rename for key in added for rename in key.renames]
    return KeyTable([*ours.keys.values(), *added], [*ours.renames, *renames])


def _fault(key: Key, ours: KeyTable) -> tuple[str, str] | None:
    """Return what is wrong with the declaration of a key, and the remedy."""
    name = key.name.lower().replace("#", "0")
    if not _NAME.fullmatch(key.name):
        remedy = "Write words and dots, and any # at the end, as in parasite.rate.sp#."
        return "this cannot be the name of a key", remedy
    if key.kind not in get_args(Kind):
        return f"{key.kind!r} is not a kind of key", f"Use one of {', '.join(get_args(Kind))}."
    if key.kind == "choice" and not key.choices:
        return "this key is a choice, and has no choices", "List them in choices=."
    is_old_spelling = any(rename.matches(name) for rename in ours.renames)
    if current_spelling(name, ours, {}) or is_old_spelling or name.startswith(INCLUDE):
        remedy = "Give yours another name. A process may read any key without declaring it."
        return "OSMOSE already has this key", remedy
    return None
