import dataclasses

import jax
import numpy as np
import pytest

from osmose_jax import recording
from osmose_jax.errors import InputError
from osmose_jax.measures import MEASURES, fleets
from osmose_jax.measures.census import _reached
from osmose_jax.model.modern import Selectivity
from osmose_jax.model.outputs import Regions
from osmose_jax.model.tables import Frames
from osmose_jax.model.variables import Variable
from tests.recording import scalar, synthetic

sample = jax.jit(recording.sample)
NOT_IN_2001 = {
    name for name, measure in MEASURES.items() if measure.needs or measure.rows != "species"
}


def one_step(model, events, sampler=sample):
    return recording.to_dataset(model, synthetic.stacked([[sampler(model, events)]]), [0.5])


def plain(results, variable):
    """Return a variable as (species or stage, classes..., own axis), background included."""
    names = [name for name in (variable.name, f"background_{variable.name}") if name in results]
    values = np.concatenate([results[name].values[0, 0] for name in names])
    return values[:, synthetic.SEA] if variable.groupings == ("cell",) else values


@pytest.mark.parametrize(
    ("convention", "groupings"),
    [
        (3, [(), ("cell",), ("life_stage", "trophic_level")]),
        (4, [(), ("age", "weight")]),
        (2001, [(), ("size",)]),
    ],
)
def test_every_measure_equals_its_scalar_version(convention, groupings):
    events = synthetic.events(spawned=convention == 2001)
    expected = {by: scalar.sums(events, convention, by) for by in groupings}
    variables = [
        Variable(name, by)
        for by in groupings
        for name in expected[by].keys() - (NOT_IN_2001 if convention == 2001 else set())
        if not by or MEASURES[name].allows(by)
        if (name, by, convention) != ("spawning_biomass", (), 2001)
    ]
    model = synthetic.model(sorted(variable.name for variable in variables), convention)
    results = one_step(model, events)
    for variable in variables:
        values, compared = plain(results, variable), 0
        for place, value in expected[variable.groupings][variable.measure_name].items():
            if place[0] < len(values) and value is not None:
                np.testing.assert_allclose(values[place], value, 2e-4, err_msg=variable.name)
                compared += 1
        assert compared >= synthetic.FOCAL, variable.name


def test_the_scalar_version_covers_the_catalogue():
    missing = MEASURES.keys() - scalar.sums(synthetic.events(slots=3), 3, ()).keys()
    modules = ("energy", "genetics", "economy")  # tests/modules checks their measures
    missing -= {name for name, measure in MEASURES.items() if measure.needs in modules}
    missing -= {"biomass_log10", "catch_at_sea_log10"}  # test_fishmip.py checks them
    missing -= fleets.MEASURES.keys()  # tests/fleets checks them
    assert missing == {"eggs", "resource_biomass", "resource_eaten"}


def test_totals_that_the_schedule_supplies_are_passed_on():
    events = synthetic.events(spawned=True)
    names = ["eggs", "spawning_biomass", "resource_biomass", "resource_eaten_by_cell"]
    results = one_step(synthetic.model(names, 2001), events).squeeze()
    np.testing.assert_array_equal(results["eggs"], events.eggs)
    np.testing.assert_array_equal(results["spawning_biomass"], events.spawning_biomass)
    np.testing.assert_allclose(results["resource_biomass"], events.resource.sum(axis=1), 1e-6)
    eaten = results["resource_eaten_by_cell"].values
    np.testing.assert_array_equal(eaten[:, synthetic.SEA], events.resource_eaten)
    assert np.isnan(eaten[:, ~synthetic.SEA]).all()


def test_regions_count_their_cells_and_surveys_weight_their_sums():
    maps = np.array([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1], [0, 0, 0, 0, 0]], bool)
    regions = Regions(
        Frames(maps, np.array([[2, 2], [0, 1]])),
        np.array([False, True]),
        np.array([[0, Selectivity.LOGISTIC]]),
        *map(np.float32, ([[0, 20]], [[0, 25]], [0, 0])),
        curves=(Selectivity.LOGISTIC,),
        names=("north", "acoustic"),
    )
    measures = ("biomass", "mean_size", "deaths", "mortality")
    model = synthetic.model([f"{measure}_by_region" for measure in measures], 4)
    model = dataclasses.replace(
        model, recording=dataclasses.replace(model.recording, regions=regions)
    )
    events = synthetic.events(step=1)
    cod, end = one_step(model, events).squeeze().sel(species="cod"), events.end
    sampled = (end.species == 0) & (end.age + 1 < synthetic.LIFESPAN)
    past = sampled & (end.age + 1 >= 2) & (end.length >= synthetic.CUTOFF_LENGTH)
    north, surveyed = np.isin(end.cell, [0, 1, 2]), end.cell >= 2
    selected = 1 / (1 + 3 ** (-(end.length - 20) / 5))
    biomass = end.abundance * events.start.weight
    expected = [biomass[past & north].sum(), (biomass * selected)[sampled & surveyed].sum()]
    np.testing.assert_allclose(cod["biomass_by_region"], expected, 1e-5)
    mean = np.average(end.length, weights=end.abundance * (past & surveyed))
    np.testing.assert_allclose(cod["mean_size_by_region"].sel(region="acoustic"), mean, 1e-5)
    deaths = events.deaths[:, north & (end.species == 0)].sum(axis=1)
    np.testing.assert_allclose(cod["deaths_by_region"].sel(region="north")[:6], deaths, 1e-5)
    died, left = cod["deaths_by_region"][0].sum(), end.abundance[sampled & north].sum()
    np.testing.assert_allclose(cod["mortality_by_region"][0].sum(), np.log1p(died / left), 1e-5)
    assert not one_step(model, synthetic.events(step=2))["biomass_by_region"].any()


def test_free_slots_change_no_bit():
    names = ["mean_size", "yield_by_cell", "diet_matrix", "predation_mortality_by_size"]
    model, events = synthetic.model(names, 4), synthetic.events(slots=203)

    def padded(values):  # the last schools stand for those of the background species
        axes = [axis for axis, size in enumerate(np.shape(values)) if size == 203]
        return np.insert(values, [190] * 9000, 0, axis=axes[0]) if axes else values

    small, large = sample(model, events), sample(model, jax.tree.map(padded, events))
    for name in small:
        np.testing.assert_array_equal(small[name], large[name], err_msg=name)


@pytest.mark.parametrize("rate", [1e-9, 1e-3, 1.0, 19.0, 30.0])
def test_rates_keep_their_digits_at_any_survival(rate):
    events, fish = synthetic.events(), np.full(200, 1e17, np.float32)
    deaths = np.outer([0.25, 0, 0.75, 0, 0, 0], fish * -np.expm1(-rate)).astype(np.float32)
    events = dataclasses.replace(
        events,
        start=dataclasses.replace(events.start, abundance=fish),
        end=dataclasses.replace(events.end, abundance=fish * np.float32(np.exp(-rate))),
        deaths=deaths,
    )
    rates = one_step(synthetic.model(["mortality"]), events)["mortality"].squeeze()
    np.testing.assert_allclose(rates.sel(cause="predation"), 0.25 * rate, 1e-5)
    np.testing.assert_allclose(rates.sum("cause"), rate, 1e-5)


def test_a_species_that_dies_out_or_is_absent_has_finite_rates():
    events = synthetic.events()
    fish = np.where(events.start.species == 0, np.float32(1024), 0)
    events = dataclasses.replace(
        events,
        start=dataclasses.replace(events.start, abundance=fish),
        end=dataclasses.replace(events.end, abundance=0 * fish),
        deaths=np.outer(np.float32([1, 0, 0, 0, 0, 0]), fish),
    )
    rates = one_step(synthetic.model(["mortality"]), events)["mortality"].squeeze().sum("cause")
    np.testing.assert_allclose(rates, [np.log(fish.sum() / 0.5), 0], 1e-5)


def test_steps_combine_into_records():
    names = ["biomass", "yield", "mean_size", "schools", "mortality", "yield_by_step"]
    model = synthetic.model(names)
    samples = [sample(model, synthetic.events(seed=step, step=step)) for step in (1, 2, 3)]
    steps = recording.to_dataset(model, synthetic.stacked([[s] for s in samples]), [1, 2, 3])
    # Recording starts in the middle of the first record.
    records = recording.to_dataset(model, synthetic.stacked([samples[:1], samples[1:]]), [1, 2])
    first, second, parts = records.isel(time=0), records.isel(time=1), steps.isel(time=[1, 2])
    np.testing.assert_allclose(first["biomass"], steps["biomass"].isel(time=0))
    np.testing.assert_allclose(second["biomass"], parts["biomass"].mean("time"), 1e-6)
    for name in ("yield", "mortality"):
        np.testing.assert_allclose(second[name], parts[name].sum("time"), 1e-6)
    weighted = (samples[1]["mean_size"] + samples[2]["mean_size"])[:2]
    np.testing.assert_allclose(second["mean_size"][0], weighted[:, 0] / weighted[:, 1], 1e-6)
    living = synthetic.events(seed=3).end
    assert second["schools"].sel(species="cod") == (living.alive & (living.species == 0)).sum()
    np.testing.assert_array_equal(second["yield_by_step"], parts["yield"])
    assert first["yield_by_step"].isnull().all("species").values.tolist() == [[True, False]]


def test_the_record_at_time_zero_shows_the_schools_before_mortality():
    names = ["abundance_by_age", "abundance_by_cell", "yield", "spawning_biomass", "schools"]
    events = synthetic.events(step=0)
    results = one_step(synthetic.model(names, 4), events, jax.jit(recording.sample_start))
    cod, start = results.squeeze().sel(species="cod"), events.start
    kept = (start.species == 0) & (start.age >= 2) & (start.length >= synthetic.CUTOFF_LENGTH)
    np.testing.assert_allclose(
        cod["abundance_by_age"], np.bincount(start.age // 4, start.abundance * kept), 1e-5
    )
    in_first_cell = start.abundance[kept & (events.end.cell == 0)].sum()
    np.testing.assert_allclose(cod["abundance_by_cell"][0, 0], in_first_cell, 1e-5)
    spawners = start.biomass[kept & (start.length >= 20)].sum()
    np.testing.assert_allclose(cod["spawning_biomass"], spawners, 1e-5)
    assert cod["schools"] == (start.alive & (start.species == 0)).sum()
    assert cod["yield"] == 0


@pytest.mark.parametrize("count", [1, 50, 300])
def test_classes_agree_with_a_sorted_search(count):
    edges = np.arange(count, dtype=np.float32) * np.float32(0.1) + 1
    values = np.concatenate([edges, np.nextafter(edges, 0), np.float32([0, 1e30])])
    found = jax.jit(_reached)(values, edges)
    np.testing.assert_array_equal(found, np.searchsorted(edges, values, side="right"))


def test_an_enormous_output_is_refused_before_compiling():
    model = synthetic.model(["deaths_by_age_by_size_by_cell_by_step"], record_steps=100_000)
    with pytest.raises(InputError, match=r"108,000,000 values.*fewer groupings"):
        jax.eval_shape(recording.sample, model, synthetic.events())


def test_labels_and_units():
    names = ["mortality_by_size", "diet_matrix", "landings", "biomass_by_cell"]
    results = one_step(synthetic.model(names, 4), synthetic.events())
    assert results["mortality_by_size"].dims[2:] == ("species", "size_class", "cause")
    assert results["size_class"].values.tolist() == [5, 14.8, 20, 30]
    assert results["cause"].values[[0, 3, -1]].tolist() == ["predation", "fishing", "ageing"]
    stages = ["cod [0, 1.5)", "cod [1.5, inf)", "sprat", "seals"]
    assert results["prey"].values.tolist() == [*stages, "algae", "krill"]
    assert results["predator_species"].values.tolist() == ["cod", "cod", "sprat", "seals"]
    assert results["background_landings"].dims[2:] == ("background", "fishery")
    assert results["biomass_by_cell"]["latitude"].shape == synthetic.SEA.shape
    assert all(variable.attrs["units"] for variable in results.data_vars.values())
