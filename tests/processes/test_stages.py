"""A user's process in each stage, with a key, a field and an output: run, swept and resumed."""

import jax.numpy as jnp
import pytest
import xarray as xr

import osmose_jax
from osmose_jax.config import with_overrides
from osmose_jax.processes import STAGES, Field, Key, Measure, Process

YEARS, STEPS = 2, 24
SPRAT, COD = 0, 1


def stock(sea, amount):
    return sea.add_schools(species=COD, age=STEPS, abundance=1e6 * amount, length=30.0)


# What each stage does with a key whose value 0 means nothing.
ACTIONS = {
    "start": lambda sea, amount: sea.set(visits_start=10 * amount),
    "arrive": stock,
    "move": lambda sea, amount: sea.set(cell=jnp.where(amount > 0, 5, sea["cell"])),
    "hazards": lambda sea, amount: sea.with_hazard("disease", amount * sea.uniform()),
    "feed_and_die": lambda sea, amount: sea.kill("disease", amount / 2),
    "grow": lambda sea, amount: sea.set(length=sea["length"] + amount),
    "mature": lambda sea, amount: sea.set(mature=sea["mature"] & (amount == 0)),
    "spawn": lambda sea, amount: sea.set(eggs=sea["eggs"] * (1 - amount)),
    "age": lambda sea, amount: sea.set(trophic_level=sea["trophic_level"] + amount),
}


def process_in(stage):
    def act(self, sea, params):
        sea = ACTIONS[stage](sea, params[f"test.{stage}"])
        return sea.set(**{f"visits_{stage}": sea[f"visits_{stage}"] + 1})

    declared = {
        "name": f"in_{stage}",
        "stage": stage,
        "keys": [Key(f"test.{stage}", "real", "How strongly it acts.", default=0, minimum=0)],
        "fields": {f"visits_{stage}": Field("sea")},
        "causes": ["disease"],
        "outputs": {f"visits_{stage}": Measure("1", "visits", f"visits_{stage}", "last step")},
        "__call__": act,
    }
    return type("InStage", (Process,), declared)()


PROCESSES = [process_in(stage) for stage in STAGES]
OUTPUTS = {"output.variables": "abundance,mean_size,biomass_by_cell,spawning_biomass,trophic_level"}


@pytest.fixture(scope="module")
def model(small):
    return osmose_jax.load(small, OUTPUTS | {"simulation.time.nyear": YEARS}, processes=PROCESSES)


@pytest.fixture(scope="module")
def swept(model):
    """Point 0 has every key at 0. Each further point raises the key of one stage to 1."""
    design = [{f"test.{stage}": float(stage == on) for stage in STAGES} for on in (None, *STAGES)]
    return osmose_jax.sweep(model, design=design, replicates=1).isel(replicate=0)


def last(swept, stage):
    return swept.isel(point=0 if stage is None else 1 + STAGES.index(stage), time=-1)


@pytest.mark.parametrize("stage", STAGES)
def test_it_acts_once_in_each_step_and_its_output_says_so(swept, stage):
    visits = swept[f"visits_{stage}"].isel(point=0)
    assert list(visits) == ([1, 1] if stage == "start" else [STEPS, 2 * STEPS])


EFFECTS = {
    "start": lambda on, off: on["visits_start"] == 11,
    "arrive": lambda on, off: on["biomass"][COD] > off["biomass"][COD],
    "move": lambda on, off: (on["biomass_by_cell"].sum("species") > 0).sum() == 1,
    "hazards": lambda on, off: on["biomass"].sum() < off["biomass"].sum() / 2,
    "feed_and_die": lambda on, off: on["biomass"].sum() < off["biomass"].sum() / 2,
    "grow": lambda on, off: on["mean_size"][COD] > off["mean_size"][COD],
    "mature": lambda on, off: on["spawning_biomass"].sum() == 0 < off["spawning_biomass"].sum(),
    "spawn": lambda on, off: on["abundance"].sum() == 0 < off["abundance"].sum(),
    "age": lambda on, off: on["trophic_level"][SPRAT] > off["trophic_level"][SPRAT],
}


@pytest.mark.parametrize("stage", STAGES)
def test_its_key_can_be_swept(swept, stage):
    assert EFFECTS[stage](last(swept, stage), last(swept, None))


def test_a_resumed_run_is_the_same_run(model, tmp_path):
    amounts = {f"test.{stage}": 0.1 for stage in STAGES if stage != "mature"}
    model = with_overrides(model, amounts)
    osmose_jax.run(model, years=1, replicates=1, checkpoint=tmp_path)
    resumed = osmose_jax.resume(tmp_path, years=YEARS, processes=PROCESSES)
    xr.testing.assert_equal(resumed, osmose_jax.run(model, replicates=1))
    with pytest.raises(osmose_jax.InputError, match="in_start"):
        osmose_jax.resume(tmp_path, years=YEARS + 1)


def test_the_2001_model_takes_the_same_processes():
    processes = [each for each in PROCESSES if each.stage not in ("arrive", "mature")]
    keys = {"output.start.year": 0, "output.variables": "mortality"}
    model = osmose_jax.load("shin-cury-2001-pair", keys, processes=processes)
    results = osmose_jax.sweep(model, {"test.hazards": [0, 3]}, years=3, replicates=1)
    for each in processes[1:]:
        assert (results[f"visits_{each.stage}"].isel(time=-1) == 3).all()
    healthy, diseased = results["mortality"].sel(cause="disease")
    assert (healthy.fillna(0) == 0).all() and diseased.sum() > 0
