"""NetCDF files, classic or NetCDF-4, read from memory."""

import contextlib
import errno
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from osmose_jax.config.formats import limits
from osmose_jax.config.formats.files import NETCDF_MARKS, DataFile
from osmose_jax.disk.netcdf import LOCK, library
from osmose_jax.errors import InputError, Problem, listed

# The library reads a classic header in blocks, which may run past the end of a small file.
# These bytes are NaN as floats, so the lost part of a truncated file cannot pass for data.
_PADDING = b"\xff" * 8192
_NC_ENOMEM = -61
_LIBRARY_BYTES = 2**26  # more than the library needs to unpack one chunk
_FAILURES = (OSError, RuntimeError, ValueError, IndexError, AttributeError, TypeError)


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

    def values(self, variable: str, decode: bool = False, part: Any = ...) -> np.ndarray:
        """Return a variable as floats: as stored, or unpacked and with NaN for missing values.

        `part` holds slices and whole numbers. Only what it selects is read.
        """
        source = self._variable(variable)
        if np.dtype(source.dtype).kind not in "fiu":
            raise self.error(variable, "the variable does not hold numbers")
        is_huge = math.prod(source.shape) > 2**60  # too large even to describe to NumPy
        if is_huge or np.broadcast_to(0, source.shape)[part].size > limits.ARRAY_VALUES:
            message = f"it has more than {limits.ARRAY_VALUES:,} values, in shape {source.shape}"
            raise self.error(variable, message, "Cut it down to the grid and years of the model.")
        source.set_auto_maskandscale(decode)
        stored: Any = np.ma.asarray(source[part])
        return stored.astype(np.result_type(stored.dtype, np.float32), copy=False).filled(np.nan)

    def _variable(self, name: str) -> Any:
        if name not in self.dataset.variables:
            remedy = f"It has {listed(self.dataset.variables, 20) or 'none'}."
            raise self.error(name, "the file has no such variable", remedy)
        return self.dataset.variables[name]


@contextlib.contextmanager
def open_netcdf(file: DataFile) -> Iterator[NetCDF]:
    """Open a file for the length of a `with` block, which should do nothing but read it."""
    if not file.data.startswith(NETCDF_MARKS):
        raise InputError(Problem("this is not a NetCDF file", "Check the path.", file.name))
    try:
        data = file.data + _PADDING if file.data.startswith(b"CDF") else file.data
        with LOCK, library().Dataset("memory", memory=data) as dataset:
            yield NetCDF(file.name, dataset)
    except InputError:
        raise
    except MemoryError:
        raise _out_of_memory(file) from None
    except _FAILURES as error:
        if _lacks_memory(error):
            raise _out_of_memory(file) from None
        message = f"the NetCDF file is damaged or cut short ({getattr(error, 'strerror', error)})"
        raise InputError(Problem(message, "Copy or export it again.", file.name)) from None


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
