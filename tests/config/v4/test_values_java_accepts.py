"""Values that look wrong, but that Java runs with and public models have."""

import jax
import numpy as np
import pytest

from tests.config.v4.small import warnings
from tests.config.v4.test_v4_biology import SIZE_CLASSES


def test_the_edges_of_size_classes_may_be_in_either_order(small):
    model = small.load(SIZE_CLASSES | {"population.initialization.size.sp0": "0;5;12;10"})
    schools = model.params.initial
    last = (np.asarray(schools.species) == 0) & (np.asarray(schools.age) == 35)
    ends = np.sort([schools.length[last], (schools.length + schools.length_spread)[last]], axis=0)
    assert ends.T.tolist() == [[10, 12]] * 30
    assert "12 and 10" in warnings(model)


def test_the_negative_edges_that_r_extrapolates_are_replaced(small):
    key = "population.initialization.size.sp0"
    model, mended = (small.load(SIZE_CLASSES | {key: f"0;12;10;{last}"}) for last in (-35, 12))
    for field in ("length", "length_spread", "abundance"):
        expected = getattr(mended.params.initial, field)
        np.testing.assert_array_equal(getattr(model.params.initial, field), expected)
    assert "negative edge" in warnings(model)


def test_a_start_from_size_classes_needs_no_seeding_biomass_in_4_4(small):
    keys = {f"population.seeding.biomass.sp{index}": None for index in (0, 3)}
    keys |= {"population.initialization.relativebiomass.enabled": None, "osmose.version": "4.4.1"}
    model = small.load(SIZE_CLASSES | keys | {"module.population.initialisation.enabled": "true"})
    assert not model.params.reproduction.seeding_biomass.any()


def test_a_very_large_fecundity(small):
    eggs = small.load({"species.relativefecundity.sp0": 5e13}).params.reproduction.eggs_per_tonne
    np.testing.assert_allclose(eggs[0, 0], 0.5 * 5e13 * 1e6 / 24, rtol=1e-6)


def test_labels_in_another_case_serve_where_no_other_does(small):
    eaters = ["SPRAT", "Cod"]
    small.matrix("access.csv", [*eaters, "copepods", "Krill"], eaters, 0.5)
    assert (small.load().params.feeding.accessibility.values == 0.5).all()


def test_an_egg_of_size_0(small):
    model = small.load({"species.egg.size.sp0": 0})
    assert model.params.reproduction.egg_length[0] == pytest.approx(1e-6)
    assert "Java accepts 0" in warnings(model)
    assert "out of range" in small.refusal({"species.egg.size.sp0": -1})


def test_a_walk_that_is_longer_than_the_grid(small):
    long, enough = (small.load({"movement.randomwalk.range.sp0": n}) for n in (999, 4))
    np.testing.assert_equal(*(jax.tree.leaves(x.params.movement) for x in (long, enough)))


def test_a_species_of_no_known_type_is_left_out_if_the_counts_agree(small):
    keys = {"species.type.sp301": "off"}
    assert small.load(keys | {"simulation.nresource": 1}).description.resources == ("copepods",)
    assert "species.type.sp301: 'off' is not one of" in small.refusal(keys)


def test_stages_need_no_measure_without_thresholds(small):
    keys = {"predation.predPrey.stage.structure": "null"}
    assert small.load(keys).params.feeding.ratio_stages.thresholds.size == 0
    assert "required" in small.refusal(keys | {"predation.predPrey.stage.threshold.sp0": 5})


def test_fishing_that_is_off_needs_no_key_of_a_fishery(small):
    keys = {"simulation.fishing.mortality.enabled": "false", "fisheries.catchability.file": None}
    model = small.load(keys)
    assert not model.params.fishing.amount.values.any()
    assert "fisheries.catchability.file: this key is required" in warnings(model)


def test_4_4_takes_more_factors_by_period_than_the_run_needs(small):
    keys = {"osmose.version": "4.4.1", "fisheries.rate.byperiod.fsh1": "1;2;3;4;5;6"}
    rate = small.load(keys).params.fishing.rate
    np.testing.assert_allclose(rate[::24, 0], [0.02, 0.04, 0.06, 0.08], rtol=1e-6)


def test_with_no_fishery_the_rates_by_species_count(small):
    keys = {f"fisheries.name.fsh{n}": None for n in (1, 5)} | {"simulation.nfisheries": 0}
    keys |= {"mortality.fishing.rate.sp0": 0.24, "mortality.fishing.rate.sp3": 0}
    np.testing.assert_allclose(small.load(keys).params.fishing.amount.values[0, :, 0], [0.01, 0])
