import numpy as np
import pytest
import xarray as xr
from scipy import stats

from osmose_jax import InputError
from osmose_jax.analysis import stability
from osmose_jax.analysis.inference import estimate, stabilisation_tests
from osmose_jax.analysis.stability import variability
from osmose_jax.runtime.sweeps.windows import summarise
from tests.analysis.series import noise, results_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_independent_series_give_a_ratio_near_1():
    mean = variability(results_of(noise(20, 2000, 6)), 0).mean("replicate")
    assert mean["cv_ratio"] == pytest.approx(1, abs=0.01)
    assert mean["synchrony"] == pytest.approx(1 / 6, rel=0.02)
    assert mean["expected_cv"] == pytest.approx(0.5 / 6**0.5, rel=0.01)


@pytest.mark.parametrize("species", [1, 2, 7])
def test_identical_series_give_the_square_root_of_their_number(species):
    found = variability(results_of(noise(3, 50, 1).repeat(species, axis=2)), 0)
    np.testing.assert_allclose(found["cv_ratio"], species**0.5)
    np.testing.assert_allclose(found["synchrony"], 1)


def test_perfect_compensation_gives_a_constant_total():
    wave = np.sin(np.arange(40) * np.pi / 4)
    found = variability(results_of([np.column_stack([3 + wave, 3 - wave])]), 0)
    np.testing.assert_allclose(found["cv"], 0.5**0.5 / 3)
    np.testing.assert_allclose(found["expected_cv"], 1 / 6)
    np.testing.assert_allclose(found["total_cv"], 0, atol=1e-12)


def test_cvs_are_scipys_after_the_burn_in():
    biomass = noise(4, 30, 3)
    found = variability(results_of(biomass), 12)
    np.testing.assert_allclose(found["cv"], stats.variation(biomass[:, 12:], axis=1))
    np.testing.assert_allclose(found["total_cv"], stats.variation(biomass[:, 12:].sum(2), axis=1))
    np.testing.assert_allclose(found["biomass"], biomass[:, 12:].mean(axis=1))


@pytest.mark.parametrize(
    ("years", "attrs", "burn_in"),
    [
        (134, {}, 67),
        (200, {"configuration": "a;1\nsimulation.schedule;classic\n"}, 20),
        (9, {"configuration": "simulation.schedule;classic"}, 4),
        (50, {"spin_up_years": 40}, 40),
    ],
)
def test_the_default_burn_in(years, attrs, burn_in):
    assert variability(results_of(noise(1, years, 1), **attrs)).attrs["burn_in"] == burn_in


@pytest.mark.parametrize("burn_in", [-1, 10, np.nan])
def test_a_burn_in_must_leave_records(burn_in):
    with pytest.raises(InputError, match="from 0 to below 10"):
        variability(results_of(noise(1, 10, 1)), burn_in)


def test_one_year_has_a_mean_and_no_cv():
    found = variability(results_of([[[2, 3]]]))
    assert found["total_biomass"] == 5
    assert found[["cv", "total_cv", "expected_cv"]].to_dataarray().isnull().all()


def test_seasons_are_not_counted_as_variation():
    results = results_of(np.tile([1.0, 3, 5, 3], 10)[None, :39, None], per_year=4)
    assert variability(results, 0.5)["cv"].item() == 0
    assert variability(results, 0, yearly=False)["cv"].item() == pytest.approx(0.477, abs=1e-3)


def test_extinct_species():
    dying, hiding = [4, 4, 2, 1, 0, 0], [4, 0, 0, 0, 0, 8]
    biomass = np.transpose([[dying, hiding, [0] * 6], [dying, dying, [0] * 6]], (0, 2, 1))
    found = variability(results_of(biomass), 2)
    np.testing.assert_equal(found["persistence"].values, [[0, 1, 0], [0, 0, 0]])
    np.testing.assert_equal(found["collapse_time"].values, [[5, np.nan, 1], [5, 5, 1]])
    np.testing.assert_allclose(found["biomass"][0], [0.75, 2, 0])
    np.testing.assert_allclose(found["cv"][0], [np.nan, 3**0.5, np.nan])
    np.testing.assert_allclose(found["total_cv"], [stats.variation([2, 1, 0, 8]), np.nan])
    assert variability(results_of(biomass), 2, threshold=2)["collapse_time"][0, 0] == 3


def test_a_sweep_is_its_points_one_by_one(monkeypatch):
    biomass = noise(5, 3, 20, 2)
    biomass[1], biomass[2, :, 15:] = np.nan, np.nan  # one failed, and one is shorter
    monkeypatch.setattr(stability, "BLOCK_VALUES", 250)
    found = variability(results_of(biomass), 5)
    assert found.isel(point=1).to_dataarray().isnull().all()
    for point, years in ((0, 20), (2, 15), (4, 20)):
        alone = variability(results_of(biomass[point, :, :years]), 5)
        xr.testing.assert_allclose(found.isel(point=point, drop=True), alone)


def test_a_window_summary_gives_the_same_figures():
    results = results_of(noise(2, 3, 20, 4))
    summary = summarise(results.isel(time=slice(8, None))).assign_attrs(window=[8, 20])
    xr.testing.assert_allclose(variability(summary), variability(results, 8))
    with pytest.raises(InputError, match="only a summary of years 8 to 20"):
        variability(summary, 10)


def by_replicate(**values):
    dims = ("point", "replicate")
    return xr.Dataset({name: (dims[-np.ndim(x) :], np.array(x)) for name, x in values.items()})


@pytest.mark.parametrize("replicates", [2, 3, 5, 50])
def test_intervals_cover_the_mean_as_often_as_they_say(replicates):
    samples = np.random.default_rng(1).normal(10, 2, (10_000, replicates))
    mean, low, high, count, _ = estimate(by_replicate(x=samples))["x"].values.T
    assert ((low < 10) & (high > 10)).mean() == pytest.approx(0.95, abs=0.01)
    np.testing.assert_allclose(mean, samples.mean(axis=1))
    assert (count == replicates).all()


def test_the_replicates_needed_give_the_precision():
    random = np.random.default_rng(2)
    pilot = random.normal(10, 3, 4000)
    needed = int(estimate(by_replicate(x=pilot), precision=0.1)["x"].sel(estimate="needed"))
    assert needed == pytest.approx((1.96 * 3) ** 2, abs=2)
    means = random.normal(10, 3, (4000, needed)).mean(axis=1)
    assert (np.abs(means - 10) < 1).mean() == pytest.approx(0.95, abs=0.015)


def test_missing_values_are_left_out_and_counted():
    nan = np.nan
    rows = [[1, 3, nan, nan], [1, 3, 1, 3], [nan, 5, nan, nan], [nan] * 4, [2] * 4]
    found = estimate(by_replicate(x=rows))["x"].values
    np.testing.assert_allclose(found[0], [2, 2 - 12.7062, 2 + 12.7062, 2, 1537], rtol=1e-5)
    np.testing.assert_equal(
        found[2:], [[5, nan, nan, 1, nan], [nan] * 3 + [0, nan], [2, 2, 2, 4, nan]]
    )


@pytest.mark.parametrize("hits", [0, 7, 10])
def test_persistence_has_scipys_exact_interval(hits):
    found = estimate(by_replicate(persistence=np.arange(10) < hits))["persistence"].values
    np.testing.assert_allclose(found[1:3], stats.binomtest(hits, 10).proportion_ci(), atol=1e-9)


def test_a_change_in_persistence_is_not_taken_for_a_share():
    found = estimate(by_replicate(persistence=[-1.0] * 20 + [0] * 20))["persistence"].values
    assert found[:3] == pytest.approx([-0.5, -0.65, -0.35], abs=0.03)


def test_the_rank_tests_are_scipys():
    cv, expected = noise(2, 25) * [[0.8], [1]]
    found = stabilisation_tests(by_replicate(total_cv=[*cv, np.nan], expected_cv=[*expected, 1]))
    assert found["mann_whitney_p"] == stats.mannwhitneyu(cv, expected, alternative="less").pvalue
    assert found["wilcoxon_p"] == stats.wilcoxon(cv - expected, alternative="less").pvalue
    assert (found["below"], found["tested"]) == ((cv < expected).sum(), 25)


@pytest.mark.parametrize(("u", "significant"), [(3, True), (10, True), (11, False)])
def test_the_papers_critical_value_of_u_is_10(u, significant):
    cv, expected = np.arange(10.0), np.arange(10.0) + 20
    cv[-2:] = 19.5 + u // 2, 19.6 + u - u // 2
    found = stabilisation_tests(by_replicate(total_cv=cv, expected_cv=expected))
    assert found["mann_whitney_u"] == u
    assert (found["mann_whitney_p"] < 0.001) == significant


def test_one_species_has_nothing_to_test():
    found = stabilisation_tests(variability(results_of(noise(8, 30, 1))))
    assert np.isnan(found["wilcoxon_p"]) and found["below"] == 0
