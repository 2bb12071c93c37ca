"""NetCDF files, classic or NetCDF-4: from memory, or a large one from the disk."""

import contextlib
import errno
import math
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from osmose_jax.config.formats import limits, netcdf3
from osmose_jax.config.formats.contents import DataFile, LargeFile
from osmose_jax.disk.netcdf import LOCK, library, open_for_reading
from osmose_jax.errors import InputError, Problem, listed

# The library reads a classic header in blocks, which may run past the end of a small file.
# These bytes are NaN as floats, so the lost part of a truncated file cannot pass for data.
_PADDING = b"\xff" * 8192
_PADDED_BYTES = 2**20  # no header reaches the end of a larger file
_CODING = {"scale_factor", "add_offset", "valid_min", "valid_max", "valid_range"}
_NC_ENOMEM = -61
_LIBRARY_BYTES = 2**26  # more than the library needs to unpack one chunk
_FAILURES = (OSError, RuntimeError, ValueError, IndexError, AttributeError, TypeError)
_MOST_OPEN = 32
_thread = threading.local()


class NetCDF:
    """An open file. Methods raise InputError with its name."""

    def __init__(self, name: str, dataset: Any) -> None:
        self.name = name
        self.dataset = dataset

    def error(self, variable: str | None, message: str, remedy: str = "") -> InputError:
        return InputError(Problem(message, remedy, self.name, None, variable))

    def attributes(self, variable: str | None = None) -> dict[str, Any]:
        """Return the attributes of a variable, or the global ones."""
        owner = self.dataset if variable is None else self._variable(variable)
        return {name: owner.getncattr(name) for name in owner.ncattrs()}

    def shape(self, variable: str) -> tuple[int, ...]:
        """Return the shape of a variable without reading it, to be checked first."""
        return tuple(self._variable(variable).shape)

    def value_bytes(self, variable: str) -> int:
        """Return the size of each of the numbers that `values` gives."""
        return np.result_type(self._numbers(variable).dtype, np.float32).itemsize

    def chunk_length(self, variable: str) -> int:
        """Return how many steps along the first axis are stored, and unpacked, as one piece."""
        chunks = self._variable(variable).chunking()
        return chunks[0] if isinstance(chunks, list) else 1

    def marks(self, variable: str) -> np.ndarray | None:
        """Return the values that a variable declares as missing, or None if that is not all.

        The library's decoding is slow, and is needed only in that case.
        """
        attributes, dtype = self.attributes(variable), np.dtype(self._numbers(variable).dtype)
        marks = [
            np.ravel(attributes[x]) for x in ("_FillValue", "missing_value") if x in attributes
        ]
        if dtype.kind != "f" or attributes.keys() & _CODING or any(x.dtype != dtype for x in marks):
            return None
        return np.unique(np.concatenate([np.zeros(0, dtype), *marks]))

    def stream(self, variable: str) -> None:
        """Say that each chunk is read once, so that the library need not keep or copy any."""
        source = self._variable(variable)
        if isinstance(chunks := source.chunking(), list):
            has_whole_maps = tuple(chunks[-2:]) == source.shape[-2:]
            size = 0 if has_whole_maps else math.prod(chunks) * source.dtype.itemsize
            if source.get_var_chunk_cache()[0] != size:
                source.set_var_chunk_cache(size)

    def values(self, variable: str, decode: bool = False, part: Any = ...) -> np.ndarray:
        """Return a variable as floats: as stored, or unpacked and with NaN for missing values.

        `part` holds slices and whole numbers. Only what it selects is read.
        """
        source = self._numbers(variable)
        is_huge = math.prod(source.shape) > 2**60  # too large even to describe to NumPy
        if is_huge or np.broadcast_to(0, source.shape)[part].size > limits.ARRAY_VALUES:
            message = f"it has more than {limits.ARRAY_VALUES:,} values, in shape {source.shape}"
            raise self.error(variable, message, "Cut it down to the grid and years of the model.")
        source.set_auto_maskandscale(decode)
        stored: Any = np.ma.asarray(source[part])
        return stored.astype(np.result_type(stored.dtype, np.float32), copy=False).filled(np.nan)

    def _numbers(self, variable: str) -> Any:
        if np.dtype((source := self._variable(variable)).dtype).kind not in "fiu":
            raise self.error(variable, "the variable does not hold numbers")
        return source

    def _variable(self, name: str) -> Any:
        if name not in self.dataset.variables:
            remedy = f"It has {listed(self.dataset.variables, 20) or 'none'}."
            raise self.error(name, "the file has no such variable", remedy)
        return self.dataset.variables[name]


@contextlib.contextmanager
def open_netcdf(file: DataFile) -> Iterator[NetCDF]:
    """Open a file for the length of a `with` block, which should do nothing but read it."""
    if not file.is_netcdf:
        raise InputError(Problem("this is not a NetCDF file", "Check the path.", file.name))
    with as_input_errors(file), _dataset(file) as dataset:
        yield NetCDF(file.name, dataset)


def classic_extent(file: DataFile, variable: str) -> netcdf3.Extent | None:
    """Return where a variable lies in a large classic file, while that is open."""
    return netcdf3.extents(file.path).get(variable) if isinstance(file, LargeFile) else None


class OpenFiles:
    """Keeps open the large files that one thread reads, as opening takes as long as reading."""

    def __init__(self) -> None:
        self._datasets: dict[Path, Any] = {}  # the one used longest ago comes first

    def serve_this_thread(self) -> None:
        _thread.open_files = self

    def dataset(self, path: Path) -> Any:
        known = self._datasets.pop(path, None)
        self._datasets[path] = open_for_reading(path) if known is None else known
        if len(self._datasets) > _MOST_OPEN:
            self._datasets.pop(next(iter(self._datasets))).close()
        return self._datasets[path]

    def close(self) -> None:
        while self._datasets:
            with LOCK, contextlib.suppress(*_FAILURES):
                self._datasets.popitem()[1].close()


@contextlib.contextmanager
def as_input_errors(file: DataFile) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise _out_of_memory(file) from None
    except _FAILURES as error:
        if _lacks_memory(error):
            raise _out_of_memory(file) from None
        message = f"the NetCDF file is damaged or cut short ({getattr(error, 'strerror', error)})"
        raise InputError(Problem(message, "Copy or export it again.", file.name)) from None


@contextlib.contextmanager
def _dataset(file: DataFile) -> Iterator[Any]:
    if isinstance(file, LargeFile) and file.size > _PADDED_BYTES:
        with file.unchanged() as path, LOCK:
            if (kept := getattr(_thread, "open_files", None)) is not None:
                yield kept.dataset(path)
            else:
                with open_for_reading(path) as dataset:
                    ends = (extent.end for extent in netcdf3.extents(path).values())
                    if (end := max(ends, default=0)) > file.size:
                        raise OSError(0, f"it has {file.size:,} bytes, and needs {end:,}")
                    yield dataset
    else:
        data = file.data
        data = data + _PADDING if data.startswith(b"CDF") and len(data) <= _PADDED_BYTES else data
        with LOCK, library().Dataset("memory", memory=data) as dataset:
            yield dataset


def _lacks_memory(error: Exception) -> bool:
    """HDF5 reports a failed allocation as it reports damage, so see whether memory is short."""
    if getattr(error, "errno", None) in (errno.ENOMEM, _NC_ENOMEM) or "malloc" in str(error):
        return True
    try:
        np.empty(_LIBRARY_BYTES, np.uint8)
    except MemoryError:
        return True
    return False


def _out_of_memory(file: DataFile) -> MemoryError:
    remedy = "Free some memory, or cut the file down to the grid and years of the model."
    return MemoryError(str(Problem("there is not enough memory to read it", remedy, file.name)))
