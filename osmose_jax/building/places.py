"""The grid of a new sea, from a box or a polygon, and depths or else a coastline."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.building import depths
from osmose_jax.building.recipe import Recipe
from osmose_jax.config.formats import text
from osmose_jax.errors import InputError, Problem
from osmose_jax.model.cells import EARTH_RADIUS

USUAL_CELLS, MOST_CELLS = 150, 100_000  # of sea; and of the whole grid
SAMPLES = 5  # along each side of a cell

Raster = Float[np.ndarray, "row column"]


@dataclass(frozen=True)
class Place:
    """Row 0 is the south. Longitudes go on beyond 180 where the box crosses that meridian."""

    latitude: Raster
    longitude: Raster
    sea: Bool[np.ndarray, "row column"]
    cell_area: Raster  # km2
    depth: Raster | None  # m; NaN on land
    resolution: float  # degrees

    @property
    def area(self) -> float:
        return float(self.cell_area[self.sea].sum())


def read_place(recipe: Recipe) -> Place:
    """A cell is sea if most of it is water within the polygon and the range of depths."""
    outline = _outline(recipe)
    box = _box(recipe, outline)
    west, east, south, north = box
    water = _water(recipe, box, outline)
    if (resolution := recipe.get("grid", "resolution")) is None:
        share = (water(*_centres(box, 60, 60)) > 0).mean()
        side = math.sqrt((east - west) * (north - south) * max(share, 0.02) / USUAL_CELLS)
        resolution = float(f"{side:.2g}")
    rows, columns = (max(1, round(span / resolution)) for span in (north - south, east - west))
    if rows * columns > MOST_CELLS:
        message = f"the grid would have {rows * columns:,} cells"
        raise recipe.error("grid.resolution", message, "It is in degrees; use a coarser one.")
    fine = water(*_centres(box, rows * SAMPLES, columns * SAMPLES))
    fine = fine.reshape(rows, SAMPLES, columns, SAMPLES)
    wet = (fine > 0).sum(axis=(1, 3))
    if not (sea := wet > SAMPLES**2 / 2).any():
        remedy = "The order is west, east, south, north; west and south of 0 are negative."
        remedy = "Use a finer resolution." if wet.any() else remedy
        raise recipe.error("grid.polygon" if outline else "grid.box", "no cell is sea", remedy)
    longitude, latitude = _centres(box, rows, columns)
    height, width = np.radians([(north - south) / rows, (east - west) / columns])
    area = EARTH_RADIUS**2 * width * 2 * math.sin(height / 2) * np.cos(np.radians(latitude))
    depth = np.where(sea, fine.sum(axis=(1, 3)) / np.maximum(wet, 1), np.nan)
    has_depth = recipe.get("grid", "depth") is not None
    return Place(latitude, longitude, sea, area, depth if has_depth else None, resolution)


def _centres(box: tuple[float, ...], rows: int, columns: int) -> tuple[Raster, Raster]:
    west, east, south, north = box
    across, up = (np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows
    longitude, latitude = np.meshgrid(west + across * (east - west), south + up * (north - south))
    return longitude, latitude


def _box(recipe: Recipe, outline: Any) -> tuple[float, ...]:
    if (box := recipe.get("grid", "box")) is None:
        if outline is None:
            remedy = "Give --box WEST,EAST,SOUTH,NORTH, or a box or a polygon under [grid]."
            raise InputError(Problem("the sea has no place", remedy, recipe.file))
        box = [outline.bounds[at] for at in (0, 2, 1, 3)]
    west, east, south, north = map(float, box)
    east += 360 * (east < west)
    is_sound = -360 <= west < east <= min(west + 360, 540) and -90 <= south < north <= 90
    if not is_sound or (box[1] < west and east - west > 180):
        remedy = "Give west, east, south, north, in degrees; west and south of 0 are negative."
        key = "grid.box" if recipe.get("grid", "box") else "grid.polygon"
        raise recipe.error(key, f"{', '.join(f'{x:g}' for x in box)} is no box", remedy)
    return west, east, south, north


def _water(
    recipe: Recipe, box: tuple[float, ...], outline: Any
) -> Callable[[Raster, Raster], Raster]:
    """Return a function that gives the depth at points, or 1 for an unknown one, and 0 on land."""
    if (file := recipe.get("grid", "depth")) is not None:
        depth_at = depths.sampler(file, recipe.get("grid", "depth_variable"), box)
    else:
        depth_at = _coastline
        for name in ("depth_range", "depth_variable"):
            if recipe.get("grid", name):
                raise recipe.error(f"grid.{name}", "this needs a file of depths", "Give depth.")
    least, most = recipe.get("grid", "depth_range", default=(0, math.inf))

    def water(longitude: Raster, latitude: Raster) -> Raster:
        depth = depth_at(longitude, latitude)
        is_kept = (depth >= least) & (depth <= most)
        if outline is not None:
            import shapely

            turns = (shapely.contains_xy(outline, longitude + x, latitude) for x in (-360, 0, 360))
            is_kept &= np.any(list(turns), axis=0)
        return np.where(is_kept, depth, 0.0)

    return water


def _coastline(longitude: Raster, latitude: Raster) -> Raster:
    from global_land_mask import globe  # late, since it unpacks a mask of 1 GB

    return globe.is_ocean(latitude, (longitude + 180) % 360 - 180).astype(float)


def _outline(recipe: Recipe) -> Any:
    if (corners := recipe.get("grid", "polygon")) is None:
        return None
    import shapely

    if isinstance(corners, Path) and corners.suffix.lower() in (".json", ".geojson"):
        contents = text.decode(text.read_bytes(corners), str(corners))
        try:
            outline = shapely.from_geojson(json.dumps(json.loads(contents)))
        except (ValueError, shapely.errors.ShapelyError) as error:
            message = f"this is not GeoJSON ({text.shorten(str(error), 80)})"
            raise InputError(Problem(message, "Export it again.", str(corners))) from None
    else:
        if isinstance(corners, Path):
            table, columns = depths.table_of_points(corners)
            corners = table.numbers(columns)
        points = np.array(corners, float)
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        outline = shapely.Polygon(points if len(points) > 2 else None)
    outline = shapely.union_all(shapely.make_valid(shapely.get_parts(outline)))
    if not outline.area:
        raise recipe.error("grid.polygon", "it encloses nothing", "Give its corners in order.")
    return outline
