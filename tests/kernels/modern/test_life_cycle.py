"""Growth, spawning, ageing, classes, fishing and trophic levels, against scalar formulas."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from osmose_jax.kernels import cells, lookup
from osmose_jax.kernels.modern import background, fishing, growth, immigration, pool, reproduction
from osmose_jax.kernels.starvation import starvation_rate
from osmose_jax.kernels.sums import row_sums
from osmose_jax.kernels.trophic_level import update_trophic_level
from osmose_jax.model import modern
from osmose_jax.model.tables import ClassSeries, Metric, Stages
from osmose_jax.state import NOWHERE, Schools
from tests.kernels.synthetic import real, schools_of, synthetic_model, whole

PARAMS = jax.tree.map(jnp.asarray, synthetic_model(fishing="fisheries", background=True).params)


def test_growth_equals_the_scalar_version():
    rng, p = np.random.default_rng(0), jax.tree.map(np.asarray, PARAMS.growth)
    species, length = rng.integers(3, size=200), real(rng.uniform(0.1, 40, 200))
    success, follows_mean = real(rng.random(200)), rng.random(200) < 0.2
    schools = schools_of(species=species, length=length, weight=np.full(200, 7e-7))
    grown = jax.jit(growth.grow)(schools, success, follows_mean, real([0.57] * 3), p)
    for k, s in enumerate(species):
        gain = p.mean_gain[s, 0]
        if not follows_mean[k]:
            feeds = success[k] >= 0.57 and length[k] < p.max_length[s]
            gain *= feeds * p.max_growth_factor[s] * (success[k] - 0.57) / 0.43
        weight = p.condition_factor[s] * (length[k] + gain) ** p.allometric_power[s]
        assert float(np.asarray(grown.length)[k]) == pytest.approx(length[k] + gain, rel=1e-6)
        assert float(np.asarray(grown.weight)[k]) == pytest.approx(weight if gain else 7e-7, 3e-6)


def test_starvation_falls_linearly_to_zero_at_the_critical_success():
    rate = starvation_rate(real([0, 0.25, 0.5, 0.9]), 0.5, 3.0)
    np.testing.assert_allclose(rate, [3, 1.5, 0, 0])


def test_maturity_is_by_length_or_by_age():
    schools = schools_of(species=[0, 0, 2, 2], length=[2.9, 3, 99, 1], age=[11, 0, 11, 12])
    assert list(reproduction.is_mature(schools, PARAMS.reproduction)) == [False, True, False, True]


def test_seeding_stands_in_for_a_missing_stock_until_it_ends():
    p = PARAMS.reproduction
    biomass = real([0, 1e-9, 5])
    for step, used in [(23, [1000, 1e-9, 5]), (24, biomass)]:
        eggs = reproduction.spawn(biomass, jnp.int32(step), p)
        np.testing.assert_allclose(eggs, p.eggs_per_tonne[step % 12] * real(used), rtol=1e-6)


def test_few_eggs_make_one_school_and_none_make_none():
    kinds, copies = reproduction.egg_schools(
        real([2.5, 9, 0]), PARAMS.reproduction, Schools.empty(1)
    )
    assert list(copies) == [1, 2, 0]
    assert list(kinds.abundance[:2]) == [2.5, 4.5]


def test_a_school_lives_through_its_last_age_and_no_further():
    older = reproduction.grow_older(schools_of(age=[10, 11]), PARAMS.growth.lifespan)
    assert list(older.alive) == [True, False]
    assert older.age[0] == 11


@pytest.mark.parametrize(
    ("copies", "abundance"), [([1, 0, 1], [5, 7, 6, 9, 0]), ([0, 3, 1], [5, 8, 6, 8, 8])]
)
def test_new_schools_take_the_lowest_free_slots_and_report_their_need(copies, abundance):
    schools, kinds = schools_of(abundance=[5, 0, 6, 0, 0]), schools_of(abundance=[7, 8, 9])
    filled, needed = pool.add_schools(schools, kinds, whole(copies))
    assert list(filled.abundance) == abundance
    assert needed == 2 + sum(copies)


def test_stages_count_the_thresholds_reached():
    inf = np.inf
    stages = Stages(real([[5, 10, 30], [2, inf, inf]]), whole([Metric.LENGTH, Metric.AGE]))
    stages = jax.tree.map(jnp.asarray, stages)
    schools = schools_of(
        species=[0] * 7 + [1] * 2, length=[3, 5, 7, 10, 12, 30, 35, 9, 0], age=[0] * 7 + [1, 2]
    )
    assert list(lookup.group_of(schools, stages)) == [0, 1, 1, 2, 2, 3, 3, 4, 5]


def test_a_class_series_loops_and_is_zero_below_its_first_class():
    values = np.arange(1, 13, dtype=np.float32).reshape(2, 1, 6)
    series = ClassSeries(values, real([[2, 4, 6, 8, 10, 12]]), np.array([True]))
    found = jax.jit(lookup.class_value)(schools_of(length=[1, 2, 5, 50]), series, 3)
    assert list(found) == [0, 7, 8, 12]


@pytest.mark.parametrize("curve", list(modern.Selectivity)[:5])
def test_selectivity_curves(curve):
    length, l50, l75 = np.array([1, 9.99, 10, 14, 30]), 10, 14
    z75 = stats.norm.ppf(0.75)
    normal, sigma = stats.norm(l50, (l75 - l50) / z75), math.log(l75 / l50) / z75
    skewed = stats.lognorm(sigma, scale=l50)
    expected = [
        length >= l50,
        1 / (1 + 3.0 ** ((l50 - length) / (l75 - l50))),
        normal.pdf(length) / normal.pdf(l50),
        skewed.pdf(length) / skewed.pdf(l50 * math.exp(-(sigma**2))),
        np.array([1, 1, 0, 0, 1]),
    ][curve]
    params = dataclasses.replace(
        PARAMS.fishing,
        selectivity=whole([[curve]]),
        l50=real([[l50]]),
        l75=real([[l75]]),
        tiny=real([0.01]),
        curves=tuple(modern.Selectivity)[:5],
    )
    schools = schools_of(length=length, age=[10, 11, 9, 0, 10])
    found = jax.jit(fishing.selectivity)(schools, 0, params)[:, 0]
    np.testing.assert_allclose(found, np.where(expected < 0.01, 0, expected), rtol=1e-5)


def test_background_schools_share_their_biomass_where_focal_schools_are():
    forced = background.background_schools(
        schools_of(cell=[1, 1, NOWHERE]), jnp.int32(0), 3, PARAMS.background
    )
    expected = np.outer([0.25, 0.75], 20 * PARAMS.background.field.values[0] * np.eye(5)[1])
    np.testing.assert_allclose(forced.biomass, expected.ravel(), rtol=1e-6)
    assert list(forced.cell[forced.alive]) == [1, 1]


def test_first_schools_drawn_in_a_length_class_keep_their_biomass():
    row = np.ones((2, 50), np.float32)
    initial = modern.InitialSchools(
        whole(0 * row), whole(row), whole(-row), row * real([[1e6], [2e6]]), 4 * row,
        1e-6 * row, 3 * row, 2 * row, whole(0),
    )  # fmt: skip
    key = np.array([1, 2], np.uint32)
    first = jax.jit(immigration.populate)(Schools.empty(64), key, 3, initial, PARAMS.growth)
    np.testing.assert_allclose(first.biomass, [2] * 50 + [0] * 14, rtol=1e-6)
    np.testing.assert_allclose(first.weight[:50], 1e-8 * first.length[:50] ** 3, rtol=1e-5)
    assert stats.kstest(first.length[:50], stats.uniform(4, 2).cdf).pvalue > 1e-3


def test_trophic_level_is_one_above_the_prey_and_kept_without_a_meal():
    fed = update_trophic_level(schools_of(trophic_level=[3, 3]), real([4, 0]), real([10, 0]), 0)
    assert list(fed.trophic_level) == [3.5, 3]


def test_with_turnover_the_last_meals_count_by_the_weight_that_they_added():
    schools = dataclasses.replace(Schools.empty(1, memory=2), trophic_level=real([3]))
    levels = []
    for prey_level, gain in [(1, 1), (3, 3), (9, 0), (9, 0)]:
        schools = update_trophic_level(schools, real([1]), real([prey_level]), real([gain]))
        levels.append(float(schools.trophic_level[0]))
    assert levels == [2, 3.5, 4, 4]


@pytest.mark.parametrize(
    ("order", "bound"),
    [(cells.stable_order, 7), (cells.order_by_sorting, 7), (cells.order_by_sorting, 2**28)],
)
def test_stable_order_by_counting_and_with_packed_or_separate_keys(order, bound):
    keys = whole(np.random.default_rng(0).integers(7, size=100) * (bound // 7))
    np.testing.assert_array_equal(order(keys, bound), np.argsort(keys, kind="stable"))


def test_row_sums_have_the_same_bits_in_a_larger_buffer():
    values = real(np.random.default_rng(0).lognormal(0, 3, (5000, 12)))
    few, many = jax.jit(row_sums)(values[:64]), jax.jit(row_sums)(values)
    np.testing.assert_array_equal(few, many[:64])
    np.testing.assert_allclose(many, values.sum(axis=1, dtype=float), rtol=1e-6)
