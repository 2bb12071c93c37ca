"""Pure `init` and `step` for one replicate of any model, to `jit`, `vmap` and `scan` at will."""

import dataclasses
import importlib
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels import draws
from osmose_jax.kernels.backend import resolve_backend
from osmose_jax.model import Model
from osmose_jax.state import Buffers, Events, State

__all__ = ["Buffers", "enlarged_buffers", "init", "initial_buffers", "step"]


def initial_buffers(model: Model, backend: str = "auto") -> Buffers:
    """Estimate the buffers that a run needs. Reads parameter values: call it outside `jit`."""
    buffers = _schedule(model).estimate_buffers(model)
    iterative = getattr(model.params, "iterative", False)  # it has no native kernel
    if resolve_backend(backend) == "native" and not iterative:
        return dataclasses.replace(buffers, cell_width=0)
    return buffers


def enlarged_buffers(state: State) -> Buffers:
    """Return buffers that hold what an overflowed state (or batch of states) asked for."""
    schools, width = state.buffers.schools, state.cell_width
    if (needed := int(state.peak_schools.max())) > schools:
        schools = Buffers.slots_for(1.3 * needed)  # generous: each new size is compiled
    if (needed := int(state.peak_cell_width.max())) > width > 0:
        width = Buffers.width_for(needed)
    return Buffers(schools, width)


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
        buffers: By default an estimate that suits both back ends; required if `model` is traced.
    """
    schedule = _schedule(model)
    buffers = buffers or schedule.estimate_buffers(model)
    key = draws.replicate_key(seed, replicate)
    return schedule.init(_on_device(model), key, jnp.asarray(replicate, jnp.int32), buffers)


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
        backend: "auto", "xla" or "native".
        effort: A factor on this step's fishing: one value, or one for each focal species.
        processes: Replacements for kernels, by their names in the schedule's `Processes`.
    """
    schedule = _schedule(model)
    known = [field.name for field in dataclasses.fields(schedule.Processes)]
    for name in processes or {}:
        if name not in known:
            raise InputError(Problem(f"no process is named {name!r}", f"Use one of {known}."))
    if effort is not None:
        effort = jnp.broadcast_to(jnp.asarray(effort, jnp.float32), (model.structure.species,))
    chosen = schedule.Processes(**(processes or {}))
    return schedule.step(_on_device(model), state, resolve_backend(backend), effort, chosen)


def _schedule(model: Model) -> Any:
    return importlib.import_module(f"{__name__}.{model.structure.schedule}")


def _on_device(model: Model) -> Model:
    """NumPy tables cannot be indexed by traced values."""
    return jax.tree.map(jnp.asarray, model)
