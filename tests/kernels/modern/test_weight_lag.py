import dataclasses

import numpy as np
import pytest

from osmose_jax import load
from osmose_jax.errors import InputError
from osmose_jax.kernels import draws
from osmose_jax.kernels.modern import weight_lag
from tests.kernels.synthetic import real, schools_of


def test_the_new_share_is_the_gain_over_the_grown_weight():
    before = schools_of(species=[0, 0, 0], abundance=[5, 5, 0], weight=[1, 2, 0])
    grown = dataclasses.replace(before, weight=real([4, 2, 0]))
    lagging = dataclasses.replace(grown, new_weight=real([0.1, 0.1, 0.1]))
    np.testing.assert_array_equal(weight_lag.note_growth(lagging, before).new_weight, [0.75, 0, 0])


@pytest.mark.parametrize(("starves", "causes"), [(False, 2), (True, 3)])
def test_a_lag_lasts_until_the_first_of_its_causes(starves, causes):
    count = 20_000
    schools = dataclasses.replace(schools_of(species=[0]), new_weight=real([0.5]))
    bits = draws.bits(np.uint32([1, 2]), count)
    share_of_substep = (
        weight_lag.lag_of(schools, bits, np.full(count, starves)).until / 2.0**32 + 0.5
    )
    assert share_of_substep.mean() == pytest.approx(1 / (causes + 1), abs=0.006)
    assert abs(np.corrcoef(share_of_substep, bits)[0, 1]) < 0.03  # the bits also choose the seat


def test_the_lag_is_refused_with_an_energy_budget():
    assert not load("warming-bay").params.weight_lags
    with pytest.raises(InputError, match="not built for an energy budget"):
        load("warming-bay", {"simulation.weight.lag.enabled": "true"})
