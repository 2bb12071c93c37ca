"""The outlines of a grid's cells, on a map where areas are true.

The map is Lambert's cylindrical one, x = longitude and y = sin(latitude), on which the cells of a
regular grid are exact rectangles.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from jaxtyping import Float

from osmose_jax.model.cells import EARTH_RADIUS, on_sphere, turned

KM2 = EARTH_RADIUS**2 * np.pi / 180  # in a unit of the map's area


@dataclass(frozen=True, eq=False)
class Cells:
    """Corners in degrees. Those of a cell are NaN if its place is unknown."""

    latitude: Float[np.ndarray, "... corner"]
    longitude: Float[np.ndarray, "... corner"]

    def __getitem__(self, which: Any) -> "Cells":
        return Cells(self.latitude[which], self.longitude[which])

    def around(self, meridian: float) -> "Cells":
        """Return the same cells, each in one piece and within 180 degrees of a meridian."""
        longitude = self.longitude[..., :1] + turned(self.longitude - self.longitude[..., :1])
        middle = longitude.mean(axis=-1, keepdims=True)
        shift = 360 * np.round((meridian - middle) / 360)
        return Cells(self.latitude, longitude + shift)

    def polygons(self) -> np.ndarray:
        points = np.stack([self.longitude, np.sin(np.radians(self.latitude))], axis=-1)
        return shapely.convex_hull(shapely.multipoints(points))  # whatever the corners' order

    def centres(self) -> Float[np.ndarray, "... 3"]:
        return on_sphere(self.latitude, self.longitude).mean(axis=-2)

    def widths(self) -> np.ndarray:
        """Return the diameter of each cell, in radii of the Earth."""
        arms = on_sphere(self.latitude, self.longitude) - self.centres()[..., None, :]
        return 2 * np.linalg.norm(arms, axis=-1).max(axis=-1)


def mean_meridian(longitude: np.ndarray) -> float:
    return float(np.degrees(np.angle(np.nanmean(np.exp(1j * np.radians(longitude))))))
