"""The energy budget: the ration, its use for upkeep, growth and gonads, and the cost of a deficit.

Masses are tonnes for one fish. docs/bioenergetics.md gives the equations.
"""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels.backends.modern import MAX_SHARE
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern import physics
from osmose_jax.kernels.modern.genetics import traits_of
from osmose_jax.kernels.shortcuts import kept
from osmose_jax.model.energy import EnergyParams, MigrantGrowth, Traits
from osmose_jax.model.modern import ModernParams
from osmose_jax.state import NOWHERE, Budget, Reserves, Schools

GRAMS_PER_TONNE = 1e6
_TINY = 1e-30


def by_mass(schools: Schools, params: EnergyParams) -> Float[Array, " school"]:
    """Return (weight in g) ** (exponent - 1), which turns a rate by mass into body weights."""
    grams = jnp.maximum(schools.weight * GRAMS_PER_TONNE, _TINY)
    return jnp.exp((take(params.exponent, schools.species) - 1) * jnp.log(grams))


def ration(schools: Schools, params: ModernParams) -> Float[Array, " school"]:
    """Return the most that each school can eat in a step, in body weights, if it feeds at all."""
    energy = _energy(params)
    extra = jnp.where(_is_larva(schools, energy), take(energy.larval_ration, schools.species), 0.0)
    yearly = jnp.maximum(traits_of(schools, params).imax + extra, 0.0)
    return yearly / energy.steps_per_year * by_mass(schools, energy)


def foraging_rate(schools: Schools, params: ModernParams) -> Float[Array, " school"]:
    """Return the rate of deaths from foraging in one step, for schools that feed."""
    energy, species = _energy(params), schools.species
    if params.genetics is None:
        return take(energy.foraging, species)
    boldness = traits_of(schools, params).imax - take(energy.traits.imax, species)
    power = jnp.minimum(take(energy.foraging_slope, species) * boldness, 50.0)
    return take(energy.foraging, species) * jnp.exp(power)


def pay_deficit(schools: Schools, params: ModernParams) -> Schools:
    """Return the schools with last step's deficit set against their gonads, then their lives.

    Each of the s sub-steps claims 1 / s of what is still owed. As in Java, the gonad of one fish
    must cover the claim on the whole school. When it cannot, it is lost, and from then on each
    sub-step kills fish of the weight of its claim.
    """
    if params.energy is None:
        return schools
    reserves, species, total = _reserves(schools), schools.species, params.substeps
    has_fed = schools.age > take(params.feeding.first_feeding_age, species)
    owes = (reserves.net < 0) & has_fed & (schools.cell != NOWHERE) & schools.alive
    deficit = jnp.where(owes, -reserves.net, 0.0)
    owed = take(params.energy.gonad_density, species) * deficit * schools.abundance
    # After k payments, (1 - 1 / s) ** k of the debt is left.
    log_kept = jnp.log1p(-min(1 / total, MAX_SHARE))
    covered = jnp.maximum(reserves.gonad, 0.0) / jnp.maximum(owed, _TINY)
    payments = jnp.floor(jnp.log1p(-jnp.minimum(covered, MAX_SHARE)) / log_kept)
    payments = jnp.where(covered >= 1, total, jnp.minimum(payments, total))
    left = jnp.exp(payments * log_kept)
    gonad = jnp.where(payments < total, 0.0, jnp.maximum(reserves.gonad - owed * (1 - left), 0.0))
    killed = jnp.minimum(deficit * left / (total * jnp.maximum(schools.weight, _TINY)), MAX_SHARE)
    return dataclasses.replace(
        schools,
        starvation_rate=(payments - total) * jnp.log1p(-killed),
        reserves=dataclasses.replace(reserves, gonad=kept(jnp.where(owes, gonad, reserves.gonad))),
    )


def spend_energy(
    schools: Schools, success: Float[Array, " school"], step: Int[Array, ""], params: ModernParams
) -> tuple[Schools, Budget]:
    """Return the schools after they have matured and grown on a step's food, and their budget.

    Args:
        schools: After mortality.
        success: Food eaten as a fraction of the ration, in [0, 1].
    """
    energy, species, traits = _energy(params), schools.species, traits_of(schools, params)
    inside = schools.alive & (schools.cell != NOWHERE)
    scale = by_mass(schools, energy)
    mobilising, warming = physics.responses(schools, step, energy)
    ingested = jnp.where(inside, success * ration(schools, params) * schools.weight, 0.0)
    mobilised = ingested * take(energy.assimilation, species) * mobilising
    upkeep = take(energy.maintenance, species) * warming * _larval_upkeep(schools, energy)
    maintenance = jnp.where(inside, upkeep * scale * schools.weight, 0.0)
    net = kept(mobilised - maintenance)

    schools = mature(schools, inside, traits, energy)
    before = _reserves(schools)
    mean_net = _mean_net(schools, net / jnp.maximum(scale * schools.weight, _TINY), params)
    wanted = traits.r / (take(energy.gonad_density, species) * mean_net * scale)
    share = jnp.where(_is_mature(schools) & (wanted > 0), jnp.minimum(wanted, 1.0), 0.0)
    share = kept(jnp.where(inside, share, before.gonad_share))

    surplus = jnp.maximum(net, 0.0)
    if energy.migrants is not None:
        away = _gain_away(schools, params, energy.migrants)
        surplus = jnp.where(schools.alive & ~inside, away, surplus)
    growth, gonads = (1 - share) * jnp.maximum(surplus, 0.0), share * surplus
    reserves = dataclasses.replace(
        before,
        gonad=before.gonad + take(energy.gonad_gain, species) * gonads,
        net=jnp.where(inside, net, before.net),
        mean_net=jnp.where(inside, mean_net, before.mean_net),
        gonad_share=share,
        ingested=before.ingested + ingested,
    )
    weight = schools.weight + growth
    # An egg keeps its own length until it first grows.
    length = jnp.where(growth > 0, _length_at(weight, species, params), schools.length)
    grown = dataclasses.replace(schools, weight=weight, length=length, reserves=reserves)
    return grown, Budget(ingested, mobilised, maintenance, growth, gonads)


def mature(
    schools: Schools, among: Bool[Array, " school"], traits: Traits, params: EnergyParams
) -> Schools:
    """Return the schools with those that have reached their reaction norm mature for life."""
    reserves, years = _reserves(schools), schools.age / params.steps_per_year
    now = among & ~_is_mature(schools) & (schools.length >= traits.m0 + traits.m1 * years)
    reserves = dataclasses.replace(
        reserves,
        maturity_age=jnp.where(now, years, reserves.maturity_age),
        maturity_length=jnp.where(now, schools.length, reserves.maturity_length),
    )
    return dataclasses.replace(schools, mature=_is_mature(schools) | now, reserves=reserves)


def _mean_net(schools: Schools, net_by_mass: Array, params: ModernParams) -> Array:
    """Return the yearly net energy by mass, averaged over life. Larvae count as adults would."""
    energy, age = _energy(params), schools.age
    first_meal = take(params.feeding.first_feeding_age, schools.species)
    larval = _is_larva(schools, energy) | (age == first_meal)
    yearly = net_by_mass * energy.steps_per_year
    yearly /= jnp.where(larval, take(energy.larval_ratio, schools.species), 1.0)
    mean = (yearly + _reserves(schools).mean_net * age) / (age + 1)
    return jnp.where(age > first_meal, mean, jnp.where(age == first_meal, yearly, 0.0))


def _larval_upkeep(schools: Schools, params: EnergyParams) -> Array | float:
    """In the lite budget, a larva's upkeep rises with its ration."""
    if params.window is None:
        return 1.0
    raised = take(params.window.applies, schools.species) & _is_larva(schools, params)
    return jnp.where(raised, take(params.larval_ratio, schools.species), 1.0)


def _gain_away(schools: Schools, params: ModernParams, curve: MigrantGrowth) -> Array:
    """Return one step's share of the next year's rise in Java's biphasic growth curve.

    The curve falls for a fish that matured very late. Its gonad then shrinks, even below 0.
    """
    energy, species = _energy(params), schools.species
    larval_years, first, rate, r = (
        take(table, species)
        for table in (curve.larval_years, curve.juvenile_grams, curve.net_rate, energy.traits.r)
    )
    power = 1 - take(energy.exponent, species)
    age = schools.age / energy.steps_per_year - larval_years
    matured = _reserves(schools).maturity_age - larval_years
    start, braking = first**power, 1 + power * r

    def grams(age: Array) -> Array:
        reached = 1 - (1 - power * r * matured) * braking ** (matured - age)
        adult = (start * braking) ** (matured - age) + rate / r * reached
        return jnp.where(age <= matured, start + rate * power * age, adult) ** (1 / power)

    egg = take(params.reproduction.egg_weight, species) * GRAMS_PER_TONNE
    yearly = jnp.where(age < 0, (first - egg) / larval_years, grams(age + 1) - grams(age))
    yearly = jnp.where(jnp.isfinite(yearly), yearly, 0.0)
    return yearly / (energy.steps_per_year * GRAMS_PER_TONNE)


def _length_at(weight: Array, species: Array, params: ModernParams) -> Array:
    cubed = jnp.maximum(weight, _TINY) / take(params.growth.condition_factor, species)
    return jnp.exp(jnp.log(cubed) / take(params.growth.allometric_power, species))


def _is_larva(schools: Schools, params: EnergyParams) -> Array:
    is_focal = schools.species < len(params.larval_age)
    return is_focal & (schools.age < take(params.larval_age, schools.species))


def _is_mature(schools: Schools) -> Array:
    assert schools.mature is not None
    return schools.mature


def _reserves(schools: Schools) -> Reserves:
    assert schools.reserves is not None
    return schools.reserves


def _energy(params: ModernParams) -> EnergyParams:
    assert params.energy is not None
    return params.energy
