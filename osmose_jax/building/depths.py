"""Depths of the sea floor, from a NetCDF file or a table of points."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from osmose_jax.config.formats.tables import Row, Table, plain, read_table
from osmose_jax.disk import netcdf
from osmose_jax.errors import InputError, Problem, listed
from osmose_jax.model.cells import on_sphere

if TYPE_CHECKING:
    import xarray as xr

LONGITUDE = ("longitude", "lon", "long", "lon_rho", "nav_lon", "decimalLongitude", "ShootLong", "x")
LATITUDE = ("latitude", "lat", "lat_rho", "nav_lat", "decimalLatitude", "ShootLat", "y")
_DOWNWARDS = ("depth", "deptho", "h")
_EITHER_WAY = ("bathymetry", "bathy", "bathy_meter", "z")
_UPWARDS = ("elevation", "altitude", "height", "topo", "rose", "Band1")
_NETCDF_MARKS = (b"CDF", b"\x89HDF")
_MOST_POINTS = 2000  # along each side of the part of a file that is read

Sampler = Callable[[np.ndarray, np.ndarray], np.ndarray]


def sampler(path: Path, variable: str | None, box: tuple[float, ...]) -> Sampler:
    """Return a function from longitudes and latitudes to the depth (m); 0 or less on land."""
    from scipy.spatial import KDTree

    try:
        with path.open("rb") as file:
            is_netcdf = file.read(4).startswith(_NETCDF_MARKS)
        longitude, latitude, depth = (_gridded if is_netcdf else _listed)(path, variable, box)
    except OSError as error:
        message = f"it cannot be read ({error.strerror or error})"
        raise InputError(Problem(message, "Give a NetCDF file or a table.", str(path))) from None
    known = np.isfinite(longitude) & np.isfinite(latitude)
    if known.sum() < 2:
        raise _not_covered(path)
    tree = KDTree(on_sphere(latitude[known], longitude[known]))
    depth = np.nan_to_num(depth[known])
    some = tree.data[:: max(1, tree.n // 200)]
    reach = 1.5 * np.median(tree.query(some, k=min(9, tree.n))[0][:, -1])

    def depth_at(longitudes: np.ndarray, latitudes: np.ndarray) -> np.ndarray:
        distance, nearest = tree.query(on_sphere(latitudes, longitudes))
        is_covered = distance <= reach
        # A table, or a model's curved grid, may leave the land out.
        if not (is_covered.all() if is_netcdf and longitude.ndim == 3 else is_covered.any()):
            raise _not_covered(path)
        return np.where(is_covered, depth[nearest], 0.0)

    return depth_at


def table_of_points(path: Path) -> tuple[Table, list[int]]:
    """Return a table, and its columns of longitude and latitude."""

    def is_header(row: Row) -> bool:
        cells = set(map(plain, row.cells))
        return all(cells & set(map(plain, names)) for names in (LONGITUDE, LATITUDE))

    table = read_table(path, is_header)
    if (header := table.find_header(is_header)) is None:
        raise table.error(None, "no row names the columns longitude and latitude", "Add a header.")
    table = table.below(header)
    columns = [first_column(table, names) or 0 for names in (LONGITUDE, LATITUDE)]
    for row, (east, north) in zip(table.rows, table.numbers(columns), strict=True):
        if abs(east) > 360 or abs(north) > 90:
            raise table.error(row, f"{east:g}, {north:g} is no place", "Give decimal degrees.")
    if not table.rows:
        raise table.error(header, "there is no row below the header", "Add the points.")
    return table, columns


def first_column(table: Table, names: tuple[str, ...]) -> int | None:
    return next((at for at in map(table.column, names) if at is not None), None)


def _not_covered(path: Path) -> InputError:
    return InputError(Problem("these depths do not cover the box", "Check both.", str(path)))


def _listed(path: Path, variable: str | None, box: tuple[float, ...]) -> tuple[np.ndarray, ...]:
    table, columns = table_of_points(path)
    names = (variable,) if variable else (*_DOWNWARDS, *_UPWARDS, *_EITHER_WAY)
    if (column := first_column(table, names)) is None:
        raise table.error(table.header, f"there is no column {names[0]}", "Add it, in metres.")
    depth = _downwards(table.numbers([column], 0.0)[:, 0], plain(table.header.cell(column)), "")
    return (*table.numbers(columns).T, depth)


def _gridded(path: Path, variable: str | None, box: tuple[float, ...]) -> tuple[np.ndarray, ...]:
    """A regular grid gets a leading axis, which tells it from a curved one."""
    import xarray as xr

    with netcdf.open_dataset(path) as source:
        east, north = (_named(source, names, path) for names in (LONGITUDE, LATITUDE))
        fields = [
            str(k) for k, v in source.data_vars.items() if {*east.dims, *north.dims} <= {*v.dims}
        ]
        usual = (*_DOWNWARDS, *_UPWARDS, *_EITHER_WAY, *fields * (len(fields) == 1))
        field = _named(source, (variable,) if variable else usual, path, fields)
        if "mask_rho" in fields:  # ROMS has depths under its land too
            field = field.where(source["mask_rho"] > 0)
        is_regular = east.dims != north.dims
        if is_regular:
            part = {
                east.dims[0]: _within(
                    (east.values - box[0] + 3) % 360 - 3, 0, box[1] - box[0], 360
                ),
                north.dims[0]: _within(north.values, box[2], box[3], 0),
            }
            field, east, north = (x.isel(part, missing_dims="ignore") for x in (field, east, north))
        field = field.isel({dim: 0 for dim in field.dims if dim not in (*east.dims, *north.dims)})
        arrays = [
            x.transpose(*field.dims).values.astype(float) for x in xr.broadcast(east, north, field)
        ]
    units = str(field.attrs.get("units", "m")).lower()
    arrays[2] = {"cm": 0.01, "centimeters": 0.01, "km": 1e3}.get(units, 1) * _downwards(
        arrays[2], str(field.name), str(field.attrs.get("positive", "")).lower()
    )
    return tuple(each[None] if is_regular else each for each in arrays)


def _within(values: np.ndarray, low: float, high: float, turn: float) -> np.ndarray:
    margin = 2 * np.median(np.abs(np.diff(values))) if len(values) > 1 else 0
    kept = np.flatnonzero(
        ((values >= low - margin) & (values <= high + margin))
        | ((turn > 0) & (values - turn >= low - margin))
    )
    return kept[:: 1 + len(kept) // _MOST_POINTS]


def _named(
    source: "xr.Dataset", names: tuple[str, ...], path: Path, among: list[str] | None = None
) -> "xr.DataArray":
    known = {str(name).lower(): name for name in (source.variables if among is None else among)}
    if found := next((known[name.lower()] for name in names if name.lower() in known), None):
        return source[found]
    remedy = f"It has {listed(map(str, source.variables), 8)}."
    remedy += " Name the one in depth_variable." * (among is not None)
    raise InputError(Problem(f"there is no variable {names[0]}", remedy, str(path)))


def _downwards(values: np.ndarray, name: str, positive: str) -> np.ndarray:
    """Files give the floor as a depth or as a height, and do not always say which."""
    if positive in ("up", "down"):
        is_depth = positive == "down"
    elif name.lower() in map(str.lower, _UPWARDS):
        is_depth = False
    elif name.lower() in _DOWNWARDS:
        is_depth = (values > 0).sum() >= (values < 0).sum()
    else:
        is_depth = not (values < 0).any() and name.lower() != "z"
    return values if is_depth else -values
