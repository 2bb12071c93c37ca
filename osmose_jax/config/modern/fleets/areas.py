"""The share of each cell that an area covers, and the distances from ports."""

from typing import Any

import numpy as np
from jaxtyping import Float

from osmose_jax.config.formats.polygons import REPROJECT
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Grid

EARTH_RADIUS = 6371.0  # km
_SLIVER = 1e-9  # of a cell; what rounding leaves along a shared edge

Corners = Float[np.ndarray, "row_edge column_edge"]


def cell_corners(grid: Grid) -> tuple[Corners, Corners]:
    """Return the longitudes and latitudes of the corners, which lie midway between the centres."""
    centres = np.stack([grid.longitude, grid.latitude])
    if grid.sea.size == 1 or not np.isfinite(centres).all():
        message = "the grid's coordinates do not tell where its cells begin and end"
        raise InputError(Problem(message, "Give the area as a CSV map."))
    centres[0] = np.unwrap(np.unwrap(centres[0], period=360, axis=1), period=360, axis=0)
    for axis in (1, 2):
        if centres.shape[axis] == 1:  # a single row or column is taken to have square cells
            across = np.abs(np.gradient(centres, axis=3 - axis))[::-1] / 2
            centres = np.concatenate([centres - across, centres + across], axis=axis)
        else:
            widths = [(0, 0), (axis == 1,) * 2, (axis == 2,) * 2]
            wider = np.pad(centres, np.array(widths, int), "reflect", reflect_type="odd")
            centres = (np.delete(wider, 0, axis) + np.delete(wider, -1, axis)) / 2
    return centres[0], centres[1]


def sea_cells(grid: Grid) -> np.ndarray:
    """Return a polygon for each sea cell."""
    import shapely

    corners = np.stack(cell_corners(grid), axis=-1)
    rings = np.stack([corners[:-1, :-1], corners[:-1, 1:], corners[1:, 1:], corners[1:, :-1]], 2)
    return shapely.polygons(rings[grid.sea])


def on_grid(polygons: list[Any], grid: Grid) -> tuple[Any, int]:
    """Return the union of the polygons, in the grid's longitudes, and how many miss the sea."""
    import shapely

    west, south, east, north = shapely.total_bounds(polygons)
    where = f"longitudes {west:.6g} to {east:.6g} and latitudes {south:.6g} to {north:.6g}"
    if not (max(-west, east) <= 360 and max(-south, north) <= 180):
        message = f"these are no degrees, so the area is in another projection: it has {where}"
        raise InputError(Problem(message, REPROJECT))
    longitude, latitude = cell_corners(grid)
    middle, sea = (longitude.min() + longitude.max()) / 2, shapely.STRtree(sea_cells(grid))
    turns = (np.round((middle - each.bounds[0]) / 360) for each in polygons)
    moved = [
        shapely.make_valid(shapely.affinity.translate(each, 360 * turn))
        for each, turn in zip(polygons, turns, strict=True)
    ]
    union, at_sea = shapely.union_all(moved), len(set(sea.query(moved, "intersects")[0]))
    if not union.area:
        raise InputError(Problem("the corners enclose no area", "Give three or more, not in line."))
    if covered_share(union, grid).any():
        return union, len(moved) - at_sea
    extent = longitude.min(), latitude.min(), longitude.max(), latitude.max()
    if union.intersection(shapely.box(*extent)).area:
        raise InputError(Problem(f"the area covers only land: it has {where}", "Move it to sea."))
    remedy = "The grid has longitudes {0:.6g} to {2:.6g} and latitudes {1:.6g} to {3:.6g}."
    if shapely.box(south, west, north, east).intersects(shapely.box(*extent)):
        remedy += " The two seem to be swapped: put the longitude first."
    raise InputError(
        Problem(f"the area is outside the grid: it has {where}", remedy.format(*extent))
    )


def covered_share(area: Any, grid: Grid) -> Float[np.ndarray, " cell"]:
    import shapely

    cells = sea_cells(grid)
    share, touched = np.zeros(len(cells)), shapely.STRtree(cells).query(area, "intersects")
    whole = shapely.area(cells[touched])
    inside = shapely.area(shapely.intersection(shapely.make_valid(cells[touched]), area))
    share[touched] = inside / np.where(whole > 0, whole, np.inf)
    return np.where(share < _SLIVER, 0.0, np.where(share > 1 - _SLIVER, 1.0, share))


def distances(
    longitude: Float[np.ndarray, " port"], latitude: Float[np.ndarray, " port"], grid: Grid
) -> Float[np.ndarray, "port cell"]:
    """Return the great-circle distances (km) to the centres of the sea cells."""
    east, north = np.radians(grid.longitude[grid.sea]), np.radians(grid.latitude[grid.sea])
    x, y = np.radians(longitude)[:, None], np.radians(latitude)[:, None]
    haversine = (
        np.sin((north - y) / 2) ** 2 + np.cos(north) * np.cos(y) * np.sin((east - x) / 2) ** 2
    )
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
