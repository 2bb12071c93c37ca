"""Approximates a posterior with many Metropolis chains, which all step in one batch of runs.

The first rounds learn a surrogate, in a region that widens around the calibrated values. The
chains start from it and take their proposals from it. Each keeps the noisy loss of the run that
it accepted, as in pseudo-marginal MCMC.

The sample is approximate. The chains are short (14 Metropolis steps by default), the length of
their moves adapts throughout, and stray chains restart from others. So the sample can stay near
the surrogate, and its intervals can be too narrow.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.calibration.surrogate import Points, Surrogate

LEARNING_ROUNDS = 5
FIRST_WIDTH, WIDENING = 0.03, 3.0  # of the region, as a share of the bounds
_FRESH = 12  # lines for each parameter, after which a point has forgotten where it was
_SETTLING = 4  # Metropolis rounds in which a stray chain may be moved to another
_LOW_ACCEPTANCE, _HIGH_ACCEPTANCE = 0.15, 0.35
FEWEST_ROUNDS = LEARNING_ROUNDS + 1 + _SETTLING


class Round(NamedTuple):
    """One batch of runs."""

    points: Points
    losses: Float[np.ndarray, " chain"]  # minus the log-likelihood; infinite where a run failed
    collapsed: Float[np.ndarray, " chain"]
    misfits: Float[np.ndarray, "chain datum"]

    @property
    def is_sound(self) -> Bool[np.ndarray, " chain"]:
        """Where even the best run has a collapse, that one is not held against the others."""
        is_finite = np.isfinite(self.losses) & np.isfinite(self.misfits).all(axis=1)
        return is_finite & (self.collapsed <= self.collapsed[self.losses.argmin()])

    def take(self, chains: np.ndarray) -> "Round":
        return Round(*(each[chains] for each in self))


class Chains(NamedTuple):
    last: Round
    acceptance: float  # in the later half of the Metropolis rounds
    is_confined: bool  # the chains fill the region that they began in, and that was not the prior


def sample(
    run: Callable[[int, Points], Round],
    centre: np.ndarray,
    spread: np.ndarray,
    chains: int,
    rounds: int,
    seed: int,
) -> Chains:
    """Return where the chains stand after `rounds` calls of `run`, which are numbered from 1.

    `spread` is that with which the search began: a move that the model is known to bear.
    """
    random, fresh = np.random.default_rng([seed, 19]), _FRESH * len(centre)
    start = np.tile(np.clip(centre, 1e-6, 1 - 1e-6), (chains, 1))
    width, learnt = np.minimum(spread, FIRST_WIDTH), list[Round]()
    surrogate = Surrogate.around(centre, width)
    for number in range(1, LEARNING_ROUNDS + 1):
        learnt.append(run(number, surrogate.move(start, fresh, random)))
        share = learnt[-1].is_sound.mean()
        width *= WIDENING if share >= 0.7 else 1.0 if share >= 0.4 else 1 / WIDENING**0.5
        recent = _joined(learnt[-2:])
        recent = recent.take(recent.is_sound)
        surrogate = Surrogate.around(centre, width).informed(recent.points, recent.misfits)

    now = run(LEARNING_ROUNDS + 1, surrogate.move(start, fresh, random))
    steps, rates = fresh, list[float]()
    for number in range(LEARNING_ROUNDS + 2, rounds + 1):
        now = _without_strays(now, len(rates) < _SETTLING, random)
        proposed = run(number, surrogate.move(now.points, steps, random))
        with np.errstate(invalid="ignore"):  # both runs may have failed
            old, new = (each.losses - surrogate.energy(each.points) for each in (now, proposed))
            accepted = np.log(random.random(chains)) < old - new
        now = _joined([now, proposed]).take(np.arange(chains) + chains * accepted)
        rates.append(accepted.mean())
        if rates[-1] < _LOW_ACCEPTANCE:
            steps = max(1, min(steps, 2 * len(centre)) // 2)
        elif rates[-1] > _HIGH_ACCEPTANCE:
            steps = min(fresh, 2 * steps)
    now = _without_strays(now, False, random)
    is_confined = (width < 0.3) & (now.points.std(axis=0) > 0.6 * width)
    return Chains(now, float(np.mean(rates[len(rates) // 2 :])), bool(is_confined.any()))


def _joined(learnt: list[Round]) -> Round:
    return Round(*map(np.concatenate, zip(*learnt, strict=True)))


def _without_strays(now: Round, is_settling: bool, random: np.random.Generator) -> Round:
    """Restart from others the chains that collapse, and at first those far behind the rest."""
    is_kept = now.is_sound
    if not is_kept.any():
        return now
    if is_settling:
        lower, upper = np.percentile(now.losses[is_kept], [25, 75])
        is_kept &= now.losses <= upper + 2 * (upper - lower) + 5
    others = random.choice(np.flatnonzero(is_kept), len(is_kept))
    return now.take(np.where(is_kept, np.arange(len(is_kept)), others))
