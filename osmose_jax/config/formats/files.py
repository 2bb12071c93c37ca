"""The data files of a configuration: found as on Windows, read once and kept."""

import os
import posixpath
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from osmose_jax.config.formats import limits, text

NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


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


@dataclass(frozen=True, eq=False)
class DataFile:
    """A file as it was read. Two paths to one file give the same object."""

    name: str  # for messages
    data: bytes = field(repr=False)


@dataclass(eq=False)
class FileStore:
    """Every data file read so far. An archive brings them along, so the disk is not needed."""

    root: Path  # the absolute folder of the main file
    files: dict[str, DataFile] = field(default_factory=dict)  # by `_label`
    listings: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def holding(cls, root: Path, contents: Mapping[str, bytes]) -> "FileStore":
        """Return a store with files that are not on the disk, by their paths from `root`."""
        store = cls(root)
        for path, data in sorted(contents.items()):
            store.files[path] = DataFile(os.path.normpath(root / path), data)
            folder, name = posixpath.split(path)
            store.listings.setdefault(folder or ".", []).append(name)
        return store

    def read(self, written: str, folders: Sequence[str]) -> DataFile | None:
        """Return the file at a path that starts from one of `folders`, or None."""
        label = _label(written, folders)
        if label not in self.files:
            path = locate(written, (self.root / folder for folder in folders))
            if path is None:  # an archive may have it from another key
                return self.files.get(_label(written, folders[:1]))
            new = DataFile(os.path.normpath(path), _contents(path))
            same = (f for f in self.files.values() if (f.name, f.data) == (new.name, new.data))
            self.files[label] = next(same, new)
        return self.files[label]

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


def _contents(path: Path) -> bytes:
    is_netcdf = False
    if path.is_file() and os.access(path, os.R_OK):
        with path.open("rb") as file:
            is_netcdf = file.read(4) in NETCDF_MARKS
    return text.read_bytes(path, limits.NETCDF_BYTES if is_netcdf else limits.TEXT_BYTES)
