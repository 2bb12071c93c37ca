"""What every command needs of its surroundings: any name can be printed, any path can be given."""

import functools
import io
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from osmose_jax.disk import user_path

_UNPRINTABLE = "backslashreplace"


def tolerate_any_name() -> None:
    """Print an escape for a letter that stdout's encoding lacks, as Python does on stderr."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != _UNPRINTABLE:
        sys.stdout.reconfigure(errors=_UNPRINTABLE)


def printable(text: str) -> str:
    """Return the text as stdout will show it, so that its width can be measured."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _UNPRINTABLE).decode(encoding)


def with_user_paths(application: typer.Typer) -> typer.Typer:
    """Expand `~` in every `Path` that a command gets: no shell does in `--out=~/results`."""
    for command in application.registered_commands:
        command.callback = command.callback and _expanding(command.callback)
    for group in application.registered_groups:
        if group.typer_instance is not None:
            with_user_paths(group.typer_instance)
    return application


def keep_literal_tilde(argument: str) -> str:
    """`Path` drops the first two characters of `./~`, which say that it is no home folder."""
    found = re.fullmatch(r"(--[a-z-]+=)?(\.[/\\]~.*)", str(argument))
    return f"{found[1] or ''}{os.path.abspath(found[2])}" if found else argument


def _expanding(command: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def call(**given: Any) -> Any:
        return command(**{k: user_path(v) if isinstance(v, Path) else v for k, v in given.items()})

    return call
