"""Values that look wrong, but that Java runs with and public models have."""

import numpy as np

from tests.config.v4.small import warnings
from tests.config.v4.test_v4_biology import SIZE_CLASSES


def test_the_edges_of_size_classes_may_be_in_either_order(small):
    model = small.load(SIZE_CLASSES | {"population.initialization.size.sp0": "0;5;12;10"})
    schools = model.params.initial
    last = (np.asarray(schools.species) == 0) & (np.asarray(schools.age) == 35)
    ends = np.sort([schools.length[last], (schools.length + schools.length_spread)[last]], axis=0)
    assert ends.T.tolist() == [[10, 12]] * 30
    assert "12 and 10" in warnings(model)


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
