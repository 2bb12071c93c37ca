"""Cuts a run into stretches, at whose ends all replicates stand at the same step.

Replicates do not wait for each other at those ends: the next stretches are already queued, so
the cores stay busy while the caller writes results and checkpoints. On an accelerator the batches
stay on their devices from one stretch to the next, if they all fit there.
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
from osmose_jax.runtime.engine.batches import Batch, split, to_host
from osmose_jax.runtime.engine.forcing import window_end
from osmose_jax.runtime.engine.records import HELD_BYTES, Records
from osmose_jax.runtime.engine.settings import Ensemble
from osmose_jax.runtime.engine.signals import StopRequest
from osmose_jax.runtime.engine.threads import CALL_STEPS, Engine, LateRecords

STRETCH_SECONDS = 2.0  # between updates of the progress bar and of the results
CALL_SECONDS = (0.05, 1.0)  # long enough to hide a call's cost, short enough to stop soon
FIRST_STEPS = 24  # of a stretch, until a step has been timed
QUEUED = 2
# The fewest steps of an accelerator's stretch. Those that are queued then outlast the writing of
# a checkpoint, which also takes a time in proportion to the members.
BATCHED_STEPS = 24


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
        request: Ends the wait for a stretch when it is made.
    """
    replicates = ensemble.replicates
    size, models = engine.batch_size(model, replicates), replicate_models(model, range(replicates))
    groups = [(members, [models[k] for k in members]) for members in split(replicates, size)]
    stays = engine.can_hold(model, (QUEUED + 1) * size * len(groups))
    shortest = BATCHED_STEPS if engine.hardware.is_batched else 1
    if not stays:  # the copies to the host and back are spread over many steps
        shortest = CALL_STEPS

    def begin(members: np.ndarray, own: list[Model]) -> tuple[Batch]:
        batch = start(own, ensemble.seed, members)
        return (batch if stays else to_host(batch),)

    def go_on(earlier: Future, own: list[Model], stop: int) -> tuple[Batch, LateRecords, float]:
        batch = earlier.result()[0]
        started = time.perf_counter()
        later, records = engine.advance_ahead(own, batch, stop)
        seconds = (time.perf_counter() - started) / (stop - batch.step)
        if not stays:
            fetched = records()
            return to_host(later), lambda: fetched, seconds
        return later, records, seconds

    def record_bytes(started: Future) -> int:
        return replicates * engine.record_bytes(groups[0][1], started.result()[0])

    futures = [engine.submit_to(place, begin, *group) for place, group in enumerate(groups)]
    queued: deque[tuple[int, list[Future]]] = deque()
    held = HELD_BYTES // request.result(engine.submit_to(0, record_bytes, futures[0]))
    longest = max(1, held) * model.structure.outputs.record_steps
    rounds = math.ceil(len(futures) / len(engine.hardware.devices))
    call_seconds = np.clip(STRETCH_SECONDS / rounds, *CALL_SECONDS)
    step, length, stretch = first, FIRST_STEPS, None
    while True:
        while len(queued) < QUEUED and step < cuts[-1]:
            cut = cuts[bisect.bisect_right(cuts, step)]
            if not engine.hardware.is_batched:  # so that each window is read once for all
                cut = window_end(model, step, cut)
            step = _next_stop(step, min(max(length, shortest), longest), cut)
            futures = [
                engine.submit_to(place, go_on, earlier, groups[place][1], step)
                for place, earlier in enumerate(futures)
            ]
            queued.append((step, futures))
        if stretch is not None:
            yield stretch
        if not queued:
            return
        stop, awaited = queued.popleft()
        batches, late, seconds = zip(*map(request.result, awaited), strict=True)
        records = Records.stack([fetch() for fetch in late], replicates)
        stretch = Stretch(stop, batches, records, replicates)
        length = max(1, int(call_seconds / min(seconds)))


def _next_stop(step: int, length: int, cut: int) -> int:
    """Divide the way to the next cut evenly, into stretches of at most `length` steps."""
    remaining = cut - step
    return step + math.ceil(remaining / math.ceil(remaining / length))
