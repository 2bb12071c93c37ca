"""Write the key reference: `python -m osmose_jax.config.keys > docs/keys.md`."""

import sys
from collections.abc import Iterator

from osmose_jax.config.keys import (
    ALWAYS,
    MODERN_TABLES,
    REQUIRED,
    SHARED_TABLES,
    Key,
    Rename,
    table_module,
    unread,
)
from osmose_jax.model.releases import span_in_words

_ORDER = (SHARED_TABLES[0], "classic.keys", *MODERN_TABLES, *SHARED_TABLES[1:])
_INTRODUCTION = """\
# Keys

Generated from the tables that the reader uses, by
`python -m osmose_jax.config.keys > docs/keys.md`.

Keys may be written in any case. `#` stands for an index from 0. A key marked "required" is needed
only where its process is used, and where no other key takes its place. A "series" is a CSV file or
the values themselves; "reals" and "integers" are lists. A range applies to every number of a list
or file. [Configuration](configuration.md) gives the syntax and the file layouts.

The 2001 model has its own section. The sections from "The run and its species" to "Bioenergetics,
genetics and economics" are for OSMOSE 3 and 4. "Releases" says which of them read a key, and is
empty if all do. In the files of any other release, the key is ignored with a warning.
"""
_UNREAD = {
    "unused": "Accepted, with no effect on a run",
    "ignored": "Ignored, with a warning",
    "refused": "Refused when they are set",
}


def reference() -> str:
    sections = (line for name in _ORDER for line in _section(name))
    return "\n".join([_INTRODUCTION, *sections, *_keys_without_a_row()])


def _keys_without_a_row() -> Iterator[str]:
    def listed(patterns: str) -> str:
        return ", ".join(f"`{pattern}`" for pattern in patterns.split())

    yield "## Keys that a release does not read\n"
    yield "Each of these families gives one line of warning. `*` stands for any text.\n"
    yield table(("Keys of", "Keys"), [(f.title, listed(f.patterns)) for f in unread.FAMILIES])


def _section(name: str) -> Iterator[str]:
    module = table_module(name)
    yield f"## {module.TITLE}\n"
    if read := [_row(key) for key in module.KEYS if key.status == "read"]:
        yield table(("Key", "Releases", "Meaning", "Unit", "Values", "Default"), read)
    for status, title in _UNREAD.items():
        if rows := [_row(key)[:3] for key in module.KEYS if key.status == status]:
            yield f"{title}:\n\n" + table(("Key", "Releases", "Reason"), rows)
    renames = [*getattr(module, "RENAMES", ()), *(x for key in module.KEYS for x in key.renames)]
    if renames:
        title = "Other spellings, where `*` is any text. Overrides may always use them:"
        yield f"{title}\n\n" + table(
            ("Spelling", "Key", "Read in files"), [*map(_renamed, renames)]
        )


def _row(key: Key) -> tuple[str, ...]:
    values = ", ".join(f"`{choice}`" for choice in key.choices) or key.kind
    words = {str(REQUIRED): "required", "None": "unset", "True": "true", "False": "false"}
    default = words.get(str(key.default), str(key.default))
    releases, values = span_in_words(key.since, key.until), f"{values}, {key.range}".rstrip(", ")
    return f"`{key.name}`", releases, key.meaning, key.unit, values, default


def _renamed(rename: Rename) -> tuple[str, ...]:
    until = () if rename.before == ALWAYS else rename.before
    files = span_in_words(rename.since or rename.known[0], until) or "always"
    new = f"`{rename.new}`" if rename.new else "dropped"
    return f"`{rename.old}`", new, files if rename.before else "never"


def table(header: tuple[str, ...], rows: list) -> str:
    """Return a Markdown table, without its empty columns."""
    used = [at for at in range(len(header)) if any(row[at] for row in rows)]
    lines = [[line[at] for at in used] for line in (header, ("---",) * len(header), *rows)]
    return "".join(f"| {' | '.join(c.replace('|', '&#124;') for c in line)} |\n" for line in lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
