"""First-order conservative regridding (Jones 1999, Monthly Weather Review 127).

A sea cell of the model takes the mean of the source's wet cells, weighted by their overlap with it.
Where the source has water throughout, mass is conserved exactly.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from jaxtyping import Bool, Float
from scipy import sparse, spatial

from osmose_jax.building.ocean.cells import KM2, Cells, mean_meridian

_SLIVER = 1e-3  # of a cell's area: a smaller overlap comes from rounded coordinates
_REACH = 3  # widths of a source cell, within which its water counts as beside the model's


@dataclass(frozen=True, eq=False)
class Sea:
    """The sea cells of the model, row by row."""

    mask: Bool[np.ndarray, "row column"]
    cells: Cells
    meridian: float
    area: Float[np.ndarray, " cell"]  # km2

    @classmethod
    def of(cls, mask: np.ndarray, cells: Cells) -> "Sea":
        meridian = mean_meridian(cells.longitude[mask])
        cells = cells[mask].around(meridian)
        return cls(mask, cells, meridian, shapely.area(cells.polygons()) * KM2)

    def neighbours(self) -> sparse.csr_array:
        """Return 1 for each pair of sea cells that share a side."""
        number = np.where(self.mask, self.mask.cumsum().reshape(self.mask.shape) - 1, -1)
        one = np.r_[number[1:].ravel(), number[:, 1:].ravel()]
        other = np.r_[number[:-1].ravel(), number[:, :-1].ravel()]
        wet = (one >= 0) & (other >= 0)
        pairs = np.ones(wet.sum()), (one[wet], other[wet])
        half = sparse.csr_array(pairs, (len(self.area),) * 2)
        return half + half.T

    def is_near(self, cells: Cells) -> np.ndarray:
        """Return which cells lie in the box around the sea, or within reach of it."""
        cells = cells.around(self.meridian)
        near = np.ptp(cells.longitude, axis=-1) < 180  # not one that holds a pole, nor NaN
        for theirs, ours in zip(vars(cells).values(), vars(self.cells).values(), strict=True):
            low, high = theirs.min(axis=-1), theirs.max(axis=-1)
            margin = (_REACH - 1) * (high - low)
            near &= (high + margin > ours.min()) & (low - margin < ours.max())
        return near


class Weights(NamedTuple):
    """The regridding of a field that has one pattern of gaps."""

    mean: sparse.csr_array  # (sea cell, source cell)
    wet_area: Float[np.ndarray, " source"]  # km2 of each within the model's sea
    filled: int  # sea cells that no wet cell overlaps
    partly: int  # those that are in part the source's land


class Regridder:
    """From some cells of a source to the model's sea."""

    def __init__(self, source: Cells, sea: Sea) -> None:
        self.source, self.sea = source.around(sea.meridian), sea
        self.overlap = _overlaps(self.source, sea)  # km2
        self.outside = int((self.overlap.sum(axis=1) < _SLIVER * sea.area).sum())
        self._last: tuple[bytes, Weights] | None = None

    def weights(self, wet: Bool[np.ndarray, " source"]) -> Weights | None:
        """Return None if the source has no water in the model's sea or beside it."""
        if self._last is not None and self._last[0] == wet.tobytes():
            return self._last[1]
        overlap = self.overlap @ sparse.diags_array(wet.astype(float))
        covered = overlap.sum(axis=1)
        known = covered > _SLIVER * self.sea.area
        mean = _scaled(overlap, known / np.where(known, covered, 1))
        filled, partly = int((~known).sum()), int((known & (covered < 0.99 * self.sea.area)).sum())
        if filled:
            mean, reached = _spread(mean, known, self.sea.neighbours())
            if not reached.all():
                if (nearest := self._nearest(wet, ~reached, known.any())) is None:
                    return None
                mean = mean + nearest
        self._last = wet.tobytes(), Weights(mean.tocsr(), overlap.sum(axis=0), filled, partly)
        return self._last[1]

    def _nearest(
        self, wet: np.ndarray, lacking: np.ndarray, meets: bool
    ) -> sparse.csr_array | None:
        """Give the nearest water of the source to cells that the model's sea does not lead to."""
        if not wet.any():
            return None
        water = self.source[wet]
        distance, place = spatial.KDTree(water.centres()).query(self.sea.cells[lacking].centres())
        if not (meets or (distance < _REACH * water.widths()[place]).any()):
            return None
        places = np.flatnonzero(lacking), np.flatnonzero(wet)[place]
        return sparse.csr_array((np.ones(len(place)), places), self.overlap.shape)


def _overlaps(source: Cells, sea: Sea) -> sparse.csr_array:
    targets = sea.cells.polygons()
    total = sparse.csr_array((len(targets), len(source.latitude)))
    for shift in (-360, 0, 360):  # a sea that circles the globe meets some cells on both sides
        moved = Cells(source.latitude, source.longitude + shift)
        east, west = moved.longitude.max(axis=1), moved.longitude.min(axis=1)
        own = np.flatnonzero(
            (east > sea.cells.longitude.min()) & (west < sea.cells.longitude.max())
        )
        if len(own):
            polygons = moved[own].polygons()
            rows, columns = shapely.STRtree(polygons).query(targets)
            area = shapely.area(shapely.intersection(targets[rows], polygons[columns])) * KM2
            total = total + sparse.csr_array((area, (rows, own[columns])), total.shape)
    return total


def _spread(
    mean: sparse.csr_array, known: np.ndarray, neighbours: sparse.csr_array
) -> tuple[sparse.csr_array, np.ndarray]:
    """Give each empty cell the mean of its neighbours, ring by ring, so that none crosses land."""
    while (ring := ~known & ((count := neighbours @ known.astype(float)) > 0)).any():
        mean = mean + _scaled(neighbours, ring / np.maximum(count, 1)) @ mean
        known = known | ring
    return mean, known


def _scaled(matrix: sparse.csr_array, by_row: np.ndarray) -> sparse.csr_array:
    scaled = (sparse.diags_array(by_row) @ matrix).tocsr()
    scaled.eliminate_zeros()
    return scaled
