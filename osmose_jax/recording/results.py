"""results.nc: written block by block as a run goes, and given its name only once complete."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax.disk import netcdf, prove_writable, user_path
from osmose_jax.disk.netcdf import new_netcdf as new_netcdf
from osmose_jax.errors import InputError, Problem
from osmose_jax.recording import cf

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
FILE_NAME = "results.nc"


def open_results(path: str | os.PathLike[str]) -> "xr.Dataset":
    """Open the results of a run or a sweep, given its folder or the file. Values load on demand."""
    path = user_path(path)
    file = path / FILE_NAME if path.is_dir() else path
    remedy = "Give the folder that a finished run or sweep wrote with --out."
    if not file.is_file():
        raise InputError(Problem("no such file", remedy, str(file)))
    try:
        results = netcdf.open_dataset(file)
    except PermissionError as error:
        message = f"the file cannot be read ({error.strerror})"
        raise InputError(Problem(message, "Check its permissions.", str(file))) from error
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(Problem("not a NetCDF file, or damaged", remedy, str(file))) from error
    version = results.attrs.get("format_version", FORMAT_VERSION)
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        message = f"has format version {version}, and this release reads up to {FORMAT_VERSION}"
        problem = Problem(message, "Upgrade osmose-jax.", str(file))
    elif not {"replicate", "time"} <= set(results.dims):
        problem = Problem("does not hold the results of osmose-jax", remedy, str(file))
    else:
        return cf.without_conventions(results)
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

        self._new = netcdf.NewFile(prove_writable(directory) / FILE_NAME)
        self._frame = xr.Dataset(coords=coords, attrs=dict(attrs))
        self._file: Any = None

    def __enter__(self) -> "ResultsWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self._new.__exit__()

    def write(self, block: "xr.Dataset") -> None:
        """Store a block from `to_dataset` where its coordinates say."""
        block = cf.without_dates(block)  # `finish` writes them all
        block = block.compute()  # it may come from another file, which needs the library too
        with self._new.writing() as file:
            if self._file is None:
                self._create(file, block)
            places = {dim: self._places(dim, block) for dim in block.dims}
            for name, variable in block.data_vars.items():
                if name not in file.variables:
                    self._define(str(name), variable)
                if variable.size:
                    file[name][tuple(places[dim] for dim in variable.dims)] = variable.values

    def finish(self) -> Path:
        """Give the file its name, in one step, and return it."""
        if self._file is None:
            self.write(self._frame)
        with self._new.writing() as file:
            cf.add_conventions(file)
        return self._new.finish()

    def _create(self, file: Any, block: "xr.Dataset") -> None:
        import xarray as xr

        cut = set(self._frame.dims)
        coords = {name: c.variable for name, c in block.coords.items() if cut.isdisjoint(c.dims)}
        attrs = block.attrs | self._frame.attrs | {"format_version": FORMAT_VERSION}
        frame = xr.Dataset(coords=coords | dict(self._frame.coords.variables), attrs=attrs)
        frame = frame.drop_encoding()
        for name, coordinate in frame.variables.items():
            no_gaps = {"_FillValue": None} if name in frame.indexes else {}
            coordinate.encoding = cf.encoding_of(coordinate) | no_gaps
        netcdf.store_dataset(frame, file)
        self._file = file
        for name in cut & set(block.coords):
            file[name].setncatts(block[name].attrs)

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
