"""`osmose-jax init`: a preset as a folder to edit."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from osmose_jax.disk import prove_writable, shell_word, write_errors
from osmose_jax.errors import InputError, Problem


def command(
    preset: Annotated[str, typer.Argument(metavar="PRESET", help="The name of a preset.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Copy a preset into a folder, as the start of your own configuration."""
    from osmose_jax.config.loading import PRESET_MAIN_FILE, PRESETS, presets
    from osmose_jax.config.writing import require_empty

    if preset not in presets():
        remedy = f"The presets are {', '.join(presets())}."
        raise InputError(Problem(f"there is no preset named {preset!r}", remedy))
    require_empty(folder)
    for source in (path for path in (PRESETS / preset).rglob("*") if path.is_file()):
        target = folder / source.relative_to(PRESETS / preset)
        prove_writable(target.parent)
        with write_errors(target):
            shutil.copyfile(source, target)  # not its permissions: an installed one is read-only
    main_file = shell_word(folder / PRESET_MAIN_FILE)
    typer.echo(f"Wrote {folder}. Edit its files, then:")
    typer.echo(f"  osmose-jax check {main_file}\n  osmose-jax run {main_file} --out results")
