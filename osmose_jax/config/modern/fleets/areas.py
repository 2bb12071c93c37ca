"""The share of each cell that an area covers, and the distances from ports."""

from typing import Any

import numpy as np
from jaxtyping import Float

from osmose_jax.config.formats.polygons import REPROJECT
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Grid
from osmose_jax.model.cells import EARTH_RADIUS, cell_areas, grid_corners, turned

_SLIVER = 1e-9  # of a cell; what rounding leaves along a shared edge


def cells_of(grid: Grid) -> np.ndarray:
    """Return a polygon for each cell, by row and column. None is cut by the date line."""
    import shapely

    if cell_areas(grid) is None:
        message = "the grid's coordinates do not tell where its cells begin and end"
        raise InputError(Problem(message, "Give the area as a CSV map."))
    latitude, longitude = grid_corners(grid)
    centre, first = longitude.mean(axis=-1, keepdims=True), longitude[grid.sea][0, 0]
    if np.ptp(turned(centre[grid.sea] - first)) < 180:
        longitude = longitude + 360 * np.round((first - centre) / 360)
    cells, is_placed = np.full(grid.sea.shape, None), np.isfinite(latitude + longitude).all(axis=-1)
    cells[is_placed] = shapely.polygons(np.stack([longitude, latitude], axis=-1)[is_placed])
    return cells


def on_grid(polygons: list[Any], grid: Grid) -> tuple[Any, int]:
    """Return the union of the polygons, in the grid's longitudes, and how many miss the sea."""
    import shapely

    west, south, east, north = shapely.total_bounds(polygons)
    where = f"longitudes {west:.6g} to {east:.6g} and latitudes {south:.6g} to {north:.6g}"
    if not (max(-west, east) <= 360 and max(-south, north) <= 180):
        message = f"these are no degrees, so the area is in another projection: it has {where}"
        raise InputError(Problem(message, REPROJECT))
    extent = shapely.total_bounds((cells := cells_of(grid)).ravel())
    middle, sea = (extent[0] + extent[2]) / 2, shapely.STRtree(cells[grid.sea])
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

    cells = cells_of(grid)[grid.sea]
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
