"""Pure `init` and `step` for one replicate of any model, to `jit`, `vmap` and `scan` at will."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels import draws, shortcuts
from osmose_jax.kernels.backends import resolve_backend
from osmose_jax.model import Model
from osmose_jax.schedules import classic, harvest, modern, starts
from osmose_jax.schedules.buffers import enlarged_buffers, estimate_buffers, initial_buffers
from osmose_jax.state import Buffers, Events, State

__all__ = ["Buffers", "enlarged_buffers", "init", "initial_buffers", "step"]

_SCHEDULES: dict[str, Any] = {"classic": classic, "modern": modern}
_STARTS = {"classic": starts.classic_start, "modern": starts.modern_start}


def init(
    model: Model,
    seed: ArrayLike = 0,
    replicate: ArrayLike = 0,
    *,
    buffers: Buffers | None = None,
) -> State:
    """Return the state before the first step. Its draws depend on `seed` and `replicate` alone.

    Args:
        model: From `load`.
        seed: Below 2**32. May be traced.
        replicate: The replicate's number. May be traced.
        buffers: By default an estimate that suits every back end; required if `model` is traced.
    """
    buffers = buffers or estimate_buffers(model)
    key = draws.replicate_key(seed, replicate)
    start = _STARTS[model.structure.schedule]
    state = start(_on_device(model), key, jnp.asarray(replicate, jnp.int32), buffers)
    return harvest.with_memory(model, state)


def step(
    model: Model,
    state: State,
    *,
    backend: str = "auto",
    effort: Array | None = None,
    processes: Mapping[str, Callable[..., Any]] | None = None,
) -> tuple[State, Events]:
    """Advance one time step. A result holds only while `state.overflowed` is false.

    Args:
        model: From `load`.
        state: From `init` or an earlier step.
        backend: "auto", "native", "warp" or "xla".
        effort: A factor on this step's fishing: one value, or one for each focal species.
        processes: Replacements for kernels, by their names in the schedule's `Processes`.
    """
    schedule = _SCHEDULES[model.structure.schedule]
    known = [field.name for field in dataclasses.fields(schedule.Processes)]
    for name in processes or {}:
        if name not in known:
            raise InputError(Problem(f"no process is named {name!r}", f"Use one of {known}."))
    if effort is not None:
        effort = jnp.broadcast_to(jnp.asarray(effort, jnp.float32), (model.structure.species,))
    chosen = schedule.Processes(**(processes or {}))
    model, backend = _on_device(model), resolve_backend(backend)
    with shortcuts.using(backend.shortcuts):
        after, events = schedule.step(model, state, backend, effort, chosen)
        return harvest.remember(model, state, after, events), events


def _on_device(model: Model) -> Model:
    """NumPy tables cannot be indexed by traced values."""
    return jax.tree.map(jnp.asarray, model)
