"""The optimisers. They work on offsets from the start of a phase, in units of the first spread.

They see only the ranks of the candidates, so a failed run or a huge penalty cannot throw them.
Their state follows from the calls made to them, which is how a calibration resumes.
"""

import math
from typing import Protocol, TypeAlias

import numpy as np
from jaxtyping import Float

Population: TypeAlias = Float[np.ndarray, "candidate parameter"]

ENSEMBLE = "ensemble"  # the smoother, which is not one of these: it sees every misfit
FULL_COVARIANCE_LIMIT = 100  # parameters; beyond it, no budget is enough to learn correlations


class Optimiser(Protocol):
    """`progress` is the share of the phase's runs that is spent, from 0 to 1."""

    def __init__(self, dimension: int, population: int) -> None: ...

    @property
    def mean(self) -> np.ndarray: ...

    def ask(self, seed: int, progress: float) -> Population: ...

    def tell(self, offsets: Population, ranks: np.ndarray, progress: float) -> None: ...


def default_population(dimension: int) -> int:
    """4 + 3 ln n, as usual for CMA-ES, rounded up to whole pairs."""
    return 2 * math.ceil((4 + math.floor(3 * math.log(dimension))) / 2)


class EvolutionStrategy:
    """CMA-ES from the package cmaes, with a diagonal covariance for many parameters."""

    def __init__(self, dimension: int, population: int) -> None:
        import cmaes

        strategy = cmaes.CMA if dimension <= FULL_COVARIANCE_LIMIT else cmaes.SepCMA
        self._strategy = strategy(np.zeros(dimension), 1.0, population_size=population)

    @property
    def mean(self) -> np.ndarray:
        return self._strategy.mean.copy()

    def ask(self, seed: int, progress: float) -> Population:
        self._strategy.reseed_rng(seed)
        return np.array([self._strategy.ask() for _ in range(self._strategy.population_size)])

    def tell(self, offsets: Population, ranks: np.ndarray, progress: float) -> None:
        self._strategy.tell(list(zip(offsets, ranks.tolist(), strict=True)))


class AntitheticAdam:
    """Adam on gradients estimated from pairs of opposite perturbations.

    The model has no useful derivative of its own: schools eat, mature and die at thresholds.
    The perturbations and the learning rate both shrink along a cosine over the phase.
    """

    def __init__(self, dimension: int, population: int) -> None:
        import optax

        self._pairs = population // 2
        self._perturbation = optax.cosine_decay_schedule(1.0, 1, alpha=0.25)
        self._learning_rate = optax.cosine_decay_schedule(0.45, 1, alpha=0.02)
        self._adam = optax.scale_by_adam(b1=0.6, b2=0.9)  # short memories, for tens of steps
        self.mean = np.zeros(dimension)
        self._state = self._adam.init(self.mean.astype(np.float32))

    def ask(self, seed: int, progress: float) -> Population:
        noise = np.random.default_rng(seed).standard_normal((self._pairs, len(self.mean)))
        return self.mean + float(self._perturbation(progress)) * np.concatenate([noise, -noise])

    def tell(self, offsets: Population, ranks: np.ndarray, progress: float) -> None:
        noise = (offsets - self.mean) / float(self._perturbation(progress))
        gradient = (ranks - ranks.mean()) @ noise / len(ranks) ** 2
        direction, self._state = self._adam.update(gradient.astype(np.float32), self._state)
        self.mean = self.mean - float(self._learning_rate(progress)) * np.asarray(direction, float)


OPTIMISERS: dict[str, type[Optimiser]] = {"cma": EvolutionStrategy, "adam": AntitheticAdam}
