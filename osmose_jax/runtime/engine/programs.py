"""The two compiled programs of a run: one starts a batch of members, the other advances it.

A member is one replicate of one model. The steps to take are an argument, so neither the
length of a run nor the places where it is cut select another program, or change a result.
"""

import dataclasses
import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from osmose_jax import recording, schedules
from osmose_jax.kernels import shortcuts
from osmose_jax.kernels.backends import resolve_backend
from osmose_jax.model import Model
from osmose_jax.runtime.engine import cache, edits
from osmose_jax.runtime.engine.batches import to_host
from osmose_jax.runtime.engine.forcing import as_compiled
from osmose_jax.runtime.engine.records import Sums, concatenate, take
from osmose_jax.state import Buffers, State

RECORD_BYTES = 2**18  # of one member in one call; a larger record gets a call to itself
MOST_RECORDS = 256
MOST_PROGRAMS = 128  # in memory


@dataclass(frozen=True)
class Shape:
    """What two models must have in common to share a program."""

    tree: Any
    leaves: tuple[tuple[tuple[int, ...], np.dtype], ...]

    @classmethod
    def of(cls, model: Model) -> "Shape":
        leaves, tree = jax.tree.flatten(as_compiled(model))
        arrays = (leaf if hasattr(leaf, "shape") else np.asarray(leaf) for leaf in leaves)
        return cls(tree, tuple((array.shape, array.dtype) for array in arrays))

    def abstract_model(self) -> Model:
        return self.tree.unflatten(jax.ShapeDtypeStruct(*leaf) for leaf in self.leaves)


@dataclass(frozen=True)
class Signature:
    """All that selects a compiled program."""

    shape: Shape
    buffers: Buffers
    backend: str
    device: Any
    members: int = 1
    varying: frozenset[int] = frozenset()  # the model's leaves that have a leading member axis


@dataclass(frozen=True)
class Call:
    """What a program returns for some steps. The device may still be taking them."""

    state: State
    open_record: Sums
    records: Callable[[], Sums]  # fetches those that were asked for, as `(member, record, ...)`


@dataclass(frozen=True)
class Advance:
    """`call(leaves, state, open_record, first, stop)` returns `(state, sums, start)`.

    Each of the `sums` has `capacity + 1` slots for each member. Slot 0 goes on from
    `open_record`, and the slot after the last complete record is the next `open_record`.
    `start` is the record of the initial state, or None. A call ends early on an overflow.
    """

    call: Any
    capacity: int
    record_steps: int
    empty_record: Sums

    def launch(
        self, leaves: list[Any], state: State, record: Sums, steps: range, ends: np.ndarray
    ) -> Call:
        """Take the steps. `ends` are the steps that end the records to be kept."""
        first, stop = np.int32(steps.start), np.int32(steps.stop)
        state, sums, start = to_host(self.call(leaves, state, record, first, stop))
        closed_before = steps.start // self.record_steps
        slots = ends[ends > 0] // self.record_steps - closed_before - 1
        kept = take(sums, np.s_[:, slots])
        if len(slots) < len(ends):
            kept = concatenate([take(start, np.s_[:, None]), kept], axis=1)
        unfinished = steps.stop // self.record_steps - closed_before
        record = {name: each[:, unfinished].copy() for name, each in sums.items()}
        return Call(state, record, lambda: kept)


_in_memory: dict[tuple[Callable, Signature], Any] = {}  # the one used longest ago comes first
_memory_lock = threading.Lock()


def compiled_once(build: Callable[[Signature], Any]) -> Callable[[Signature], Any]:
    """Keep what `build` returns in memory and on disk. Other threads wait for it meanwhile."""
    locks: dict[int, threading.Lock] = {}

    def made(signature: Signature) -> Any:
        if resolve_backend(signature.backend).storable:
            found = cache.stored(lambda: build(signature), (build, signature), signature.device)
        else:
            found = build(signature)
        edits.note_traced_code()
        return found

    @functools.wraps(build)
    def program(signature: Signature) -> Any:
        with locks.setdefault(hash(signature), threading.Lock()):
            with _memory_lock:
                found = _in_memory.pop((build, signature), None)
            found = made(signature) if found is None else found
            with _memory_lock:
                _in_memory[build, signature] = found
                if len(_in_memory) > MOST_PROGRAMS:
                    del _in_memory[next(iter(_in_memory))]
        return found

    return program


def forget_stale_programs(model: Model) -> None:
    """Before a job, drop the programs in memory whose code may have changed since their tracing.

    A user's process may read anything, so its model is traced anew for each job.
    """
    with _memory_lock:
        if edits.has_traced_code_changed():
            stale = list(_in_memory)
        elif getattr(model.description.configuration, "processes", ()):
            tree = Shape.of(model).tree
            stale = [key for key in _in_memory if key[1].shape.tree == tree]
        else:
            return
        for key in stale:
            del _in_memory[key]
        recorded_step.clear_cache()  # type: ignore[attr-defined]


@compiled_once
def start_program(signature: Signature) -> Any:
    """Return a function from `(leaves, seed, replicates)` to the members' initial states."""

    def start(leaves: list[Array], seed: Array, replicates: Array) -> State:
        def one(model: Model, replicate: Array) -> State:
            return schedules.init(model, seed, replicate, buffers=signature.buffers)

        return over_members(signature, one, leaves, replicates)

    seed, replicates = abstract((), np.uint32), abstract((signature.members,), np.int32)
    return compile_for(start, signature, seed, replicates)


def state_and_record(signature: Signature) -> tuple[State, Sums]:
    """Return the shapes of the members' state, and an empty record for each member."""
    state = jax.tree.map(
        lambda leaf: abstract(leaf.shape, leaf.dtype), start_program(signature).out_info
    )
    member = jax.tree.map(lambda leaf: abstract(leaf.shape[1:], leaf.dtype), state)
    model = signature.shape.abstract_model()
    _, record, _ = recorded_step.eval_shape(model, member, signature.backend)
    return state, {
        name: np.zeros((signature.members, *leaf.shape), leaf.dtype)
        for name, leaf in record.items()
    }


def record_capacity(record: Sums) -> int:
    """Return how many such records one call may complete."""
    size = sum(sums[0].nbytes for sums in record.values())
    return min(max(RECORD_BYTES // size, 1), MOST_RECORDS)


@compiled_once
def advance_program(signature: Signature) -> Advance:
    """Return the program that takes the members' steps and sums their records."""
    state, empty = state_and_record(signature)
    capacity = record_capacity(empty)

    def advance(*arguments: Any) -> Any:
        return _take_steps(signature, capacity, *arguments)

    step = abstract((), np.int32)
    call = compile_for(advance, signature, state, empty, step, step)
    return Advance(
        call, capacity, signature.shape.abstract_model().structure.outputs.record_steps, empty
    )


@functools.partial(jax.jit, static_argnames="backend", inline=True)  # so that it is traced once
def recorded_step(model: Model, state: State, backend: str) -> tuple[State, Any, Any]:
    outputs = model.structure.outputs
    after, events = schedules.step(model, state, backend=backend)
    with shortcuts.using(resolve_backend(backend).shortcuts):
        sample, start = recording.sample(model, events), None
    if outputs.includes_start:
        start = jax.lax.cond(
            state.step == 0,
            lambda: recording.sample_start(model, events),
            lambda: jax.tree.map(jnp.zeros_like, sample),
        )
    if outputs.start_step:
        sample = jax.tree.map(lambda x: jnp.where(state.step >= outputs.start_step, x, 0), sample)
    return after, sample, start


def _take_steps(
    signature: Signature,
    capacity: int,
    leaves: list[Array],
    state: State,
    open_record: dict[str, Array],
    first: Array,
    stop: Array,
) -> tuple[State, Any, Any]:
    outputs = signature.shape.abstract_model().structure.outputs

    def unfinished(carry: tuple) -> Array:
        step, state, *_ = carry
        return (step < stop) & ~state.overflowed.any()

    def take_step(carry: tuple) -> tuple:
        step, state, sums, start = carry

        def one(model: Model, member: State) -> tuple:
            # All members are at one step. Left unbatched, it looks the forcing up only once.
            return recorded_step(model, dataclasses.replace(member, step=step), signature.backend)

        state, sample, start_sample = over_members(signature, one, leaves, state)
        slot = step // outputs.record_steps - first // outputs.record_steps

        def add(slots: Array, value: Array) -> Array:
            total = jax.lax.dynamic_index_in_dim(slots, slot, 1, keepdims=False) + value
            return jax.lax.dynamic_update_index_in_dim(slots, total, slot, 1)

        start = jax.tree.map(jnp.add, start, start_sample)
        return step + 1, state, jax.tree.map(add, sums, sample), start

    def with_slots(record: Array) -> Array:
        return jnp.pad(record[:, None], [(0, 0), (0, capacity)] + [(0, 0)] * (record.ndim - 1))

    start = jax.tree.map(jnp.zeros_like, open_record) if outputs.includes_start else None
    carry = (first, state, jax.tree.map(with_slots, open_record), start)
    return jax.lax.while_loop(unfinished, take_step, carry)[1:]


def over_members(signature: Signature, function: Callable, leaves: list[Array], each: Any) -> Any:
    """Apply `function(model, member)` along the leading axis; a lone member needs no `vmap`."""

    def one(leaves: list[Array], member: Any) -> Any:
        return function(signature.shape.tree.unflatten(leaves), member)

    if signature.members == 1:
        return jax.tree.map(lambda x: x[None], one(leaves, jax.tree.map(lambda x: x[0], each)))
    axes = [0 if index in signature.varying else None for index in range(len(leaves))]
    return jax.vmap(one, in_axes=(axes, 0))(leaves, each)


def abstract(shape: tuple[int, ...], dtype: Any) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct(shape, dtype)


def compile_for(function: Callable, signature: Signature, *arguments: Any) -> Any:
    leaves = [
        abstract((signature.members, *shape) if index in signature.varying else shape, dtype)
        for index, (shape, dtype) in enumerate(signature.shape.leaves)
    ]
    return cache.compiled(function, (leaves, *arguments), signature.device)
