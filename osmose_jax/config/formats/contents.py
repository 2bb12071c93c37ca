"""The contents of one data file: held in memory or, if it is large, left on the disk."""

import contextlib
import functools
import shutil
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import IO

from osmose_jax.config.formats import limits, moved, text
from osmose_jax.disk.checksums import checksum, file_checksum
from osmose_jax.errors import InputError, Problem

NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


class DataFile:
    """A file as it was read. Two paths to one file give the same object."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name  # for messages
        self._data, self.size = data, len(data)

    @property
    def data(self) -> bytes:
        return self._data

    @property
    def is_netcdf(self) -> bool:
        return self._data.startswith(NETCDF_MARKS)

    @functools.cached_property
    def checksum(self) -> str:
        """The SHA-256 of the contents."""
        return checksum(self._data)

    @property
    def identity(self) -> Hashable:
        """What only files with equal contents have in common."""
        return self.checksum

    def is_same(self, other: "DataFile") -> bool:
        if self.size != other.size or type(self) is not type(other):
            return False
        return self.identity == other.identity

    def copy_to(self, target: IO[bytes]) -> None:
        target.write(self._data)


class LargeFile(DataFile):
    """A NetCDF file that is read as it is needed, and so must stay as it was first found.

    It is taken as unchanged while its size and time are. Otherwise only its checksum can tell.
    """

    def __init__(self, name: str, path: Path, size: int, modified: int | None = None) -> None:
        self.name, self.path, self.size = name, path.absolute(), size
        self._modified = modified  # ns; None until a checkpoint's file has been verified
        self._checksum: str | None = None
        self._checkpoint: Path | None = None
        self._refuted: set[tuple[Path, int]] = set()  # paths and times, not to be read again

    @classmethod
    def named(
        cls, name: str, path: Path, size: int, checksum: str, checkpoint: Path
    ) -> "LargeFile":
        """Return the file that an archive names. `checkpoint` is the archive's folder."""
        file = cls(name, path, size)
        file._checksum, file._checkpoint = checksum, checkpoint
        return file

    @property
    def data(self) -> bytes:
        """The whole file, read anew. Forcing is never read in this way."""
        with self.unchanged() as path:
            return text.read_bytes(path, limits.NETCDF_BYTES)

    @property
    def is_netcdf(self) -> bool:
        return True

    @property
    def checksum(self) -> str:  # type: ignore[override]
        if self._checksum is None:
            with self.unchanged() as path:
                found = file_checksum(path)
            self._checksum = found
        return self._checksum

    @property
    def has_checksum(self) -> bool:
        return self._checksum is not None

    @property
    def identity(self) -> Hashable:
        return self._checksum if self._modified is None else (self.path, self.size, self._modified)

    def copy_to(self, target: IO[bytes]) -> None:
        with self.unchanged() as path, path.open("rb") as source:
            shutil.copyfileobj(source, target)

    @contextlib.contextmanager
    def unchanged(self) -> Iterator[Path]:
        """Yield the path to read, and refuse what was read if the file has changed meanwhile."""
        self.verify()
        before = self.path, self._modified
        try:
            yield self.path
        finally:  # a change is also the true cause of whatever error the reading has met
            if self._time_of(before[0]) != before[1]:
                raise InputError(self._problem())

    def verify(self) -> None:
        """Raise InputError unless the file is as it was, or an equal one is found for it."""
        if self._modified is not None and self._time_of(self.path) == self._modified:
            return
        places = moved.places_near(self.path, self._checkpoint) if self._checkpoint else []
        for path in [self.path, *places] if self._checksum else []:
            if (time := self._time_of(path)) is not None and (path, time) not in self._refuted:
                try:
                    is_equal = file_checksum(path) == self._checksum
                except OSError as error:
                    message = f"the file cannot be read ({error.strerror or error})"
                    raise InputError(Problem(message, "Check its rights.", str(path))) from None
                if is_equal:
                    self.path, self._modified = path, time
                    return
                self._refuted.add((path, time))
        raise InputError(self._problem())

    def _time_of(self, path: Path) -> int | None:
        """Return None unless there is a file of the right size."""
        try:
            status = path.stat()
        except (OSError, ValueError):
            return None
        return status.st_mtime_ns if status.st_size == self.size else None

    def _problem(self) -> Problem:
        fate = "has changed" if self.path.is_file() else "is missing"
        if self._checkpoint is None:
            message = f"this large file is read as the run goes, and it {fate} since loading"
            remedy = (
                "Leave it as it is while a job runs, where every worker of a cluster can see it. "
                "To use a new one, load the model and start again."
            )
        else:
            message = f"the checkpoint needs this file, which is too large to hold, and it {fate}"
            remedy = (
                f"Put the original back, or put it or a link to it in {self._checkpoint}. It has "
                f"{self.size:,} bytes and the SHA-256 {self._checksum}. To go on with other "
                "forcing, keep the original too, and name the new file with --set."
            )
        return Problem(message, remedy, str(self.path))
