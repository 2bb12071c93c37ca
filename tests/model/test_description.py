"""A user's compiled function sees its own model's description, and ours see none."""

import dataclasses
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import osmose_jax
from osmose_jax.config import with_overrides
from osmose_jax.runtime.engine.programs import Shape

MODEL = osmose_jax.load("shin-cury-2001", {"simulation.time.nyear": 10})
LONGER = with_overrides(MODEL, {"simulation.time.nyear": 77})
RENAMED = with_overrides(MODEL, {"species.name.sp0": "cod"})
FISHED = with_overrides(MODEL, {"mortality.fishing.rate.sp2": 0.4})


def test_a_jitted_function_sees_the_names_and_the_length_of_its_argument():
    read = jax.jit(lambda model: (model.description.steps, "cod" in model.description.species))
    seen = [tuple(map(int, read(model))) for model in (MODEL, LONGER, RENAMED, MODEL)]
    assert seen == [(10, 0), (77, 0), (10, 1), (10, 0)]
    same = jax.jit(lambda model: model)
    assert [same(model).description.steps for model in (MODEL, LONGER)] == [10, 77]


def test_another_grid_is_another_description():
    names = MODEL.description
    grid = dataclasses.replace(names.grid, latitude=names.grid.latitude + 1)
    assert dataclasses.replace(names, grid=grid) != names
    copy = pickle.loads(pickle.dumps(names))
    assert copy == names and hash(copy) == hash(names)


def test_a_new_parameter_value_is_not_traced_again():
    traces = []
    rate = jax.jit(lambda model: traces.append(None) or jax.tree.leaves(model.params))
    first, second = rate(MODEL), rate(FISHED)
    assert len(traces) == 1
    assert not all(map(np.array_equal, first, second))


def test_models_of_other_values_stack_for_vmap():
    stacked = jax.tree.map(lambda *each: jnp.stack(each), MODEL, FISHED)
    state = jax.eval_shape(lambda: osmose_jax.init(MODEL))
    step = jax.vmap(lambda model, state: osmose_jax.step(model, state)[0], in_axes=(0, None))
    assert jax.eval_shape(step, stacked, state).step.shape == (2,)
    assert stacked.description == MODEL.description


def test_our_programs_serve_every_description_and_read_none():
    assert Shape.of(MODEL) == Shape.of(LONGER) == Shape.of(RENAMED)
    with pytest.raises(AttributeError, match="among the parameters"):
        _ = Shape.of(MODEL).abstract_model().description.steps
