"""A checkpoint as a `State`, and a run from a `State`."""

import dataclasses
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest

from osmose_jax import InputError, iter_run, load_checkpoint, resume, run, step
from osmose_jax.runtime.engine.records import take
from osmose_jax.runtime.storage.checkpoints import named_fields, read_checkpoint
from tests.runtime.support import assert_same, small, uninterrupted

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    run(small(), seed=5, years=7, checkpoint=folder, checkpoint_every=6.5)
    return folder


def with_schools(state, **fields):
    return dataclasses.replace(state, schools=dataclasses.replace(state.schools, **fields))


def test_a_loaded_state_takes_the_step_that_the_run_took(saved):
    model, state = load_checkpoint(saved / "step-000013", replicate=2)
    after, _ = jax.jit(step)(model, state)
    _, states = load_checkpoint(saved)
    np.testing.assert_equal(named_fields(states), read_checkpoint(saved).fields)
    assert not after.overflowed
    np.testing.assert_allclose(after.schools.biomass, states.schools.biomass[2], rtol=1e-4)
    with pytest.raises(InputError, match=r"replicate.*from 0 to 2"):
        load_checkpoint(saved, replicate=3)


def test_a_run_from_its_states_goes_on_with_whole_records(saved):
    model, states = load_checkpoint(saved)
    results = run(model, years=12, seed=5, state=states)
    assert_same(results, uninterrupted().sel(time=slice(9, None)))  # 7.5 would lack two steps


def test_the_initial_state_gives_the_plain_run(saved):
    model, states = load_checkpoint(saved / "step-000000")
    assert_same(run(model, years=12, seed=5, state=states), uninterrupted())


def test_one_state_starts_replicates_that_differ(saved):
    model, state = load_checkpoint(saved, replicate=1)
    results = run(model, years=12, seed=5, replicates=4, state=state)
    assert len({each.tobytes() for each in results["biomass"].values}) == 4
    assert_same(results.sel(replicate=1), uninterrupted().sel(replicate=1, time=slice(9, None)))


def test_an_edited_state_is_run_and_saved_at_once(saved, tmp_path):
    model, states = load_checkpoint(saved)
    schools = states.schools
    culled = with_schools(states, abundance=np.where(schools.species, schools.abundance, 0.0))
    expected = run(model, years=12, state=culled)
    assert expected["biomass"].sum(("replicate", "time")).values.astype(bool).tolist() == [0, 1]
    iter_run(model, years=12, state=culled, checkpoint=tmp_path).cancel()
    assert_same(resume(tmp_path), expected)


def test_a_state_of_osmose_4_goes_on_as_its_checkpoint_does(tmp_path):
    folder = shutil.copytree(FIXTURES / "checkpoint-v2-osmose4", tmp_path / "saved")
    model, states = load_checkpoint(folder)
    expected = resume(folder, years=3).isel(time=slice(8, None))
    assert_same(run(model, years=3, seed=3, state=states), expected)
    with pytest.raises(InputError, match=r"lacks schools\.new_weight"):
        run(model, years=3, state=with_schools(states, new_weight=None))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: named_fields(s), "a dict is not a State"),
        (lambda s: take(s, None), "along one axis"),
        (lambda s: dataclasses.replace(s, step=np.array([1, 2, 2])), "at one step"),
        (lambda s: dataclasses.replace(s, step=s.step + 10), "already at year 12"),
        (lambda s: dataclasses.replace(s, peak_schools=s.peak_schools + 10**6), "overflowed"),
        (lambda s: dataclasses.replace(s, habitat=s.habitat[..., :1]), "habitat has shape"),
        (lambda s: with_schools(s, mature=s.schools.alive), r"has schools\.mature"),
        (lambda s: with_schools(s, age=s.schools.age / 2), "age is float64"),
        (lambda s: with_schools(s, age=s.schools.age + 100), "beyond its lifespan"),
        (lambda s: with_schools(s, species=s.schools.species + 1), "species holds 2"),
        (lambda s: with_schools(s, cell=s.schools.cell + 10**6), "cell holds"),
        (lambda s: with_schools(s, abundance=-s.schools.abundance), "abundance holds -"),
        (lambda s: with_schools(s, weight=s.schools.weight * np.nan), "weight holds nan"),
    ],
)
def test_a_wrong_state_is_refused_before_anything_is_written(saved, tmp_path, change, message):
    _, states = load_checkpoint(saved)
    with pytest.raises(InputError, match=message):
        run(small(), state=change(states), checkpoint=tmp_path)
    assert not any(tmp_path.iterdir())
