"""Folders that a run writes: proven writable first, and with one writer at a time."""

import contextlib
from pathlib import Path

from osmose_jax.disk import PathLike, atomic_file, locks, prove_writable, user_path, write_errors
from osmose_jax.errors import InputError, Problem
from osmose_jax.recording.results import FILE_NAME as RESULTS_FILE

__all__ = ["RESULTS_FILE", "Folder", "Locks", "as_path", "atomic_file", "check_format"]

Folder = PathLike


def as_path(folder: Folder | None) -> Path | None:
    return None if folder is None else user_path(folder)


class Locks(contextlib.ExitStack):
    """The folders of which this run is the only writer. Those of a killed run are free again."""

    def __init__(self) -> None:
        super().__init__()
        self._held: set[Path] = set()

    def take(self, folder: Path) -> None:
        """Create the folder if need be, prove that it can be written, and lock it."""
        folder = prove_writable(folder)
        if folder.resolve() in self._held:
            return
        try:
            with write_errors(folder / locks.LOCK_FILE):
                self.enter_context(locks.locked(folder.absolute()))
        except locks.FolderInUse:
            remedy = "Wait for it to end, or choose another folder."
            raise InputError(Problem("another run is writing here", remedy, str(folder))) from None
        self._held.add(folder.resolve())

    def take_for_results(self, folder: Path, overwrite: bool) -> None:
        self.take(folder)
        if (folder / RESULTS_FILE).exists() and not overwrite:
            remedy = "Choose another folder, or give --overwrite to replace them."
            path = str(folder / RESULTS_FILE)
            raise InputError(Problem("finished results are already here", remedy, path))
        prove_writable(folder, RESULTS_FILE)


def check_format(version: object, newest: int, path: Path) -> None:
    """Refuse a file from a later release."""
    if isinstance(version, int) and version > newest:
        message = f"has format version {version}, and this release reads up to {newest}"
        raise InputError(Problem(message, "Upgrade osmose-jax.", str(path)))
