"""All deaths of a step in the modern schedule: predation, and the rates that compete with it."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, UInt32

from osmose_jax.kernels.backends import Backend, resolve_backend
from osmose_jax.kernels.backends.modern import (
    MAX_SHARE,
    Encounter,
    Hazards,
    Labels,
    Meals,
    Substeps,
    share_dying,
    share_dying_per_rate,
)
from osmose_jax.kernels.lookup import group_of, stage_of, take
from osmose_jax.kernels.modern import appetite, energy, fishing, weight_lag
from osmose_jax.kernels.modern.hazards import Rates, is_egg, is_focal, rates_of
from osmose_jax.kernels.shortcuts import kept
from osmose_jax.kernels.starvation import starvation_rate
from osmose_jax.kernels.sums import row_sums
from osmose_jax.model.modern import FisheryParams, FishingParams, ModernParams
from osmose_jax.model.tables import at_step
from osmose_jax.pytree import pytree
from osmose_jax.state import NOWHERE, Hauls, Schools


@pytree
class Mortality:
    """What mortality did to each school."""

    survivors: Float[Array, " school"]  # fish; 0 when less than one is left
    deaths: Float[Array, "cause school"]  # fish
    success: Float[Array, " school"]
    starvation_rate: Float[Array, " school"]  # for the next step
    meals: Meals
    resource: Float[Array, "cell resource"]  # t, before accessibility
    landed: Float[Array, "school fishery"] | None
    discarded: Float[Array, "school fishery"] | None
    foraging_deaths: Float[Array, " school"] | None = None  # among the additional ones
    other_deaths: dict[str, Float[Array, " school"]] | None = None  # fish, by `Rates.others`
    hauls: Hauls | None = None


@pytree
class Fate:
    """What becomes of each school inside the domain, by either algorithm. Deaths are fish."""

    survivors: Float[Array, " school"]
    starved: Float[Array, " school"]
    additional: Float[Array, " school"]
    fished: Float[Array, " school"]
    success: Float[Array, " school"]
    meals: Meals


def suffer_mortality(
    schools: Schools,
    step: Int[Array, ""],
    bits: UInt32[Array, " school"],
    effort: Float[Array, " species"] | None,
    labels: Labels,
    params: ModernParams,
    backend: str,
    cell_width: int,
) -> Mortality:
    """Return the deaths and meals of a step, for schools that have moved.

    Args:
        bits: Random and distinct, to decide the orders of feeding.
        effort: A factor on fishing, if any.
        labels: What to add the meals up by.
    """
    rates = rates_of(schools, step, effort, params)
    return settle(schools, step, bits, rates, labels, params, backend, cell_width)


def settle(
    schools: Schools,
    step: Int[Array, ""],
    bits: UInt32[Array, " school"],
    rates: Rates,
    labels: Labels,
    params: ModernParams,
    backend: str,
    cell_width: int,
) -> Mortality:
    """Return the deaths and meals of a step in which predation competes with the given rates."""
    backend = resolve_backend(backend)
    encounter = encounter_of(schools, step, params)
    resource = (params.resources.multiplier[:, None] * params.resources.field.at(step)).T
    accessible = at_step(params.resources.accessible_share, step)
    if params.iterative:
        settled = _settle_by_iteration(
            schools, resource, accessible, encounter, rates, labels, params, backend, cell_width
        )
    else:
        settled = _settle_by_turns(
            schools, resource * accessible, bits, encounter, rates, labels, params, backend,
            cell_width,
        )  # fmt: skip

    is_out = schools.cell == NOWHERE
    stay_alive, die, others = _out_of_domain(schools, rates, params)
    survivors = jnp.where(is_out, schools.abundance * stay_alive, settled.survivors)
    additional = settled.additional
    if rates.others is not None:
        total = rates.larval + rates.additional
        per_rate = settled.additional / jnp.where(total > 0, total, 1.0)
        inside = {name: per_rate * rate for name, rate in rates.others.items()}
        additional = jnp.where(is_out, 0.0, jnp.maximum(additional - sum(inside.values()), 0.0))
        others = {name: jnp.where(is_out, others[name], inside[name]) for name in inside}
    landed, discarded, by_fishery = _landed_and_discarded(settled.fished, rates, params)
    deaths = (
        _fish(settled.meals.lost, schools),
        settled.starved,
        additional,
        landed,
        jnp.where(is_out, schools.abundance * die, 0.0),
        discarded,
    )
    critical = take(params.feeding.critical_success, schools.species)
    return Mortality(
        survivors=kept(jnp.where(survivors >= 1, survivors, 0.0)),
        deaths=jnp.stack(deaths),
        success=settled.success,
        starvation_rate=starvation_rate(settled.success, critical, _max_starving(schools, params)),
        meals=settled.meals,
        resource=resource,
        foraging_deaths=_foraging_deaths(settled, rates),
        other_deaths=others or None,
        **by_fishery,
    )


def encounter_of(schools: Schools, step: Int[Array, ""], params: ModernParams) -> Encounter:
    """Return who can eat whom, and how much.

    A predator of length L eats prey from L / (the greatest size ratio) up to L / (the least), as
    far as they are accessible to it (Grüss et al. 2015). Eggs do not feed.
    """
    feeding, species = params.feeding, schools.species
    stage = stage_of(schools, feeding.ratio_stages)
    ration = appetite.ration(schools, feeding)
    if params.energy is not None:
        ration = energy.ration(schools, params)
    encounter = Encounter(
        cell=schools.cell,
        length=schools.length,
        min_prey_length=schools.length / take(feeding.smallest_prey_ratio, species, stage),
        max_prey_length=schools.length / take(feeding.largest_prey_ratio, species, stage),
        ingestion=jnp.where(is_egg(schools, params), 0.0, ration),
        group=group_of(schools, feeding.access_stages),
        accessibility=feeding.accessibility.at(step),
        resource_min_length=params.resources.min_length,
        resource_max_length=params.resources.max_length,
    )
    return appetite.on_its_scale(encounter, feeding)


def _out_of_domain(
    schools: Schools, rates: Rates, params: ModernParams
) -> tuple[Array, Array, dict[str, Array]]:
    """Return the shares that survive there and that die of it, and the fish dead of named rates."""
    rate = params.natural.out_of_domain
    if rates.others is None:
        return take(jnp.exp(-rate), schools.species), take(-jnp.expm1(-rate), schools.species), {}
    rate = take(rate, schools.species)
    total = sum(rates.others.values(), rate)
    per_rate = share_dying_per_rate(total)
    others = {name: schools.abundance * per_rate * each for name, each in rates.others.items()}
    return jnp.exp(-total), per_rate * rate, others


def _settle_by_turns(
    schools: Schools,
    pool: Array,
    bits: Array,
    encounter: Encounter,
    rates: Rates,
    labels: Labels,
    params: ModernParams,
    backend: Backend,
    cell_width: int,
) -> Fate:
    """The stochastic algorithm. Eggs die first, and those left are exposed in instalments."""
    total, eggs = params.substeps, is_egg(schools, params)
    hatched = schools.abundance * jnp.exp(-rates.larval)
    at_stake = hatched * schools.weight
    release = jnp.where(eggs, at_stake / total, 0.0)
    starving = jnp.where(schools.cell != NOWHERE, schools.starvation_rate, 0.0)
    lag = weight_lag.lag_of(schools, bits, starving > 0)

    def run(biomass: Array, pool: Array, first: Array, count: int) -> tuple[Array, Array, tuple]:
        fished = rates.fishing
        if rates.is_catch is not None:  # a sub-step takes 1 / total of the catch's share
            share = _catch_share(schools, biomass + release, rates, params) / total
            as_rate = -total * jnp.log1p(-jnp.minimum(share, MAX_SHARE))
            fished = jnp.where(rates.is_catch, as_rate, fished)
        others = kept(starving + rates.additional + fished)
        half = others / (2 * total)
        lags = lag and dataclasses.replace(lag, share=jnp.where(first == 0, lag.share, 0.0))
        shares = jnp.exp(-half), share_dying(half)
        substeps = Substeps(bits, release, *shares, first, count, total, lags)
        outcome = backend.feed_in_turns(biomass, pool, encounter, substeps, labels, cell_width)
        died = _fish(outcome.died, schools) / jnp.where(others > 0, others, 1.0)
        sums = (died * starving, died * rates.additional, died * fished)
        return outcome.biomass, outcome.pool, (*sums, outcome.success, outcome.meals)

    def run_one(number: Array, progress: tuple[Array, Array, tuple]) -> tuple[Array, Array, tuple]:
        biomass, pool, sums = run(progress[0], progress[1], number, 1)
        return biomass, pool, jax.tree.map(jnp.add, progress[2], sums)

    exposed = jnp.where(eggs, 0.0, at_stake)
    if rates.is_catch is None:
        left, _, sums = run(exposed, pool, jnp.int32(0), total)
    else:  # catches tie the cells together after every sub-step
        sums = (*[jnp.zeros_like(exposed)] * 4, Meals.none(len(exposed), len(pool), labels))
        progress = (exposed, pool, sums)
        left, _, sums = jax.lax.fori_loop(jnp.int32(0), jnp.int32(total), run_one, progress)
    starved, additional, fished, success, meals = sums
    return Fate(
        survivors=hatched * (left / jnp.where(at_stake > 0, at_stake, 1.0)),
        starved=starved,
        additional=additional + schools.abundance * share_dying(rates.larval),
        fished=fished,
        success=jnp.minimum(success / total, 1.0),
        meals=meals,
    )


def _settle_by_iteration(
    schools: Schools,
    resource: Array,
    accessible: Array,
    encounter: Encounter,
    rates: Rates,
    labels: Labels,
    params: ModernParams,
    backend: Backend,
    cell_width: int,
) -> Fate:
    fished, additional = rates.fishing, rates.additional + rates.larval
    if rates.is_catch is not None:
        share = _catch_share(schools, schools.biomass, rates, params)
        # A catch that wants the whole school leaves a hundredth of a fish, as in Java.
        whole = jnp.log(100 * jnp.maximum(schools.abundance, 1.0))
        as_rate = jnp.where(share < 1, -jnp.log1p(-jnp.minimum(share, MAX_SHARE)), whole)
        fished = jnp.where(rates.is_catch, as_rate, fished)
    critical = take(params.feeding.critical_success, schools.species)
    hazards = Hazards(additional + fished, _max_starving(schools, params), critical)
    balance = backend.balance_rates(
        schools.biomass, resource, accessible, encounter, hazards, labels, cell_width
    )
    died = schools.abundance * share_dying_per_rate(balance.total_rate)
    return Fate(
        survivors=schools.abundance * jnp.exp(-balance.total_rate),
        starved=died * balance.starvation_rate,
        additional=died * additional,
        fished=died * fished,
        success=balance.success,
        meals=balance.meals,
    )


def _landed_and_discarded(
    fished: Array, rates: Rates, params: ModernParams
) -> tuple[Array, Array, dict[str, Any]]:
    """Return each as fish in all, then both by fishery, in proportion to the fisheries' rates."""
    nothing, tables = jnp.zeros_like(fished), ("landed", "discarded")
    if not isinstance(params.fishing, FisheryParams):
        return fished, nothing, dict.fromkeys(tables)
    fisheries = len(params.fishing.tiny)
    if (exposure := rates.exposure) is None:  # a user's process has replaced the fisheries
        return nothing, nothing, dict.fromkeys(tables, jnp.zeros((len(fished), fisheries), "f4"))
    killed = exposure.rate * (fished / jnp.where(rates.fishing > 0, rates.fishing, 1.0))
    landed, discarded = killed * (1.0 - exposure.discard_share), killed * exposure.discard_share
    return row_sums(landed.T), row_sums(discarded.T), exposure.hauls(landed, discarded, fisheries)


def _foraging_deaths(settled: Fate, rates: Rates) -> Array | None:
    if rates.foraging is None:
        return None
    share = rates.foraging / jnp.where(rates.additional > 0, rates.additional, 1.0)
    return settled.additional * share


def _catch_share(schools: Schools, biomass: Array, rates: Rates, params: ModernParams) -> Array:
    assert isinstance(params.fishing, FishingParams)
    fishable = (schools.cell != NOWHERE) & is_focal(schools, params)
    return fishing.catch_share(schools, rates.fishing, biomass, fishable, params.fishing)


def _max_starving(schools: Schools, params: ModernParams) -> Array:
    can_starve = is_focal(schools, params) & ~is_egg(schools, params)
    return jnp.where(can_starve, take(params.natural.max_starvation, schools.species), 0.0)


def _fish(tonnes: Array, schools: Schools) -> Array:
    return tonnes / jnp.where(schools.weight > 0, schools.weight, 1.0)


def after(schools: Schools, mortality: Mortality) -> Schools:
    """Return the schools as `mortality` leaves them."""
    return dataclasses.replace(
        schools, abundance=mortality.survivors, starvation_rate=mortality.starvation_rate
    )
