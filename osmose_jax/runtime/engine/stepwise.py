"""Advances a batch on an accelerator, with one program for one step.

A loop inside a program would make the device report to the host after every step, to learn
whether to go on. Here the host queues all the steps of a call, and waits only for the last.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from osmose_jax.model import Model
from osmose_jax.runtime.engine import programs
from osmose_jax.runtime.engine.programs import Signature
from osmose_jax.runtime.engine.records import Sums
from osmose_jax.state import State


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

    def member_bytes(self) -> int:
        """Return the device's memory that each member takes. Shared parameters do not count."""
        need, members = self.step.memory_analysis(), len(next(iter(self.empty_record.values())))
        working = need.temp_size_in_bytes + 2 * need.output_size_in_bytes  # the state, in and out
        record = sum(sums.nbytes for sums in self.empty_record.values())
        return (working + self.capacity * record) // members

    def call(
        self, leaves: list[Any], state: State, record: Sums, first: np.int32, stop: np.int32
    ) -> tuple[State, Sums, Sums | None]:
        """Run on JAX's default device, which must be that of the programs."""
        leaves, state, record, step = jax.device_put((leaves, state, record, first))
        start = self.start_record(leaves, state) if self.start_record and first == 0 else None
        records = []
        for following in range(first + 1, stop + 1):
            state, record, step = self.step(leaves, state, record, step)
            if following % self.record_steps == 0:
                records.append(record)
        records.append(record if stop % self.record_steps else self.empty_record)
        state, records, start = jax.device_get((state, records, start))
        return state, jax.tree.map(lambda *each: np.stack(each, axis=1), *records), start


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
