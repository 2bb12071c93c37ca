"""The energy budget against its equations, written for one fish in grams and float64."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

from osmose_jax.config.loading import PRESETS
from osmose_jax.kernels.modern import energy, gonads, physics
from osmose_jax.model.energy import MigrantGrowth
from osmose_jax.state import NOWHERE
from tests.modules import bay
from tests.modules.bay import LATER, LITE, NO_GENES, STEPS, each, one

STEP, K = 13, 8.62e-5
ETA = NO_GENES | each("species.bioen.maturity.eta", (1, 0.8, 1.3))
spend = jax.jit(energy.spend_energy)


def felt(model, name, species, cell):
    with xr.open_dataset(PRESETS / bay.PRESET / "sea.nc") as sea:
        layer = sea[name].values[STEP // 2, int(bay.value(model, "species.zlayer", species))]
        return float(layer[model.description.grid.sea][cell])


def lite_response(celsius, low=4, best=11, high=15, critical=0.57):
    """The ratio whose two zeros make it `critical` at `low` and at `high`."""
    heights = [critical / (1 - critical) * (x - best) ** 2 for x in (low, high)]
    # (T - cold)(hot - T) = -T^2 + bT + c passes through both heights.
    b, c = np.linalg.solve([[low, 1], [high, 1]], np.add(heights, [low**2, high**2]))
    inside = -(celsius**2) + b * celsius + c
    return inside / (inside + (celsius - best) ** 2)


def scalar_step(model, fish, success, is_lite):
    """Return grams of body and of gonad, maturity and the mean net energy after a step."""

    def key(stem):
        return bay.value(model, stem, fish.species)

    grams, beta, larva = fish.weight * 1e6, key("species.beta"), fish.age < STEPS
    ratio = key("predation.coef.ingestion.rate.max.larvae.bioen")
    imax, assimilation = (
        key("predation.ingestion.rate.max.bioen"),
        key("species.bioen.assimilation"),
    )
    eaten = success * (imax + larva * (ratio - 1) * key("predation.c.bioen")) / STEPS * grams**beta
    celsius, oxygen = (felt(model, x, fish.species, fish.cell) for x in ("temperature", "oxygen"))
    kelvin, peak = celsius + 273.15, key("species.bioen.mobilized.Tp") + 273.15
    rise, fall = key("species.bioen.mobilized.e.mobi"), key("species.bioen.mobilized.e.D")

    def dome(t):
        damping = 1 + rise / (fall - rise) * math.exp(fall / K * (1 / peak - 1 / t))
        return math.exp(-rise / (K * t)) / damping

    response = lite_response(celsius) if is_lite else dome(kelvin) / dome(peak)
    response *= key("species.oxygen.c1") * oxygen / (oxygen + key("species.oxygen.c2"))
    upkeep = key("species.bioen.maint.energy.c_m")
    upkeep *= math.exp(-key("species.bioen.maint.e.maint") / (K * kelvin))
    if is_lite:
        upkeep = assimilation * imax * 0.57 * (ratio if larva else 1)
    net = assimilation * eaten * response - upkeep / STEPS * grams**beta

    norm = key("species.bioen.maturity.m0") + key("species.bioen.maturity.m1") * fish.age / STEPS
    mature, mean = fish.mature or fish.length >= norm, 0.0
    yearly = net * STEPS / grams**beta / (ratio if larva else 1)
    if fish.age:
        earlier = fish.reserves.mean_net if fish.age > 1 else yearly
        mean = (yearly + earlier * fish.age) / (fish.age + 1)
    eta, share = key("species.bioen.maturity.eta"), 0.0
    if mature:
        share = np.clip(key("species.bioen.maturity.r") / (eta * mean) * grams ** (1 - beta), 0, 1)
    gain = eta if model.description.osmose_version >= (4, 4) else 1
    gonad = fish.reserves.gonad * 1e6 + gain * share * max(net, 0)
    return grams + (1 - share) * max(net, 0), gonad, mature, mean


@pytest.mark.parametrize("form", [{}, LATER, LATER | LITE], ids=["4.3.3", "4.4", "lite"])
def test_a_step_equals_its_scalar_version_and_balances(form):
    model, before = bay.bay(ETA | form), bay.schools()
    success = np.random.default_rng(1).uniform(0.3, 1, 256).astype("f4")
    after, budget = jax.tree.map(np.asarray, spend(before, success, STEP, bay.params_of(model)))
    inside = np.flatnonzero(before.alive & (before.cell != NOWHERE))
    for slot in inside[:90]:
        fish, new = one(before, slot), one(after, slot)
        is_lite = "species.temperature.tmin.sp0" in form and fish.species != 1
        *expected, mean = scalar_step(model, fish, float(success[slot]), is_lite)
        got = new.weight * 1e6, new.reserves.gonad * 1e6, new.mature
        np.testing.assert_allclose(got, expected, 2e-4)
        assert new.reserves.mean_net == pytest.approx(mean, abs=1e-4)
    assert 0 < (after.mature & ~before.mature).sum() < after.mature.sum()

    # What is mobilised goes to upkeep, body and gonads; what is lacking is owed.
    owed = np.where(before.cell != NOWHERE, np.maximum(-after.reserves.net, 0), 0)[inside]
    spent = (budget.maintenance + budget.growth + budget.gonads)[inside]
    np.testing.assert_allclose(budget.mobilised[inside] + owed, spent, 1e-5)
    np.testing.assert_allclose(after.weight, before.weight + budget.growth, 1e-6)
    built = budget.gonads * model.params.energy.gonad_gain[before.species]
    np.testing.assert_allclose(after.reserves.gonad, before.reserves.gonad + built, 1e-6)
    assert 0 < (owed > 0).sum() < len(inside)
    assert all(np.isfinite(column).all() for column in jax.tree.leaves(after))


def test_growth_in_a_constant_sea_follows_the_closed_form():
    """With a net energy of c w^b, w^(1-b) rises by (1-b) c a year. After maturity it closes on
    c / r at the rate (1-b) r."""
    per_year, years = 960, 12
    constant = {"temperature.value": 11, "oxygen.value": 220} | NO_GENES
    constant |= each("predation.coef.ingestion.rate.max.larvae.bioen", 1)
    model = bay.bay(constant | each("species.bioen.maturity.m1", 0))
    budget = model.params.energy
    fine = dataclasses.replace(
        budget, steps_per_year=per_year, maintenance=budget.maintenance * STEPS / per_year
    )
    params = jax.tree.map(jnp.asarray, dataclasses.replace(model.params, energy=fine))
    blank = jax.tree.map(lambda column: jnp.zeros_like(column[:1]), bay.schools())
    cod = dataclasses.replace(
        blank, species=blank.age + 2, age=blank.age + 1, abundance=blank.weight + 1,
        weight=blank.weight + 1e-6,
    )  # fmt: skip

    def step(fish, _):
        fish, _ = energy.spend_energy(fish, jnp.full(1, 0.9), 0, params)
        return dataclasses.replace(fish, age=fish.age + 1), fish.weight[0] * 1e6

    last, grams = jax.lax.scan(step, cod, length=per_year * years)
    upkeep = bay.value(model, "species.bioen.maint.energy.c_m", 2) * math.exp(-0.45 / K / 284.15)
    net = 0.9 * 18 * 0.8 * 1.25 * 220 / (220 + 55) - upkeep  # 11 degrees is the cod's peak
    at_maturity, limit = (0.01 * 45**3) ** 0.25, net / 0.6
    age, matures = np.arange(1, len(grams) + 1) / per_year, (at_maturity - 1) / (0.25 * net)
    adult = limit + (at_maturity - limit) * np.exp(-0.25 * 0.6 * (age - matures))
    expected = np.where(age < matures, 1 + 0.25 * net * age, adult) ** 4
    np.testing.assert_allclose(grams, expected, 0.004)  # the error of a finite step
    assert float(last.reserves.maturity_age[0]) == pytest.approx(matures, abs=0.01)


def test_a_deficit_costs_what_paying_it_sub_step_by_sub_step_costs():
    model, before = bay.bay(ETA), bay.schools(seed=2)
    few = jnp.where(jnp.arange(256) % 2, before.abundance, jnp.minimum(before.abundance, 6))
    before = dataclasses.replace(before, abundance=few)
    after = jax.tree.map(np.asarray, jax.jit(energy.pay_deficit)(before, bay.params_of(model)))
    outcomes = set()
    for slot in np.flatnonzero(before.alive):
        fish, new = one(before, slot), one(after, slot)
        eta = bay.value(model, "species.bioen.maturity.eta", fish.species)
        alive, gonad, owed = (
            fish.abundance,
            fish.reserves.gonad,
            -fish.reserves.net * fish.abundance,
        )
        for _ in range(4 if owed > 0 and fish.age > 1 and fish.cell != NOWHERE else 0):
            if gonad >= eta * owed / 4:
                gonad, owed = gonad - eta * owed / 4, owed * 3 / 4
            else:
                survivors = alive - owed / 4 / fish.weight
                gonad, owed, alive = 0, owed * survivors / alive, survivors
        assert new.starvation_rate == pytest.approx(math.log(fish.abundance / alive), rel=1e-4)
        assert new.reserves.gonad == pytest.approx(gonad, rel=1e-3, abs=1e-14)
        outcomes.add((alive < fish.abundance, 0 < gonad < fish.reserves.gonad))
    assert outcomes == {(False, False), (True, False), (False, True)}


def test_eggs_weigh_what_the_females_shed():
    model, before = bay.bay(NO_GENES), bay.schools()
    before = dataclasses.replace(before, mature=before.mature & (before.species != 2))
    after, spawning = jax.jit(gonads.spawn_gonads)(before, before, 5, bay.params_of(model))
    shed = (before.reserves.gonad - after.reserves.gonad) * before.abundance
    herring = before.species == 1
    ripe = (before.reserves.gonad * before.abundance)[herring].sum()
    np.testing.assert_allclose([shed[herring].sum(), shed[~herring].sum()], [0.4 * ripe, 0], 1e-5)
    # Sprat are out of season, and cod, which have no mature fish, are seeded.
    expected = [0, 0.5 * 0.4 * ripe / 1e-9, 0.5 * 0.4 * 300 * 1000e6]
    np.testing.assert_allclose(spawning.eggs, expected, 1e-5)


def test_migrants_grow_on_their_curve_and_pay_no_upkeep():
    params, fish = bay.params_of(bay.bay(ETA | LATER)), bay.schools()
    curve = MigrantGrowth(jnp.ones(3), jnp.full(3, 16.0), jnp.full(3, 4.0))
    params = dataclasses.replace(params, energy=dataclasses.replace(params.energy, migrants=curve))
    late = dataclasses.replace(fish.reserves, maturity_age=jnp.full(256, 9.0))
    away = dataclasses.replace(fish, cell=jnp.full(256, NOWHERE), reserves=late)
    _, budget = spend(away, jnp.zeros(256), STEP, params)
    years = np.asarray(away.age) / STEPS - 1  # past the larval year, w^(1/4) = 2 + years
    yearly = np.where(years < 0, 16 - 0.001, (3 + years) ** 4 - (2 + years) ** 4) * away.alive
    np.testing.assert_allclose(budget.growth + budget.gonads, yearly / STEPS * 1e-6, 1e-4)
    assert not budget.maintenance.any()

    # Sprat that matured at 9 are above the limit of their curve, (4 / 1.2) ^ 4 g, and it falls.
    old = dataclasses.replace(away, species=0 * away.age, age=0 * away.age + 10 * STEPS)
    after, budget = spend(old, jnp.zeros(256), STEP, params)
    yearly = [(2.6**-x + 4 / 1.2 * (1 + 1.4 * 1.3**-x)) ** 4 for x in (1, 2)]
    lost = np.diff(yearly) / STEPS * 1e-6 * old.reserves.gonad_share * old.alive
    np.testing.assert_allclose(budget.gonads, lost, 1e-4)
    assert (after.weight == old.weight).all()
    assert after.reserves.gonad.min() < 0
    _, spawning = jax.jit(gonads.spawn_gonads)(
        dataclasses.replace(after, age=away.age), old, 9, params
    )
    assert spawning.laid.min() == 0


@pytest.mark.parametrize("celsius", [-2, 11, 45, 300])
def test_a_dome_whose_two_energies_nearly_agree_keeps_its_digits(celsius):
    rise, fall = 2.10246080699107, 2.1025603921965
    keys = each("species.bioen.mobilized.e.mobi", rise) | each("species.bioen.mobilized.e.D", fall)
    keys |= {"temperature.value": celsius, "simulation.bioen.fo2.enabled": False}
    fish = dataclasses.replace(bay.schools(), species=jnp.full(256, 2))
    got, _ = jax.jit(physics.responses)(fish, 0, bay.params_of(bay.bay(keys)).energy)
    warmth, odds = (1 / 284.15 - 1 / (celsius + 273.15)) / K, rise / (fall - rise)
    expected = math.exp(rise * warmth) * (1 + odds) / (1 + odds * math.exp(fall * warmth))
    np.testing.assert_allclose(got, expected, 1e-5)
