"""A cheap stand-in for the posterior: a linear model of the misfits, within the bounds.

Points are in the unit cube, where the prior is uniform. The stand-in proposes parameter
sets, and runs of the real model accept or reject them. Short chains keep some of its error.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from jaxtyping import Float

Points: TypeAlias = Float[np.ndarray, "chain parameter"]


@dataclass(frozen=True)
class Surrogate:
    """The density exp(-x'Px / 2 + b'x) in the unit cube."""

    precision: Float[np.ndarray, "parameter parameter"]  # P
    pull: Float[np.ndarray, " parameter"]  # b

    @classmethod
    def around(cls, centre: np.ndarray, width: np.ndarray) -> "Surrogate":
        return cls(np.diag(width**-2.0), centre / width**2)

    def informed(self, points: Points, misfits: Float[np.ndarray, "chain datum"]) -> "Surrogate":
        """Add what the data say, given the misfits (in standard deviations) of some runs.

        What a plane leaves unexplained, noise and curvature alike, counts as further error.
        """
        count, dimension = points.shape
        if count < dimension + 3 or not misfits.shape[1]:
            return self
        design = np.column_stack([np.ones(count), points])
        plane = np.linalg.lstsq(design, misfits)[0]
        rest = (misfits - design @ plane) / np.sqrt(count - dimension - 1)
        # (I + R'R)^-1 by Woodbury's identity, as there may be thousands of data.
        slopes = plane[1:].T
        weighed = slopes - rest.T @ np.linalg.solve(np.eye(count) + rest @ rest.T, rest @ slopes)
        return Surrogate(self.precision + slopes.T @ weighed, self.pull - plane[0] @ weighed)

    def energy(self, points: Points) -> np.ndarray:
        """Minus the log of the density, but for a constant."""
        return 0.5 * np.einsum("ci,ij,cj->c", points, self.precision, points) - points @ self.pull

    def move(self, points: Points, steps: int, random: np.random.Generator) -> Points:
        """Redraw each point along so many random lines. This is reversible under the density.

        The lines are the density's own axes, along which it mixes at once, and the cube's, along
        which a point can leave a corner.
        """
        from scipy.stats import truncnorm

        axes = np.vstack([np.linalg.eigh(self.precision)[1].T, np.eye(len(self.pull))])
        for _ in range(steps):
            line = axes[random.integers(len(axes), size=len(points))]
            curvature = np.einsum("ci,ij,cj->c", line, self.precision, line)
            centre = (line * (self.pull - points @ self.precision)).sum(axis=1) / curvature
            safe = np.where(np.abs(line) > 1e-12, line, 1e-12)
            walls = np.sort([-points / safe, (1 - points) / safe], axis=0)
            low = np.minimum(walls[0].max(axis=1), -1e-12)
            high = np.maximum(walls[1].min(axis=1), 1e-12)
            width = curvature**-0.5
            ends = (low - centre) / width, (high - centre) / width
            normal = truncnorm.ppf(random.random(len(points)), *ends)
            points = np.clip(points + (centre + width * normal)[:, None] * line, 1e-9, 1 - 1e-9)
        return points
