"""Folders that have moved to another machine, and still hold the absolute paths of the first."""

import re
from pathlib import Path

MOVED = "this path does not exist here, so the file is taken from the model's own folders"

_ABSOLUTE = re.compile(r"[/\\]|[A-Za-z]:")
_DEEPEST = 6  # folders of a path that are tried


def is_absolute(written: str) -> bool:
    """Whether a path is absolute on any system."""
    return bool(_ABSOLUTE.match(written))


def local_forms(written: str) -> list[str]:
    """Return where an absolute path may lead now, from the main file, the longest match first.

    The file and at least its own folder must keep their names: a name alone would be a guess.
    """
    parts = [part for part in re.split(r"[/\\]", written)[1:] if part]
    if not is_absolute(written) or ".." in parts:
        return []
    tails = ["/".join(parts[start:]) for start in range(len(parts) - 1)][-_DEEPEST:]
    return [form for tail in tails for form in (tail, f"../{tail}")]


def places_near(path: Path, folder: Path) -> list[Path]:
    """Return where a file may be if it has moved along with `folder`, or has been put in it.

    These are guesses, for a caller who can tell the file by its checksum.
    """
    parts = [part for part in re.split(r"[/\\]", str(path))[1:] if part not in ("", "..")]
    tails = [parts[start:] for start in range(len(parts))][-_DEEPEST:]
    return [base.joinpath(*tail) for base in (folder, *folder.parents) for tail in tails]
