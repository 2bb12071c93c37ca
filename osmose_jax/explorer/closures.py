"""The sea as the page draws it, north up, and the keys of the blocks that are closed on it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from osmose_jax.config.lookup.reader import Reader
from osmose_jax.errors import InputError
from osmose_jax.model import Model
from osmose_jax.model.cells import grid_corners

MOST_BLOCKS = 40
DISPLACEMENT = "closure.displacement"
DISPLACEMENTS = {
    "proportional": "spreads over the rest",
    "removed": "is removed",
    "choice": "goes where the fleet chooses",
}
_POLYGON = "closure.polygon.cl#"


def can_close(model: Model) -> bool:
    return model.description.configuration.keys.find(_POLYGON) is not None


def neutral_keys(model: Model) -> dict[str, str]:
    """Return keys that change no result, and spare the first closure a compilation."""
    is_needed = can_close(model) and not Reader(model.description.configuration).has(DISPLACEMENT)
    return {DISPLACEMENT: "proportional"} if is_needed else {}


def north_up(model: Model, raster: np.ndarray) -> np.ndarray:
    """Turn an array whose last axes are the grid's rows and columns."""
    latitude = model.description.grid.latitude
    return raster[..., ::-1, :] if latitude[0, 0] < latitude[-1, 0] else raster


def outline(model: Model) -> dict[str, Any]:
    """Return what the page needs to draw the coast."""
    grid = model.description.grid
    rows, columns = grid.sea.shape
    height, width = (
        np.ptp(grid.latitude) / max(rows - 1, 1),
        np.ptp(grid.longitude) / max(columns - 1, 1),
    )
    if model.structure.schedule != "classic":
        width *= np.cos(np.radians(grid.latitude.mean()))
    aspect = float(np.clip(width / height, 0.5, 2)) if width > 0 and height > 0 else 1.0
    sea = "".join(np.where(north_up(model, grid.sea).ravel(), "1", "0"))
    return {"rows": rows, "columns": columns, "sea": sea, "aspect": aspect}


def overrides(model: Model, closure: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of blocks of cells, each `[top, left, bottom, right]`, ends included."""
    blocks, gears = closure.get("blocks") or [], closure.get("gears")
    if not blocks:
        return {}
    if not can_close(model):
        raise InputError("This model has no closures.")
    if not isinstance(blocks, list) or len(blocks) > MOST_BLOCKS:
        raise InputError(f"Draw at most {MOST_BLOCKS} blocks.")
    fleets = list(model.description.fisheries)
    chosen = [name for name in fleets if not isinstance(gears, list) or name in gears]
    if fleets and not chosen:
        raise InputError("Choose at least one gear.")
    reader = Reader(model.description.configuration)
    taken = [*reader.indices(_POLYGON), *reader.indices("closure.file.cl#")]
    keys: dict[str, Any] = {}
    for number, block in enumerate(blocks, max(taken, default=-1) + 1):
        checked = _checked(block, *model.description.grid.sea.shape)
        keys[f"closure.polygon.cl{number}"] = _polygon(model, *checked)
        if chosen != fleets:
            keys[f"closure.fleets.cl{number}"] = chosen
    effort = closure.get("effort")
    if effort in list(DISPLACEMENTS) and effort != reader.get(DISPLACEMENT):
        keys[DISPLACEMENT] = effort
    return keys


def _polygon(model: Model, top: int, left: int, bottom: int, right: int) -> list[list[float]]:
    """Return the longitudes and latitudes of the outer corners of a block's corner cells."""
    grid = model.description.grid
    corners = grid_corners(grid)
    unbroken = np.unwrap(np.unwrap(grid.longitude, period=360, axis=1), period=360, axis=0)
    longitude = corners.longitude + (unbroken - grid.longitude)[..., None]  # across the date line
    points = north_up(model, np.transpose([longitude, corners.latitude], (3, 0, 1, 2)))
    outer = points[:, :, [top, top, bottom, bottom], [left, right, left, right]]
    hull = shapely.MultiPoint(outer.swapaxes(1, 2).reshape(-1, 2)).convex_hull.simplify(1e-7)
    return shapely.get_coordinates(hull)[:-1].round(10).tolist()


def _checked(block: Any, rows: int, columns: int) -> list[int]:
    if isinstance(block, list) and [type(each) for each in block] == [int] * 4:
        top, left, bottom, right = block
        if 0 <= top <= bottom < rows and 0 <= left <= right < columns:
            return block
    raise InputError("A block lies outside the map. Clear the closure, and draw it again.")
