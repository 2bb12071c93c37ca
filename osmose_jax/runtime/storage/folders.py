"""Folders that a run writes: one writer at a time, and files that are whole or absent."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TypeAlias

import filelock

from osmose_jax.errors import InputError, Problem
from osmose_jax.recording.results import FILE_NAME as RESULTS_FILE

LOCK_FILE = ".lock"
PARTIAL = ".part"

Folder: TypeAlias = str | os.PathLike[str]


def as_path(folder: Folder | None) -> Path | None:
    return None if folder is None else Path(folder)


class Locks(contextlib.ExitStack):
    """The folders of which this run is the only writer. The system frees those of a killed run."""

    def __init__(self) -> None:
        super().__init__()
        self._held: set[Path] = set()

    def take(self, folder: Path) -> None:
        """Create the folder if need be, and lock it."""
        if folder.resolve() in self._held:
            return
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            self.enter_context(filelock.FileLock(folder / LOCK_FILE, timeout=0))
        except filelock.Timeout:
            remedy = "Wait for it to end, or choose another folder."
            raise InputError(Problem("another run is writing here", remedy, str(folder))) from None
        except OSError as error:
            cause = "it is a file" if os.path.isfile(folder) else error.strerror
            message = f"cannot write to this folder ({cause})"
            raise InputError(Problem(message, "Choose another.", str(folder))) from None
        self._held.add(folder.resolve())

    def take_for_results(self, folder: Path, overwrite: bool) -> None:
        self.take(folder)
        if (folder / RESULTS_FILE).exists() and not overwrite:
            remedy = "Choose another folder, or give --overwrite to replace them."
            path = str(folder / RESULTS_FILE)
            raise InputError(Problem("finished results are already here", remedy, path))


@contextlib.contextmanager
def atomic_file(path: Path) -> Iterator[IO[bytes]]:
    """Write a file that takes its name only once it is complete and on the disk."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def check_format(version: object, newest: int, path: Path) -> None:
    """Refuse a file from a later release."""
    if isinstance(version, int) and version > newest:
        message = f"has format version {version}, and this release reads up to {newest}"
        raise InputError(Problem(message, "Upgrade osmose-jax.", str(path)))
