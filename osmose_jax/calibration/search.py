"""The search: phase after phase, each generation one batch of candidates and replicates."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from osmose_jax.calibration.candidates import score_candidates
from osmose_jax.calibration.journal import Generation, Journal
from osmose_jax.calibration.objective import Objective, ranks
from osmose_jax.calibration.optimisers import OPTIMISERS, Optimiser
from osmose_jax.calibration.parameters import Space, Vector
from osmose_jax.calibration.plan import Phase, Plan
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.engine.settings import Ensemble
from osmose_jax.runtime.sweeps.evaluator import Evaluator

logger = logging.getLogger("osmose_jax")

_CANDIDATES, _SEARCH_RUNS, _FINAL_RUNS, _POSTERIOR_RUNS = range(
    4
)  # independent streams of one seed


class Step(NamedTuple):
    """Where the search stands after a generation."""

    number: int  # from 1, through all phases
    runs: int  # so far
    generation: Generation
    mean: Vector
    is_stored: bool  # it was read back, not run


def final_seed(seed: int) -> int:
    """Return a seed that no generation has: theirs are even."""
    return _stream(seed, _FINAL_RUNS, 0) | 1


def posterior_seed(seed: int, number: int) -> int:
    return _stream(seed, _POSTERIOR_RUNS, number)


def _stream(seed: int, purpose: int, generation: int) -> int:
    return int(np.random.SeedSequence([seed, purpose, generation]).generate_state(1)[0]) & ~1


@dataclass
class Search:
    space: Space
    objective: Objective
    plan: Plan
    optimiser: str
    seed: int
    evaluator: Evaluator
    journal: Journal
    _has_warned: bool = False

    def steps(self) -> Iterator[Step]:
        """Return the stored generations, followed by new ones until the plan is carried out."""
        stored = self.journal.stored.values()
        if (spent := sum(each.runs for each in stored)) >= self.plan.max_runs:
            message = f"this calibration has already used {spent} runs, and its check needs more"
            raise InputError(Problem(message, "Raise it.", key="max-runs"))
        return self._phases()

    def _phases(self) -> Iterator[Step]:
        number, runs, mean = 0, 0, self.space.guess
        for phase in self.plan.phases:
            for step in self._phase(phase, number, runs, mean):
                number, runs, mean = step.number, step.runs, step.mean
                yield step

    def _phase(self, phase: Phase, number: int, runs: int, start: Vector) -> Iterator[Step]:
        optimiser = OPTIMISERS[self.optimiser](phase.dimension, phase.population)
        planned, medians = self.plan.generations(phase, runs), list[float]()
        while True:
            number += 1
            stored = self.journal.stored.get(number)
            if stored is not None and stored.phase == phase.number:
                generation = stored
            elif stored is not None or len(medians) >= planned or phase.has_converged(medians):
                return
            else:
                progress = len(medians) / planned
                offsets = optimiser.ask(_stream(self.seed, _CANDIDATES, number), progress)
                generation = self._run(phase, number, progress, offsets, start)
            if np.isfinite(generation.losses).any():
                order = ranks(generation.losses, generation.collapsed)
                optimiser.tell(generation.offsets, order, generation.progress)
            if stored is None:
                if not self._leads_to_next(optimiser, phase, number):
                    self.journal.drop_after(number)
                self.journal.add(number, generation)
            runs += generation.runs
            medians.append(float(np.median(generation.losses)))
            mean = self._vector(phase, start, optimiser.mean)
            yield Step(number, runs, generation, mean, stored is not None)

    def _leads_to_next(self, optimiser: Optimiser, phase: Phase, number: int) -> bool:
        """Whether a generation that was run again gives the candidates of the next stored one."""
        following = self.journal.stored.get(number + 1)
        if following is None or following.phase != phase.number:
            return False
        offsets = optimiser.ask(_stream(self.seed, _CANDIDATES, number + 1), following.progress)
        return np.array_equal(offsets, following.offsets)

    def _vector(self, phase: Phase, start: Vector, offsets: np.ndarray) -> np.ndarray:
        active = self.space.active(phase.number)
        vectors = np.tile(start, (*offsets.shape[:-1], 1))
        vectors[..., active] += offsets * self.space.spread[active]
        return self.space.inside(vectors)

    def _run(
        self, phase: Phase, number: int, progress: float, offsets: np.ndarray, start: Vector
    ) -> Generation:
        """All candidates share the generation's random numbers. The next one has others."""
        started, vectors = time.perf_counter(), self._vector(phase, start, offsets)
        ensemble = Ensemble(phase.replicates, _stream(self.seed, _SEARCH_RUNS, number))
        scores = score_candidates(self.evaluator, self.objective, self.space, vectors, ensemble)
        self._report_failures(scores.causes, len(vectors), number)
        seconds = time.perf_counter() - started
        return Generation(
            phase.number, progress, phase.runs, seconds, offsets, scores.losses, scores.collapsed
        )

    def _report_failures(self, causes: list[str], candidates: int, number: int) -> None:
        if len(causes) == candidates and number == 1:
            remedy = "Check the bounds of the parameters."
            raise InputError(Problem(f"every first candidate failed: {causes[0]}", remedy))
        if causes and not self._has_warned:
            self._has_warned = True
            logger.warning("a candidate failed, and ranks last like any that follow: %s", causes[0])
