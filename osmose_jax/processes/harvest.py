"""Harvest rules within a step: the effort before fishing, and what is remembered after it.

A quota is in tonnes of the output `yield`, like MSY and the targets of a calibration.
"""

import dataclasses
import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from osmose_jax.kernels import draws, harvest
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern import energy, growth, mortality
from osmose_jax.kernels.segments import sum_by
from osmose_jax.kernels.sums import row_sums
from osmose_jax.measures import MEASURES, Census
from osmose_jax.model import Model
from osmose_jax.model.tables import at_step
from osmose_jax.state import Events, Schools, State

STREAM = -19  # a counter that no step has, so that the rules leave all other draws as they are

# Gives each school's biomass that would be landed (t), and its fishing rate without a rule.
Fishable = Callable[[], tuple[Float[Array, " school"], Float[Array, " school"]]]


def with_memory(model: Model, state: State) -> State:
    """Return a first state that the model's rules, if it has any, can use."""
    if model.harvest is None or model.harvest.rules is None:
        return state
    return dataclasses.replace(state, harvest=harvest.blank_memory(model.structure.species))


def classic_rates(model: Model, state: State, schools: Schools, rates: Array) -> Array:
    """Return each school's fishing rate under the rules."""
    if model.harvest is None:
        return rates
    factor = _factor(model, state, schools, lambda: (schools.biomass, rates))
    return rates * take(factor, schools.species)


def modern_effort(
    model: Model, state: State, schools: Schools, effort: Array | None
) -> Array | None:
    """Return the factor on each species' fishing: that of the rules, times any that was given."""
    if model.harvest is None:
        return effort

    def exposure() -> tuple[Array, Array]:
        rates = mortality.rates_of(schools, state.step, effort, model.params)
        biomass = biomass_as_yield(model, schools)
        if rates.exposure is None:
            return biomass, rates.fishing
        landing = row_sums((rates.exposure.rate * (1.0 - rates.exposure.discard_share)).T)
        kept = landing / jnp.where(rates.fishing > 0, rates.fishing, 1.0)
        return biomass * kept, rates.fishing

    factor = _factor(model, state, schools, exposure)
    return factor if effort is None else factor * effort


def remember(model: Model, before: State, after: State, events: Events) -> State:
    """Return the state after a step, with the step's spawners and landings in its memory."""
    if model.harvest is None or (rules := model.harvest.rules) is None:
        return after
    assert before.harvest is not None
    advice, observation, implementation = this_year(model, before)
    if rules.quota is not None and rules.quota.are_all_shared and events.fleets is not None:
        landed = events.fleets.landed[: model.structure.species].sum(axis=1)  # which is quicker
    else:
        landed = step_yield(model, events)
    shortfall = jnp.zeros_like(landed)
    if rules.quota is not None:
        planned = advice.catch * implementation * at_step(rules.quota.season, before.step)
        shortfall = jnp.where(advice.sets_catch, planned - landed, 0.0)
    year = model.structure.steps_per_year
    memory = harvest.add_step(before.harvest, events.spawning_biomass, landed, shortfall)
    closed = harvest.close_year(memory, advice, observation, year)
    chosen = jax.tree.map(functools.partial(jnp.where, after.step % year == 0), closed, memory)
    return dataclasses.replace(after, harvest=chosen)


def step_yield(model: Model, events: Events) -> Float[Array, " species"]:
    """Return the step's landings (t), as the model's release of Java counts them in `yield`."""
    step = Census(model, events)
    (landed_mass,) = MEASURES["yield"].values
    landed = jnp.where(counted_in_yield(step), landed_mass(step), 0.0)
    return sum_by(landed, step.species, model.structure.species)


def counted_in_yield(step: Census) -> Bool[Array, " school"]:
    sampling, is_counted = step.sampling, step.start.alive | step.end.alive
    if sampling.losses_skip_dead_schools and not sampling.catch_counts_dead_schools:
        is_counted = step.grown.alive
    if sampling.cutoff_in_every_table:
        is_counted &= step.past_cutoff
    return is_counted


def biomass_as_yield(
    model: Model, schools: Schools, at_most: bool = False
) -> Float[Array, " school"]:
    """Return what `yield` would count (t) if a whole school were landed in this step.

    It weighs the fish after growth. Their meals are yet to come, so they are taken to follow their
    growth curve, and the rest of the year makes up for the error. With `at_most` they are taken to
    eat their fill.
    """
    params, sampling, limits = model.params, model.structure.outputs.sampling, model.recording
    if params.energy is None:
        success, critical = jnp.ones_like(schools.length), params.feeding.critical_success
        on_curve = growth.follows_mean(schools) if at_most else schools.alive
        schools = growth.grow(schools, success, on_curve, critical, params.growth)
    elif at_most:
        gain = 1.0 + energy.ration(schools, params)
        schools = dataclasses.replace(
            schools, weight=schools.weight * gain, length=schools.length * gain
        )
    if not sampling.cutoff_in_every_table:
        return schools.biomass
    is_counted = schools.age + sampling.after_ageing >= take(limits.cutoff_age, schools.species)
    is_counted &= schools.length >= take(limits.cutoff_length, schools.species)
    return jnp.where(is_counted, schools.biomass, 0.0)


def _factor(model: Model, state: State, schools: Schools, exposure: Fishable) -> Array:
    if (rules := model.harvest.rules) is None:
        return model.harvest.multiplier
    advice, _, error = this_year(model, state)
    table_rate = at_step(rules.table_rate, state.step // model.structure.steps_per_year)
    by_rate = harvest.effort_for_rate(advice.rate * error, table_rate)
    factor = jnp.where(advice.sets_rate, by_rate, model.harvest.multiplier)
    if rules.quota is None or rules.quota.are_all_shared:
        return factor
    assert state.harvest is not None
    due = harvest.catch_due(advice.catch * error, state.harvest.owed, state.step, rules.quota)
    by_catch = harvest.effort_for_catch(due, *exposure(), schools.species)
    most = harvest.effort_for_rate(rules.quota.max_rate, table_rate)
    is_own = advice.sets_catch
    if rules.quota.is_shared is not None:
        is_own &= ~rules.quota.is_shared
    return jnp.where(is_own, jnp.minimum(by_catch, most), factor)


def this_year(model: Model, state: State) -> tuple[harvest.Advice, Array, Array]:
    """Return the advice, and the factors of the errors of observation and implementation."""
    rules, year = model.harvest.rules, state.step // model.structure.steps_per_year
    if state.harvest is None:
        raise ValueError("this model has harvest rules, so its state must come from its own init")
    keys = draws.subkeys(draws.subkeys(state.key, jnp.int32(STREAM), 1)[0], year, 2)
    return (
        harvest.advise(state.harvest, state.step, year, rules),
        harvest.error_factor(keys[0], rules.observation_error),
        harvest.error_factor(keys[1], rules.implementation_error),
    )
