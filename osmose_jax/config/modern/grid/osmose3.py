"""The four grid classes of OSMOSE 3."""

import dataclasses
import math

import numpy as np

from osmose_jax.config.common.rasters import check_cell_count, checked_grid, csv_map, first_cell
from osmose_jax.config.formats.netcdf import open_netcdf
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.errors import InputError
from osmose_jax.model import Grid

_MASK = "grid.mask.file"
_NETCDF = "grid.netcdf.file"


@section
def read_grid(reader: Reader) -> Grid:
    kind = reader.get("grid.java.classname").rpartition(".")[2]
    reader.require()
    return grid_of_kind(reader, kind)


def grid_of_kind(reader: Reader, kind: str) -> Grid:
    return _regular_grid(reader) if kind == "OriginalGrid" else _netcdf_grid(reader, kind)


def _regular_grid(reader: Reader) -> Grid:
    rows, columns = reader.get("grid.nlat"), reader.get("grid.nlon")
    south, north = reader.get("grid.lowright.lat"), reader.get("grid.upleft.lat")
    west, east = reader.get("grid.upleft.lon"), reader.get("grid.lowright.lon")
    reader.require()
    check_cell_count(reader, "grid.nlon", rows * columns)
    mask = csv_map(reader, _MASK, None, (rows, columns))
    if np.isnan(mask).any() and not reader.release.missing_mask_is_land:
        message = f"the mask has no number at {first_cell(np.isnan(mask))}"
        raise InputError(reader.problem(_MASK, None, message, "Write -99 on land and 0 at sea."))
    if set(np.unique(mask)) == {0, 1}:
        reader.warn(_MASK, None, "both 0 and 1 are sea in this mask", "Write -99 on land.")
    latitude = south + (np.arange(rows) + 0.5) * (north - south) / rows
    longitude = west + (np.arange(columns) + 0.5) * (east - west) / columns
    grid = checked_grid(reader, _MASK, mask >= 0, latitude, longitude)
    degrees = abs(north - south) / rows, abs(east - west) / columns
    return dataclasses.replace(grid, cell_degrees=degrees)


def _netcdf_grid(reader: Reader, kind: str) -> Grid:
    names = [reader.get(f"grid.var.{name}") for name in ("mask", "lat", "lon")]
    stride = 1 if kind == "NcGrid" else reader.get("grid.stride")
    file = reader.file(_NETCDF)
    reader.require()
    with open_netcdf(file) as source:
        check_cell_count(reader, _NETCDF, math.prod(source.shape(names[0])) // stride**2)
        mask, latitude, longitude = (source.values(name) for name in names)
    if kind == "NcGrid":
        if np.isnan(mask).any():
            message = "as in Java 3, cells where the mask is NaN are sea"
            reader.warn("grid.var.mask", None, message, "Write 0 on land.")
        return checked_grid(reader, _NETCDF, ~(mask <= 0), latitude, longitude)
    if mask.ndim != 2 or not mask.shape == latitude.shape == longitude.shape:
        message = "the mask, the latitude and the longitude must all have the axes (row, column)"
        raise InputError(reader.problem(_NETCDF, None, message))
    if stride > min(mask.shape):
        raise InputError(reader.problem("grid.stride", None, "it is larger than the fine grid"))
    mask, latitude, longitude = (_blocks(field, stride) for field in (mask, latitude, longitude))
    if kind == "BFMGrid":  # the first and last rows of a block's first column
        latitude, longitude = (field[:, [0, -1], :, :1] for field in (latitude, longitude))
    share, latitude, longitude = (field.mean(axis=(1, 3)) for field in (mask, latitude, longitude))
    return checked_grid(reader, _NETCDF, share > 0.5, latitude, longitude)


def _blocks(field: np.ndarray, stride: int) -> np.ndarray:
    """Return the axes (row, row in block, column, column in block), without the remainder."""
    rows, columns = (size // stride for size in field.shape)
    return field[: rows * stride, : columns * stride].reshape(rows, stride, columns, stride)
