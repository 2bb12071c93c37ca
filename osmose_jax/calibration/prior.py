"""What is believed of the parameters before the data, and their normal scores.

A prior is a normal distribution on the scale searched, cut off at the bounds; a uniform one is a
very wide normal. A value's score is the value of an uncut normal that has the same rank. Every
score thus stands for a value within the bounds.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float
from scipy import sparse, special

from osmose_jax.calibration.parameters import UNIFORM, WALK, Space, Vector
from osmose_jax.calibration.residuals import Data

_FLAT = 1e3  # times the range: the standard deviation that stands for a uniform prior
_INSET = 0.1  # first spreads: how near to a bound the members may be centred


@dataclass(frozen=True)
class Prior:
    centre: Vector
    sd: Vector  # of each value
    steps: Vector  # that a random walk has taken by then; 1 for all else
    minimum: Vector
    maximum: Vector
    absorbed: Bool[np.ndarray, " datum"]  # the penalties that are part of it

    @classmethod
    def of(cls, space: Space, data: Data, default: str) -> "Prior":
        """`default` is the prior of the rows that name none."""
        kinds = np.array([each.prior or default for each in space.parameters])
        steps = np.ones(len(kinds))
        for positions in space.positions.values():
            if kinds[positions[0]] == WALK:
                steps[positions] += np.arange(len(positions))
        extent = space.maximum - space.minimum
        is_flat = (kinds == UNIFORM) & np.isfinite(extent)
        sd = np.where(is_flat, _FLAT * extent, space.spread * np.sqrt(steps))
        # A penalty on the log of a value that is searched as a log is itself a normal prior.
        logs = {
            each.name: at
            for at, each in enumerate(space.parameters)
            if each.scale == "log" and kinds[at] != WALK
        }
        penalised = np.array([logs.get(name, -1) for name in data.parameter], int)
        absorbed = penalised >= 0
        penalty = np.bincount(penalised[absorbed], data.slope[absorbed] ** 2, len(sd))
        kept = 1 / (1 + penalty * sd**2)
        return cls(
            kept * space.guess, sd * np.sqrt(kept), steps, space.minimum, space.maximum, absorbed
        )

    @property
    def root(self) -> sparse.csr_array:
        """R, such that R @ scores are independent and have the variance 1."""
        follows = sparse.diags_array(
            (self.steps[1:] > 1).astype(float), offsets=-1, shape=(len(self.sd),) * 2
        )
        return (sparse.eye_array(len(self.sd)) - follows).tocsr()

    def values(self, scores: Float[np.ndarray, "... parameter"]) -> np.ndarray:
        """Each half is taken from its own tail, and in logs, so that no digit is lost."""
        scores = scores / np.sqrt(self.steps)
        low, high = self._ends()
        lower, upper = (
            special.ndtri_exp(
                np.logaddexp(
                    special.log_ndtr(sign * far) + special.log_ndtr(sign * scores),
                    special.log_ndtr(sign * near) + special.log_ndtr(-sign * scores),
                ).clip(None, 0)
            )
            for sign, near, far in ((1, low, high), (-1, high, low))
        )
        values = self.centre + self.sd * np.where(lower < 0, lower, -upper)
        return np.clip(values, self.minimum, self.maximum)

    def ranks(self, values: Float[np.ndarray, "... parameter"]) -> np.ndarray:
        """Return the share of the prior that lies below each value."""
        return special.ndtr(self.scores(values) / np.sqrt(self.steps))

    def scores(self, values: Float[np.ndarray, "... parameter"]) -> np.ndarray:
        (low, high), own = self._ends(), (values - self.centre) / self.sd
        below, above = _log_between(low, own), _log_between(own, high)
        smaller = special.ndtri_exp(np.minimum(below, above) - np.logaddexp(below, above))
        return np.sqrt(self.steps) * np.where(below < above, smaller, -smaller)

    def around(self, start: Vector, spread: Vector) -> tuple[Vector, Vector]:
        """Return the scores of a start, and its spread in scores."""
        inset = _INSET * np.minimum(spread, self.maximum - self.minimum)
        start = np.clip(start, self.minimum + inset, self.maximum - inset)
        slope = (self.scores(start + inset / 2) - self.scores(start - inset / 2)) / inset
        return self.scores(start), np.round(slope * spread, 6)

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        return (self.minimum - self.centre) / self.sd, (self.maximum - self.centre) / self.sd


def stated_penalty(space: Space, vectors: Float[np.ndarray, "candidate parameter"]) -> np.ndarray:
    """Return minus the log of the priors that rows name, for the searches that see only a loss."""
    gaps = (vectors - space.guess) / space.spread
    total = np.zeros(len(vectors))
    for key, positions in space.positions.items():
        if (kind := space.first(key).prior) not in ("", UNIFORM):
            own = np.diff(gaps[:, positions], prepend=0) if kind == WALK else gaps[:, positions]
            total += (own**2).sum(axis=1) / 2
    return total


def _log_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The log of the probability that a standard normal lies between two values."""
    low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)
    with np.errstate(divide="ignore"):
        gap = np.minimum(special.log_ndtr(low) - special.log_ndtr(high), 0)
        return special.log_ndtr(high) + np.log(-np.expm1(gap))
