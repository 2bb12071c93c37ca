"""What the keys of OSMOSE 3 become, against values worked out by hand."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from osmose_jax import load
from osmose_jax.config.common.basics import first_step_at, nearest_step
from osmose_jax.config.replicates import replicate_warnings
from osmose_jax.model.modern import OUT_OF_DOMAIN
from osmose_jax.state import NOWHERE
from tests import tiny
from tests.config.comparing import assert_same_model, warnings_of
from tests.tiny import SEA, write_classes, write_netcdf, write_rows, write_series, write_tiny

GRID = SEA[::-1]


@pytest.fixture
def loaded(tmp_path):
    return lambda changes=None: load(write_tiny(tmp_path, changes))


def chances(maps, index):
    keep = maps.keep[index].astype(float)
    return (keep + np.bincount(maps.alias[index], 1 - keep, len(keep))) / len(keep)


def at(frames, step):
    return frames.values[frames.index[step % len(frames.index)]]


def test_arrays_have_the_types_of_the_kernels(loaded):
    types = {leaf.dtype.name for leaf in jax.tree.leaves(loaded())}
    assert types <= {"float32", "int32", "uint32", "bool"}


@pytest.mark.parametrize("per_year", [1, 7, 12, 24, 52, 365])
def test_age_thresholds_follow_the_float32_test_of_java(per_year):
    years = np.append(np.arange(0, 30, 0.01), np.arange(200) / per_year).astype(np.float32)
    ages = np.arange(201 * 365, dtype=np.float32) / np.float32(per_year)
    assert_array_equal(first_step_at(years, per_year), np.searchsorted(ages, years))


def test_years_are_rounded_half_up():
    assert_array_equal(nearest_step([0.125, 0.375, 0.08], 12), [2, 5, 1])


def test_growth_is_linear_and_then_follows_von_bertalanffy(loaded):
    growth = loaded().params.growth
    length = 0.1 + np.cumsum(growth.mean_gain[0])  # at ages 1, 2...
    assert_array_equal(growth.lifespan, [24, 36, 48])
    assert_allclose(length[2], (0.1 + 15 * (1 - np.exp(-1.4 * 0.55))) / 2, rtol=1e-6)
    assert_allclose(length[11], 15 * (1 - np.exp(-1.4 * 1.05)), rtol=1e-6)
    assert not growth.mean_gain[0, 23:].any()
    assert_allclose(growth.condition_factor[0], 0.007e-6)


def test_reproduction(loaded):
    changes = {"species.maturity.size.sp1": None, "species.maturity.age.sp1": 0.9}
    reproduction = loaded(changes).params.reproduction
    assert_allclose(reproduction.maturity_length, [8, 40 * (1 - np.exp(-0.6)), 25], rtol=1e-6)
    assert_allclose(
        reproduction.eggs_per_tonne[[0, 4]], [[1e9 / 12, 5e8 / 12, x] for x in (1e8, 0)]
    )
    assert reproduction.seeding_end == 48
    assert loaded({"population.seeding.year.max": 1}).params.reproduction.seeding_end == 12


def test_schools_by_species_count_only_as_a_complete_set(loaded):
    assert_array_equal(loaded({"simulation.nschool.sp0": 5}).params.reproduction.schools, [2, 2, 2])
    complete = {f"simulation.nschool.sp{index}": index + 3 for index in range(3)}
    assert_array_equal(loaded(complete).params.reproduction.schools, [3, 4, 5])


def test_the_grid_has_its_south_in_row_0(loaded):
    model = loaded()
    assert_array_equal(model.description.grid.sea, GRID)
    assert_array_equal(model.description.grid.latitude[:, 0], [40.5, 41.5, 42.5, 43.5])
    assert_array_equal(model.description.grid.longitude[0], [-4.5, -3.5, -2.5, -1.5, -0.5])
    # Cell 4 is the south-east corner; columns are the outer loop.
    assert_array_equal(model.params.movement.neighbours[4], [-1, 3, 8, -1, 4, -1, -1, -1, -1])


@pytest.mark.parametrize(
    ("kind", "stride", "file_format", "corner"),
    [
        ("NcGrid", 1, "NETCDF4", 0),
        ("ECO3MGrid", 2, "NETCDF3_CLASSIC", 0.5),
        ("BFMGrid", 2, "NETCDF3_64BIT_OFFSET", 0),
    ],
)
def test_netcdf_grids(tmp_path, loaded, kind, stride, file_format, corner):
    mask = np.pad(np.kron(GRID, np.ones((stride, stride))), (0, stride - 1))
    latitude, longitude = np.indices(mask.shape, float)
    write_netcdf(tmp_path / "grid.nc", {"m": mask, "y": latitude, "x": longitude}, file_format)
    names = {"grid.var.mask": "m", "grid.var.lat": "y", "grid.var.lon": "x", "grid.stride": stride}
    model = loaded(
        {"grid.java.classname": f"fr.ird.osmose.grid.{kind}", "grid.netcdf.file": "grid.nc"} | names
    )
    assert_same_model(model, loaded())
    grid = model.description.grid
    assert (grid.latitude[0, 0], grid.longitude[0, 0]) == ((stride - 1) / 2, corner)


def test_maps_give_presence_or_weights_with_half_weight_in_the_first_cell(loaded):
    movement = loaded().params.movement
    everywhere, nursery = at(movement.map_of, 0)[2, [12, 11]]
    assert_allclose(chances(movement.maps, everywhere), np.r_[0.5, np.ones(15)] / 15.5, atol=1e-7)
    weights = (GRID * [0, 0, 1, 2, 2])[GRID]
    assert_allclose(chances(movement.maps, nursery), weights / weights.sum(), atol=1e-7)
    assert_array_equal(np.flatnonzero(at(movement.redraws, 5)[2]), [0, 12])


def test_the_highest_map_number_wins_and_no_file_is_out_of_the_domain(loaded):
    movement = loaded(tiny.map_keys(17, "mackerel", 1, 2, "null", [3, 4])).params.movement
    out = np.array([at(movement.map_of, step)[1, :36] == OUT_OF_DOMAIN for step in range(12)])
    assert out.sum() == out[3:5, 12:24].sum() == 24


def test_the_previous_map_is_looked_up_in_year_0_as_in_java(loaded):
    later = tiny.map_keys(4, "Anchovy", 0, 2, "maps/nursery.csv")
    model = loaded(later | {"movement.year.min.map4": 1, "movement.year.max.map4": 2})
    redraws = [at(model.params.movement.redraws, step)[0, 5] for step in range(48)]
    assert redraws == [False] * 12 + [True] * 12 + [False] * 24


def test_a_patch_starts_only_where_it_has_room(tmp_path):
    changes = {f"movement.distribution.method.sp{index}": "random" for index in range(3)}
    main = write_tiny(tmp_path, changes | {"movement.distribution.ncell.sp1": 4})
    split = SEA & (np.arange(5) != 3)  # cuts off the south-east corner, which is cell 3
    write_rows(tmp_path / "mask.csv", np.where(split, 0, -99))
    patches = load(main).params.movement.patches
    assert_array_equal(patches.size, [0, 4, 0])
    assert_array_equal(patches.seed_weight[1, :7], [0.25, 0.5, 0.5, 0, 0.5, 1, 1])


def test_plankton(tmp_path, loaded):
    biomass = np.arange(24 * 20).reshape(24, 1, 4, 5)
    tiny.write_plankton(tmp_path / "two years.nc", biomass, "NETCDF4")
    changes = {"ltl.netcdf.file": "two years.nc", "ltl.nstep": 24, "plankton.multiplier.plk0": 3}
    model = loaded(changes | {"plankton.accessibility2fish.plk1": 1})
    resources = model.params.resources
    tonnes = resources.multiplier[:, None] * at(resources.field, 24 + 13)
    assert_array_equal(tonnes, [3 * biomass[13, 0][GRID], np.full(16, 8000 / 16)])
    assert_allclose(resources.accessible_share, [[0.2, 0.99]])
    assert "loops. It covers 2 years of 4" in warnings_of(model)


def test_uniform_plankton_needs_no_forcing_and_a_model_needs_no_plankton(loaded):
    no_forcing = {"ltl.netcdf.file": None, "ltl.nstep": None, "ltl.java.classname": None}
    resources = loaded(no_forcing | {"plankton.biomass.total.plk0": 32}).params.resources
    assert_array_equal(resources.multiplier, [2, 500])
    resources = loaded(no_forcing | {"simulation.nplankton": 0}).params.resources
    assert (resources.field.values.shape, resources.accessible_share.shape) == ((1, 0, 16), (1, 0))


def test_the_matrix_is_read_by_position_with_its_stages(tmp_path, loaded):
    matrix = np.arange(24).reshape(6, 4) / 32
    write_rows(tmp_path / "m.csv", [list("-abcd"), *(("any label", *row) for row in matrix)])
    changes = {"predation.accessibility.stage.threshold.sp1": 0.51}
    feeding = loaded(changes | {"predation.accessibility.file": "m.csv"}).params.feeding
    assert_array_equal(feeding.accessibility.values[0], matrix)
    assert_array_equal(feeding.access_stages.thresholds[:, 0], [np.inf, 7, np.inf])
    assert_array_equal(feeding.largest_prey_ratio, [[5, 5], [4, 4], [3, 2.5]])
    assert_allclose(feeding.max_ingestion, 3.5 / 12)


def test_natural_mortality_in_its_order_of_priority(tmp_path, loaded):
    write_series(tmp_path / "steps.csv", np.arange(24) / 8)
    write_classes(tmp_path / "ages.csv", [0.5, 1, 2], [1, 2, 3])
    write_rows(tmp_path / "factor.csv", np.where(SEA, [0, 1, 2, 3, -1], -99))
    natural = loaded(
        {
            "mortality.natural.rate.bytDt.file.sp1": "steps.csv",
            "mortality.natural.rate.bytDt.file.sp2": "steps.csv",
            "mortality.natural.rate.byDt.byAge.file.sp2": "ages.csv",
            "mortality.natural.larva.rate.bytDt.file.sp1": "steps.csv",
            "mortality.natural.larva.rate.seasonality.sp0": "2;" + "1;" * 11,
            "mortality.natural.spatial.distrib.file.sp1": "factor.csv",
            "mortality.out.rate.sp0": 3,
        }
    ).params.natural
    assert_allclose(natural.additional.values[20], [[0.5 / 12, 0], [2.5, 0], [1, 2]])
    # The last age class is dropped, as in Java.
    assert_array_equal(natural.additional.bounds, [[0, np.inf], [0, np.inf], [6, 12]])
    assert_array_equal(natural.larval[[12, 13]], [[10, 1.5, 8.5], [5, 1.625, 8.5]])
    assert_array_equal(natural.additional_factor[:, :5], [[1] * 5, [0, 1, 2, 3, 0], [1] * 5])
    assert_array_equal(natural.out_of_domain, [0.25, 0, 0])


@pytest.mark.parametrize("measure", ["rate", "catches"])
def test_fishing_scenarios(tmp_path, loaded, measure):
    write_series(tmp_path / "years.csv", [1, 2, 4])
    write_series(tmp_path / "season.csv", [0.75, 0.25] + [0] * 10)
    write_classes(tmp_path / "sizes.csv", [5, 10], np.arange(48).reshape(24, 2))
    prefix = f"mortality.fishing.{measure}"
    fishing = loaded(
        {
            "mortality.fishing.type": measure.upper(),
            f"{prefix}.sp0": 6,
            "mortality.fishing.recruitment.age.sp0": "null",
            "mortality.fishing.recruitment.size.sp0": 7,
            f"{prefix}.byYear.file.sp1": "years.csv",
            "mortality.fishing.season.distrib.file.sp1": "season.csv",
            f"{prefix}.byDt.bySize.file.sp2": "sizes.csv",
        }
    ).params.fishing
    amount = fishing.amount
    assert len(amount.values) == 48  # 3 years and 2 years meet again only after the run
    assert_array_equal(amount.values[25], [[0.5, 0], [1, 0], [2, 3]])
    assert_array_equal(amount.values[36], [[0.5, 0], [0.75, 0], [24, 25]])
    assert_array_equal(amount.bounds, [[7, np.inf], [12, np.inf], [5, 10]])
    assert_array_equal(amount.by_length, [True, False, True])
    assert (fishing.is_catch is not None) == (measure == "catches")


def test_protected_areas_displace_effort_and_overlaps_count_twice(tmp_path, loaded):
    write_rows(tmp_path / "west.csv", SEA * np.array([1, 0, 0, 0, 0]))
    changes = {}
    for number, first, last in ((0, 1, 2), (3, 2, 2)):
        changes |= {f"mpa.file.mpa{number}": "west.csv", f"mpa.start.year.mpa{number}": first}
        changes |= {f"mpa.end.year.mpa{number}": last}
    effort = loaded(changes).params.fishing.effort
    by_step = [at(effort, step)[1, :2] for step in (11, 12, 24, 35, 36)]
    assert_allclose(by_step, [[1, 1], [0, 16 / 12], [0, 2], [0, 2], [1, 1]], rtol=1e-6)


def test_incoming_flux(tmp_path, loaded):
    write_classes(tmp_path / "ages.csv", [0.5, 1], [2, 0])
    write_classes(tmp_path / "sizes.csv", [10, 30], [6e-5, 1])
    influx = loaded(
        {
            "flux.incoming.byDt.byAge.file.sp0": "ages.csv",
            "flux.incoming.byDt.bySize.file.sp2": "sizes.csv",
        }
    ).params.influx
    young = 15 * (1 - np.exp(-1.4 * 0.8))
    assert_array_equal(influx.species, [0, 0, 2, 2])
    assert_array_equal(influx.age, [9, 18, 7, 34])  # 12 (-0.1 - ln(1 - L / 80) / 0.4) by size
    assert_allclose(influx.length[[0, 2, 3]], [young, 20, 55], rtol=1e-6)
    assert_array_equal(influx.schools[0], [2, 0, 1, 2])
    assert_allclose(influx.abundance[0], [1e6 / (0.007 * young**3), 0, 1, 501], rtol=1e-5)


def write_snapshot(path, abundance=100.0, step="23"):
    reals = {
        "x": [1, 4, 0],
        "y": [1, 3, 0],  # the second school is on land
        "age": [0.5, 1.25, 9],  # the third is too old
        "length": [8, 20, 30],
        "weight": [4, 60, 200],
        "trophiclevel": [3, 3.5, 4],
    }
    variables = {name: np.array(values, np.float32) for name, values in reals.items()}
    variables |= {"species": np.array([0, 2, 1], np.int32), "abundance": np.full(3, abundance)}
    write_netcdf(path, variables, step=step)


def test_a_java_restart_file_for_each_replicate(tmp_path, loaded):
    write_snapshot(tmp_path / "snapshot.nc.0")
    write_snapshot(tmp_path / "snapshot.nc.1", abundance=7.0)
    model = loaded({"simulation.restart.file": "snapshot.nc"})
    initial = model.params.initial
    assert model.description.first_step == initial.step == 24
    assert_array_equal(initial.abundance, [[100, 100], [7, 7]])
    assert_array_equal(initial.age[0], [6, 15])
    assert_array_equal(initial.cell[0], [6, NOWHERE])
    assert_allclose(initial.weight[0], [4e-6, 60e-6])
    assert "older than their lifespan" in warnings_of(model)


@pytest.mark.parametrize("key", ["simulation.restart.file", "population.initialization.file"])
def test_too_few_files_are_counted_against_the_replicates_that_run(tmp_path, loaded, key):
    write_snapshot(tmp_path / "snapshot.nc.0")
    model = loaded({key: "snapshot.nc", "simulation.nsimulation": 10})
    assert "fewer files" not in warnings_of(model)
    assert replicate_warnings(model, 1) == []
    assert "used in turn. There is 1 for 3." in str(*replicate_warnings(model, 3))


def test_an_initial_file_starts_at_step_0_and_serves_replicates_without_their_own(tmp_path, loaded):
    write_snapshot(tmp_path / "first.nc")
    write_snapshot(tmp_path / "first.nc.1", abundance=7.0)
    changes = {"population.initialization.file": "first.nc", "simulation.nsimulation": 1}
    initial = loaded(changes).params.initial
    assert initial.step == 0
    variants = [int(initial.variant(replicate)) for replicate in range(5)]
    assert_array_equal(initial.abundance[variants, 0], [100, 7, 100, 100, 100])
    assert (initial.cell == NOWHERE).all()


def test_tissue_turnover_is_given_in_months(loaded):
    assert loaded({"simulation.trophiclevel.turnover.months": 2}).params.turnover_steps == 2


def test_west_florida_loads_as_it_is_and_its_plankton_is_found_upside_down(west_florida):
    model = load(west_florida)
    assert (model.structure.species, model.structure.cells) == (12, 465)
    assert model.params.resources.field.values.shape == (12, 9, 465)
    assert "upside down; it is read as Java reads it. 242 of 465" in warnings_of(model)
    assert "unknown" not in warnings_of(model)
