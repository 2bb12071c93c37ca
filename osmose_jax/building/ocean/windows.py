"""The part of a source's grid that lies around the model's sea. Nothing else is read."""

import hashlib
from dataclasses import dataclass

import numpy as np
import xarray as xr
from jaxtyping import Bool

from osmose_jax.building.ocean.cells import Cells, mean_meridian
from osmose_jax.building.ocean.layout import Layout, numbers
from osmose_jax.building.ocean.regridding import Regridder, Sea
from osmose_jax.model import cells

_BAND = 200_000  # cells whose corners are held at once
_MOST_RUNS = 4


@dataclass(frozen=True, eq=False)
class Window:
    rows: slice
    columns: tuple[slice, ...]  # more than one where the sea lies across the file's seam
    used: Bool[np.ndarray, "row column"]
    regridder: Regridder

    def read(self, variable: xr.Variable, plane: tuple[str, ...] | None = None) -> np.ndarray:
        """Return the values with one last axis of cells, in place of the rows and columns."""
        row, column = plane or variable.dims[-2:]
        parts = (variable.isel({row: self.rows, column: run}) for run in self.columns)
        maps = [numbers(part.load().transpose(..., row, column)) for part in parts]
        return np.concatenate(maps, axis=-1)[..., self.used]


class Windows:
    """Finds the window of each variable, once for all that share a grid."""

    def __init__(self, sea: Sea) -> None:
        self.sea = sea
        self._known: dict[bytes, Window] = {}

    def of(self, layout: Layout) -> Window:
        latitude, longitude = layout.coordinate("latitude"), layout.coordinate("longitude")
        digest = hashlib.sha256()
        for part in (*latitude, *longitude):
            digest.update(b"" if part is None else repr(part.shape).encode() + part.tobytes())
        if (key := digest.digest()) not in self._known:
            grid = Cells(*_corners(layout, *latitude, *longitude))
            self._known[key] = self._window(layout, grid)
        return self._known[key]

    def _window(self, layout: Layout, grid: Cells) -> Window:
        rows, step = layout.shape[0], max(1, _BAND // layout.shape[1])
        near = np.vstack([self.sea.is_near(grid[at : at + step]) for at in range(0, rows, step)])
        regridder = Regridder(grid[near], self.sea) if near.any() else None
        if regridder is None or 2 * regridder.outside > len(self.sea.area):
            share = "all" if regridder is None else f"{regridder.outside:,}"
            message = (
                f"{share} of the model's {len(self.sea.area):,} sea cells lie outside its grid"
            )
            where = f"The file covers {_extent(grid)}, and the model {_extent(self.sea.cells)}."
            raise layout.error(message, f"{where} Use a file that covers the model.")
        first, last = np.flatnonzero(near.any(axis=1))[[0, -1]]
        ends = np.flatnonzero(np.diff(near.any(axis=0), prepend=False, append=False))
        ends = ends if len(ends) <= 2 * _MOST_RUNS else ends[[0, -1]]
        runs = tuple(slice(*pair) for pair in ends.reshape(-1, 2).tolist())
        used = np.hstack([near[first : last + 1, run] for run in runs])
        return Window(slice(int(first), int(last) + 1), runs, used, regridder)


def _corners(
    layout: Layout,
    latitude: np.ndarray,
    latitudes: np.ndarray | None,
    longitude: np.ndarray,
    longitudes: np.ndarray | None,
) -> cells.Corners:
    """Take the corners from the file's bounds, or else from the centres."""
    if (np.abs(latitude) > 90.001).any() or np.isnan(latitude).all():
        raise layout.error("its latitudes are not degrees from -90 to 90", "Correct the file.")
    if latitudes is not None and longitudes is not None:
        if latitudes.shape[1:] == longitudes.shape[1:] == (2,):
            return cells.regular_corners(latitudes, longitudes)
        if latitudes.shape == longitudes.shape == (*layout.shape, 4):
            return cells.Corners(latitudes, longitudes)
    if min(layout.shape) == 1:
        message = "it has one row or column, and no bounds that give the size of its cells"
        raise layout.error(message, "Cut a larger area from the model's output.")
    if latitude.ndim == longitude.ndim == 1:
        edges = cells.axis_edges(latitude, False), cells.axis_edges(longitude, True)
        return cells.regular_corners(*edges)
    if latitude.shape != longitude.shape:
        raise layout.error("its latitude and longitude have unlike axes", "Correct the file.")
    # NEMO writes 0 or -1 for both in the blocks of land that it leaves out.
    unknown = (latitude == longitude) & np.isin(latitude, (0, -1))
    unknown &= unknown.sum() > 2
    latitude, longitude = np.where(unknown, np.nan, [latitude, longitude])
    return cells.corners_around(latitude, longitude)


def _extent(grid: Cells) -> str:
    if grid.latitude.ndim == 3:  # a sample of a large grid will do
        rows, columns = (np.linspace(0, n - 1, 200).astype(int) for n in grid.latitude.shape[:2])
        grid = grid[rows[:, None], columns]
    latitude, longitude = grid.latitude, grid.around(mean_meridian(grid.longitude)).longitude
    return (
        f"latitudes {np.nanmin(latitude):.1f} to {np.nanmax(latitude):.1f} and "
        f"longitudes {np.nanmin(longitude):.1f} to {np.nanmax(longitude):.1f}"
    )
