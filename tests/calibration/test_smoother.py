"""The smoother against posteriors that are known, in NumPy alone."""

import numpy as np
import pytest
from scipy import stats

from osmose_jax.calibration.parameters import Parameter, Space
from osmose_jax.calibration.prior import Prior, stated_penalty
from osmose_jax.calibration.residuals import Data
from osmose_jax.calibration.slopes import Layout, Runs, learn_slopes
from tests.calibration.toy_sea import ToySea, smooth


def timeless(data, parameters):
    zeros, forever = np.zeros(data, int), np.full(parameters, np.inf)
    everywhere = np.ones((parameters, 1), bool)
    keys = np.arange(parameters)
    return Layout(np.arange(data), zeros, zeros, zeros + 1, keys, -forever, forever, everywhere)


@pytest.mark.parametrize("generations", [2, 8])
def test_a_linear_model_with_shared_noise_has_its_closed_form(generations):
    """However many generations there are, the data count once."""
    random = np.random.default_rng(0)
    slopes, data = np.array([[3, 1, 0], [3, -1, 0], [0, 2, 0.0]]), np.array([4, 1, 2])
    shared = np.array([2, 2, 0])

    def misfits(x):
        return x @ slopes.T + np.outer(random.normal(size=len(x)), shared) - data

    weights = slopes.T @ np.linalg.inv(np.eye(3) + np.outer(shared, shared))
    covariance = np.linalg.inv(np.eye(3) + weights @ slopes)
    smoother, members = smooth(misfits, timeless(3, 3), 2000, generations)
    np.testing.assert_allclose(smoother.result, covariance @ weights @ data, atol=0.06)
    np.testing.assert_allclose(members.std(axis=0), np.sqrt(covariance.diagonal()), rtol=0.07)


def test_data_that_no_values_can_fit_get_their_least_squares():
    """Weighed by the model's noise, the first datum would hardly count, and x would be -7."""
    random = np.random.default_rng(1)  # 0 would repeat the members' own draws

    def misfits(x):
        return 3 * x + np.outer(random.normal(size=len(x)), [10, 0]) - [30, -24]

    smoother, _ = smooth(misfits, timeless(2, 1), 4000, 4)
    assert smoother.result[0] == pytest.approx((3 * 30 - 3 * 24) / (9 + 9 + 1), abs=0.5)


def test_a_step_over_a_cliff_is_taken_back_in_the_next_phase_too():
    def misfits(x):
        return np.column_stack([np.where(x[:, 0] < 0.2, 30 * x[:, 0] - 30, -99), 0 * x[:, 1] + 300])

    smoother, _ = smooth(misfits, timeless(2, 2), 50, 1, spread=0.05)
    smoother.search(np.arange(2))
    members = smoother.ask(0, 50) + np.array([1, 0])
    smoother.tell(members, misfits(members), np.ones(50, bool))
    assert not smoother.is_accepted and 0 < smoother.mean[0] < members[:, 0].mean()


def test_it_travels_far_and_widens_from_a_narrow_start():
    smoother, members = smooth(
        lambda x: 10 * (x[:, :1] - 12), timeless(1, 2), 200, 12, start=1, spread=0.05
    )
    np.testing.assert_allclose(members.mean(axis=0), [12 * 100 / 101, 0], atol=0.02)
    np.testing.assert_allclose(members.std(axis=0), [101**-0.5, 1], rtol=0.15)
    assert smoother.has_settled


def test_members_that_fail_or_collapse_do_not_mislead_it():
    def misfits(x):
        each = np.where(x[:, 1:] > 1.3, -1e4, 10 * (x[:, :1] - 0.5))
        return np.where(x[:, :1] < -0.5, np.nan, each)

    smoother, _ = smooth(misfits, timeless(1, 2), 100, 6)
    assert smoother.result[0] == pytest.approx(0.5, abs=0.1)


def test_a_generation_that_fails_whole_draws_the_next_one_in():
    def misfits(x):
        return np.where(np.abs(x) < 0.02, 100 * x - 1, np.nan)

    smoother, _ = smooth(misfits, timeless(1, 1), 20, 8)
    assert smoother.result[0] == pytest.approx(0.01, abs=0.005)


def test_deviates_are_found_and_their_intervals_hold():
    sea, errors, holds = ToySea(), [], []
    for seed in range(3):
        truth, misfits = sea.twin(seed)
        smoother, members = smooth(misfits, sea.layout(), generations=3, seed=seed)
        low, high = np.quantile(members, [0.05, 0.95], axis=0, method="weibull")
        errors.append((smoother.result - truth)[: sea.deviates // 2])
        holds.append((low < truth) & (truth < high))
    assert np.sqrt(np.mean(np.square(errors))) < 1 / 3
    assert 0.85 < np.mean(holds) < 0.95


def test_no_deviate_has_a_slope_against_the_past():
    sea, random = ToySea(species=2, years=6), np.random.default_rng(0)
    members, layout = random.standard_normal((30, sea.dimension)), sea.layout()
    seen = sea.observe(members, random)
    learnt = learn_slopes([Runs(members - members.mean(0), seen - seen.mean(0))], layout)
    slopes = np.linalg.solve(learnt.whiten.toarray(), learnt.slopes.toarray())
    assert slopes.any()
    assert np.abs(slopes[layout.last[:, None] <= layout.begins]).max() < 1e-9


def prior_of(*parameters, penalised=(), slope=0.0):
    names = np.array(penalised, str)
    data = Data(*[names] * 6, names, np.full(len(names), slope))
    return Prior.of(Space(parameters, 0.1), data, "normal")


def test_scores_stand_for_the_quantiles_of_each_prior():
    prior = prior_of(
        Parameter("cut", None, "linear", 1, 0.5, 4, 1, 2),
        Parameter("flat", None, "linear", 1, 0, 10, 1, prior="uniform"),
        Parameter("free", None, "linear", 1, np.nan, np.nan, 1, 3),
        Parameter("penalised", None, "log", 1, np.nan, np.nan, 1, 1),
        penalised=["penalised"],
        slope=3**0.5,
    )
    scores = np.linspace(-4, 4, 9)[:, None] * np.ones(4)
    laws = stats.truncnorm(-0.25, 1.5, 1, 2), stats.uniform(0, 10), stats.norm(1, 3)
    expected = [law.ppf(stats.norm.cdf(scores[:, 0])) for law in (*laws, stats.norm(0.25, 0.5))]
    np.testing.assert_allclose(prior.values(scores).T, expected, atol=1e-5)
    np.testing.assert_allclose(prior.scores(prior.values(scores)), scores, atol=1e-5)
    assert prior.values(np.full(4, 60.0))[[0, 2]] == pytest.approx([4, 181])


def test_a_walk_adds_up_its_steps():
    walk = [Parameter("w", k, "log", 0, np.nan, np.nan, 1, 0.2, prior="walk") for k in range(4)]
    prior, steps = prior_of(*walk), np.array([1, -2, 0.5, 1])
    values = prior.values(np.linalg.solve(prior.root.toarray(), steps))
    np.testing.assert_allclose(values, 0.2 * steps.cumsum(), atol=1e-12)
    assert stated_penalty(Space(walk, 0.1), values[None]) == pytest.approx((steps**2).sum() / 2)
