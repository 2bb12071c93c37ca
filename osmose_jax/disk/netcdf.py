"""Every call to the NetCDF library: one thread at a time, and under names that it can open.

netCDF-C and HDF5 are not thread-safe, even for different files. They also misread paths: any
that is not ASCII on Windows, and any with a backslash elsewhere.
"""

import contextlib
import mmap
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from osmose_jax.disk import files, links

if TYPE_CHECKING:
    import xarray as xr

_PROBE_BYTES = 2**20


class _LibraryLock:
    """A re-entrant lock that also holds xarray's, so that the caller's own datasets are safe."""

    def __init__(self) -> None:
        self._own = threading.RLock()
        self._levels: list[list[Any]] = []  # xarray's locks, as taken at each depth

    def acquire(self, blocking: bool = True) -> bool:
        with contextlib.ExitStack() as undo:
            if not self._own.acquire(blocking):
                return False
            undo.callback(self._own.release)
            theirs = [] if self._levels else _xarray_locks()
            for lock in theirs:
                if not lock.acquire(blocking):
                    return False
                undo.callback(lock.release)
            self._levels.append(theirs)
            undo.pop_all()
        return True

    def release(self) -> None:
        for lock in reversed(self._levels.pop()):
            lock.release()
        self._own.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def __reduce__(self) -> str:
        return "LOCK"  # a dataset that is copied or pickled finds the lock of its process

    @contextlib.contextmanager
    def set_aside(self) -> Iterator[None]:
        """Let go for a while. Reading a dataset that xarray itself opened needs this."""
        depth = len(self._levels)
        for _ in range(depth):
            self.release()
        try:
            yield
        finally:
            for _ in range(depth):
                self.acquire()


LOCK = _LibraryLock()


def _xarray_locks() -> list[Any]:
    """None while xarray is not imported. They have no public name, so a test watches this one."""
    combined = getattr(sys.modules.get("xarray.backends.netCDF4_"), "NETCDF4_PYTHON_LOCK", None)
    return list(getattr(combined, "locks", ()))


def library() -> Any:
    """Return the module netCDF4, which is slow to import. Use it only while holding `LOCK`."""
    if "netCDF4" not in sys.modules:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "numpy.ndarray size changed")
            import netCDF4
    import netCDF4

    return netCDF4


def open_dataset(path: Path) -> "xr.Dataset":
    """Open a file with xarray. Values load on demand, from any thread; times stay numbers."""
    import xarray as xr

    path = path.absolute()
    with LOCK:
        manager = xr.backends.CachingFileManager(open_for_reading, path, mode="r", lock=LOCK)  # type: ignore[arg-type]
        try:
            store = xr.backends.NetCDF4DataStore(manager, mode="r", lock=LOCK)
            dataset = xr.open_dataset(
                store,
                engine=xr.backends.StoreBackendEntrypoint,  # a named engine imports all others
                decode_times=False,
                decode_timedelta=False,
            )
        except BaseException:
            manager.close()
            raise
    dataset.encoding["source"] = str(path)
    return dataset


def load_dataset(path: Path) -> "xr.Dataset":
    """Read a whole file, and close it."""
    with open_dataset(path) as dataset:
        return dataset.load()


def save_dataset(dataset: "xr.Dataset", path: Path) -> None:
    """Write a dataset to a file that takes its name only once it is complete."""
    dataset = dataset.compute()
    with new_netcdf(path, classic=False) as file:
        store_dataset(dataset, file)


def store_dataset(dataset: "xr.Dataset", file: Any) -> None:
    """Write a dataset that is in memory to an open file, as `to_netcdf` would."""
    import xarray as xr

    dataset.dump_to_store(xr.backends.NetCDF4DataStore(file, mode="w", lock=LOCK))


@contextlib.contextmanager
def new_netcdf(path: Path, classic: bool) -> Iterator[Any]:
    """Create a file that takes its name only once it is complete. The block holds `LOCK`."""
    with NewFile(path, classic) as new:
        with new.writing() as file:
            yield file
        new.finish()


class NewFile:
    """A file that is written in several sittings. Leaving before `finish` removes it."""

    def __init__(self, path: Path, classic: bool = False, form: str = "NETCDF4") -> None:
        self.path = path
        self._partial = self._place = files.partial_of(path.absolute())
        self._format = "NETCDF3_CLASSIC" if classic else form
        self._file: Any = None
        self._is_complete = False

    def __enter__(self) -> "NewFile":
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_complete:
            return
        if self._file is not None:
            with LOCK, contextlib.suppress(RuntimeError, OSError):
                self._close()
        files.discard(self._place)

    @contextlib.contextmanager
    def writing(self) -> Iterator[Any]:
        """Yield the open `netCDF4.Dataset`, holding `LOCK`."""
        with LOCK, files.write_errors(self.path):
            try:
                if self._file is None:
                    self._file = self._create()
                yield self._file
            except RuntimeError as error:  # the library gives neither the file nor the cause
                files.write_probe(self._place.parent, _PROBE_BYTES)
                message = f"cannot write {self.path} ({error}); is the disk full?"
                raise files.WriteError(message) from error

    def finish(self) -> Path:
        """Give the file its name, in one step, and return it."""
        with self.writing():
            self._close()
        self._is_complete = True
        if self._place != self._partial:
            try:
                shutil.copyfile(self._place, self._partial)
            except OSError as error:
                files.discard(self._partial)
                raise files.kept_elsewhere(self.path, self._place, error) from error
            files.discard(self._place)
        files.publish(self._partial, self.path.absolute())
        return self.path

    def _close(self) -> None:
        file, self._file = self._file, None
        try:
            file.close()
        except RuntimeError:  # or it is closed again when collected, in any thread, unlocked
            library().Dataset._isopen.__set__(file, 0)
            raise

    def _create(self) -> Any:
        files.discard(self._partial)
        try:
            with _plain_name(self._partial) as name:
                return library().Dataset(name, "w", format=self._format)
        except OSError:  # whatever the cause, the library says "Permission denied"
            files.discard(self._partial)
            files.write_probe(self._partial.parent, _PROBE_BYTES)
        # The folder is sound, but has no plain name or refuses HDF5's locks: move the file later.
        folder = links.plain_temporary_folder()
        descriptor, name = tempfile.mkstemp(f"-{_ascii(self.path)}", dir=folder)
        os.close(descriptor)
        self._place = Path(name)
        return library().Dataset(name, "w", format=self._format)


def open_for_reading(path: Path, mode: str = "r") -> Any:
    """Return a `netCDF4.Dataset`. Use it only while holding `LOCK`."""
    with contextlib.suppress(OSError), _plain_name(path) as name:
        return library().Dataset(name, mode)
    with path.open("rb") as file:  # mapped, not read: it needs no name, no lock and no memory
        contents = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return library().Dataset("memory", mode, memory=contents)


@contextlib.contextmanager
def _plain_name(path: Path) -> Iterator[str]:
    """Yield a name that the library can open the file by: its own, or one through a link."""
    if links.is_plain(path):
        yield str(path)
        return
    if not links.is_plain(Path(path.name)):
        raise OSError(f"{path.name} is no plain name")
    with links.linked(path.parent) as folder:
        yield str(folder / path.name)


def _ascii(path: Path) -> str:
    return path.name if links.is_plain(Path(path.name)) else "file.nc"
