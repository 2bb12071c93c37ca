"""Runs batches of members on threads and devices, and enlarges buffers that overflow."""

import dataclasses
import functools
import logging
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeAlias

import jax
import numpy as np

from osmose_jax import schedules
from osmose_jax.model import Model
from osmose_jax.runtime.engine import stepwise
from osmose_jax.runtime.engine.batches import Batch, largest, split, to_host
from osmose_jax.runtime.engine.forcing import Windows, as_compiled, window_end
from osmose_jax.runtime.engine.hardware import Hardware
from osmose_jax.runtime.engine.programs import (
    Advance,
    Shape,
    Signature,
    advance_program,
    forget_stale_programs,
    start_program,
)
from osmose_jax.runtime.engine.records import Records, Sums, record_ends, take
from osmose_jax.state import Buffers

LateRecords: TypeAlias = Callable[[], Records]  # fetches them from the device, in any thread

CALL_STEPS = 240  # a call cannot be interrupted, and is repeated whole after an overflow
NEAR_SIZE = 2  # a batch within this factor of the best size is good enough
# An accelerator compiles for longer, and the fullest of many members sets its buffers. So small
# pools, whose size varies most and whose spare slots cost least, begin this much larger there.
SMALL_POOL, HEADROOM = 4096, 1.3
logger = logging.getLogger("osmose_jax")


@dataclass
class _Sizes:
    """The sizes in use for the models of one shape. Keeping them avoids recompiling."""

    buffers: Buffers
    member_bytes: stepwise.MemberBytes | None = None
    batch_limit: int | None = None
    batch_sizes: tuple[int, ...] = ()
    too_many: int | None = None  # the smallest batch that has exhausted a device
    varying: frozenset[int] = frozenset()


class Engine:
    """Threads that are each tied to a device. `start` and `advance` run inside their tasks.

    The arrays of `model` stay on the devices, for every other model that holds the same objects.
    On a CPU any thread can take any batch. On an accelerator a batch stays on its device, so
    each device has a queue of its own.
    """

    def __init__(self, model: Model, hardware: Hardware) -> None:
        forget_stale_programs(model)
        self.hardware = hardware
        self._leaves, self._tree = jax.tree.flatten(as_compiled(model))
        self._windows = Windows()
        self._sizes: dict[Shape, _Sizes] = {}
        self._lock, self._thread = threading.Lock(), threading.local()
        self._on_device = functools.cache(self._put_on_device)
        self._cancelled = threading.Event()
        devices = hardware.devices
        groups = [(each,) for each in devices] if hardware.is_batched else [devices]
        self._queues = [self._threads_for(group) for group in groups]
        self._unfinished = [0] * len(groups)

    def __enter__(self) -> "Engine":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Drop the tasks that wait, and end those that run after their present call."""
        self._cancelled.set()
        for threads in self._queues:
            threads.shutdown(wait=False, cancel_futures=True)
        for threads in self._queues:
            threads.shutdown()
        self._windows.close()

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        """Run a task where the fewest are waiting. It may wait for an earlier one."""
        return self.submit_to(int(np.argmin(self._unfinished)), task, *arguments)

    def submit_to(self, place: int, task: Callable[..., Any], *arguments: Any) -> Future:
        """Run a task where others with this `place` run, so that it can take their batches."""
        place %= len(self._queues)

        def count(change: int) -> None:
            with self._lock:
                self._unfinished[place] += change

        def on_own_device() -> Any:
            # Stray operations stay off a GPU that is JAX's default but not this thread's.
            with jax.default_device(self._thread.device):
                return task(*arguments)

        count(1)
        future = self._queues[place].submit(on_own_device)
        future.add_done_callback(lambda _: count(-1))
        return future

    def batch_limit(self, model: Model) -> int:
        """Return the most members that a call can take."""
        if self.hardware.batch_limit is not None:
            return self.hardware.batch_limit
        sizes = self._sizes_of(Shape.of(model), model)
        if sizes.batch_limit is None:
            sizes.batch_limit = self.hardware.members_that_fit(self._member_bytes(model).stepping)
        return sizes.batch_limit

    def can_hold(self, model: Model, states: int) -> bool:
        """Whether so many states can rest on the devices, beside the batches that are stepped."""
        if not self.hardware.is_batched:
            return True
        return self.hardware.can_hold(states * self._member_bytes(model).resting)

    def batch_size(self, model: Model, members: int) -> int:
        """Return the members to put in a call. A size near an earlier one is not compiled anew."""
        if (limit := self.batch_limit(model)) == 1:
            return 1
        sizes = self._sizes_of(Shape.of(model), model)
        best = self.hardware.even_batch(members, limit)
        with self._lock:
            for size in sizes.batch_sizes:
                if best / NEAR_SIZE < size <= best * NEAR_SIZE:
                    return size
            sizes.batch_sizes += (best,)
        return best

    def start(self, models: Sequence[Model], seed: int, replicates: np.ndarray) -> Batch:
        """Return the initial states of members whose models have one shape."""
        if batch := self._if_it_fits(self._start, models, seed, replicates):
            return batch
        halves = [
            to_host(self.start([models[index] for index in half], seed, replicates[half]))
            for half in _halves(len(models))
        ]
        return Batch.stack(halves, len(models))

    def advance(
        self, models: Sequence[Model], batch: Batch, stop: int, keep_after: int = -1
    ) -> tuple[Batch, Records]:
        """Take the steps before `stop`. Return the records that end later than `keep_after`."""
        batch, records = self.advance_ahead(models, batch, stop, keep_after)
        return batch, records()

    def advance_ahead(
        self, models: Sequence[Model], batch: Batch, stop: int, keep_after: int = -1
    ) -> tuple[Batch, LateRecords]:
        """Like `advance`, but leave the last records to be fetched while the device goes on."""
        if advanced := self._if_it_fits(self._advance, models, batch, stop, keep_after):
            return advanced
        batch, batches, parts = to_host(batch), [], []
        for half in _halves(len(models)):
            own = [models[index] for index in half]
            later, records = self.advance(own, take(batch, half), stop, keep_after)
            batches.append(to_host(later))
            parts.append(records)
        return Batch.stack(batches, len(models)), lambda: Records.stack(parts, len(models))

    def record_bytes(self, models: Sequence[Model], batch: Batch) -> int:
        """Return the size of one record of one member, from the program that advances `batch`."""
        signature = self._enlarge(self._arguments(models, batch.step)[0], batch.state.buffers)
        return sum(sums[0].nbytes for sums in self._program(signature).empty_record.values())

    def _if_it_fits(self, task: Callable[..., Any], models: Sequence[Model], *others: Any) -> Any:
        """Return what the task does, or None if the device's memory cannot take these members."""
        sizes = self._sizes_of(Shape.of(models[0]), models[0])
        if sizes.too_many is not None and len(models) >= sizes.too_many:
            return None
        try:
            return task(models, *others)
        except (RuntimeError, ValueError) as error:  # which one depends on where JAX notices it
            if "RESOURCE_EXHAUSTED" not in str(error) and "out of memory" not in str(error).lower():
                raise
            if len(models) == 1:
                raise MemoryError(f"one replicate does not fit on {self._thread.device}") from error
        sizes.too_many = len(models)
        return None

    def _start(self, models: Sequence[Model], seed: int, replicates: np.ndarray) -> Batch:
        signature, leaves = self._arguments(models, models[0].description.first_step)
        while True:
            program = start_program(signature)
            batch = Batch.awaited(program(leaves, np.uint32(seed), replicates.astype(np.int32)))
            if not batch.state.overflowed.any():
                return batch if self.hardware.is_batched else to_host(batch)
            signature = self._enlarge(signature, schedules.enlarged_buffers(batch.state))

    def _advance(
        self, models: Sequence[Model], batch: Batch, stop: int, keep_after: int
    ) -> tuple[Batch, LateRecords]:
        holds_until = None  # the step from which the arguments have the wrong forcing
        parts: list[Records] = []
        late: LateRecords | None = None
        while late is None or batch.step < stop:
            if self._cancelled.is_set():
                raise InterruptedError("the run was stopped")
            if holds_until is None or holds_until == batch.step:
                holds_until = window_end(models[0], batch.step, stop)
                signature, leaves = self._arguments(models, batch.step)
                self._windows.read_ahead(models[0], batch.step)
                if self.hardware.is_batched:
                    leaves = jax.device_put(leaves)
            signature = self._enlarge(signature, batch.state.buffers)
            batch, first = batch.resized(signature.buffers), batch.step
            program = self._program(signature)
            full = (first // program.record_steps + program.capacity) * program.record_steps
            steps = range(first, min(holds_until, full, first + CALL_STEPS))
            ends = record_ends(models[0], first, steps.stop)
            ends, open_record = ends[ends > keep_after], batch.open_record or program.empty_record
            with self.hardware.backend.sharing(len(self.hardware.devices)):
                call = program.launch(leaves, batch.state, open_record, steps, ends)
                if late is not None:  # the call before: fetched while the device takes these steps
                    parts, late = [*parts, late()], None
                later = Batch.awaited(call.state, call.open_record)
            if later.state.overflowed.any():  # fish are missing from it: take these steps again
                signature = self._enlarge(signature, schedules.enlarged_buffers(later.state))
            else:
                batch, late = later, functools.partial(_fetched, ends, call.records)
        return batch, lambda: Records.join([*parts, late()])

    def _program(self, signature: Signature) -> Advance | stepwise.Stepwise:
        if self.hardware.is_batched:
            return stepwise.stepwise_program(signature)
        return advance_program(signature)

    def _arguments(self, models: Sequence[Model], step: int) -> tuple[Signature, list[Any]]:
        """Return the members' parameters at a step, stacking only those that they do not share."""
        shape, device = Shape.of(models[0]), self._thread.device
        sizes = self._sizes_of(shape, models[0])
        distinct = {id(model): model for model in models}  # the replicates of a point share one
        distinct = self._windows.applied(distinct, step)
        columns = list(zip(*map(jax.tree.leaves, distinct.values()), strict=True))
        varying: frozenset[int] = frozenset()
        if len(models) > 1:
            usual = [each[0] for each in columns]
            if shape.tree == self._tree:
                usual = [x if _is_array(x) else y for x, y in zip(self._leaves, usual, strict=True)]
            differing = {
                index
                for index, column in enumerate(columns)
                if any(leaf is not usual[index] for leaf in column)
            }
            with self._lock:
                varying = sizes.varying = sizes.varying | differing
        resident = self._on_device(device)
        row_of = {key: row for row, key in enumerate(distinct)}
        rows = [row_of[id(model)] for model in models] if varying else []
        leaves = [
            np.array(column)[rows] if index in varying else resident.get(id(column[0]), column[0])
            for index, column in enumerate(columns)
        ]
        backend = self.hardware.backend
        return Signature(shape, sizes.buffers, backend, device, len(models), varying), leaves

    def _threads_for(self, devices: Sequence[Any]) -> ThreadPoolExecutor:
        unassigned: queue.SimpleQueue = queue.SimpleQueue()
        for device in devices:
            unassigned.put(device)
        return ThreadPoolExecutor(
            len(devices),
            "osmose-jax",
            initializer=lambda: setattr(self._thread, "device", unassigned.get()),
        )

    def _member_bytes(self, model: Model) -> stepwise.MemberBytes:
        shape, backend, device = Shape.of(model), self.hardware.backend, self.hardware.devices[0]
        sizes = self._sizes_of(shape, model)
        if sizes.member_bytes is None:
            with jax.default_device(device):
                signature = Signature(shape, sizes.buffers, backend, device)
                sizes.member_bytes = stepwise.MemberBytes.of(signature)
        return sizes.member_bytes

    def _put_on_device(self, device: Any) -> dict[int, jax.Array]:
        arrays = list(filter(_is_array, self._leaves))
        return dict(zip(map(id, arrays), jax.device_put(arrays, device), strict=True))

    def _sizes_of(self, shape: Shape, model: Model) -> _Sizes:
        with self._lock:
            if shape not in self._sizes:
                buffers = schedules.initial_buffers(model, self.hardware.backend)
                can_grow = model.structure.schedule != "classic"
                if self.hardware.is_batched and can_grow and buffers.schools <= SMALL_POOL:
                    slots = Buffers.slots_for(HEADROOM * buffers.schools)
                    buffers = dataclasses.replace(buffers, schools=slots)
                self._sizes[shape] = _Sizes(buffers)
            return self._sizes[shape]

    def _enlarge(self, signature: Signature, needed: Buffers) -> Signature:
        """Return the signature with the largest buffers that any member has needed."""
        with self._lock:
            sizes = self._sizes[signature.shape]
            width = sizes.buffers.cell_width
            buffers = largest([sizes.buffers, Buffers(needed.schools, width and needed.cell_width)])
            if buffers != sizes.buffers:
                logger.debug("enlarging %s to %s", sizes.buffers, buffers)
            sizes.buffers = buffers
        return dataclasses.replace(signature, buffers=buffers)


def _is_array(leaf: Any) -> bool:
    """Otherwise it stands for a window of forcing."""
    return not isinstance(leaf, jax.ShapeDtypeStruct)


def _halves(members: int) -> list[np.ndarray]:
    return split(members, (members + 1) // 2)


def _fetched(ends: np.ndarray, sums: Callable[[], Sums]) -> Records:
    return Records(ends, sums())
