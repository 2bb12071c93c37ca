"""Paths as users give them. No character in one is special, except a leading `~`."""

import os
import shlex
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def user_path(path: PathLike) -> Path:
    """Return the path with `~` as the home folder. Applying this twice changes nothing.

    A name that only begins with a tilde, such as `~old` or `./~`, is made absolute, so that no
    library takes it for a home folder later.
    """
    text = os.fspath(path)
    literal = Path(text)
    if not str(literal).startswith("~"):
        return literal
    head = literal.parts[0]
    home = os.path.expanduser(head)
    if not text.startswith("~") or home == head:
        return literal.absolute()
    expanded = Path(home, *literal.parts[1:])
    if head == "~":  # release 0.1 stored checkpoints in a folder of that very name
        is_literal = not os.path.exists(expanded) and _holds_files(literal)
    else:
        is_literal = os.path.exists(head) or not os.path.isdir(home)
    return literal.absolute() if is_literal else expanded


def shell_word(path: PathLike) -> str:
    """Quote a path for a command that the user is to type."""
    text = os.fspath(path)
    return f'"{text}"' if os.name == "nt" else shlex.quote(text)


def _holds_files(folder: Path) -> bool:
    try:
        return any(not name.startswith(".") for name in os.listdir(folder))
    except OSError:
        return False
