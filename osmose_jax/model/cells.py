"""The corners and areas of a grid's cells, from their centres. Edges lie half-way between those."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.model.core import Grid

EARTH_RADIUS = 6371.0  # km

_AROUND = ((0, 0), (0, 1), (1, 1), (1, 0))  # the corners of a cell, by row and column
_SAME = 1e-5  # degrees


class Corners(NamedTuple):
    """In degrees, in their order round each cell. They are NaN where its place is unknown."""

    latitude: Float[np.ndarray, "... corner"]
    longitude: Float[np.ndarray, "... corner"]

    def areas(self) -> np.ndarray:
        """Return km2, which are exact between meridians and parallels."""
        return np.abs(self._signed_areas())

    def anticlockwise(self) -> "Corners":
        reverse = (self._signed_areas() < 0)[..., None]
        return Corners(*(np.where(reverse, each[..., ::-1], each) for each in self))

    def _signed_areas(self) -> np.ndarray:
        """The shoelace formula, on the equal-area map of longitude and sin(latitude)."""
        x = np.radians(turned(self.longitude - self.longitude[..., :1]))
        y = np.sin(np.radians(self.latitude))
        twice = (x * (np.roll(y, -1, axis=-1) - np.roll(y, 1, axis=-1))).sum(axis=-1)
        return EARTH_RADIUS**2 * twice / 2


def cell_areas(grid: Grid) -> Float[np.ndarray, "row column"] | None:
    """Return km2, or None if the coordinates give some sea cell no place or size on the Earth."""
    with np.errstate(invalid="ignore"):
        areas = grid_corners(grid).areas()
    return areas if ((areas > 0) & (np.abs(grid.latitude) <= 90))[grid.sea].all() else None


def grid_corners(grid: Grid) -> Corners:
    """Return the corners of a model's cells, each within 180 degrees of its centre."""
    latitude, longitude = corners_around(grid.latitude, grid.longitude, grid.cell_degrees)
    centre = grid.longitude[..., None]
    return Corners(latitude, longitude + 360 * np.round((centre - longitude) / 360))


def corners_around(
    latitude: Float[np.ndarray, "row column"],
    longitude: Float[np.ndarray, "row column"],
    degrees: tuple[float, float] | None = None,
) -> Corners:
    """Return the cells of any grid from their centres.

    A single row or column has no neighbours to tell its width. It has the height and width in
    `degrees`, and failing that as many degrees one way as the other.
    """
    if is_regular(latitude, longitude):
        rows, columns = latitude[:, 0], longitude[0]
        step = np.abs(np.r_[np.diff(rows), turned(np.diff(columns)), np.nan])[0]
        height, width = degrees or (step, step)
        return regular_corners(axis_edges(rows, False, height), axis_edges(columns, True, width))
    if is_regular(latitude.T, longitude.T):
        return Corners(*(each.swapaxes(0, 1) for each in corners_around(latitude.T, longitude.T)))
    border = (1, 1), (1, 1), (0, 0)
    points = np.pad(on_sphere(latitude, longitude), border, constant_values=np.nan)
    points = _extended(_extended(points).swapaxes(0, 1)).swapaxes(0, 1)
    x, y, z = np.moveaxis(np.sum(_round_each(points), axis=0), -1, 0)
    nodes = np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
    unknown = np.isnan(latitude + longitude)[..., None]
    return Corners(*(np.where(unknown, np.nan, np.stack(_round_each(n), -1)) for n in nodes))


def regular_corners(
    latitudes: Float[np.ndarray, "row 2"], longitudes: Float[np.ndarray, "column 2"]
) -> Corners:
    """Return the cells between these edges, as views that take no memory."""
    rows, columns = np.array(_AROUND).T
    return Corners(*np.broadcast_arrays(latitudes[:, None, rows], longitudes[None, :, columns]))


def axis_edges(centres: np.ndarray, is_longitude: bool, width: float = np.nan) -> np.ndarray:
    """Return the two edges of each cell, the lower first. A lone cell has `width`."""
    if len(centres) == 1:
        return centres[:, None] + np.array([-0.5, 0.5]) * width
    if is_longitude:  # count eastwards from the widest gap, wherever the numbers jump
        ring = np.sort(centres % 360)
        west = ring[(np.diff(ring, append=ring[0] + 360).argmax() + 1) % len(ring)]
        centres = west + (centres % 360 - west) % 360
    order = np.argsort(centres, kind="stable")
    line = np.pad(centres[order], 1, "reflect", reflect_type="odd")
    edges = (line[:-1] + line[1:]) / 2
    edges = edges if is_longitude else edges.clip(-90, 90)
    return np.c_[edges[:-1], edges[1:]][np.argsort(order)]


def is_regular(latitude: np.ndarray, longitude: np.ndarray) -> bool:
    """Whether each row has one latitude, and each column one longitude."""
    along = np.abs(latitude - latitude[:, :1]).max(), np.abs(turned(longitude - longitude[0])).max()
    return bool(np.max(along) < _SAME)


def turned(degrees: np.ndarray) -> np.ndarray:
    """Return angles from -180 to 180."""
    return (degrees + 180) % 360 - 180


def on_sphere(latitude: np.ndarray, longitude: np.ndarray) -> Float[np.ndarray, "... 3"]:
    phi, lam = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def _round_each(nodes: np.ndarray) -> list[np.ndarray]:
    rows, columns = nodes.shape[0] - 1, nodes.shape[1] - 1
    return [nodes[row : row + rows, column : column + columns] for row, column in _AROUND]


def _extended(points: np.ndarray) -> np.ndarray:
    """Carry each column on by one point, over the grid's edge and into any hole."""
    ahead, behind = np.full((2, *points.shape), np.nan)
    ahead[2:], behind[:-2] = 2 * points[1:-1] - points[:-2], 2 * points[1:-1] - points[2:]
    return np.where(np.isnan(points), np.where(np.isnan(ahead), behind, ahead), points)
