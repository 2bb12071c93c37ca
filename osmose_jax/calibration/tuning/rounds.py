"""The second stage: whole runs from an empty sea, each followed by a small correction."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.calibration.tuning.aims import Aims
from osmose_jax.calibration.tuning.levers import Levers, Setting

FIRST_GAIN, LEAST_GAIN, MOST_GAIN = 0.25, 0.04, 1.5  # larval mortality, for a log unit of stock
CLOSE = 0.1  # log units beyond the aim
COLLAPSED = 0.01  # of the aim

ByReplicate = Float[np.ndarray, "replicate species"]


class Round(NamedTuple):
    setting: Setting
    stock: ByReplicate  # t, over the window
    catch: ByReplicate  # t a year
    last: ByReplicate  # the stock of the last year
    seconds: float

    def errors(self, aims: Aims) -> np.ndarray:
        """Return the log excess of each stock, and then of each catch."""
        catch = np.log(np.maximum(self.catch.mean(axis=0), 1e-9 * aims.catch) / aims.catch)
        return np.append(aims.excess(self.stock.mean(axis=0)), np.nan_to_num(catch))

    def collapses(self, aims: Aims) -> np.ndarray:
        """Return the share of the replicates in which each species has collapsed."""
        return (self.last < COLLAPSED * np.minimum(aims.low, self.stock.max(axis=0) + 1e-30)).mean(
            axis=0
        )

    def noise(self) -> float:
        """Return the loss that chance alone gives, going by the scatter of the replicates."""
        count, means = len(self.stock), np.maximum(self.stock.mean(axis=0), 1e-30)
        return float((self.stock.var(axis=0) / means**2).sum() / max(count - 1, 1))

    def loss(self, aims: Aims) -> float:
        return float(
            (np.minimum(np.abs(self.errors(aims)), 3) ** 2).sum() + 9 * self.collapses(aims).sum()
        )


def rounds(
    run: Callable[[int, Setting], Round],
    setting: Setting,
    is_full: np.ndarray,
    aims: Aims,
    levers: Levers,
    most: int,
) -> Iterator[Round]:
    """Yield each round, until every stock and catch is close or cannot be moved further.

    A species' gain grows while its error keeps its sign, and is halved when that changes. One
    that `is_full` gets no more eggs.
    """
    gain, before = np.full(len(aims.low), FIRST_GAIN), np.zeros(len(aims.low))
    for number in range(most):
        yield (outcome := run(number, setting))
        stock, catch = outcome.stock.mean(axis=0), outcome.catch.mean(axis=0)
        excess = np.clip(aims.excess(stock) - outcome.collapses(aims), -1.5, 1.5)
        excess = np.where(is_full, np.maximum(excess, 0), excess)
        is_clear = np.minimum(np.abs(excess), np.abs(before)) > CLOSE / 2
        gain *= np.where(is_clear, np.where(excess * before > 0, 1.5, 0.5), 1)
        gain, before = np.clip(gain, LEAST_GAIN, MOST_GAIN), excess
        moved = levers.within_bounds(setting._replace(larval=setting.larval + gain * excess))
        moved = levers.fished(moved, 0.7 * aims.overfishing(stock, catch), aims.catch)
        has_refished = not np.allclose(moved.fishing, setting.fishing, rtol=0.05, atol=0)
        if ((np.abs(excess) < CLOSE) | (moved.larval == setting.larval)).all() and not has_refished:
            return
        setting = moved


def best(done: list[Round], aims: Aims) -> Setting:
    """Return the mean setting of the rounds that chance cannot tell from the best.

    Such a mean is better than the setting of the round that happened to score best.
    """
    losses = np.array([each.loss(aims) for each in done])
    chance = np.median([each.noise() for each in done])
    good = [
        each for each, loss in zip(done, losses, strict=True) if loss <= losses.min() + 2 * chance
    ]
    later = [each.setting for each in good[len(good) // 3 :]]
    # Taken as a change from the last, a level that never moved stays exactly as it was.
    return Setting(
        *(x[-1] + np.mean(x - x[-1], axis=0) for x in map(np.array, zip(*later, strict=True)))
    )
