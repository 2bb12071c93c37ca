"""OSMOSE 4.0 to 4.3.2, as their own Java read them."""

import re

import jax
import numpy as np
import pytest

from osmose_jax import schedules
from osmose_jax.config import Configuration, build, with_overrides
from osmose_jax.config.v4.summary import describe
from osmose_jax.measures import Census
from tests.config.v4.small import SEAL, WATER, by_step, listed, settings, warnings
from tests.tiny import write_netcdf, write_rows

CSV_GRID = {
    **dict.fromkeys(["grid.netcdf.file", "grid.var.lat", "grid.var.lon", "grid.var.mask"]),
    "grid.java.classname": "fr.ird.osmose.grid.OriginalGrid",
    "grid.mask.file": "sea.csv",
    "grid.nlat": 4,
    "grid.nlon": 5,
    "grid.upleft.lat": 4,
    "grid.upleft.lon": 0,
    "grid.lowright.lat": 0,
    "grid.lowright.lon": 5,
}
BY_SPECIES = {"fisheries.enabled": None} | {
    f"mortality.fishing.rate.sp{n}": 0.24 for n in (0, 1, 3)
}
STAGED = np.arange(15).reshape(5, 3) / 20  # sprat, young cod, old cod, copepods, krill


def release(version):
    """The small configuration in the spellings of a release, without the keys that it lacked."""
    rules = [(r"^fisheries\.period", "fisheries.season"), ("byperiod", "bySeason")]
    rules += [(r"^(simulation\.nfisheries|species\.biomass\.nsteps\.year)", "")]
    if version < "4.3":
        resource = r"plankton.\1.plk\2" if version < "4.2.3" else r"resource.\1.rsc\2"
        rules += [(r"^species\.type.*", ""), (r"^species\.(.*)\.sp30(\d)", resource)]
        rules += [("sp3$", "sp1"), ("additional", "natural")]
        rules += [("initialAge", "age.min"), ("lastAge", "age.max")]
        rules += [("nresource", "nplankton")] * (version < "4.2.3")
    keys = {}
    for key, value in settings().items():
        spelling = key
        for pattern, replacement in rules:
            spelling = re.sub(pattern, replacement, spelling)
        keys |= {key: None} | ({spelling: value} if spelling else {})
    return keys | {"osmose.version": version}


def assert_same_parameters(model, other):
    assert jax.tree.structure(model.params) == jax.tree.structure(other.params)
    jax.tree.map(np.testing.assert_array_equal, model.params, other.params)


@pytest.mark.parametrize("version", ["4.0", "4.2.1", "4.2.4", "4.3.0", "4.3.2"])
def test_each_release_gives_the_same_model_from_its_own_keys(small, version):
    main = small.write(release(version))
    before = main.read_bytes()
    model = build(Configuration.read(main))
    assert main.read_bytes() == before
    assert_same_parameters(model, small.load())
    assert "counted by their names" in warnings(model)
    assert "one record a step" in warnings(model)
    if version < "4.3":
        for key in ("resource.multiplier.rsc1", "species.multiplier.sp3"):
            assert with_overrides(model, {key: 2}).params.resources.multiplier.tolist() == [1, 1000]


def test_a_csv_grid_a_matrix_by_position_and_ltl_nstep(small):
    rows = ["sprat", "cod < 1 year", "cod > 1 year", "zoo", "big zoo"]
    small.matrix("access.csv", rows, rows[:3], STAGED)
    keys = CSV_GRID | {"predation.accessibility.stage.threshold.sp1": 1, "ltl.nstep": 12}
    model = small.load(release("4.2.1") | keys | {"predation.accessibility.stage.structure": None})
    np.testing.assert_array_equal(model.description.grid.sea, WATER)
    feeding, field = model.params.feeding, model.params.resources.field
    np.testing.assert_allclose(feeding.accessibility.values[0], STAGED)
    assert feeding.access_stages.thresholds[1, 0] == 24
    assert by_step(field, [0, 11, 12])[:, 0, 0].tolist() == [1000, 1011, 1000]
    assert "12 records, one a step" in "".join(describe(model))
    assert "unknown" not in warnings(model)
    edited = with_overrides(model, {"predation.accessibility.file[3][2]": 1})
    assert edited.params.feeding.accessibility.values[0, 3, 2] == 1


def test_labels_in_another_order_are_passed_over_with_a_warning(small):
    rows = ["cod", "sprat", "copepods", "krill"]
    small.matrix("access.csv", rows, rows[:2], STAGED[:4, :2])
    model = small.load(release("4.2.1"))
    np.testing.assert_allclose(model.params.feeding.accessibility.values[0], STAGED[:4, :2])
    assert "'cod' stands in the place of sprat" in warnings(model)


def test_a_missing_value_in_a_csv_mask_is_land(small):
    small.map("mask.csv", 0, land="NA")
    model = small.load(release("4.1") | CSV_GRID | {"grid.mask.file": "mask.csv"})
    np.testing.assert_array_equal(model.description.grid.sea, WATER)


def test_a_csv_grid_in_4_3_3_is_one_error_that_names_the_release(small):
    assert re.fullmatch(r"[^\n]*OSMOSE 4.3.3 has no CSV grid[^\n]*", small.refusal(CSV_GRID))


def test_release_4_0_has_all_its_plankton_in_one_variable(small):
    field = np.arange(1, 25, dtype="f4")[:, None, None, None] * np.ones((2, 4, 5), "f4")
    write_netcdf(small.path / "ltl.nc", {"ltl_biomass": field})
    keys = {"plankton.file.plk0": None, "ltl.netcdf.file": "ltl.nc", "ltl.nstep": 24}
    keys |= {"plankton.multiplier.plk0": 2, "plankton.multiplier.plk1": 3}
    model = small.load(release("4.0") | keys)
    resources = model.params.resources
    tonnes = by_step(resources.field, [0, 25])[:, :, 0] * resources.multiplier
    assert tonnes.tolist() == [[2, 1500], [4, 1500]]
    assert describe(model) == ["Fisheries: seine, trawl"]


@pytest.mark.parametrize(("version", "first_out"), [("4.3.2", 24), ("4.3.3", 25)])
def test_the_last_age_of_a_map_was_left_out(small, version, first_out):
    keys = {"movement.species.map9": "sprat", "movement.file.map9": "other.csv"}
    keys |= {"movement.initialAge.map9": 0, "movement.lastAge.map9": 1, "osmose.version": version}
    small.map("other.csv", 1)
    maps = by_step(small.load(keys).params.movement.map_of, [0])[0, 0]
    assert (maps[:48] == maps[0]).sum() == first_out


@pytest.mark.parametrize(
    ("version", "key"), [("4.3.0", "movement.lastYear.map9"), ("4.2.1", "movement.year.max.map9")]
)
def test_the_last_year_of_a_map_was_left_out(small, version, key):
    keys = {"movement.species.map9": "sprat", "movement.initialAge.map9": 0}
    model = small.load(release(version) | keys | {"movement.lastAge.map9": 2, key: 2})
    is_out = by_step(model.params.movement.map_of, np.arange(96))[:, 0, 0] < 0
    assert is_out.tolist() == [True] * 48 + [False] * 48


def test_fisheries_of_4_3_0(small):
    keys = {"fisheries.rate.base.fsh1": 0, "fisheries.rate.base.log.enabled.fsh1": "true"}
    keys |= {"fisheries.rate.bySeason.fsh1": listed(range(1, 9))}  # more than the run needs
    keys |= {"fisheries.season.start.fsh1": 0.125, "fisheries.seasonality.fsh1": listed(range(24))}
    rate = small.load(release("4.3.0") | keys).params.fishing.rate
    assert by_step(rate, range(6))[:, 0].tolist() == [3, 2, 1, 0, 2, 4]


def test_a_negative_logarithm_of_a_fishing_rate(small):
    keys = {"fisheries.rate.base.fsh1": -2, "fisheries.rate.base.log.enabled.fsh1": "true"}
    rate = small.load(release("4.3.2") | keys).params.fishing.rate
    assert rate[0, 0] == pytest.approx(np.exp(-2) / 24)
    assert "only a logarithm" in small.refusal(release("4.3.2") | {"fisheries.rate.base.fsh1": -2})


def test_a_map_of_effort_is_not_scaled_and_an_area_is_closed(small):
    small.map("effort.csv", 1 / 16)
    small.map("area.csv", [0.5] * 8 + [0] * 8)
    keys = {"mortality.fishing.spatial.distrib.file.sp0": "effort.csv", "mpa.file.mpa0": "area.csv"}
    keys |= {"mpa.start.year.mpa0": 1, "mpa.end.year.mpa0": 1, "osmose.version": "4.3.2"}
    effort = by_step(small.load(BY_SPECIES | keys).params.fishing.effort, [0, 24])
    assert effort[:, :, [0, -1]].tolist() == [[[1 / 16] * 2, [1, 1]], [[0, 1 / 8], [0, 2]]]


def test_keys_that_came_later_or_went_earlier_are_ignored(small):
    keys = {"mortality.additional.rate.multiplier.sp0": 9, "ltl.nstep": 2}
    keys |= {"simulation.fishing.mortality.enabled": "false", "mortality.algorithm": "iterative"}
    model = small.load(release("4.3.0") | keys)
    assert_same_parameters(model, small.load())
    assert warnings(model).count("Java 4.3.0 never reads this key") == 4


def test_the_iterative_algorithm_and_incoming_fish_need_no_switch_before_4_3(small):
    write_rows(small.path / "in.csv", [("", 0.5), *((step, 1) for step in range(24))])
    keys = {"mortality.algorithm": "iterative", "flux.incoming.byDt.byAge.file.sp0": "in.csv"}
    model = small.load(release("4.2.1") | BY_SPECIES | keys)
    assert model.params.iterative
    assert model.params.influx is not None
    assert "has no fisheries" in small.refusal(release("4.2.1") | keys)


@pytest.mark.parametrize("asked", ["true", "false", None])
def test_the_iterative_algorithm_says_that_it_has_no_lag_of_weight(small, asked):
    keys = {"mortality.algorithm": "iterative", "simulation.weight.lag.enabled": asked}
    model = small.load(release("4.2.1") | BY_SPECIES | keys)
    assert not model.params.weight_lags
    assert ("has no lag of weight" in warnings(model)) == (asked == "true")


def test_background_species_did_nothing(small):
    model = small.load(release("4.3.1") | SEAL)
    assert not model.params.background.multiplier.any()
    assert "neither eat, nor are eaten" in warnings(model)


@pytest.mark.parametrize(
    ("key", "value", "name"),
    [
        ("simulation.use.bioen", "true", "bioenergetics of releases before"),
        ("fisheries.new.activate", "true", "trial fisheries"),
        ("biomass.byDt.bySize.file.bkg0", "seal.csv", "background species of OSMOSE 4.1"),
        ("movement.map.sp0", "maps.nc", "all the maps of a species"),
    ],
)
def test_what_is_not_built_is_one_error(small, key, value, name):
    message = small.refusal(release("4.2.1") | {key: value, "species.K.sp0": None})
    assert name in message
    assert "\n" not in message


def test_what_the_outputs_meant_is_said(small):
    small.matrix("discards.csv", ["sprat", "cod"], ["seine", "trawl"], 0.1)
    assert "24 times smaller, and counts discards" in warnings(small.load(release("4.3.0")))
    assert "times smaller" not in warnings(small.load(release("4.3.2")))


@pytest.mark.parametrize(("version", "convention"), [("4.2.1", 3), ("4.3.2", 4)])
def test_stocks_are_sampled_before_ageing_at_the_weight_before_growth(small, version, convention):
    model = small.load(release(version) | BY_SPECIES)
    assert model.structure.outputs.sampling.ageing_is_a_cause == (convention == 4)
    shapes = jax.eval_shape(lambda: schedules.step(model, schedules.init(model), backend="xla")[1])
    random = np.random.default_rng(0)
    events = jax.tree.map(lambda x: random.integers(1, 60, x.shape).astype(x.dtype), shapes)
    census = Census(model, events)
    np.testing.assert_array_equal(census.end.age, events.end.age)
    np.testing.assert_array_equal(census.biomass, events.end.abundance * events.start.weight)
