"""The NetCDF grid, or before 4.3.3 any grid of OSMOSE 3."""

import math

import numpy as np

from osmose_jax.config.common.rasters import check_cell_count, checked_grid
from osmose_jax.config.formats.netcdf import open_netcdf
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.grid.osmose3 import grid_of_kind
from osmose_jax.errors import InputError
from osmose_jax.model import Grid

_FILE, _CSV_MASK = "grid.netcdf.file", "grid.mask.file"


@section
def read_grid(reader: Reader) -> Grid:
    """Land is where the mask, or any of its layers, is missing or not positive."""
    if (kind := _kind(reader)) != "NcGrid":
        return grid_of_kind(reader, kind)
    names = [reader.get(f"grid.var.{name}") for name in ("mask", "lat", "lon")]
    file = reader.file(_FILE)
    reader.require()
    with open_netcdf(file) as source:
        check_cell_count(reader, _FILE, math.prod(source.shape(names[0])[-2:]))
        mask, *coordinates = (source.values(name, decode=True) for name in names)
    if mask.ndim > 2 and mask.shape[-1] == 1 and min(mask.shape[-3:-1]) > 1:
        mask = mask[..., 0]
    sea = np.asarray((mask > 0).all(axis=tuple(range(mask.ndim - 2))))
    return checked_grid(reader, _FILE, sea, *(_squeezed(axis, sea) for axis in coordinates))


def _kind(reader: Reader) -> str:
    only_csv = reader.has(_CSV_MASK) and not reader.has(_FILE)
    if not reader.release.has_csv_grid:
        if only_csv:
            message = f"OSMOSE {reader.release.name} has no CSV grid"
            remedy = f"Give {_FILE}, or set osmose.version to the release of these files."
            raise InputError(reader.problem(_CSV_MASK, None, message, remedy))
        return "NcGrid"
    name = reader.get("grid.java.classname")
    reader.require()
    # From 4.3 on, the name of a class that no longer exists may be left beside a NetCDF grid.
    if name is None or (reader.release.netcdf_grid_first and reader.has(_FILE)):
        return "OriginalGrid" if only_csv else "NcGrid"
    kind = name.rpartition(".")[2]
    lacks_mask = kind == "OriginalGrid" and reader.has(_FILE) and not reader.has(_CSV_MASK)
    return "NcGrid" if lacks_mask else kind


def _squeezed(coordinate: np.ndarray, sea: np.ndarray) -> np.ndarray:
    """Drop the axes of length 1, except those of a grid that has a single row or column."""
    if coordinate.ndim >= 2 and coordinate.size == sea.size:
        return coordinate.reshape(sea.shape) if 1 in sea.shape else coordinate.squeeze()
    return np.atleast_1d(coordinate.squeeze())
