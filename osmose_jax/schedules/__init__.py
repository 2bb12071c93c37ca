"""Pure `init` and `step` for one replicate of any model, to `jit`, `vmap` and `scan` at will."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from osmose_jax.kernels import draws, shortcuts
from osmose_jax.kernels.backends import BACKENDS, resolve_backend
from osmose_jax.model import Model
from osmose_jax.processes import Sea
from osmose_jax.processes.events import events_of
from osmose_jax.processes.fields import with_declared_fields
from osmose_jax.schedules import classic, modern
from osmose_jax.schedules.buffers import enlarged_buffers, estimate_buffers, initial_buffers
from osmose_jax.schedules.replacements import with_functions
from osmose_jax.state import Buffers, Events, Schools, State

__all__ = ["Buffers", "enlarged_buffers", "init", "initial_buffers", "step"]

_STEPS = {"classic": classic.step, "modern": modern.step}
_BEFORE_THE_FIRST_STEP = -1  # the counter of the draws that a replicate starts with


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
    if model.structure.schedule == "classic":  # each cohort has its own slots, whatever `buffers`
        schools = Schools.empty(max(buffers.schools, math.prod(model.params.layout)))
    else:
        schools = Schools.empty(buffers.schools, model.params.turnover_steps)
    zero, key = jnp.int32(0), draws.replicate_key(seed, replicate)
    empty = State(schools, zero, key, None, zero, zero, buffers.cell_width)
    sea = Sea.of(_on_device(model), empty, BACKENDS["xla"], jnp.int32(_BEFORE_THE_FIRST_STEP))
    sea = with_declared_fields(sea).with_values(replicate=jnp.asarray(replicate, jnp.int32))
    return sea.through("start").state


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
        processes: Other functions for those of the schedule's `Processes`, by name. One that this
            model would not call is an error.
    """
    model = _on_device(with_functions(model, processes) if processes else model)
    sea = Sea.of(model, state, resolve_backend(backend), state.step)
    if effort is not None:
        by_species = jnp.broadcast_to(jnp.asarray(effort, jnp.float32), (model.structure.species,))
        sea = sea.with_values(effort=by_species)
    with shortcuts.using(sea.backend.shortcuts):
        sea = _STEPS[model.structure.schedule](sea)
        return dataclasses.replace(sea.state, step=state.step + 1), events_of(sea)


def _on_device(model: Model) -> Model:
    """NumPy tables cannot be indexed by traced values."""
    return jax.tree.map(jnp.asarray, model)
