"""Cuts a run into stretches, at whose ends all replicates stand at the same step.

Replicates do not wait for each other at those ends: the next stretches are already queued, so
the cores stay busy while the caller writes results and checkpoints.
"""

import bisect
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from osmose_jax.config.replicates import replicate_models
from osmose_jax.model import Model
from osmose_jax.runtime.engine.records import HELD_BYTES, Records
from osmose_jax.runtime.engine.settings import Ensemble
from osmose_jax.runtime.engine.signals import StopRequest
from osmose_jax.runtime.engine.threads import Batch, Engine, split

STRETCH_SECONDS = 2.0  # between updates of the progress bar and of the results
CALL_SECONDS = (0.05, 1.0)  # long enough to hide a call's cost, short enough to stop soon
FIRST_STEPS = 24  # of a stretch, until a step has been timed
QUEUED = 2


@dataclass(frozen=True)
class Stretch:
    step: int  # the next one to take
    batches: Sequence[Batch]
    records: Records
    replicates: int

    def gathered(self) -> Batch:
        return Batch.stack(self.batches, self.replicates)


def run_stretches(
    engine: Engine,
    model: Model,
    ensemble: Ensemble,
    start: Callable[[Sequence[Model], int, np.ndarray], Batch],
    first: int,
    cuts: Sequence[int],
    request: StopRequest,
) -> Iterator[Stretch]:
    """Yield the stretches of a run in order.

    Args:
        engine: Takes the steps.
        model: That of every replicate, but for its parameter set.
        ensemble: Which replicates.
        start: Like `Engine.start`; returns the states at step `first`.
        first: The first step to take.
        cuts: Ascending steps at which a stretch must end. The last one ends the run.
        request: Ends the wait for a stretch when a signal comes.
    """
    replicates = ensemble.replicates
    size, models = engine.batch_size(model, replicates), replicate_models(model, range(replicates))
    groups = split(replicates, size)

    def begin(members: np.ndarray) -> tuple[Batch]:
        return (start([models[k] for k in members], ensemble.seed, members),)

    def go_on(earlier: Future, members: np.ndarray, stop: int) -> tuple[Batch, Records, float]:
        batch = earlier.result()[0]
        started = time.perf_counter()
        later, records = engine.advance([models[k] for k in members], batch, stop)
        return later, records, (time.perf_counter() - started) / (stop - batch.step)

    futures = [engine.submit(begin, members) for members in groups]
    queued: deque[tuple[int, list[Future]]] = deque()
    record_bytes = replicates * request.result(engine.submit(engine.record_bytes, [model] * size))
    longest = max(1, HELD_BYTES // record_bytes) * model.structure.outputs.record_steps
    rounds = math.ceil(len(futures) / len(engine.hardware.devices))
    call_seconds = np.clip(STRETCH_SECONDS / rounds, *CALL_SECONDS)
    step, length, stretch = first, FIRST_STEPS, None
    while True:
        while len(queued) < QUEUED and step < cuts[-1]:
            step = _next_stop(step, min(length, longest), cuts)
            futures = [engine.submit(go_on, *at, step) for at in zip(futures, groups, strict=True)]
            queued.append((step, futures))
        if stretch is not None:
            yield stretch
        if not queued:
            return
        stop, awaited = queued.popleft()
        batches, records, seconds = zip(*map(request.result, awaited), strict=True)
        stretch = Stretch(stop, batches, Records.stack(records, replicates), replicates)
        length = max(1, int(call_seconds / min(seconds)))


def _next_stop(step: int, length: int, cuts: Sequence[int]) -> int:
    """Divide the way to the next cut evenly, into stretches of at most `length` steps."""
    remaining = cuts[bisect.bisect_right(cuts, step)] - step
    return step + math.ceil(remaining / math.ceil(remaining / length))
