"""Runs a batch of candidates, and scores each task's share while the devices run the rest."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.calibration.derived import overrides_of
from osmose_jax.calibration.objective import Objective
from osmose_jax.calibration.parameters import Space, Values
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.settings import Ensemble
from osmose_jax.runtime.engine.signals import StopRequest
from osmose_jax.runtime.sweeps.evaluator import Evaluator


class Scores(NamedTuple):
    losses: Float[np.ndarray, " candidate"]  # infinite where a run failed
    collapsed: Float[np.ndarray, " candidate"]  # species, averaged over the replicates
    misfits: Float[np.ndarray, "candidate datum"]  # NaN where a run failed
    simulated: Float[np.ndarray, "candidate value"]  # likewise
    causes: list[str]  # of the failures


class _Points(Sequence[Values]):
    """The candidates' overrides, which are made only as tasks need them."""

    def __init__(self, model: Model, values: Values, count: int) -> None:
        self._model, self._values, self._count = model, values, count

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, candidate: Any) -> Any:
        own = {key: values[candidate] for key, values in self._values.items()}
        return overrides_of(self._model, own)


def score_candidates(
    evaluator: Evaluator,
    objective: Objective,
    space: Space,
    vectors: Float[np.ndarray, "candidate parameter"],
    ensemble: Ensemble,
    with_misfits: bool = False,
) -> Scores:
    """A candidate that fails by accident, as when memory runs out, gets a second try alone.

    That must be now: the batches that follow depend on how this one's candidates rank.
    """
    count = len(vectors)
    points = _Points(objective.model, space.values(vectors), count)
    losses, collapsed = np.full(count, np.inf), np.zeros(count)
    misfits, simulated = (
        np.tile(each([]) if with_misfits else [], (count, 1)).astype(np.float32)
        for each in (objective.misfits, objective.simulated)
    )
    failures, accidents = dict[int, str](), 0
    for outcome in evaluator.outcomes(points, range(count), ensemble, StopRequest(), retries=True):
        failures |= outcome.failures
        accidents += len(outcome.accidents)
        for block in outcome.blocks:
            chosen = block["point"].values
            samples = objective.samples(block, space.values(vectors[chosen]))
            score = objective.score(samples)
            losses[chosen], collapsed[chosen] = score.loss, score.collapsed.sum(axis=-1)
            if with_misfits:
                misfits[chosen] = objective.misfits(samples).clip(-1e30, 1e30)
                simulated[chosen] = objective.simulated(samples)
    causes = [failures[candidate] for candidate in sorted(failures)]
    if accidents == count:
        remedy = "Remove the cause. The same command then goes on from here."
        raise InputError(Problem(f"no candidate of a batch could be run: {causes[0]}", remedy))
    return Scores(losses, collapsed, misfits, simulated, causes)
