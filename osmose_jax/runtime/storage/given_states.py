"""States that a user hands to `run`, checked before compiled code indexes tables with them."""

import dataclasses
from typing import Any, NoReturn

import jax
import numpy as np

from osmose_jax import schedules
from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels import draws
from osmose_jax.model import Model
from osmose_jax.runtime.engine.batches import Batch
from osmose_jax.runtime.engine.records import take
from osmose_jax.runtime.storage.checkpoints import named_fields
from osmose_jax.state import NOWHERE, State

_OWN_STATE = "Give a state of this model, from init, step or load_checkpoint."


def checked_states(model: Model, state: State) -> State:
    """Return one state or several, on the host and with a leading replicate axis."""
    if not isinstance(state, State):
        _refuse(f"a {type(state).__name__} is not a State")
    states = jax.tree.map(np.array, state)
    if states.step.ndim == 0:
        states = take(states, None)
    if states.step.ndim > 1 or not states.step.size:
        _refuse(f"its replicates must lie along one axis, and step has shape {states.step.shape}")
    states = _as_the_model_has_them(model, states)
    if (states.step != states.step[0]).any() or states.step[0] < 0:
        _refuse("its replicates must be at one step, from 0 on")
    if states.step[0] >= model.description.steps:
        years = states.step[0] / model.structure.steps_per_year
        _refuse(f"it is already at year {years:g}", "Give a later end: `years` counts from step 0.")
    if states.overflowed.any():
        _refuse("a buffer has overflowed, so fish are missing", "Give a state from before that.")
    _check_schools(model, states)
    return states


def first_batch(states: State, replicates: int, seed: int) -> Batch:
    """Replicate k takes state k modulo their number, and draws what replicate k of `seed` draws."""
    numbers = np.arange(replicates, dtype=np.int32)
    keys: Any = np.asarray(_keys(np.uint32(seed), numbers))
    return Batch(dataclasses.replace(take(states, numbers % len(states.step)), key=keys))


def lifespans(model: Model) -> np.ndarray:
    """Return the age in steps that no school of each species reaches."""
    params = model.params
    return np.asarray(
        (params.reproduction if hasattr(params, "layout") else params.growth).lifespan
    )


_keys = jax.jit(jax.vmap(draws.replicate_key, (None, 0)))


def _as_the_model_has_them(model: Model, states: State) -> State:
    """Require the model's fields and shapes, and convert to its number types."""
    fresh = jax.eval_shape(lambda: schedules.init(model, buffers=states.buffers))
    given, wanted = named_fields(states), named_fields(fresh)
    if missing := wanted.keys() - given.keys():
        _refuse(f"it lacks {', '.join(sorted(missing))}, which this model needs")
    if extra := given.keys() - wanted.keys():
        _refuse(f"it has {', '.join(sorted(extra))}, which this model would drop")
    for name, leaf in wanted.items():
        if given[name].shape != (shape := (len(states.step), *leaf.shape)):
            _refuse(f"{name} has shape {given[name].shape}, and this model needs {shape}")
        if not np.can_cast(given[name].dtype, leaf.dtype, "same_kind"):
            _refuse(f"{name} is {given[name].dtype}, and this model needs {leaf.dtype}")
    with np.errstate(over="ignore"):  # what becomes infinite is refused next
        leaves = [given[name].astype(leaf.dtype, copy=False) for name, leaf in wanted.items()]
    return jax.tree.unflatten(jax.tree.structure(fresh), leaves)


def _check_schools(model: Model, states: State) -> None:
    schools, structure = states.schools, model.structure
    limits = {
        "species": (0, structure.species),
        "cell": (NOWHERE, structure.cells),
        "age": (0, np.inf),
        "abundance": (0, np.inf),
        "length": (0, np.inf),
        "weight": (0, np.inf),
    }
    for name, (least, end) in limits.items():
        values = getattr(schools, name)
        if (wrong := ~((values >= least) & (values < end))).any():
            remedy = f"Keep it from {least} to below {end}."
            _refuse(f"schools.{name} holds {values[wrong][0]}", remedy)
    if (old := schools.alive & (schools.age >= lifespans(model)[schools.species])).any():
        _refuse(
            f"it holds {model.description.species[schools.species[old][0]]} beyond its lifespan"
        )


def _refuse(message: str, remedy: str = _OWN_STATE) -> NoReturn:
    raise InputError(Problem(message, remedy, key="state"))
