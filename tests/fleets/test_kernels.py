"""The arithmetic of fleets, against closed forms and plain scalar versions."""

import itertools

import jax
import numpy as np
import pytest

from osmose_jax.kernels.modern.fleets import grounds, money, quotas
from osmose_jax.model.fleets import (
    ChoiceParams,
    Demand,
    Displacement,
    EntryParams,
    SharingParams,
    StockCosts,
    Stop,
)
from osmose_jax.state import NO_SPECIES, Capacity, Preferences

F = np.float32
CELLS = 12


def choice(inertia=0.0, exploration=0.0):
    yes = np.array([True])
    return ChoiceParams(yes, yes, np.array([1]), F([inertia]), F([exploration]))


def test_displaced_effort_is_conserved_unless_it_is_removed():
    rng, spread = np.random.default_rng(1), jax.jit(grounds.spread)
    modes, chooses = map(
        np.array, zip(*itertools.product(Displacement, (False, True)), strict=True)
    )
    for _ in range(20):
        usual, liking = F(rng.gamma(0.5, size=(2, len(modes), CELLS))) + F(1e-3)
        open_share = F(rng.choice([0, 0.3, 1], usual.shape))
        effort = np.array(spread(usual, open_share, modes, liking, chooses).effort)
        assert not effort[open_share == 0].any()
        for gear, mode in enumerate(modes):
            total, share = usual[gear].sum(), open_share[gear]
            chosen = usual[gear] * liking[gear] * total / (usual[gear] @ liking[gear])
            planned = chosen if chooses[gear] else usual[gear]
            refuge = (chosen if mode == Displacement.CHOICE else planned) * share
            moved = 0 if mode == Displacement.REMOVED else total - planned @ share
            expected = planned * share + moved * refuge / refuge.sum()
            np.testing.assert_allclose(effort[gear], expected, rtol=1e-4)
            assert mode == Displacement.REMOVED or effort[gear].sum() == pytest.approx(total, 1e-5)
    everywhere = np.ones_like(usual)
    np.testing.assert_array_equal(
        spread(usual, everywhere, modes, liking, chooses & False).effort, usual
    )
    assert not np.any(spread(usual, 0 * everywhere, modes, liking, chooses).effort)


@jax.jit
def after_seasons(seasons, stock, cost, params):
    """A cell's catch per unit of effort is stock / (1 + effort)."""
    usual, mode = np.ones((1, CELLS), F), np.array([Displacement.PROPORTIONAL])

    def season(_, memory):
        found = grounds.spread(usual, usual, mode, memory.weight, params.chooses)
        memory = grounds.with_step(memory, found, stock / (1 + found.effort), cost[None], F([1]))
        return grounds.after_season(memory, found.rescaling, params.chooses, params)

    memory = jax.lax.fori_loop(0, seasons, season, Preferences(usual, 0 * usual, F([0])))
    return grounds.spread(usual, usual, mode, memory.weight, params.chooses).effort[0]


def test_without_inertia_effort_is_spread_as_last_seasons_catch():
    stock = F(np.arange(1, CELLS + 1))
    for inertia in (0, 0.75):
        effort = after_seasons(1, stock, 0 * stock, choice(inertia))
        np.testing.assert_allclose(effort, inertia + (1 - inertia) * stock / stock.mean(), 1e-5)


def test_free_effort_tends_to_equal_profit_in_every_fished_cell():
    rng = np.random.default_rng(2)
    stock, cost = F(rng.uniform(1, 10, CELLS)), F(rng.uniform(0, 1, CELLS))
    effort = np.array(after_seasons(3000, stock, cost, choice(0.5)))
    profit, is_fished = stock / (1 + effort) - cost, effort > 1e-3
    assert 3 < is_fished.sum() < CELLS and effort.sum() == pytest.approx(CELLS, 1e-4)
    np.testing.assert_allclose(profit[is_fished], profit[is_fished].mean(), 1e-3)
    assert profit[~is_fished].max() < profit[is_fished].min()
    assert after_seasons(3000, stock, cost, choice(0.5, 0.1)).min() > 0.099


def test_a_year_has_as_many_ends_of_seasons_as_seasons():
    ends = grounds.season_ends(np.arange(24, 48)[:, None], np.array([1, 4, 5, 24]), 24)
    assert ends.sum(axis=0).tolist() == [1, 4, 5, 24] and ends[-1].all()


def test_open_access_tends_to_zero_profit_at_the_bionomic_equilibrium():
    """With Schaefer's stock and a price of 1, the biomass ends at cost / catchability."""
    params, cost = EntryParams(F([0.3]), F([10])), 0.4

    def year(_, carry):
        stock, fleet = carry
        catch, spent = 0.1 * fleet.size * stock, 0.1 * fleet.size * cost
        fleet = money.with_accounts(fleet, catch, spent, np.True_, params)
        return stock + 0.8 * stock * (1 - stock) - catch, fleet

    stock, fleet = jax.lax.fori_loop(0, 400, year, (F([1]), Capacity(F([1]), F([0]), F([0]))))
    np.testing.assert_allclose([stock[0], fleet.size[0]], [cost, 8 * (1 - cost)], 1e-4)


def test_each_way_to_stop_follows_its_own_quota():
    stops = np.array([Stop.FIRST_QUOTA, Stop.LAST_QUOTA, Stop.NEVER, Stop.AVOIDS])
    binds = np.array([[True] * 4, [True] * 4, [False] * 4])
    params = SharingParams(np.full((3, 4), 0.25, F), np.zeros(3, bool), binds, stops, binds[0])

    @jax.jit
    def outcome(quota, caught, most, params):
        allowed = quotas.allowances(quota, np.ones(3, bool), caught, params)
        return *quotas.restraint(allowed, most, params), quotas.share_within(allowed, most, params)

    caught, most = np.full((3, 4), 8, F), np.full((3, 4), 10, F)
    factor, avoiding, choke, within = outcome(F([40, 60, 0]), caught, most, params)
    np.testing.assert_allclose(factor, [0.2, 0.7, 1, 1], 1e-6)
    assert choke.tolist() == [0, 1, NO_SPECIES, NO_SPECIES]
    np.testing.assert_allclose([avoiding[:, 3], within[:, 2]], [[0.2, 0.7, 1]] * 2, 1e-6)
    assert outcome(F([0, 999, 0]), 0 * caught, 0 * most, params)[0].tolist() == [0, 1, 1, 1]

    pooled = SharingParams(np.ones((3, 4), F), np.ones(3, bool), binds, 0 * stops, binds[0])
    np.testing.assert_allclose(outcome(F([42, 999, 0]), caught, most, pooled)[0], 0.25, 1e-6)


def test_prices_are_the_marginal_utility_of_each_class():
    rng = np.random.default_rng(3)
    alpha, beta, mu = F([0.3, 0.7]), F([[0, 0.4, 0.6], [0, 0.2, 0.8]]), F([4, 2.5])
    gamma, sigma, eta = 5e4, 1.7, 0.8
    demand, prices = (
        Demand(alpha, beta, mu, F(sigma), F(eta), F(gamma)),
        jax.jit(money.demand_prices),
    )

    def utility(sold):
        inner, outer = 1 - 1 / mu.astype(float), 1 - 1 / sigma
        species = (beta * sold ** inner[:, None]).sum(axis=1) ** (outer / inner)
        return gamma * eta / (eta - 1) * (alpha @ species) ** ((1 - 1 / eta) / outer)

    sold = rng.uniform(10, 1000, (2, 3))
    nudges = 1e-3 * np.eye(6).reshape(6, 2, 3)
    slopes = [(utility(sold + each) - utility(sold - each)) / 2e-3 for each in nudges]
    np.testing.assert_allclose(np.ravel(prices(F(sold), demand)), slopes, rtol=1e-4)
    assert not np.any(prices(0 * F(sold), demand))
    one_species = np.array(prices(F(sold * [[1], [0]]), demand))
    assert (one_species > 0).tolist() == [[False, True, True], [False] * 3]


def test_a_tonne_costs_more_as_the_stock_falls():
    params = StockCosts(F([3, 3, 3]), F([0.01, 0, 0]), F([0.5, 1, 1]), np.int32(10))
    found = jax.jit(money.cost_per_tonne)(F([400, 50, 0]), 30, params)
    np.testing.assert_allclose(found, [3 * np.exp(0.2) / 20, 3 / 50, 0], 1e-5)


@pytest.mark.parametrize("cells", [5, 64, 1607])
def test_strips_add_up_to_the_row(cells):
    values = F(np.random.default_rng(4).uniform(size=(2, cells)))
    np.testing.assert_allclose(jax.jit(grounds.over_cells)(values), values.sum(axis=1), 1e-5)
