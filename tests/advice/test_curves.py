"""The grid and the peak, on curves that are formulas."""

import numpy as np
import pytest

from osmose_jax.advice import intervals
from osmose_jax.advice.curves import Curve

# Biomass against F / FMSY, and the F / FMSY that leaves a tenth of it.
STOCKS = {
    "Schaefer": (lambda f: np.maximum(1 - f / 2, 0), 1.8),
    "Fox": (lambda f: np.exp(-f), np.log(10)),
    "skewed": (lambda f: np.maximum(1 - f**3 / 4, 0), 3.6 ** (1 / 3)),
}


def explored(biomass, noise=0.0, seed=0, highest=100.0):
    random, points, wanted = np.random.default_rng(seed), {}, [0.0, 0.5, 1.0, 2.0]
    while wanted:
        points |= {m: biomass(m) * (1 + noise * random.standard_normal(10)) for m in wanted}
        grid = np.array(sorted(points))
        stock = np.array([points[m] for m in grid])
        curve = Curve(grid, grid[:, None] * stock, stock)
        wanted = curve.wanted(highest)
    return curve


@pytest.mark.parametrize("name", STOCKS)
@pytest.mark.parametrize("best", [0.03, 0.7, 1.0, 3.3, 21.0])
def test_the_peak_is_found_wherever_it_lies(name, best):
    biomass, collapse = STOCKS[name]
    curve = explored(lambda m: biomass(m / best))
    assert curve.has_peak
    assert curve.peak() == pytest.approx(best, rel=0.015)
    assert curve.collapse() == pytest.approx(best * collapse, rel=0.05)  # it may be at a kink
    ends = np.array(curve.pretty_good(best * biomass(1.0))) / best
    np.testing.assert_allclose(ends * biomass(ends), 0.95 * biomass(1.0), rtol=0.015)
    assert ends[0] < 1 < ends[1]
    assert len(curve.multipliers) < 24


def test_noise_costs_little_yield():
    curves = [explored(lambda m: np.exp(-m / 3), 0.05, seed) for seed in range(30)]
    peaks = np.array([curve.peak() for curve in curves]) / 3
    assert (peaks * np.exp(1 - peaks)).min() > 0.96
    assert np.mean([len(curve.multipliers) for curve in curves]) < 15


@pytest.mark.parametrize("biomass", [lambda m: 1 / (1 + m), lambda m: 1.0, lambda m: 0.0])
def test_a_yield_that_never_falls_has_no_peak(biomass):
    curve = explored(biomass)
    assert not curve.has_peak
    assert curve.multipliers[-1] == (100 if biomass(0) else 2)


def noisy_curve(stock, random, replicates, correlation):
    """Ten points with ten years each, whose noise has a CV of 30% and a memory."""
    noise = random.standard_normal((10, replicates, 10))
    for year in range(1, 10):
        fresh = (1 - correlation**2) ** 0.5 * noise[..., year]
        noise[..., year] = correlation * noise[..., year - 1] + fresh
    grid = np.append(0, np.geomspace(0.3, 30, 9))
    biomass = stock(grid)[:, None, None] * np.exp(0.3 * noise)
    yields = grid[:, None, None] * biomass
    return Curve(grid, yields.mean(axis=-1), biomass.mean(axis=-1))


@pytest.mark.parametrize("replicates", [1, 3, 10])
@pytest.mark.parametrize("correlation", [0, 0.9])
def test_noise_makes_no_maximum_and_hides_none(replicates, correlation):
    def share_with_a_peak(stock, count):
        curves = (noisy_curve(stock, random, replicates, correlation) for _ in range(count))
        return np.mean([curve.has_peak for curve in curves])

    random = np.random.default_rng(0)
    assert share_with_a_peak(lambda m: 1 / (0.05 + m), 200) <= 0.05
    assert share_with_a_peak(lambda m: np.exp(-m / 2), 40) >= 0.8


def test_a_peak_that_could_be_noise_is_followed_further():
    grid, yields = np.array([0, 1, 2, 4.0]), np.array([[0], [2], [3], [2.5]])
    curve = Curve(grid, yields, yields)
    assert curve.seems_to_peak and not curve.has_peak
    assert (curve.wanted_as_proof(100), curve.wanted_as_proof(4)) == ([10], [])


def test_a_scenario_of_pure_chance_seldom_has_a_clear_row():
    random = np.random.default_rng(0)
    studies = random.standard_normal((1000, 40, 5))
    marked = [(intervals.adjusted_p_values(rows) < 0.05).any() for rows in studies]
    assert np.mean(marked) == pytest.approx(0.05, abs=0.025)


@pytest.mark.parametrize("replicates", [3, 10, 19, 100])
def test_an_interval_holds_nine_further_replicates_in_ten(replicates):
    values = np.random.default_rng(0).standard_normal((4000, replicates + 1))
    low, high = intervals.prediction_interval(values[:, 1:])
    assert np.mean((low <= values[:, 0]) & (values[:, 0] <= high)) == pytest.approx(0.9, abs=0.02)
