"""The two ways to move a search: by the ranks of the losses, or by the slopes of the misfits."""

from typing import Protocol

import numpy as np

from osmose_jax.calibration.journal import Generation
from osmose_jax.calibration.objective import Objective, ranks
from osmose_jax.calibration.optimisers import OPTIMISERS, Population
from osmose_jax.calibration.parameters import NORMAL, Space, Vector
from osmose_jax.calibration.plan import Phase
from osmose_jax.calibration.prior import Prior, stated_penalty
from osmose_jax.calibration.reach import layout_of
from osmose_jax.calibration.smoother import Smoother

_COLLAPSE = 5.0  # the misfit of a species that collapses, in standard deviations


class Method(Protocol):
    """Its state follows from the calls made to it. Offsets are candidates in its own units."""

    @property
    def mean(self) -> Vector: ...

    def begin(self, phase: Phase, start: Vector) -> None: ...

    def ask(self, seed: int, progress: float) -> Population: ...

    def vectors(self, offsets: np.ndarray) -> np.ndarray: ...

    def tell(self, generation: Generation) -> None: ...


class Ranking:
    """A new optimiser for each phase."""

    def __init__(self, space: Space, name: str) -> None:
        self._space, self._name = space, name

    @property
    def mean(self) -> Vector:
        return self.vectors(self._optimiser.mean)

    def begin(self, phase: Phase, start: Vector) -> None:
        self._optimiser = OPTIMISERS[self._name](phase.dimension, phase.population)
        self._start, self._active = start, self._space.active(phase.number)

    def ask(self, seed: int, progress: float) -> Population:
        return self._optimiser.ask(seed, progress)

    def vectors(self, offsets: np.ndarray) -> np.ndarray:
        vectors = np.tile(self._start, (*offsets.shape[:-1], 1))
        vectors[..., self._active] += offsets * self._space.spread[self._active]
        return self._space.inside(vectors)

    def tell(self, generation: Generation) -> None:
        if np.isfinite(generation.losses).any():
            penalty = stated_penalty(self._space, self.vectors(generation.offsets))
            order = ranks(generation.losses + penalty, generation.collapsed)
            self._optimiser.tell(generation.offsets, order, generation.progress)


class Smoothing:
    """One smoother through all the phases. Its offsets are the scores of all the parameters."""

    def __init__(
        self, space: Space, objective: Objective, seed: int, start: Vector, default: str = NORMAL
    ) -> None:
        self._space, self._seed, self._start = space, seed, start
        self.prior = prior = Prior.of(space, objective.data, default)
        layout = layout_of(space, objective, ~prior.absorbed)
        self.smoother = Smoother(prior.root, layout, *prior.around(start, space.spread))
        self.members: Generation | None = None  # the generation that is the posterior so far

    @property
    def mean(self) -> Vector:
        return self.vectors(self.smoother.result)

    def begin(self, phase: Phase, start: Vector) -> None:
        self._count, self._active = phase.population, self._space.active(phase.number)
        self.smoother.search(self._active)
        self.members = None

    def ask(self, seed: int, progress: float) -> Population:
        """A member keeps its own draw from the prior for life, so `seed` is not used."""
        return self.smoother.ask(self._seed, self._count)

    def vectors(self, offsets: np.ndarray) -> np.ndarray:
        vectors = np.tile(self._start, (*offsets.shape[:-1], 1))
        vectors[..., self._active] = self.prior.values(offsets)[..., self._active]
        return vectors

    def tell(self, generation: Generation) -> None:
        collapses = _COLLAPSE * generation.collapsed
        misfits = np.column_stack([generation.misfits[:, ~self.prior.absorbed], collapses])
        has_run = np.isfinite(generation.losses) | np.isfinite(generation.misfits).any(axis=1)
        self.smoother.tell(generation.offsets, misfits, has_run)
        if self.smoother.is_accepted:
            self.members = generation
