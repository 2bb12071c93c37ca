"""Each loss against its formula, worked out with plain numbers."""

from math import exp, log, log2, nan

import numpy as np
import pytest

from osmose_jax.calibration.losses import LOSSES

E = 0.01
OBSERVED, SIMULATED = [2.0, nan, 30.0], [1.0, 5.0, 3.0]
RATIOS = [log((2 + E) / (1 + E)), log((30 + E) / (3 + E))]
LNORM3 = sum((ratio - log(6)) ** 2 for ratio in RATIOS)  # q = (2 + 10) / 2


def loss(name, observed, simulated):
    columns = (np.reshape(each, (len(each), -1)) for each in (observed, simulated))
    return LOSSES[name](*columns)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("norm2", 1 + 27**2),
        ("lognormal", log(2) ** 2 + log(10) ** 2),
        ("lnorm2", sum(ratio**2 for ratio in RATIOS)),
        ("lnorm3", LNORM3),
        ("lnorm4", LNORM3 + 2 * (log2(6) ** 2 - 1)),
        ("lnorm4b", LNORM3 + log2(10) ** 2 - 1),
        ("pois", 1 + 3 - 30 * log(3)),
        ("normp", 35),
        ("re", 35),
        ("penalty", 3500 / 3),
        ("penalty2", 3500 / 3),
    ],
)
def test_formula(name, expected):
    assert loss(name, OBSERVED, SIMULATED) == pytest.approx(expected)


def test_an_index_may_have_any_scale_and_lnorm4_one_within_twofold():
    series = np.array([1e3, 3e3, 2e3])
    assert loss("lnorm3", 50 * series, series) == pytest.approx(0, abs=1e-8)
    assert loss("lnorm4", 1.9 * series, series) == pytest.approx(0, abs=1e-8)
    assert loss("lnorm4", 4 * series, series) == pytest.approx(3 * 3)


def test_intervals_cost_nothing_inside_and_the_log_distance_outside():
    bounds = [[10, 20], [10, 20], [10, 20], [nan, 20]]
    simulated = [15, 5, 60, 1]
    assert loss("interval", bounds, simulated) == pytest.approx(log(2) + log(3))
    assert loss("minmaxt", bounds, simulated) == pytest.approx(1e6 * log(11 / 6 * 61 / 21))


def test_multinomial():
    variance = (0.25 * 0.75 + 1 / 2) / 20
    one_row = -20 * 2 * log(exp(-(0.25**2) / (2 * variance)) + 0.001)
    # The second row was not sampled; an empty simulated row counts as uniform.
    assert loss("multinom", [[1, 3], [0, 0]], [[0, 0], [1, 9]]) == pytest.approx(one_row)
    assert loss("multinom", [[1, 3]], [[10, 30]]) == pytest.approx(-40 * log(1.001))


def test_extinction_has_a_large_finite_lognormal_loss():
    assert loss("lognormal", [0.001], [0.0]) == pytest.approx(log(1e6) ** 2)
