"""Both mortality algorithms against plain scalar versions in float64."""

import dataclasses
import functools
import itertools
import math

import jax
import numpy as np
import pytest
from scipy.stats import chisquare

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends.modern import (
    Encounter,
    Hazards,
    Labels,
    Lag,
    Substeps,
    order_bits,
    priority,
    seat_bits,
)
from tests.kernels.synthetic import real, whole

GROUPS, RESOURCES, SPECIES = 4, 3, 3


@functools.partial(jax.jit, static_argnums=(5, 6))
def feed(biomass, pool, encounter, substeps, labels, backend, cell_width):
    return backend.feed_in_turns(biomass, pool, encounter, substeps, labels, cell_width)


def random_sea(seed, counts=(0, 1, 2, 7, 8, 9, 16, 13), absent=5):
    rng = np.random.default_rng(seed)
    cell = rng.permutation(np.r_[np.repeat(np.arange(len(counts)), counts), [-1] * absent])
    n = len(cell)
    length, is_egg = np.exp(rng.uniform(-2, 4, n)), rng.random(n) < 0.2
    encounter = Encounter(
        whole(cell),
        real(length),
        real(length / 60),
        real(length / rng.uniform(0.9, 5, n)),
        real(np.where(is_egg, 0, rng.uniform(0.1, 2, n))),
        whole(rng.integers(GROUPS, size=n)),
        real(rng.choice([0, 0.4, 0.8], (GROUPS + RESOURCES, GROUPS))),
        real([0.001, 0.05, 1]),
        real([0.02, 0.6, 4]),
    )
    labels = Labels(
        real(rng.uniform(2, 4, n)),
        real([1, 2, 2.5]),
        whole(rng.integers(GROUPS, size=n)),
        whole(rng.integers(SPECIES, size=n)),
        GROUPS,
        SPECIES,
    )
    biomass, half = np.exp(rng.uniform(-6, 6, n)), rng.uniform(0, 0.05, n)
    substeps = Substeps(
        draws.bits(np.array([seed, 1], np.uint32), n),
        real(np.where(is_egg, biomass / 3, 0)),
        real(np.exp(-half)),
        real(-np.expm1(-half)),
        np.int32(0),
        3,
        3,
    )
    pool = real(rng.uniform(0, 50, (len(counts), RESOURCES)) * (rng.random((len(counts), 3)) < 0.7))
    return real(np.where(is_egg, 0, biomass)), pool, encounter, substeps, labels


def reach(e, predator, members):
    """The share of each school, then of each resource, that a predator can take."""
    low, high, column = e.min_prey_length[predator], e.max_prey_length[predator], e.group[predator]
    shares = [
        e.accessibility[e.group[k], column] * (k != predator and low <= e.length[k] < high)
        for k in members
    ]
    for r, (small, large) in enumerate(
        zip(e.resource_min_length, e.resource_max_length, strict=True)
    ):
        covered = max(min(large, high) - max(small, low), 0) / (large - small)
        shares.append(e.accessibility[GROUPS + r, column] * covered)
    return np.array(shares, float)


@functools.partial(jax.jit, static_argnums=(1, 2))
def _priorities(bits, seats, substeps):
    return priority(seat_bits(bits, np.arange(seats)), np.arange(substeps)[:, None])


def priorities(bits, seats, substeps):
    return np.asarray(_priorities(bits, seats, substeps))


def scalar_turns(biomass, pool, e, substeps):
    n = len(biomass)
    biomass, pool = biomass.astype(float), pool.astype(float)
    died, success, taken = np.zeros(n), np.zeros(n), np.zeros((n, n + RESOURCES))
    shares = functools.cache(lambda p: reach(e, p, np.flatnonzero(e.cell == e.cell[p])))
    orders = priorities(substeps.bits, n, substeps.count)
    for number, cell in itertools.product(range(substeps.count), range(len(pool))):
        here = np.flatnonzero(e.cell == cell)
        order = orders[number, np.argsort(np.argsort(np.asarray(substeps.bits)[here]))]
        biomass[here] += substeps.release[here]
        died[here] += biomass[here] * substeps.death[here]
        biomass[here] *= substeps.survival[here]
        for predator, now in zip(here[np.argsort(order)], np.sort(order), strict=True):
            seen = biomass
            if substeps.lag and number == 0:
                lags = (now < substeps.lag.until) & (taken[:, :n].sum(axis=0) == 0)
                seen = biomass * (1 - lags * substeps.lag.share)
            ration = e.ingestion[predator] / substeps.total * seen[predator]
            offered = shares(predator) * np.r_[seen[here], pool[cell]]
            if ration > 0 and offered.sum() > 0:
                meal = min(ration, offered.sum())
                loss = meal * offered / offered.sum()
                success[predator] += meal / ration
                taken[predator, np.r_[here, n : n + RESOURCES]] += loss
                biomass[here] -= loss[: len(here)]
                pool[cell] -= loss[len(here) :]
        died[here] += biomass[here] * substeps.death[here]
        biomass[here] *= substeps.survival[here]
    return biomass, pool, died, success, taken


def assert_meals(meals, taken, encounter, labels, rtol):
    n = len(taken)
    close = functools.partial(np.testing.assert_allclose, rtol=rtol, atol=1e-12)
    close(meals.lost, taken.sum(axis=0)[:n])
    close(meals.eaten, taken.sum(axis=1))
    close(meals.eaten_level, taken @ np.r_[labels.trophic_level, labels.resource_level])
    close(meals.diet, np.c_[taken[:, :n] @ np.eye(GROUPS)[labels.diet_group], taken[:, n:]])
    close(meals.lost_to, taken[:, :n].T @ np.eye(SPECIES)[labels.species])
    cells = range(len(meals.resource_lost))
    close(meals.resource_lost, [taken[encounter.cell == c, n:].sum(axis=0) for c in cells])


def assert_equals_scalar(sea, backend, rtol=2e-5, width=16):
    biomass, pool, encounter, substeps, labels = sea
    outcome = feed(*sea, backend, width)
    *expected, taken = scalar_turns(biomass, pool, encounter, substeps)
    assert taken.sum() > 0
    found = (outcome.biomass, outcome.pool, outcome.died, outcome.success)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=rtol, atol=1e-12)
    assert_meals(outcome.meals, taken, encounter, labels, rtol)


@pytest.mark.parametrize("seed", range(8))
def test_turns_equal_the_scalar_version(backend, seed):
    assert_equals_scalar(random_sea(seed), backend)


@pytest.mark.parametrize("counts", [(0, 1, 2, 7, 8, 9, 16, 13), (3, 130)])
def test_turns_with_lagging_weights_equal_the_scalar_version(backend, counts):
    biomass, pool, encounter, substeps, labels = random_sea(4, counts)
    rng, n = np.random.default_rng(0), len(biomass)
    lag = Lag(real(rng.uniform(0, 0.9, n)), real(rng.uniform(-(2**31), 2**31, n)))
    modest = dataclasses.replace(encounter, accessibility=encounter.accessibility / 20)
    lagging = dataclasses.replace(substeps, lag=lag)
    assert_equals_scalar((biomass, pool, modest, lagging, labels), backend, 5e-5, width=256)
    left = (scalar_turns(biomass, pool, modest, each)[0] for each in (substeps, lagging))
    assert not np.allclose(*left, rtol=1e-2)


@pytest.mark.parametrize("backend", ["native"], indirect=True)
@pytest.mark.parametrize("counts", [(3,) * 20, (20, 28, 29, 40, 128, 129), (1200,)])
def test_native_turns_in_every_width_of_cell(backend, counts):
    biomass, pool, encounter, *rest = random_sea(1, counts)
    # A thousand hungry predators would take their prey below the range of float32.
    modest = dataclasses.replace(encounter, accessibility=encounter.accessibility / 50)
    assert_equals_scalar((biomass, pool, modest, *rest), backend, rtol=5e-5)


@pytest.mark.parametrize("backend", ["native"], indirect=True)
def test_a_cell_does_not_depend_on_those_batched_with_it(backend):
    biomass, pool, encounter, *rest = random_sea(2, tuple(range(30)))
    together = feed(biomass, pool, encounter, *rest, backend, 16)
    for cell in (4, 11, 29):
        here = encounter.cell == cell
        only = dataclasses.replace(encounter, cell=whole(np.where(here, cell, -1)))
        alone = feed(biomass, pool, only, *rest, backend, 16)
        np.testing.assert_array_equal(alone.biomass[here], together.biomass[here])
        np.testing.assert_array_equal(alone.meals.diet[here], together.meals.diet[here])


def test_what_is_tracked_does_not_change_the_dynamics(backend):
    *sea, labels = random_sea(3)
    bare = dataclasses.replace(labels, trophic_level=None, diet_group=None, species=None)
    tracked, untracked = feed(*sea, labels, backend, 16), feed(*sea, bare, backend, 16)
    np.testing.assert_array_equal(tracked.biomass, untracked.biomass)
    np.testing.assert_allclose(tracked.meals.lost, untracked.meals.lost, rtol=1e-5)
    assert untracked.meals.diet is None


def test_every_order_of_feeding_is_as_likely_and_substeps_and_cells_are_independent():
    cell = whole([0, 1, 0, 0, 1, 1])

    def orders(key):
        bits = order_bits(cell, draws.bits(key, 6), 2)
        return priority(bits, np.arange(2)[:, None])

    found = np.asarray(jax.jit(jax.vmap(orders))(draws.subkeys(np.uint32([7, 9]), 0, 20_000)))
    here, there = (np.argsort(found[..., cell == c]) @ [9, 3, 1] for c in (0, 1))
    for first, second in [here.T, (here[:, 0], there[:, 0]), (here[:, 0], there[:, 1])]:
        _, counts = np.unique(first * 27 + second, return_counts=True)
        assert len(counts) == 36
        assert chisquare(counts).pvalue > 1e-3


def scalar_iteration(biomass, resource, accessible, e, hazards):
    n = len(biomass)
    total_rate, success, taken = np.zeros(n), np.zeros(n), np.zeros((n, n + RESOURCES))
    for cell in set(e.cell) - {-1}:
        here = np.flatnonzero(e.cell == cell)
        stock, ration = np.r_[biomass[here], resource[cell]], (e.ingestion * biomass)[here]
        rates, fed = np.zeros((len(here), len(stock))), np.zeros(len(here))
        for p, predator in enumerate(here):
            offered = reach(e, predator, here) * stock * np.r_[np.ones(len(here)), accessible]
            if ration[p] > 0 and offered.sum() > 0:
                meal = min(ration[p], offered.sum())
                fed[p] = meal / ration[p]
                for k in np.flatnonzero(stock > 0):
                    rates[p, k] = -math.log1p(-meal * offered[k] / offered.sum() / stock[k])

        def totals(rates, fed, here=here):
            hunger = np.maximum(1 - fed / hazards.critical_success[here], 0)
            others = hazards.fixed_rate[here] + hazards.max_starvation[here] * hunger
            return rates.sum(axis=0) + np.r_[others, np.zeros(RESOURCES)]

        total = totals(rates, fed)
        for _ in range(50):
            used = total
            losses = rates * np.array([-math.expm1(-z) / z if z > 0 else 0 for z in used]) * stock
            for p, eaten in enumerate(losses.sum(axis=1)):
                if eaten > 0:
                    fed[p] = min(eaten / ration[p], 1)
                    rates[p] *= min(ration[p] / eaten, 1)
            total = totals(rates, fed)
            if np.abs(total - used).max() <= 1e-5:
                break
        total_rate[here], success[here] = used[: len(here)], fed
        taken[np.ix_(here, np.r_[here, n : n + RESOURCES])] = losses
    return total_rate, success, taken


def assert_iteration_equals_scalar(sea, backend):
    biomass, resource, encounter, substeps, labels = sea
    biomass, accessible = biomass + substeps.release, real([0.9, 0.3, 0.5])
    hazards = Hazards(
        substeps.death * 10, real(encounter.ingestion > 0) / 4, np.full_like(biomass, 0.57)
    )
    arguments = (biomass, resource, accessible, encounter, hazards)
    balance = jax.jit(backend.balance_rates, static_argnums=6)(*arguments, labels, 16)
    total_rate, success, taken = scalar_iteration(*arguments)
    np.testing.assert_allclose(balance.total_rate, total_rate, rtol=1e-4)
    np.testing.assert_allclose(balance.success, success, rtol=1e-4)
    assert_meals(balance.meals, taken, encounter, labels, rtol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_iteration_equals_the_scalar_version(backend, seed):
    assert_iteration_equals_scalar(random_sea(seed), backend)


@pytest.mark.parametrize("backend", ["native"], indirect=True)
@pytest.mark.parametrize("counts", [(3,) * 20, (20, 40, 128, 129), (1100,)])
def test_native_iteration_in_every_width_of_cell(backend, counts):
    biomass, pool, encounter, *rest = random_sea(1, counts)
    modest = dataclasses.replace(encounter, accessibility=encounter.accessibility / 50)
    assert_iteration_equals_scalar((biomass, pool, modest, *rest), backend)
