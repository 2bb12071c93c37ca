"""What the keys of OSMOSE 4.4 become in a model."""

import math

import numpy as np
import pytest

from osmose_jax.model.modern import RoamingParams
from tests.config.v4.small import CELLS, LATE, ROAMING_SEAL, by_step, listed, warnings
from tests.config.v4.test_v4_biology import SIZE_CLASSES
from tests.config.v4.test_v4_releases import assert_same_parameters
from tests.tiny import write_netcdf


@pytest.mark.parametrize(
    ("plain", "other"),
    [
        ({"mortality.additional.rate.sp0": 1}, {"mortality.additional.rate.log.sp0": 0}),
        ({"species.accessibility2fish.sp300": 0.5}, {"species.accessibility2fish.logit.sp300": 0}),
        ({"species.accessibility2fish.sp300": 0.9999}, {"species.accessibility2fish.sp300": 1}),
        (
            {"population.initialization.biomass.sp0": 1},
            {"population.initialization.biomass.log.sp0": 0},
        ),
        ({"species.multiplier.sp1": math.e}, {"species.multiplier.log.sp1": 1}),
        (
            {"mortality.additional.larva.rate.sp0": 60},
            {
                "mortality.additional.neonate.rate.sp0": 30,
                "mortality.additional.neonate.rate.multiplier.sp0": 2,
            },
        ),
        (
            {"simulation.nschool.sp0": 3, "simulation.nschool.sp3": 13},
            {"simulation.nschool.sp3": 7, "simulation.nschool.multiplier": 1.9},
        ),
        ({}, {"species.lmax.sp0": 5, "species.growth.model.sp0": "gompertz"}),
        ({}, {"growth.java.classname.sp0": "fr.ird.osmose.process.growth.GompertzGrowth"}),
        ({}, {"species.reproduction.mode.sp0": "oviparity", "grid.single.cell.enabled": "true"}),
        ({}, {"species.maturity.l50.sp0": 9, "species.maturity.mode": "legacy"}),
    ],
)
def test_two_ways_to_write_one_model(small, plain, other):
    common = SIZE_CLASSES | ROAMING_SEAL
    removed = dict.fromkeys(plain)
    assert_same_parameters(small.load(common | plain), small.load(common | removed | other))


def test_labels_are_sorted_by_their_bounds(small):
    prey, values = ["sprat", "cod", "copepods", "krill"], np.array([0.1, 0.2, 0.3])
    small.matrix("sorted.csv", prey, ["sprat", "cod < 1", "cod"], values)
    small.matrix("turned.csv", prey, ["cod", "cod < 1", "sprat"], values[::-1])
    files = ({"predation.accessibility.file": name} for name in ("sorted.csv", "turned.csv"))
    assert_same_parameters(*(small.load(LATE | file) for file in files))


def test_an_explicit_end_of_seeding_beats_a_start_from_size_classes(small):
    model = small.load(LATE | SIZE_CLASSES | {"population.seeding.year.max": 2})
    assert model.params.reproduction.seeding_end == 48


def test_a_seasonality_wraps_round_before_the_first_period(small):
    shares = np.arange(24) / 276
    keys = {"fisheries.seasonality.fsh1": listed(shares), "fisheries.period.start.fsh1": 0.25}
    rate = by_step(small.load(LATE | keys).params.fishing.rate, range(24))[:, 0]
    np.testing.assert_allclose(rate, 0.48 * np.roll(shares, 6), rtol=1e-6)


def test_maps_of_effort_may_stay_unscaled(small):
    small.map("half.csv", 0.5)
    keys = LATE | {"fisheries.movement.file.map1": "half.csv"}
    for disabled, expected in (("false", 1), ("true", 0.5)):
        model = small.load(keys | {"fisheries.movement.normalisation.disabled": disabled})
        assert (by_step(model.params.fishing.effort, 0)[0] == expected).all()


@pytest.mark.parametrize(
    ("release", "switch", "effort"),
    [("4.4.1", None, 1), ("4.4.1", "true", 0), ("4.3.3", None, 0), ("4.3.3", "false", 1)],
)
def test_protected_areas_close_fisheries_only_if_asked(small, release, switch, effort):
    small.map("mpa.csv", [1] * 4 + [0] * 12)
    keys = {"mpa.file.mpa3": "mpa.csv", "mpa.start.year.mpa3": 0, "mpa.end.year.mpa3": 9}
    keys |= {"osmose.version": release, "simulation.protected.areas.fisheries": switch}
    assert by_step(small.load(keys).params.fishing.effort, 0)[0, 0] == effort


@pytest.mark.parametrize(("kept", "first_step"), [(None, 0), ("true", 30)])
def test_a_restart_begins_at_step_0_unless_it_keeps_its_clock(small, kept, first_step):
    school = dict.fromkeys(("species", "x", "y"), 0) | {"abundance": 1e3, "age": 1, "length": 9}
    school |= {"weight": 7, "trophiclevel": 3}
    write_netcdf(
        small.path / "last.nc", {k: np.full(1, v, "f4") for k, v in school.items()}, step="29"
    )
    keys = {"simulation.restart.file": "last.nc", "simulation.restart.clock.kept": kept}
    model = small.load(LATE | keys)
    assert model.description.first_step == first_step
    assert ("starts at step 0" in warnings(model)) == (kept is None)


def test_a_list_of_totals_is_spread_evenly_and_loops(small):
    keys = {"species.biomass.total.sp301": None, "species.biomass.sp301": "160;320;480"}
    keys |= {"species.biomass.nsteps.year.sp301": 2, "species.offset.sp301": 16}
    resources = small.load(LATE | keys | {"species.multiplier.sp301": 2}).params.resources
    tonnes = resources.multiplier[1] * by_step(resources.field, [0, 11, 12, 24, 36])[:, 1]
    assert (tonnes == np.array([22, 22, 42, 62, 22])[:, None]).all()
    assert tonnes.shape[1] == CELLS


def test_background_schools_share_the_list_of_totals(small):
    background = small.load(ROAMING_SEAL).params.background
    assert isinstance(background, RoamingParams)
    assert list(background.kind) == [0, 0, 1, 1]
    np.testing.assert_allclose(by_step(background.biomass, [0, 12]), [[150, 350], [300, 700]])


def test_java_weighs_background_fish_in_grams(small):
    """A seal of 20,000 g needs 20,000 t in its school, or a fishery empties it."""
    keys = ROAMING_SEAL | {"simulation.background.weight.corrected": None, "species.beta.sp1": 0.5}
    model = small.load(keys)
    np.testing.assert_allclose(model.params.background.biomass[0], [150 / 20, 350 / 20])
    assert model.params.feeding.max_ingestion[2] == pytest.approx(0.5e-3)
    assert "last only half a sub-step" in warnings(model)


def test_a_species_that_is_switched_off_is_left_out(small):
    model = small.load(LATE | {"species.is.enabled.sp0": "false"})
    assert model.description.species == ("cod",)
    assert list(model.params.growth.lifespan) == [96]


def test_larval_rates_that_the_updater_left_per_step_are_noticed(small):
    assert "multiply them all by 24" in warnings(small.load({"osmose.version": "4.4.1"}))
    assert not warnings(small.load(LATE))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"species.reproduction.mode.sp0": "oviparous"}, "needs species.absolutefecundity.sp0"),
        ({"species.maturity.l50.sp0": 9, "species.maturity.l75.sp0": 9}, "must be above l50"),
        ({"simulation.nschool.multiplier": 0.1}, "no school"),
        ({"mortality.additional.rate.log.sp0": 1}, "only one of them"),
        ({"mortality.additional.larva.referencedensity.sp0": 0}, "no egg would survive"),
        ({"movement.class.map3": 0}, "class 1 has no map"),
        ({"movement.class.map3": 2}, "the last class is 1"),
        ({"species.biomass.nsteps.year.sp1": 5}, "does not divide"),
        ({"species.is.enabled.sp0": "false", "species.is.enabled.sp3": "false"}, "no focal"),
        (
            {"simulation.resources.computePercent.legacy": "false", "species.size.min.sp300": 0},
            "above 0",
        ),
        (
            {
                f"fisheries.selectivity.{k}.fsh1": v
                for k, v in (("type", 4), ("l25", 11), ("l75", 12))
            },
            "must be below l50",
        ),
        (
            {
                f"fisheries.selectivity.{k}.fsh1": v
                for k, v in (("type", 9), ("breaks", 5), ("values", 1))
            },
            "one more than the breaks",
        ),
    ],
)
def test_wrong_values_are_refused(small, keys, words):
    assert words in small.refusal(ROAMING_SEAL | keys)
