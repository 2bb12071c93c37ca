"""Whole runs from configuration files, against closed forms.

Most use a still sea: nothing feeds, grows, spawns or dies, and fish enter at step 0. Each test
then turns one process on. They share their shapes, so few programs are compiled.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import osmose_jax
from osmose_jax.config import with_overrides
from tests import tiny
from tests.tiny import SEA, write_classes, write_rows, write_series, write_tiny

GRID = SEA[::-1]
WEST = np.arange(5) < 2  # 8 of the 16 sea cells
SCHOOLS = 200
TONNES = 60.0  # of each class of each species; they enter aged 3 and 27 steps


def by_species(stem, value):
    return {f"{stem}.sp{index}": value for index in range(3)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("still")


@pytest.fixture(scope="module")
def still(folder):
    entering = np.zeros((24, 2))
    entering[0] = TONNES
    write_classes(folder / "entering.csv", [0, 0.5], entering)
    write_classes(folder / "nothing.csv", [0, 1, 9], [0, 0, 0])
    write_rows(folder / "west.csv", SEA * WEST * 1)
    changes = {
        "simulation.time.nyear": 2,
        "simulation.nsimulation": 1,
        "simulation.nschool": SCHOOLS,
        **by_species("species.lifespan", 4),
        **by_species("movement.distribution.method", "random"),
        **by_species("movement.distribution.ncell", 16),
        **by_species("movement.randomwalk.range", 0),
        **by_species("flux.incoming.byDt.byAge.file", "entering.csv"),
        **by_species("mortality.natural.rate.byDt.byAge.file", "nothing.csv"),
        **by_species("mortality.fishing.recruitment.age", 0),
        **by_species("mortality.fishing.catches", 0),
        **by_species("mortality.fishing.rate", 0),
        **by_species("mortality.starvation.rate.max", 0),
        **by_species("predation.ingestion.rate.max", 0),
        **by_species("species.relativefecundity", 0),
        "mpa.file.mpa0": "west.csv",
        "mpa.start.year.mpa0": 9,
        "mpa.end.year.mpa0": 9,
        "output.recordfrequency.ndt": 1,
        "output.cutoff.enabled": "false",
        "output.variables": "biomass_by_cell,yield_by_cell,catch",
    }
    return osmose_jax.load(write_tiny(folder, changes))


def results(model, overrides=None, **options):
    return osmose_jax.run(with_overrides(model, overrides or {}), **options).isel(replicate=0)


def test_incoming_flux_brings_its_tonnes_at_the_mean_length_of_its_age(still):
    run = results(still, {"flux.incoming.byDt.byAge.file.sp0[5][0]": 30}).sel(species="Anchovy")
    young = (0.1 + 15 * (1 - np.exp(-1.4 * 0.55))) / 2  # 3 steps: halfway along the line
    old = 15 * (1 - np.exp(-1.4 * 2.3))  # 27 steps: between half a year and the lifespan
    fish = [1e6 / (0.007 * length**3) for length in (young, old)]  # in a tonne
    assert_allclose(run.abundance[0], TONNES * sum(fish), rtol=1e-4)
    # The older class enters at age 27 and lives through age 47.
    assert_allclose(run.biomass, [120] * 5 + [150] * 16 + [90] * 3, rtol=1e-4)


def test_mortality_by_age_class(still, folder):
    write_classes(folder / "ages.csv", [0.5, 1, 9], [0.1, 0.02, 0.02])
    run = results(still, {"mortality.natural.rate.byDt.byAge.file.sp0": "ages.csv"})
    ages = np.array([[3], [27]]) + np.arange(20)
    rates = np.select([ages >= 12, ages >= 6], [0.02, 0.1])
    assert_allclose(run.biomass[:20, 0], TONNES * np.exp(-rates.cumsum(axis=1)).sum(0), rtol=1e-4)


def test_mortality_by_size_class(still, folder):
    write_classes(folder / "sizes.csv", [1, 10], [0.1, 0.02])
    prefix = "mortality.natural.rate.byDt"
    run = results(
        still, {f"{prefix}.byAge.file.sp0": None, f"{prefix}.bySize.file.sp0": "sizes.csv"}
    )
    expected = TONNES * np.exp(-np.outer([0.1, 0.02], np.arange(1, 21))).sum(axis=0)
    assert_allclose(run.biomass[:20, 0], expected, rtol=1e-4)


def test_a_catch_is_taken_in_full_from_recruits_until_they_run_out(still):
    overrides = {
        "mortality.fishing.type": "catches",
        "mortality.fishing.catches.sp0": 24,
        "mortality.fishing.catches.sp1": 1e4,
        "mortality.fishing.recruitment.age.sp1": 2,
    }
    run = results(still, overrides).isel(time=slice(20))
    assert_allclose(run.catch[:, 0], 2, rtol=1e-4)
    assert_allclose(run.biomass[:, 0], 120 - 2 * np.arange(1, 21), rtol=1e-4)
    # Each of the two sub-steps takes at most half of a school, and the young class is spared.
    assert_allclose(run.biomass[:4, 1], TONNES * (1 + 0.25 ** np.arange(1, 5)), rtol=1e-3)


PROTECTION = {"mortality.fishing.rate.sp0": 0.6, "mpa.start.year.mpa0": 1, "mpa.end.year.mpa0": 1}


def test_a_protected_area_stops_fishing_and_doubles_it_in_the_other_half(still):
    biomass = results(still, PROTECTION).biomass_by_cell[:20, 0].values
    rates = -np.diff(np.log(biomass), axis=0)  # of steps 1 to 19
    assert_allclose(rates[:11, GRID], 0.05, atol=1e-5)
    assert_allclose(rates[11:, GRID & WEST], 0, atol=1e-5)
    assert_allclose(rates[11:, GRID & ~WEST], 0.1, atol=1e-5)


def test_a_protected_area_holds_across_a_resume(still, tmp_path):
    model = with_overrides(still, PROTECTION | {"mpa.start.year.mpa0": 0})
    whole = results(model, checkpoint=tmp_path, checkpoint_every=1)
    resumed = osmose_jax.resume(min(tmp_path.glob("step-*"))).isel(replicate=0)  # from step 12
    assert_array_equal(resumed.yield_by_cell, whole.yield_by_cell)
    later = resumed.yield_by_cell[12:, 0].values
    assert not later[:, GRID & WEST].any()
    assert later[:, GRID & ~WEST].all()


def test_random_movement_starts_in_a_patch_and_walks_with_the_biased_pick(still):
    overrides = {"movement.distribution.ncell.sp0": 1, "movement.randomwalk.range.sp0": 1}
    overrides |= {"flux.incoming.byDt.byAge.file.sp0[0][1]": 0}
    runs = osmose_jax.run(with_overrides(still, overrides), replicates=8)
    seen, expected = np.zeros(3), np.zeros(3)  # schools on the first, middle and last neighbours
    for start, moved in runs.biomass_by_cell[:, :2, 0].fillna(0).values * SCHOOLS / TONNES:
        ((row, column),) = np.argwhere(start)
        near = [
            moved[j, i]
            for i in range(max(column - 1, 0), min(column + 2, 5))
            for j in range(max(row - 1, 0), min(row + 2, 4))
            if GRID[j, i]
        ]
        assert_allclose(sum(near), SCHOOLS, rtol=1e-4)
        seen += near[0], sum(near[1:-1]), near[-1]
        expected += np.array([0.5, len(near) - 2, 0.5]) * SCHOOLS / (len(near) - 1)
    assert (abs(seen - expected) < 4 * np.sqrt(expected)).all()


YEARS = np.array([1, 0.5, 2, 1.5, 1, 3, 0.25])  # of plankton, in kt a cell


@pytest.fixture(scope="module")
def long_run(tmp_path_factory):
    """A living sea with a pond in its south-east. Mackerel live there, and anchovy in year 1."""
    folder = tmp_path_factory.mktemp("long")
    sea, pond = SEA & (np.arange(5) != 3), np.zeros((4, 5), bool)
    pond[3, 4] = True
    changes = {
        "simulation.time.nyear": 150,
        "ltl.netcdf.file": "years.nc",
        "ltl.nstep": 84,
        "mortality.fishing.rate.byYear.file.sp0": "fishing.csv",
        **{f"movement.file.map{number}": "open.csv" for number in (0, 2, 3)},
        "movement.file.map1": "pond.csv",
        **tiny.map_keys(4, "Anchovy", 0, 2, "pond.csv"),
        "movement.year.min.map4": 1,
        "movement.year.max.map4": 2,
        "output.recordfrequency.ndt": 1,
        "output.variables": "biomass_by_cell,resource_biomass",
    }
    main = write_tiny(folder, changes)
    write_rows(folder / "mask.csv", np.where(sea, 0, -99))
    write_rows(folder / "pond.csv", pond * 1)
    write_rows(folder / "open.csv", (sea & ~pond) * 1)
    write_series(folder / "fishing.csv", [0.2, 0, 0.4])
    tiny.write_plankton(folder / "years.nc", 1000 * YEARS.repeat(12)[:, None, None, None] * GRID)
    return results(osmose_jax.load(main), replicates=1)


def test_a_species_lives_in_a_cell_with_no_neighbour(long_run):
    assert (long_run.biomass[12:60, 1] > 0).all()
    assert_allclose(long_run.biomass_by_cell[:, 1, 0, 4], long_run.biomass[:, 1], rtol=1e-5)


def test_a_school_stranded_by_a_map_change_is_placed_afresh(long_run):
    """Back on the map of year 0, Java makes the anchovy walk from the pond, and crashes."""
    total, maps = long_run.biomass[:, 0].values, long_run.biomass_by_cell[:, 0].values
    assert (total[12:25] > 0).all()
    assert_allclose(maps[12:24, 0, 4], total[12:24], rtol=1e-5)
    assert not maps[24:, 0, 4].any()
    assert_allclose(np.nansum(maps[24]), total[24], rtol=1e-5)


def test_150_years_on_multi_year_forcing(long_run):
    plankton = 13_000 * np.resize(YEARS, 150).repeat(12)
    assert_allclose(long_run.resource_biomass[:, 0], plankton, rtol=1e-5)
    assert np.isfinite(long_run.biomass).all()
    assert (long_run.biomass[-1] > 0).any()
    landings = long_run["yield"][:, 0].values.reshape(150, 12).sum(axis=1)
    assert_array_equal(landings[:3] > 0, [True, False, True])
    assert not landings[1::3].any()
