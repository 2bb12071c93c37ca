"""NetCDF files, classic or NetCDF-4, read from memory."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from osmose_jax.config.formats import limits
from osmose_jax.config.formats.files import NETCDF_MARKS, DataFile
from osmose_jax.errors import InputError, Problem

# The library reads a classic header in blocks, which may run past the end of a small file.
# These bytes are NaN as floats, so the lost part of a truncated file cannot pass for data.
_PADDING = b"\xff" * 8192
_FAILURES = (OSError, RuntimeError, ValueError, IndexError, AttributeError, TypeError, MemoryError)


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

    def values(self, variable: str, decode: bool = False) -> np.ndarray:
        """Return a variable as floats: as stored, or unpacked and with NaN for missing values."""
        source = self._variable(variable)
        if np.dtype(source.dtype).kind not in "fiu":
            raise self.error(variable, "the variable does not hold numbers")
        if math.prod(source.shape) > limits.ARRAY_VALUES:
            raise self.error(variable, f"it has more than {limits.ARRAY_VALUES:,} values")
        source.set_auto_maskandscale(decode)
        stored: Any = np.ma.asarray(source[...])
        return stored.astype(np.result_type(stored.dtype, np.float32), copy=False).filled(np.nan)

    def _variable(self, name: str) -> Any:
        if name not in self.dataset.variables:
            remedy = f"It has {', '.join(list(self.dataset.variables)[:20]) or 'none'}."
            raise self.error(name, "the file has no such variable", remedy)
        return self.dataset.variables[name]


@contextlib.contextmanager
def open_netcdf(file: DataFile) -> Iterator[NetCDF]:
    """Open a file for the length of a `with` block, which should do nothing but read it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "numpy.ndarray size changed")
        import netCDF4  # slow to import, and many models have no NetCDF input

    if not file.data.startswith(NETCDF_MARKS):
        raise InputError(Problem("this is not a NetCDF file", "Check the path.", file.name))
    data = file.data + _PADDING if file.data.startswith(b"CDF") else file.data
    try:
        with netCDF4.Dataset("memory", memory=data) as dataset:
            yield NetCDF(file.name, dataset)
    except InputError:
        raise
    except _FAILURES as error:
        message = f"the NetCDF file is damaged or cut short ({getattr(error, 'strerror', error)})"
        raise InputError(Problem(message, "Copy or export it again.", file.name)) from None
