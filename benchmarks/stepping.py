"""Spun-up states and compiled steps, for the benchmarks that look inside a step."""

import functools
import time
from typing import Any

import jax
import jax.numpy as jnp

from osmose_jax import recording, schedules
from osmose_jax.kernels import shortcuts
from osmose_jax.kernels.backends import resolve_backend
from osmose_jax.model import Model
from osmose_jax.runtime.engine import compiler
from osmose_jax.state import State

OPTIONS = compiler.options_for(jax.devices()[0])


@functools.partial(jax.jit, static_argnames="backend", compiler_options=OPTIONS)
def advance(model: Model, state: State, steps: int, backend: str) -> tuple[State, dict]:
    """Take steps and sum their records, as a run does."""

    def sampled(state: State) -> tuple[State, dict]:
        state, events = schedules.step(model, state, backend=backend)
        with shortcuts.using(resolve_backend(backend).shortcuts):
            return state, recording.sample(model, events)

    def take_step(_: int, carry: tuple[State, dict]) -> tuple[State, dict]:
        state, sample = sampled(carry[0])
        return state, jax.tree.map(jnp.add, carry[1], sample)

    empty = jax.tree.map(jnp.zeros_like, jax.eval_shape(sampled, state)[1])
    return jax.lax.fori_loop(0, steps, take_step, (state, empty))


def spun_up(model: Model, years: int, backend: str, replicate: int = 0) -> State:
    """Return a state after `years`, in buffers that suit `backend`."""
    buffers = schedules.initial_buffers(model, backend)
    state = schedules.init(model, 0, replicate, buffers=buffers)
    for _ in range(years):
        while (
            later := advance(model, state, model.structure.steps_per_year, backend)[0]
        ).overflowed:
            state = state.resized(schedules.enlarged_buffers(later))
        state = later
    return state


def seconds_per_step(model: Model, state: State, steps: int, backend: str) -> float:
    """Return the processor time of the fastest of five runs, after one that compiles."""
    model, seconds = jax.device_put(model), []
    for _ in range(6):
        started = time.process_time()
        jax.block_until_ready(advance(model, state, steps, backend))
        seconds.append(time.process_time() - started)
    return min(seconds[1:]) / steps


def compiled(model: Model, state: State, backend: str) -> Any:
    return advance.lower(model, state, 1, backend).compile()
