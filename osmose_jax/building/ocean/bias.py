"""The delta method: the ocean model's change is applied to the forcing that the model has now.

Over the baseline years, the mean of each cell at each step of the year becomes the present one.
Temperature is shifted. Biomass and oxygen are scaled, and so cannot become negative.
"""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.building.ocean.destination import Present

# Of a cell's annual mean. A ratio to less than this would blow up a small change in a dead season.
LEAST_BASE = 0.05

Season = Float[np.ndarray, "step cell"]


class Correction(NamedTuple):
    """A value becomes gain * value + shift."""

    gain: Season
    shift: Season

    def __call__(self, values: Season) -> Season:
        return self.gain * values + self.shift


def shifting(baseline: Season, present: Season) -> Correction:
    """A cell in which the model has no value now stays as it is."""
    return Correction(np.ones_like(baseline), np.nan_to_num(present - baseline))


def scaling(baseline: Season, present: Season) -> Correction:
    """Return present * (value + e) / (baseline + e), where e lifts the baseline to its least.

    Where the source has nothing in all the baseline, the present value holds throughout.
    """
    present = np.fmax(np.where(np.isnan(present), baseline, present), 0)
    base = np.maximum(baseline, LEAST_BASE * baseline.mean(axis=0))
    gain = np.divide(present, base, out=np.zeros_like(base), where=base > 0)
    return Correction(gain, np.maximum(present - gain * baseline, 0))


def present_years(present: Present, steps: int, start: int | None, baseline: range | None) -> range:
    """Return the years of the run that are compared: the baseline if it is there, or else all."""
    if start is not None and baseline is not None:
        own = range(baseline.start - start, baseline.stop - start)
        if own.start >= 0 and own.stop * steps <= len(present.record):
            return own
    return range(math.lcm(len(present.record), steps) // steps)
