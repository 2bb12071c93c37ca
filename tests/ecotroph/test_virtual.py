import numpy as np
import pytest
from numpy.testing import assert_allclose

from osmose_jax import InputError
from osmose_jax.ecotroph import VirtualEcosystem, reference_points, simulate
from osmose_jax.ecotroph.virtual import LEVELS
from tests.ecotroph.common import assert_gradient_matches_differences


def test_the_unfished_state_has_a_closed_form():
    state = simulate(VirtualEcosystem(top_down=0.6), 0.0)
    production = 100 * (0.1 ** (LEVELS - 2) - 0.1 ** (LEVELS - 1.9)) / np.log(10)
    assert_allclose(state.production, production, rtol=1e-12)
    assert_allclose(state.speed, 20.2 * LEVELS**-3.26 * np.exp(0.041 * 15), rtol=1e-12)
    assert state.biomass.sum() == pytest.approx(22.3496, abs=5e-5)


@pytest.mark.parametrize(
    ("equations", "biomass", "catch", "predators_lost"),
    [
        ("printed", 17.1598, 2.0862, 0.819),
        ("biomass-share", 17.1598, 1.5624, 0.819),
        ("unfished-speeds", 16.8096, 2.0404, 0.896),
    ],
)
def test_check_values_of_a_separate_implementation(equations, biomass, catch, predators_lost):
    unfished, state = (simulate(VirtualEcosystem(equations=equations), f) for f in (0.0, 1.0))
    assert_allclose([state.biomass.sum(), state.catch.sum()], [biomass, catch], atol=5e-5)
    left = state.total(state.biomass, 3.5) / unfished.total(unfished.biomass, 3.5)
    assert 1 - left == pytest.approx(predators_lost, abs=5e-4)


def test_fishing_the_top_cascades_down():
    ecosystem = VirtualEcosystem(top_down=0.6, first_catch_level=3.5)
    fished, unfished = simulate(ecosystem, 1.0), simulate(ecosystem, 0.0)
    assert_allclose((fished.biomass / unfished.biomass)[[0, 8, 20]], [0.97, 1.17, 0.22], atol=5e-3)
    assert_allclose(fished.catch, fished.accessible_biomass, rtol=1e-12)  # Y = F B*, with F = 1


def test_reference_points_of_the_printed_equations():
    points = reference_points(VirtualEcosystem())
    assert_allclose(points.f_msy[[25, 20, 15]], [0.33, 0.52, 0.97], atol=5e-3)
    near = [simulate(VirtualEcosystem(), points.f_msy[20] * k).catch[20] for k in (0.999, 1, 1.001)]
    assert np.argmax(near) == 1
    for level, f_01 in ((3.5, 0.61), (2.7, 0.78)):
        points = reference_points(VirtualEcosystem(first_catch_level=level))
        assert points.ecosystem_f_01 == pytest.approx(f_01, abs=5e-3)
        assert np.isnan(points.f_msey)  # the total catch never stops rising


@pytest.mark.parametrize(("level", "f_msey", "f_01"), [(3.5, 0.88, 0.54), (2.7, 1.25, 0.81)])
def test_reference_points_with_unfished_speeds(level, f_msey, f_01):
    ecosystem = VirtualEcosystem(first_catch_level=level, equations="unfished-speeds")
    points = reference_points(ecosystem)
    assert_allclose([points.f_msey, points.ecosystem_f_01], [f_msey, f_01], atol=5e-3)


def test_gradients_match_finite_differences():
    def catch(x):
        return simulate(VirtualEcosystem(*x[:6]), x[6]).catch.sum()

    assert_gradient_matches_differences(catch, [100, 0.1, 15, 3, 0.6, 0.5, 0.8])


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"transfer_efficiency": 10}, "above 0 and below 1, not 10"),
        ({"first_catch_level": 2}, "first catch must be above 2"),
        ({"temperature": 288}, "at most 40"),
        ({"equations": "A"}, "one of printed"),
    ],
)
def test_bad_parameters_are_refused(setting, message):
    with pytest.raises(InputError, match=message):
        simulate(VirtualEcosystem(**setting), 0.5)
