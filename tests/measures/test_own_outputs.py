"""The outputs and the causes of death of a user's processes."""

import dataclasses
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import osmose_jax
from osmose_jax import InputError, recording
from osmose_jax.calibration.objective import Objective
from osmose_jax.calibration.target_files import read_targets
from osmose_jax.calibration.targets import Context
from osmose_jax.measures import Measure, measures_with
from osmose_jax.output import write_java_files
from osmose_jax.processes import Field, Process
from tests.recording import synthetic
from tests.tiny import write_tiny

RATE = 0.05  # in a step


class Parasites(Process):
    stage = "hazards"
    causes = ("parasites",)
    fields = {
        "load": Field("school"),
        "attacks": Field("species"),
        "larvae": Field("cell"),
        "clock": Field("sea", dtype=int),
    }
    outputs = {
        "parasite_load": Measure("1", "mean load", "load", mean_over="fish"),
        "parasites": Measure("parasites", "all parasites", "load", sum_over="fish"),
        "prevalence": Measure("1", "share", lambda step: step.own("load") > 2, mean_over="biomass"),
        "undefined_if_dead": Measure(
            "1", "one", lambda step: step.end.abundance / step.end.abundance, mean_over="schools"
        ),
        "attacks": Measure("attacks", "attacks", "attacks", "sum"),
        "larvae": Measure("1", "free larvae", "larvae"),
        "clock": Measure("steps", "steps taken", "clock", "last step"),
    }

    def __call__(self, sea, params):
        sea = sea.set(load=sea["load"] + 1, attacks=jnp.ones(3), clock=sea["clock"] + 1)
        return sea.with_hazard("parasites", jnp.full(sea["load"].shape, RATE))


def with_outputs(**outputs):
    return type("Lice", (Parasites,), {"outputs": outputs})()


def infested(seed=0, step=1):
    """Made-up events in which parasites take a quarter of the additional deaths."""
    events = synthetic.events(seed, step=step)
    own = {"load": np.random.default_rng(seed).uniform(0, 4, 200).astype("f4")}
    deaths = np.vstack([events.deaths, events.deaths[2] / 4])
    deaths[2] -= deaths[-1]
    return dataclasses.replace(
        events,
        start=dataclasses.replace(events.start, own=own),
        end=dataclasses.replace(events.end, own=own),
        deaths=deaths,
        own={"attacks": np.float32([2, 3]), "larvae": np.arange(5, dtype="f4"), "clock": step},
    )


def record_of(model, *steps, sampler=recording.sample):
    sums = synthetic.stacked([[jax.jit(sampler)(model, events) for events in steps]])
    return recording.to_dataset(model, sums, [0.5])


def test_each_kind_of_output_has_its_value_units_and_mark():
    model = synthetic.model(["parasite_load_by_age"], processes=(Parasites(),))
    first, second = infested(0, step=0), infested(1, step=1)
    results = record_of(model, first, second).squeeze()
    cod = results.sel(species="cod")
    ends = jax.tree.map(lambda *x: np.concatenate(x), first.end, second.end)
    load, fish = ends.own["load"], ends.abundance * (ends.species == 0)
    np.testing.assert_allclose(cod["parasite_load"], np.average(load, weights=fish), 1e-5)
    np.testing.assert_allclose(cod["parasites"], (load * fish).sum() / 2, 1e-5)
    share = np.average(load > 2, weights=fish * ends.weight)
    np.testing.assert_allclose(cod["prevalence"], share, 1e-5)
    young = np.average(load, weights=fish * (ends.age < 4))
    np.testing.assert_allclose(cod["parasite_load_by_age"][0], young, 1e-5)
    assert cod["undefined_if_dead"] == 1
    assert results["attacks"].values.tolist() == [4, 6]
    assert results["larvae"].dims == ("row", "column")
    assert results["larvae"].values[synthetic.SEA].tolist() == [0, 1, 2, 3, 4]
    assert results["clock"].dims == () and results["clock"] == 1
    assert results["parasite_load"].attrs == {
        "units": "1",
        "long_name": "mean load",
        "over_record": "weighted mean",
        "process": "parasites",
    }

    at_start = record_of(model, first, sampler=recording.sample_start).squeeze()
    assert not at_start["attacks"].any() and at_start["larvae"].isnull().all()
    assert (at_start["parasite_load"] > 0).all()


@pytest.mark.parametrize("convention", [3, 4])
def test_a_new_cause_has_its_label_and_is_additional_in_javas_files(tmp_path, convention):
    names = "mortality_by_life_stage mortality_by_age deaths age_at_death additional_deaths_by_age"
    plain = synthetic.model(names.split(), convention)
    model = synthetic.model(names.split(), convention, causes=("parasites",))
    results, expected = record_of(model, infested()), record_of(plain, synthetic.events())
    assert results["cause"].values.tolist() == [*expected["cause"].values, "parasites"]
    rates, whole = results["mortality_by_age"], expected["mortality_by_age"]
    np.testing.assert_allclose(rates.sum("cause"), whole.sum("cause"), 1e-5)
    np.testing.assert_allclose(
        rates.sel(cause="parasites"), whole.sel(cause="additional") / 4, 1e-5
    )

    # Only the oldest fish have parasites now, so the two causes' ages at death differ.
    events = infested()
    moved = events.deaths[-1] * (events.start.age < 8)
    events.deaths[2] += moved
    events.deaths[-1] -= moved
    files = write_java_files(model, tmp_path / "own", record_of(model, events))
    assert len(files) == 7
    for paths in zip(files, write_java_files(plain, tmp_path / "plain", expected), strict=True):
        cells, wanted = (re.split("[,\n]", path.read_text()) for path in paths)
        for cell, other in zip(cells, wanted, strict=True):
            assert cell == other or float(cell) == pytest.approx(float(other), 1e-4), paths[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        *((name, "taken in results.nc") for name in ("biomass", "cause", "time", "steps", "row")),
        *((name, "cannot have this name") for name in ("Load", "load_by_age", "background_x", "")),
    ],
)
def test_a_name_that_is_ours_or_malformed_is_refused(name, message):
    with pytest.raises(InputError, match=f"of the process lice .*{message}"):
        measures_with([with_outputs(**{name: Measure("1", "load", "load")})])


def test_two_processes_cannot_share_an_output():
    with pytest.raises(InputError, match="taken by the process parasites"):
        measures_with([Parasites(), with_outputs(clock=Parasites.outputs["clock"])])


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"over_record": "total"}, "Set over_record"),
        ({"mean_over": "weight"}, "Set sum_over or mean_over"),
        ({"mean_over": "fish", "sum_over": "fish"}, "Set sum_over or mean_over"),
        ({"mean_over": "fish", "over_record": "sum"}, "Remove over_record"),
        ({"mean_over": "fish", "per": "cell"}, "Only a value per school"),
        ({"over_record": "weighted mean"}, "set mean_over"),
        ({"per": "fish"}, "Set per"),
        ({"needs": "diets"}, "Set needs"),
    ],
)
def test_a_wrong_declaration_says_what_to_set(options, remedy):
    with pytest.raises(InputError, match=f"'mean load' is wrongly declared.*{remedy}"):
        Measure("1", "mean load", "load", **options)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("lode", "'lode', which no process declares. Use one of attacks, clock, larvae, load"),
        (lambda step: step.own("larvae"), r'shape \(5,\), not one value per school.*per="cell"'),
        (lambda step: step.events.laid, "does not report"),
    ],
)
def test_a_wrong_value_is_explained(value, message):
    model = synthetic.model([], processes=(with_outputs(lice=Measure("1", "lice", value)),))
    with pytest.raises(InputError, match=message):
        jax.eval_shape(recording.sample, model, infested())


def test_an_output_cannot_need_what_the_model_lacks(tmp_path):
    process = with_outputs(lice=Measure("1", "lice", "load", needs="energy"))
    with pytest.raises(
        InputError, match=r"lice cannot be recorded: the bioenergetic module is off"
    ):
        osmose_jax.load(write_tiny(tmp_path), processes=[process])


def test_a_run_records_them_and_they_can_be_targets(tmp_path):
    model = osmose_jax.load(write_tiny(tmp_path), processes=[Parasites()])
    rows = "attacks,Hake,1,", "parasite_load,Hake,1,", "other_mortality,Anchovy,1,1"
    (tmp_path / "targets.csv").write_text("\n".join(["variable,species,value,from_age", *rows]))
    context = Context.of(model, 0, 2)
    objective = Objective(read_targets(tmp_path / "targets.csv", context, []), context, "outputs")
    osmose_jax.run(objective.model, replicates=1, out=tmp_path / "out")
    with osmose_jax.open_results(tmp_path / "out") as results:
        assert results["clock"].values.tolist() == [[12, 24, 36, 48]]
        assert results["larvae"].attrs["process"] == "parasites"
        (sample,) = objective.samples(results, {})
        late = results.squeeze("replicate").isel(time=[2, 3]).load()
    attacks, load, other = (target.quantity(sample).item() for target in objective.targets)
    assert attacks == 12  # a yearly sum
    assert load == pytest.approx(float(late["parasite_load"].sel(species="Hake").mean()))
    rates = late["mortality_by_age"].sel(species="Anchovy", age_class=1).mean("time")
    assert rates.sel(cause="parasites") == pytest.approx(12 * RATE, rel=0.1)
    assert other == pytest.approx(rates.sel(cause=["starvation", "additional", "parasites"]).sum())
