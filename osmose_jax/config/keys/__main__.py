"""Write the key reference: `python -m osmose_jax.config.keys > docs/keys.md`."""

import sys
from collections.abc import Iterator

from osmose_jax.config.keys import REQUIRED, Key, Rename, table_module, unread

_ORDER = (
    "common",
    "classic",
    "modern",
    "osmose3",
    "osmose4",
    "osmose44",
    "early",
    "modules",
    "outputs",
    "calibration",
    "advice",
)
_INTRODUCTION = """\
# Keys

Generated from the tables that the reader uses, by
`python -m osmose_jax.config.keys > docs/keys.md`.

Keys may be written in any case. `#` stands for an index from 0. A key marked "required" is needed
only where its process is used, and where no other key takes its place. A "series" is a CSV file or
the values themselves; "reals" and "integers" are lists. A range applies to every number of a list
or file. [Configuration](configuration.md) gives the syntax and the file layouts.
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
    yield _table(("Keys of", "Keys"), [(f.title, listed(f.patterns)) for f in unread.FAMILIES])
    yield "In a file of any other release of OSMOSE 4, these are ignored with a warning.\n"
    yield _table(("Read", "Keys"), [(span.words, listed(span.patterns)) for span in unread.SPANS])


def _section(name: str) -> Iterator[str]:
    module = table_module(name)
    yield f"## {module.TITLE}\n"
    if read := [_row(key) for key in module.KEYS if key.status == "read"]:
        yield _table(("Key", "Meaning", "Unit", "Values", "Default"), read)
    for status, title in _UNREAD.items():
        if rows := [(f"`{key.name}`", key.meaning) for key in module.KEYS if key.status == status]:
            yield f"{title}:\n\n" + _table(("Key", "Reason"), rows)
    if renames := [_renamed(rename) for rename in getattr(module, "RENAMES", ())]:
        title = "Other spellings, where `*` is any text. Overrides may always use them:"
        yield f"{title}\n\n" + _table(("Spelling", "Key", "Read in files"), renames)


def _row(key: Key) -> tuple[str, ...]:
    values = ", ".join(f"`{choice}`" for choice in key.choices) or key.kind
    words = {str(REQUIRED): "required", "None": "unset", "True": "true", "False": "false"}
    default = words.get(str(key.default), str(key.default))
    return f"`{key.name}`", key.meaning, key.unit, f"{values}, {key.range}".rstrip(", "), default


def _renamed(rename: Rename) -> tuple[str, ...]:
    version = ".".join(map(str, rename.before))
    files = f"before {version}" if version else "never"
    if rename.before >= (5,):
        files = f"from {'.'.join(map(str, rename.since))}" if rename.since else "always"
    return f"`{rename.old}`", f"`{rename.new}`" if rename.new else "dropped", files


def _table(header: tuple[str, ...], rows: list) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "".join(f"| {' | '.join(c.replace('|', '&#124;') for c in line)} |\n" for line in lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
