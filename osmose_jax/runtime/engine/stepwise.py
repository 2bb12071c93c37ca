"""Advances a batch on an accelerator, with one program for one step.

A loop inside a program would make the device report to the host after every step, to learn
whether to go on. Here the host queues all the steps of a call, and waits only for the last. The
schools stay on the device, and each record is copied out while the later steps are taken.
"""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from osmose_jax import schedules
from osmose_jax.model import Model
from osmose_jax.runtime.engine import programs
from osmose_jax.runtime.engine.batches import to_host
from osmose_jax.runtime.engine.programs import Call, Signature
from osmose_jax.runtime.engine.records import Sums
from osmose_jax.state import State

# The memory of a step, in states. XLA's programs for an A100 take 5 to 13 (gpu_bound.py).
WORKING_STATES = 16
PAIR_BYTES = 16  # for each slot and each seat of its cell, where feeding builds matrices


@dataclass(frozen=True)
class Stepwise:
    """Stands in for `programs.Advance`, except that a call goes on after an overflow."""

    step: Any  # from (leaves, state, open record, step) to the last three, a step later
    start_record: Any | None  # from (leaves, state), if the initial state is recorded
    record_steps: int
    empty_record: Sums

    @property
    def capacity(self) -> int:
        """The records that may wait on the device for the end of a call."""
        return programs.record_capacity(self.empty_record)

    def launch(
        self, leaves: list[Any], state: State, record: Sums, steps: range, ends: np.ndarray
    ) -> Call:
        """Queue the steps on JAX's default device, which must be that of the programs."""
        state, record, step = jax.device_put((state, record, np.int32(steps.start)))
        kept, wanted = [], set(ends.tolist())

        def keep(record: Any) -> None:
            kept.append(record)
            for sums in record.values():
                sums.copy_to_host_async()

        if self.start_record and 0 in wanted:
            keep(self.start_record(leaves, state))
        for number in steps:
            state, record, step = self.step(leaves, state, record, step)
            if number + 1 in wanted:
                keep(record)

        def records() -> Sums:
            if not kept:
                return {name: sums[:, None][:, :0] for name, sums in self.empty_record.items()}
            return jax.tree.map(lambda *each: np.stack(each, axis=1), *to_host(kept))

        return Call(state, record if steps.stop % self.record_steps else self.empty_record, records)


@dataclass(frozen=True)
class MemberBytes:
    """What one member takes of a device's memory. Shared parameters do not count."""

    resting: int  # its state and open record
    stepping: int  # a generous estimate: a smaller batch is hardly slower

    @classmethod
    def of(cls, signature: Signature) -> "MemberBytes":
        """Work it out from shapes, without compiling. The step's trace is used again later."""
        model, buffers = signature.shape.abstract_model(), signature.buffers
        state = jax.eval_shape(functools.partial(schedules.init, buffers=buffers), model)
        state = jax.tree.map(lambda leaf: programs.abstract(leaf.shape, leaf.dtype), state)
        _, record, _ = programs.recorded_step.eval_shape(model, state, signature.backend)
        state_bytes, record_bytes = (
            sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(each))
            for each in (state, record)
        )
        waiting = 2 * max(programs.RECORD_BYTES, record_bytes)  # the records of two calls
        pairs = PAIR_BYTES * buffers.schools * buffers.cell_width
        stepping = WORKING_STATES * state_bytes + pairs + 3 * record_bytes + waiting
        return cls(state_bytes + record_bytes, stepping)


@programs.compiled_once
def stepwise_program(signature: Signature) -> Stepwise:
    outputs = signature.shape.abstract_model().structure.outputs

    def recorded(leaves: list[Array], state: State, step: Array) -> tuple[State, Any, Any]:
        def one(model: Model, member: State) -> tuple:
            # All members are at one step. Left unbatched, it looks the forcing up only once.
            member = dataclasses.replace(member, step=step)
            return programs.recorded_step(model, member, signature.backend)

        return programs.over_members(signature, one, leaves, state)

    def take_step(leaves: list[Array], state: State, record: Any, step: Array) -> tuple:
        state, sample, _ = recorded(leaves, state, step)
        is_new = step % outputs.record_steps == 0
        record = jax.tree.map(lambda old, new: jnp.where(is_new, 0, old) + new, record, sample)
        return state, record, step + 1

    def record_start(leaves: list[Array], state: State) -> Any:
        return recorded(leaves, state, jnp.int32(0))[2]

    state, empty = programs.state_and_record(signature)
    return Stepwise(
        programs.compile_for(take_step, signature, state, empty, programs.abstract((), np.int32)),
        programs.compile_for(record_start, signature, state) if outputs.includes_start else None,
        outputs.record_steps,
        empty,
    )
