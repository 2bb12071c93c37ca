"""Runs batches of members on threads and devices, and enlarges buffers that overflow."""

import dataclasses
import functools
import logging
import queue
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from osmose_jax import schedules
from osmose_jax.model import Model
from osmose_jax.pytree import pytree
from osmose_jax.runtime.engine import stepwise
from osmose_jax.runtime.engine.hardware import Hardware
from osmose_jax.runtime.engine.programs import (
    Advance,
    Shape,
    Signature,
    advance_program,
    forget_stale_programs,
    start_program,
)
from osmose_jax.runtime.engine.records import Records, Sums, concatenate, record_ends, take
from osmose_jax.state import Buffers, State

CALL_STEPS = 240  # a call cannot be interrupted, and is repeated whole after an overflow
NEAR_SIZE = 2  # a batch within this factor of the best size is good enough
logger = logging.getLogger("osmose_jax")


@pytree
class Batch:
    """Members at the same step, on the host. Every array has a leading member axis."""

    state: State
    open_record: Sums | None = None  # the sums of the record that is not complete yet

    @property
    def step(self) -> int:
        return int(self.state.step[0])

    def resized(self, buffers: Buffers) -> "Batch":
        if buffers == self.state.buffers:
            return self
        extra = buffers.schools - self.state.buffers.schools

        def pad(values: np.ndarray) -> np.ndarray:  # `State.resized` would do it on a GPU
            return np.pad(values, [(0, 0), (0, extra)] + [(0, 0)] * (values.ndim - 2))

        schools = jax.tree.map(pad, self.state.schools)
        state = dataclasses.replace(self.state, schools=schools, cell_width=buffers.cell_width)
        return Batch(state, self.open_record)

    @classmethod
    def stack(cls, batches: Sequence["Batch"], members: int) -> "Batch":
        """Gather batches into one, leaving out the last one's padding."""
        buffers = largest(batch.state.buffers for batch in batches)
        return take(concatenate([batch.resized(buffers) for batch in batches]), np.s_[:members])


@dataclass
class _Lessons:
    """What has been learnt of the models of one shape. Keeping it avoids recompiling."""

    buffers: Buffers
    batch_limit: int | None = None
    batch_sizes: tuple[int, ...] = ()
    varying: frozenset[int] = frozenset()


def largest(buffers: Iterable[Buffers]) -> Buffers:
    sizes = [(each.schools, each.cell_width) for each in buffers]
    return Buffers(*map(max, zip(*sizes, strict=True)))


def split(members: int, size: int) -> list[np.ndarray]:
    """Return the members of each batch. The last member is repeated to fill the last batch."""
    starts = range(0, members, size)
    return [np.minimum(np.arange(start, start + size), members - 1) for start in starts]


class Engine:
    """A pool of threads, each tied to a device. `start` and `advance` run inside its tasks.

    Any thread can take any batch, because a batch returns to the host after each call. The
    arrays of `model` stay on the devices, for every other model that holds the same objects.
    """

    def __init__(self, model: Model, hardware: Hardware) -> None:
        forget_stale_programs(model)
        self.hardware = hardware
        self._leaves, self._tree = jax.tree.flatten(model.without_description())
        self._lessons: dict[Shape, _Lessons] = {}
        self._lock, self._thread = threading.Lock(), threading.local()
        self._on_device = functools.cache(self._put_on_device)
        self._cancelled = threading.Event()
        unassigned: queue.SimpleQueue = queue.SimpleQueue()
        for device in hardware.devices:
            unassigned.put(device)
        self._pool = ThreadPoolExecutor(
            len(hardware.devices),
            "osmose-jax",
            initializer=lambda: setattr(self._thread, "device", unassigned.get()),
        )

    def __enter__(self) -> "Engine":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Drop the tasks that wait, and end those that run after their present call."""
        self._cancelled.set()
        self._pool.shutdown(cancel_futures=True)

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        """Run a task. Tasks start in order, so one may wait for an earlier one."""
        return self._pool.submit(self._on_own_device, task, *arguments)

    def _on_own_device(self, task: Callable[..., Any], *arguments: Any) -> Any:
        """Stray operations stay off a GPU that is JAX's default but not this thread's."""
        with jax.default_device(self._thread.device):
            return task(*arguments)

    def batch_limit(self, model: Model) -> int:
        """Return the most members that a call can take."""
        if self.hardware.batch_limit is not None:
            return self.hardware.batch_limit
        shape = Shape.of(model)
        lessons = self._lessons_of(shape, model)
        if lessons.batch_limit is None:
            backend, device = self.hardware.backend, self.hardware.devices[0]
            with jax.default_device(device):
                lone = stepwise.stepwise_program(Signature(shape, lessons.buffers, backend, device))
            lessons.batch_limit = self.hardware.members_that_fit(lone.member_bytes())
        return lessons.batch_limit

    def batch_size(self, model: Model, members: int) -> int:
        """Return the members to put in a call. A size near an earlier one is not compiled anew."""
        if (limit := self.batch_limit(model)) == 1:
            return 1
        lessons = self._lessons_of(Shape.of(model), model)
        best = self.hardware.even_batch(members, limit)
        with self._lock:
            for size in lessons.batch_sizes:
                if best / NEAR_SIZE < size <= best * NEAR_SIZE:
                    return size
            lessons.batch_sizes += (best,)
        return best

    def start(self, models: Sequence[Model], seed: int, replicates: np.ndarray) -> Batch:
        """Return the initial states of members whose models have one shape."""
        signature, leaves = self._arguments(models)
        while True:
            program = start_program(signature)
            state = _to_host(program(leaves, np.uint32(seed), replicates.astype(np.int32)))
            if not state.overflowed.any():
                return Batch(state)
            signature = self._enlarge(signature, schedules.enlarged_buffers(state))

    def advance(
        self, models: Sequence[Model], batch: Batch, stop: int, keep_after: int = -1
    ) -> tuple[Batch, Records]:
        """Take the steps before `stop`. Return the records that end later than `keep_after`."""
        try:
            return self._advance(models, batch, stop, keep_after)
        except jax.errors.JaxRuntimeError as error:
            if "RESOURCE_EXHAUSTED" not in str(error):
                raise
            if len(models) == 1:
                raise MemoryError(f"one replicate does not fit on {self._thread.device}") from error
        halves = [
            self.advance([models[index] for index in half], take(batch, half), stop, keep_after)
            for half in split(len(models), (len(models) + 1) // 2)
        ]
        batches, records = zip(*halves, strict=True)
        return Batch.stack(batches, len(models)), Records.stack(records, len(models))

    def record_bytes(self, models: Sequence[Model]) -> int:
        """Return the size of one record of one member."""
        record = self._program(self._arguments(models)[0]).empty_record
        return sum(sums[0].nbytes for sums in record.values())

    def _advance(
        self, models: Sequence[Model], batch: Batch, stop: int, keep_after: int
    ) -> tuple[Batch, Records]:
        signature, leaves = self._arguments(models)
        record_steps = models[0].structure.outputs.record_steps
        parts: list[Records] = []
        while not parts or batch.step < stop:
            if self._cancelled.is_set():
                raise InterruptedError("the run was stopped")
            signature = self._enlarge(signature, batch.state.buffers)
            batch, first = batch.resized(signature.buffers), batch.step
            program = self._program(signature)
            full = (first // record_steps + program.capacity) * record_steps
            last = min(stop, full, first + CALL_STEPS)
            open_record = batch.open_record or program.empty_record
            state, sums, start = _to_host(
                program.call(leaves, batch.state, open_record, np.int32(first), np.int32(last))
            )
            if state.overflowed.any():  # fish are missing from it: take these steps again
                signature = self._enlarge(signature, schedules.enlarged_buffers(state))
                continue
            closed = last // record_steps - first // record_steps
            batch = Batch(state, {name: slots[:, closed].copy() for name, slots in sums.items()})
            parts.append(_complete(models[0], first, last, sums, start).after(keep_after))
        return batch, Records.join(parts)

    def _program(self, signature: Signature) -> Advance | stepwise.Stepwise:
        if self.hardware.batch_limit == 1 and signature.device.platform == "cpu":
            return advance_program(signature)
        return stepwise.stepwise_program(signature)

    def _arguments(self, models: Sequence[Model]) -> tuple[Signature, list[Any]]:
        """Return the members' parameters, stacking only those that they do not share."""
        shape, device = Shape.of(models[0]), self._thread.device
        lessons = self._lessons_of(shape, models[0])
        columns = list(zip(*map(jax.tree.leaves, models), strict=True))
        varying: frozenset[int] = frozenset()
        if len(models) > 1:
            usual = self._leaves if shape.tree == self._tree else [each[0] for each in columns]
            differing = {
                index
                for index, column in enumerate(columns)
                if any(leaf is not usual[index] for leaf in column)
            }
            with self._lock:
                varying = lessons.varying = lessons.varying | differing
        resident = self._on_device(device)
        leaves = [
            np.stack(column) if index in varying else resident.get(id(column[0]), column[0])
            for index, column in enumerate(columns)
        ]
        backend = self.hardware.backend
        return Signature(shape, lessons.buffers, backend, device, len(models), varying), leaves

    def _put_on_device(self, device: Any) -> dict[int, jax.Array]:
        return dict(zip(map(id, self._leaves), jax.device_put(self._leaves, device), strict=True))

    def _lessons_of(self, shape: Shape, model: Model) -> _Lessons:
        with self._lock:
            if shape not in self._lessons:
                buffers = schedules.initial_buffers(model, self.hardware.backend)
                self._lessons[shape] = _Lessons(buffers)
            return self._lessons[shape]

    def _enlarge(self, signature: Signature, needed: Buffers) -> Signature:
        """Return the signature with the largest buffers that any member has needed."""
        with self._lock:
            lessons = self._lessons[signature.shape]
            width = lessons.buffers.cell_width
            buffers = largest(
                [lessons.buffers, Buffers(needed.schools, width and needed.cell_width)]
            )
            if buffers != lessons.buffers:
                logger.debug("enlarging %s to %s", lessons.buffers, buffers)
            lessons.buffers = buffers
        return dataclasses.replace(signature, buffers=buffers)


def _complete(model: Model, first: int, last: int, sums: Sums, start: Sums | None) -> Records:
    """Pick, from the slots of one call, the records that it completed."""
    ends, record_steps = record_ends(model, first, last), model.structure.outputs.record_steps
    slots = ends[ends > 0] // record_steps - first // record_steps - 1
    sums = take(sums, np.s_[:, slots])
    if start is not None and len(slots) < len(ends):
        sums = concatenate([take(start, np.s_[:, None]), sums], axis=1)
    return Records(ends, sums)


def _to_host(tree: Any) -> Any:
    """Half the cost of `jax.device_get` on a CPU, where nothing is copied."""
    return jax.tree.map(np.asarray, tree)
