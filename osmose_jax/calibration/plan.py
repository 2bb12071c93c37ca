"""How the runs of a calibration are shared among its phases and its final check."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from osmose_jax.calibration.optimisers import default_population
from osmose_jax.calibration.parameters import Space
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.engine.settings import MOST_REPLICATES, require_whole

Counts: TypeAlias = int | Sequence[int]
MOST_RUNS = 10**9
FINAL_REPLICATES = 10
MANY_PARAMETERS = 30
MEMBERS = (40, 100)  # of the smoother: for up to that many parameters, and for more

# calibrar's test of convergence.
_FLAT_FROM, _FLAT_FOR, _LOOK_BACK, _AVERAGED = 21, 10, 15, 10


@dataclass(frozen=True)
class Phase:
    number: int  # from 1
    dimension: int
    population: int
    replicates: int
    generations: int  # at most
    tolerance: float

    @property
    def runs(self) -> int:
        """Of one generation."""
        return self.population * self.replicates

    def has_converged(self, losses: Sequence[float]) -> bool:
        """Whether the loss has been flat, within the tolerance, for ten generations running."""
        if not self.tolerance or len(losses) < _FLAT_FROM + _FLAT_FOR - 1:
            return False
        for end in range(len(losses) - _FLAT_FOR + 1, len(losses) + 1):
            recent = np.array(losses[end - _LOOK_BACK : end])
            early, late = float(recent[:_AVERAGED].mean()), float(recent[-_AVERAGED:].mean())
            if not abs(early - late) < self.tolerance * (abs(early) + self.tolerance):
                return False
        return True


@dataclass(frozen=True)
class Plan:
    """A run is one replicate of one candidate. `max_runs` includes the final check."""

    phases: tuple[Phase, ...]
    max_runs: int
    reserved: int  # for the final check
    smooths: bool = False

    @classmethod
    def of(
        cls,
        space: Space,
        max_runs: int,
        final_replicates: int | None,
        population: Counts | None,
        replicates: Counts,
        generations: Counts | None,
        tolerance: float | Sequence[float],
        sets: int | None = None,
    ) -> "Plan":
        """`sets` is None unless the smoother searches, and then the members that are asked for."""
        require_whole("max-runs", max_runs, 1, MOST_RUNS)
        if final_replicates is None:
            final_replicates = min(FINAL_REPLICATES, max(1, max_runs // 10))
        require_whole("final-replicates", final_replicates, 1, MOST_REPLICATES)
        if sets is not None and population is None:
            population = _members(space, max_runs - final_replicates, replicates, sets)
        settings = zip(
            _each_phase("population", population, space.phases),
            _each_phase("replicates", replicates, space.phases),
            _each_phase("generations", generations, space.phases),
            _each_phase("tolerance", tolerance, space.phases),
            strict=True,
        )
        phases = [_phase(k, len(space.active(k)), *each) for k, each in enumerate(settings, 1)]
        if (searched := sum(phase.runs for phase in phases)) + final_replicates > max_runs:
            message = (
                f"{max_runs} runs are too few: one generation of each phase takes {searched}, "
                f"and the final check {final_replicates}"
            )
            remedy = "Raise it, or lower --population or --replicates."
            raise InputError(Problem(message, remedy, key="max-runs"))
        return cls(tuple(phases), int(max_runs), int(final_replicates), sets is not None)

    @property
    def most_runs(self) -> int:
        """The limits on generations may leave some of `max_runs` unspent."""
        searched = sum(phase.generations * phase.runs for phase in self.phases)
        return min(self.max_runs, searched + self.reserved)

    def generations(self, phase: Phase, used: int) -> int:
        """Return the generations of a phase that starts after `used` runs.

        What is left goes to the remaining phases in proportion to their parameters. The smoother
        needs as many generations for few as for many, so its last phase gets a double share.
        """
        remaining = self.phases[phase.number - 1 :]
        spare = self.max_runs - self.reserved - used - sum(each.runs for each in remaining)
        weights = [each.dimension for each in remaining]
        if self.smooths:
            weights = [*[1] * len(remaining[1:]), 2]
        share = spare * weights[0] // sum(weights)
        return min(phase.generations, 1 + share // phase.runs)

    def final_replicates(self, used: int) -> int:
        """The check also takes the runs that were too few for one more generation."""
        left = self.max_runs - used
        return left if left < self.reserved + self.phases[-1].runs else self.reserved


def _members(space: Space, runs: int, replicates: Counts, sets: int) -> list[int]:
    """Return about the usual number, such that whole generations use up the runs.

    Only the last phase gives the posterior. The others gain more from many steps than from many
    members.
    """
    counts = _each_phase("replicates", replicates, space.phases)
    for count in counts:
        require_whole("replicates", count, 1, MOST_REPLICATES)
    runs, fewest = runs // max(counts), 2 * space.phases + 2
    usual = MEMBERS[len(space.active(space.phases)) > MANY_PARAMETERS]
    last = max(4, runs // max(fewest, -(-runs // usual)), min(sets, runs // fewest))
    return [*[min(last, MEMBERS[0])] * (space.phases - 1), last]


def _each_phase(name: str, value: Any, phases: int) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    if len(values) not in (1, phases):
        message = f"there are {len(values)} values for {phases} phase{'s' * (phases > 1)}"
        raise InputError(Problem(message, "Give one, or one for each phase.", key=name))
    return values * (phases // len(values))


def _phase(
    number: int,
    dimension: int,
    population: int | None,
    replicates: int,
    generations: int | None,
    tolerance: float,
) -> Phase:
    population = default_population(dimension) if population is None else population
    generations = MOST_RUNS if generations is None else generations
    require_whole("population", population, 4, 10**5)
    require_whole("replicates", replicates, 1, MOST_REPLICATES)
    require_whole("generations", generations, 1, MOST_RUNS)
    if not (isinstance(tolerance, numbers.Real) and 0 <= tolerance < 1):
        raise InputError(Problem(f"{tolerance!r} is not from 0 to below 1", key="tolerance"))

    whole = int(population), int(replicates), int(generations)
    return Phase(number, dimension, *whole, float(tolerance))
