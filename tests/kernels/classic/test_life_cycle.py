"""Each remaining process against the paper's formula, written out for one school."""

import dataclasses
import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from osmose_jax import load
from osmose_jax.kernels.classic import areas, capacity, growth, mortality, reproduction
from osmose_jax.state import Schools
from tests.kernels.classic.compiling import quick_jit

SLOTS = 2800
L_INF = [15, 45, 65, 105, 165, 205, 235]
K = [0.74, 0.32, 0.25, 0.18, 0.14, 0.12, 0.11]
MATURITY = [1, 2, 2, 2, 3, 3, 3]
FECUNDITY = [1000, 500, 200, 100, 30, 30, 20]
KEY = np.array([1, 2], "u4")

grow, spawn, renew = map(quick_jit, (growth.grow, reproduction.spawn, reproduction.renew))
draw_habitat = quick_jit(areas.draw_habitat)


def params(**overrides):
    keys = {key.replace("_", "."): value for key, value in overrides.items()}
    return load("shin-cury-2001", keys).params


def curve(species, age):
    return L_INF[species] * (1 - math.exp(-K[species] * (age + 1.03)))


@functools.cache
def schools():
    first = quick_jit(reproduction.first_schools, static_argnums=0)(SLOTS, params())
    random = np.random.default_rng(0)
    abundance = random.uniform(1e3, 1e9, SLOTS) * (random.random(SLOTS) < 0.8)
    cell = random.integers(225, size=SLOTS, dtype="i4")
    return jax.device_get(dataclasses.replace(first, cell=cell, abundance=abundance.astype("f4")))


def success():
    return np.clip(np.random.default_rng(1).uniform(-0.1, 1.3, SLOTS), 0, 1).astype("f4")


def test_capacity_cuts_the_non_piscivores_of_full_cells_evenly():
    fish, limited = schools(), schools().age == 0
    survival = quick_jit(capacity.capacity_survival, static_argnums=3)(fish, limited, 1e7, 225)
    expected = np.ones(SLOTS)
    for cell in range(225):
        counted = limited & (fish.cell == cell)
        if (load := fish.biomass[counted].sum()) > 1e7 / 225:
            expected[counted] = 1e7 / 225 / load
    assert 0 < (expected < 1).sum() < limited.sum()
    np.testing.assert_allclose(survival, expected, rtol=1e-5)


def test_survivors_counted_at_a_later_age_fill_the_capacity_at_that_age():
    fish, limited = schools(), schools().age == 0
    least = params(carryingcapacity_weight_age=1).capacity.least_weight
    at_one = np.array([0.01e-6 * curve(species, 1) ** 3 for species in range(7)])
    np.testing.assert_allclose(least, at_one, rtol=1e-5)
    survival = capacity.capacity_survival(fish, limited, 1e7, 225, least)
    later = limited * fish.abundance * at_one[fish.species]
    before, after = (np.bincount(fish.cell, later * share, 225) for share in (1, survival))
    assert 0 < (before > 1e7 / 225).sum() < 225
    np.testing.assert_allclose(after, np.minimum(before, 1e7 / 225), rtol=1e-5)


@quick_jit
def capacities(settings):
    steps = jnp.arange(4000)
    keys = jnp.column_stack([steps, steps * 7]).astype("uint32")
    return jax.vmap(capacity.capacity_at, (0, 0, None))(steps, keys, settings) / 1e6


def test_the_four_regimes_of_capacity():
    year = np.arange(4000)
    assert (capacities(params().capacity) == 1).all()
    periodic = params(carryingcapacity_periodic_amplitude=0.5, carryingcapacity_periodic_period=8)
    wave = 1 + 0.5 * np.sin(2 * np.pi * year / 8)
    np.testing.assert_allclose(capacities(periodic.capacity), wave, atol=1e-5)
    noise = np.asarray(capacities(params(carryingcapacity_random_cv=0.5).capacity))
    assert (noise.mean(), noise.std()) == pytest.approx((1, 0.5), abs=0.04)
    anomaly = {"factor": 0.25, "start": 30, "duration": 2}
    dip = params(**{f"carryingcapacity_anomaly_{key}": value for key, value in anomaly.items()})
    np.testing.assert_allclose(capacities(dip.capacity), np.where(np.isin(year, [30, 31]), 0.25, 1))


def test_piscivores_grow_by_half_of_equation_3_scaled_by_their_food():
    fish, fed = schools(), success()
    grown = jax.device_get(grow(fish, fed, fish.age > 0, 0, params().growth))
    for slot in np.flatnonzero(fish.alive & (fish.age > 0)):
        s, age = fish.species[slot], fish.age[slot]
        yearly = L_INF[s] * (1 - math.exp(-K[s])) * math.exp(-K[s] * (age + 1.03))
        length = curve(s, age) + yearly / 2 * 2 * max(fed[slot] - 0.57, 0) / (1 - 0.57)
        assert grown.length[slot] == pytest.approx(length, rel=1e-5)
        assert grown.weight[slot] == pytest.approx(0.01e-6 * length**3, rel=1e-5)


@pytest.mark.parametrize("weight", ["curve", "growing", "egg", "length"])
@pytest.mark.parametrize("length", ["egg", "growing", "curve"])
def test_each_reading_of_age_0_ends_on_the_growth_curve(length, weight):
    model = params(growth_age0_length=length, growth_age0_weight=weight)
    fish = renew(schools(), np.full(7, 1e6, "f4"), 7, model)
    lengths = {
        "egg": [0.1] * 2,
        "growing": [0.1, (0.1 + curve(0, 1)) / 2],
        "curve": [curve(0, 0)] * 2,
    }
    for half, expected in enumerate([*lengths[length], curve(0, 1)]):
        sizes = {"curve": curve(0, 0), "growing": curve(0, half / 2), "egg": 0.1}
        sized = sizes.get(weight, expected) if half < 2 else expected
        assert fish.length[0] == pytest.approx(expected, rel=1e-5)
        assert fish.weight[0] == pytest.approx(0.01e-6 * sized**3, rel=1e-4)
        fish = grow(fish, success(), schools().age > 0, half % 2, model.growth)


def test_starvation_rises_linearly_below_the_critical_success():
    fish, fed = schools(), success()
    rate = quick_jit(mortality.starve)(fish, fed, fish.age > 0, params().growth)
    expected = [
        max(30 - 30 / 0.57 * x, 0) / 2 * (a > 0) for x, a in zip(fed, fish.age, strict=True)
    ]
    np.testing.assert_allclose(rate, expected, atol=1e-5)


def test_thinning_is_exact_at_both_ends_and_removes_part_of_a_fish():
    fish = dataclasses.replace(Schools.empty(3), abundance=np.array([1e15, 1e15, 2], "f4"))
    left, dead = quick_jit(mortality.thin_at_rate)(fish, np.array([1e-10, 25, 1], "f4"))
    np.testing.assert_allclose(left.abundance, [1e15, 1e15 * math.exp(-25), 0], rtol=1e-5)
    np.testing.assert_allclose(dead, [1e5, 1e15, 2], rtol=1e-5)


@pytest.mark.parametrize("ages_first", [False, True])
def test_eggs_are_fecundity_times_half_the_mature_biomass(ages_first):
    fish, life = schools(), params(reproduction_ageing_first=ages_first).reproduction
    biomass, eggs = spawn(fish, 0, life)
    for s in range(7):
        ages = range(MATURITY[s] - 1, 7) if ages_first else range(MATURITY[s], 8)
        tonnes = fish.biomass[(fish.species == s) & np.isin(fish.age, ages)].sum()
        assert biomass[s] == pytest.approx(tonnes, rel=1e-5)
        assert eggs[s] == pytest.approx(FECUNDITY[s] * 1e6 * tonnes / 2, rel=1e-5)


def test_newborns_replace_the_oldest_and_the_others_age():
    model = params(simulation_nschool_sp1=20, species_lifespan_sp2=3)
    before, eggs = schools(), np.array([5000, 5000, 5000, 49, 0, 0, 0], "f4")
    after = jax.device_get(renew(before, eggs, 0, model))
    assert (after.age == (before.age + 1) % 8).all()
    older = (after.age > 0) & ((after.species != 2) | (after.age < 3))
    assert (after.abundance[older] == before.abundance[older]).all()
    assert not after.alive[(after.age > 0) & ~older].any()
    born = after.alive & (after.age == 0)
    assert after.abundance[born].tolist() == [100] * 50 + [250] * 20 + [100] * 50


def test_schools_are_placed_evenly_within_their_area():
    space = params().areas
    habitat = draw_habitat(KEY, space)
    inside = np.asarray(areas.inside(habitat, space))
    assert (inside.sum(axis=1) == 180).all() and len(np.unique(inside, axis=0)) == 7
    cells = quick_jit(areas.place)(np.full(20_000, 3, "i4"), KEY, habitat, space)
    counts = np.bincount(cells, minlength=225)
    assert ((counts > 0) == inside[3]).all()
    assert stats.chisquare(counts[inside[3]]).pvalue > 0.001


def test_a_patch_is_compact():
    space = params(movement_distribution_shape="patch", movement_distribution_share=0.04).areas
    for cells in np.asarray(areas.inside(draw_habitat(KEY, space), space)):
        assert cells.sum() == 9 and np.ptp(space.position[cells], axis=0).max() <= 4
