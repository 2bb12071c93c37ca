"""The NetCDF grid."""

import numpy as np

from osmose_jax.config.common.rasters import checked_grid
from osmose_jax.config.formats.netcdf import open_netcdf
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.model import Grid

_FILE = "grid.netcdf.file"


@section
def read_grid(reader: Reader) -> Grid:
    """Land is where the mask, or any of its layers, is missing or not positive."""
    names = [reader.get(f"grid.var.{name}") for name in ("mask", "lat", "lon")]
    file = reader.file(_FILE)
    reader.require()
    with open_netcdf(file) as source:
        mask, *coordinates = (source.values(name, decode=True) for name in names)
    if mask.ndim > 2 and mask.shape[-1] == 1 and min(mask.shape[-3:-1]) > 1:
        mask = mask[..., 0]
    sea = np.asarray((mask > 0).all(axis=tuple(range(mask.ndim - 2))))
    return checked_grid(reader, _FILE, sea, *(_squeezed(axis, sea) for axis in coordinates))


def _squeezed(coordinate: np.ndarray, sea: np.ndarray) -> np.ndarray:
    """Drop the axes of length 1, except those of a grid that has a single row or column."""
    if coordinate.ndim >= 2 and coordinate.size == sea.size:
        return coordinate.reshape(sea.shape) if 1 in sea.shape else coordinate.squeeze()
    return np.atleast_1d(coordinate.squeeze())
