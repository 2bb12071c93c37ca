"""The search: phase after phase, each generation one batch of candidates and replicates."""

import functools
import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from osmose_jax.calibration.candidates import score_candidates
from osmose_jax.calibration.journal import Generation, Journal
from osmose_jax.calibration.methods import Method, Ranking, Smoothing
from osmose_jax.calibration.objective import Objective
from osmose_jax.calibration.optimisers import ENSEMBLE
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

    @functools.cached_property
    def method(self) -> Method:
        if self.optimiser != ENSEMBLE:
            return Ranking(self.space, self.optimiser)
        seed = _stream(self.seed, _CANDIDATES, 0)
        return Smoothing(self.space, self.objective, seed, self.space.guess)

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
        method = self.method
        method.begin(phase, start)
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
                offsets = method.ask(_stream(self.seed, _CANDIDATES, number), progress)
                seed = _stream(self.seed, _SEARCH_RUNS, number)
                generation, causes = self.run(method, phase, offsets, seed)
                generation = generation._replace(progress=progress)
                self._report_failures(causes, len(offsets), number)
            method.tell(generation)
            if stored is None:
                if not self._leads_to_next(phase, number):
                    self.journal.drop_after(number)
                self.journal.add(number, generation)
            runs += generation.runs
            medians.append(float(np.median(generation.losses)))
            yield Step(number, runs, generation, method.mean, stored is not None)

    def _leads_to_next(self, phase: Phase, number: int) -> bool:
        """Whether a generation that was run again gives the candidates of the next stored one."""
        following = self.journal.stored.get(number + 1)
        if following is None or following.phase != phase.number:
            return False
        offsets = self.method.ask(_stream(self.seed, _CANDIDATES, number + 1), following.progress)
        return np.array_equal(offsets, following.offsets)

    def run(
        self, method: Method, phase: Phase, offsets: np.ndarray, seed: int
    ) -> tuple[Generation, list[str]]:
        """Return a generation, and the causes of its failures.

        Candidates that are to be ranked share their random numbers. The smoother's members do
        not, because it must learn how large the model's own noise is.
        """
        started, vectors = time.perf_counter(), method.vectors(offsets)
        smooths = isinstance(method, Smoothing)
        ensemble = Ensemble(phase.replicates, seed, shared_draws=not smooths)
        losses, collapsed, misfits, simulated, causes = score_candidates(
            self.evaluator, self.objective, self.space, vectors, ensemble, with_misfits=smooths
        )
        work = phase.number, 0.0, phase.runs, time.perf_counter() - started
        return Generation(*work, offsets, losses, collapsed, misfits, simulated), causes

    def _report_failures(self, causes: list[str], candidates: int, number: int) -> None:
        if len(causes) == candidates and number == 1:
            remedy = "Check the bounds of the parameters."
            raise InputError(Problem(f"every first candidate failed: {causes[0]}", remedy))
        if causes and not self._has_warned:
            self._has_warned = True
            logger.warning(
                "a candidate failed, and is passed over like any that follow: %s", causes[0]
            )
