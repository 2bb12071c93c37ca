"""A target's observations, held out or not, and the simulated values that stand beside them."""

import functools
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from osmose_jax.calibration import losses
from osmose_jax.calibration.penalties import Penalty
from osmose_jax.calibration.quantities import Sample
from osmose_jax.calibration.targets import Target


def is_comparable(target: Target) -> bool:
    is_penalty = isinstance(target.quantity, Penalty)
    return not is_penalty and losses.LOSSES[target.loss] not in losses.WITHOUT_DATA


@dataclass(frozen=True)
class Comparison:
    target: Target

    @property
    def is_interval(self) -> bool:
        return losses.LOSSES[self.target.loss] in losses.OF_INTERVALS

    @functools.cached_property
    def _everything(self) -> np.ndarray:
        observed, held = self.target.observed, self.target.held_out
        observed = observed if held is None else np.where(np.isnan(observed), held, observed)
        return losses.shares(observed) if self.target.loss == "multinom" else observed

    @functools.cached_property
    def times(self) -> np.ndarray:
        """The positions of the target's spans in which something was observed."""
        has_interval = not np.isnan(self.target.interval).all()
        return np.flatnonzero(~np.isnan(self._everything).all(axis=1) | has_interval)

    @property
    def observed(self) -> Float[np.ndarray, "time class"]:
        """For a composition, proportions; for an interval, its two ends."""
        return self._everything[self.times]

    @property
    def is_held_out(self) -> np.ndarray:
        is_gap = np.isnan(self.target.observed[self.times]).all(axis=1)
        return is_gap & (self.target.held_out is not None)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.times), 1 if self.is_interval else self._everything.shape[1]

    def simulated(self, sample: Sample) -> Float[np.ndarray, "*candidate time class"]:
        """Return values in the units of the observations. An index has its catchability."""
        values = self.target.quantity(sample)
        if self.target.loss == "multinom":
            return losses.shares(values[..., self.times, :])
        return (
            np.asarray(self.target.catchability(values))[..., None, None]
            * values[..., self.times, :]
        )
