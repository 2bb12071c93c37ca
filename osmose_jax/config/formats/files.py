"""The data files of a configuration: found as on Windows, and each read once."""

import os
import posixpath
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from osmose_jax.config.formats import limits, text
from osmose_jax.config.formats.contents import NETCDF_MARKS, DataFile, LargeFile


def locate(written: str, folders: Iterable[Path]) -> Path | None:
    """Find a path under the first folder that has it, whatever its slashes, case and accents."""
    relative = Path(written.replace("\\", "/"))
    folders = list(folders)
    try:
        for folder in folders:
            if (folder / relative).exists():
                return folder / relative
        return next(filter(None, (_loosely(folder, relative) for folder in folders)), None)
    except (OSError, ValueError):  # too long, or not a legal name
        return None


def _loosely(path: Path, relative: Path) -> Path | None:
    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    for part in relative.parts:
        if not (path / part).exists():
            names = os.listdir(path) if path.is_dir() else []
            alike = [name for name in names if folded(name) == folded(part)]
            if len(alike) != 1:
                return None
            part = alike[0]
        path = path / part
    return path


@dataclass(eq=False)
class FileStore:
    """Every data file read so far. An archive brings them along, or names the large ones."""

    root: Path  # the absolute folder of the main file
    files: dict[str, DataFile] = field(default_factory=dict)  # by `_label`
    listings: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def holding(cls, root: Path, contents: Mapping[str, bytes | DataFile]) -> "FileStore":
        """Return a store with files that are not on the disk, by their paths from `root`."""
        store = cls(root)
        for path, data in sorted(contents.items()):
            name = os.path.normpath(root / path)
            store.files[path] = data if isinstance(data, DataFile) else DataFile(name, data)
            folder, name = posixpath.split(path)
            store.listings.setdefault(folder or ".", []).append(name)
        return store

    def read(
        self, written: str, folders: Sequence[str], held: int | None = None
    ) -> DataFile | None:
        """Return the file at a path that starts from one of `folders`, or None.

        A NetCDF file of more than `held` bytes stays on the disk.
        """
        label = _label(written, folders)
        if label not in self.files:
            path = locate(written, (self.root / folder for folder in folders))
            if path is None:  # an archive may have it from another key
                label = _label(written, folders[:1])
            else:
                new = _data_file(path, limits.HELD_FILE_BYTES if held is None else held)
                same = (f for f in self.files.values() if f.name == new.name and f.is_same(new))
                self.files[label] = next(same, new)
        if isinstance(file := self.files.get(label), LargeFile):
            file.verify()
        return file

    def verify(self) -> None:
        """Raise InputError if a file that stays on the disk is no longer as it was."""
        for file in list(self.files.values()):
            if isinstance(file, LargeFile):
                file.verify()

    def names_in(self, written: str, folders: Sequence[str]) -> list[str]:
        """Return the sorted names in a folder; none if it does not exist."""
        label = _label(written, folders)
        if label not in self.listings:
            path = locate(written, (self.root / folder for folder in folders))
            if path is None or not path.is_dir() or not os.access(path, os.R_OK):
                return []
            self.listings[label] = sorted(os.listdir(path))
        return self.listings[label]


def _label(written: str, folders: Sequence[str]) -> str:
    """Name a file by every place where it is looked for."""
    paths = (posixpath.join(folder, written.replace("\\", "/")) for folder in folders)
    return "|".join(dict.fromkeys(map(posixpath.normpath, paths)))


def _data_file(path: Path, held: int) -> DataFile:
    name, limit = os.path.normpath(path), limits.TEXT_BYTES
    if path.is_file() and os.access(path, os.R_OK):
        with path.open("rb") as file:
            is_netcdf, status = file.read(4) in NETCDF_MARKS, os.fstat(file.fileno())
        if is_netcdf and status.st_size > held:
            return LargeFile(name, path, status.st_size, status.st_mtime_ns)
        limit = limits.NETCDF_BYTES if is_netcdf else limit
    return DataFile(name, text.read_bytes(path, limit))
