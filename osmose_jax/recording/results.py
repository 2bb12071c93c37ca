"""results.nc: written block by block as a run goes, and given its name only once complete."""

import contextlib
import os
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
FILE_NAME = "results.nc"


def open_results(path: str | os.PathLike[str]) -> "xr.Dataset":
    """Open the results of a run or a sweep, given its folder or the file. Values load on demand."""
    import xarray as xr

    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    remedy = "Give the folder that a finished run or sweep wrote with --out."
    if not file.is_file():
        raise InputError(Problem("no such file", remedy, str(file)))
    try:
        results = xr.open_dataset(
            file, engine="netcdf4", decode_times=False, decode_timedelta=False
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(Problem("not a NetCDF file, or damaged", remedy, str(file))) from error
    version = results.attrs.get("format_version", FORMAT_VERSION)
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        message = f"has format version {version}, and this release reads up to {FORMAT_VERSION}"
        problem = Problem(message, "Upgrade osmose-jax.", str(file))
    elif not {"replicate", "time"} <= set(results.dims):
        problem = Problem("does not hold the results of osmose-jax", remedy, str(file))
    else:
        return results
    results.close()
    raise InputError(problem)


def write_results(results: "xr.Dataset", directory: str | os.PathLike[str]) -> Path:
    """Write results that are all in memory, and return the file."""
    with ResultsWriter(directory, {}, {}) as writer:
        writer.write(results)
        return writer.finish()


class ResultsWriter:
    """Assembles results.nc from blocks that come in any order. What is not written reads as NaN.

    Leaving the `with` block before `finish` removes the unfinished file and nothing else.

    Args:
        directory: Created if need be.
        coords: The full coordinates of the dimensions along which the blocks are cut, and any
            other coordinates on these, in the forms that xarray takes.
        attrs: Attributes of the file.
    """

    def __init__(
        self, directory: str | os.PathLike[str], coords: Mapping[str, Any], attrs: Mapping[str, Any]
    ) -> None:
        import xarray as xr

        self._path = Path(directory) / FILE_NAME
        self._part = self._path.with_name(FILE_NAME + ".part")
        self._frame = xr.Dataset(coords=coords, attrs=dict(attrs))
        self._file: Any = None
        self._lock = threading.Lock()  # HDF5 is not thread-safe
        self._path.parent.mkdir(parents=True, exist_ok=True)

    def __enter__(self) -> "ResultsWriter":
        return self

    def __exit__(self, *_: object) -> None:
        if self._file is not None and self._file.isopen():
            with contextlib.suppress(RuntimeError):
                self._file.close()
        self._part.unlink(missing_ok=True)

    def write(self, block: "xr.Dataset") -> None:
        """Store a block from `to_dataset` where its coordinates say."""
        with self._lock, _netcdf_errors(self._path):
            if self._file is None:
                self._create(block)
            places = {dim: self._places(dim, block) for dim in block.dims}
            for name, variable in block.data_vars.items():
                if name not in self._file.variables:
                    self._define(str(name), variable)
                if variable.size:
                    self._file[name][tuple(places[dim] for dim in variable.dims)] = variable.values

    def finish(self) -> Path:
        """Give the file its name, in one step, and return it."""
        with self._lock, _netcdf_errors(self._path):
            if self._file is None:
                self._create(self._frame)
            self._file.close()
        _publish(self._part, self._path)
        return self._path

    def _create(self, block: "xr.Dataset") -> None:
        import netCDF4
        import xarray as xr

        cut = set(self._frame.dims)
        coords = {name: c.variable for name, c in block.coords.items() if cut.isdisjoint(c.dims)}
        attrs = block.attrs | self._frame.attrs | {"format_version": FORMAT_VERSION}
        frame = xr.Dataset(coords=coords | dict(self._frame.coords.variables), attrs=attrs)
        frame.drop_encoding().to_netcdf(self._part, engine="netcdf4")
        self._file = netCDF4.Dataset(self._part, "a")
        for name in cut & set(block.coords):
            self._file[name].setncatts(block[name].attrs)

    def _define(self, name: str, variable: "xr.DataArray") -> None:
        for dim, size in variable.sizes.items():
            if dim not in self._file.dimensions:
                self._file.createDimension(dim, size)
        storage = {}
        if "row" in variable.dims and "time" in variable.dims and variable.size:
            outer = variable.dims.index("time") + 1  # maps are large, and mostly land or empty
            chunk = (1,) * outer + variable.shape[outer:]
            storage = {"compression": "zlib", "complevel": 1, "chunksizes": chunk}
        fill = np.nan if variable.dtype.kind == "f" else None
        stored = self._file.createVariable(
            name, variable.dtype, variable.dims, fill_value=fill, **storage
        )
        stored.setncatts(variable.attrs)

    def _places(self, dim: Any, block: "xr.Dataset") -> slice | np.ndarray:
        if dim not in self._frame.indexes or not block.sizes[dim]:
            return slice(None)
        places = self._frame.indexes[dim].get_indexer(block.indexes[dim])
        if (places < 0).any():
            raise ValueError(f"a block has a {dim} that the results do not")
        return slice(places[0], places[-1] + 1) if (np.diff(places) == 1).all() else places


@contextlib.contextmanager
def new_netcdf(path: Path, classic: bool) -> Iterator[Any]:
    """Create a NetCDF file that takes its name only once it is complete."""
    import netCDF4

    part = path.with_name(f"{path.name}.part")
    try:
        with (
            _netcdf_errors(path),
            netCDF4.Dataset(part, "w", format="NETCDF3_CLASSIC" if classic else "NETCDF4") as file,
        ):
            yield file
        _publish(part, path)
    finally:
        part.unlink(missing_ok=True)


def _publish(part: Path, path: Path) -> None:
    """Rename a complete file once it is on the disk, so that `path` is never half written."""
    with part.open("rb+") as file:
        os.fsync(file.fileno())
    part.replace(path)


@contextlib.contextmanager
def _netcdf_errors(path: Path) -> Iterator[None]:
    """The NetCDF library reports a full disk as a RuntimeError that names no file."""
    try:
        yield
    except RuntimeError as error:
        raise OSError(f"could not write {path} ({error}); is the disk full?") from error
