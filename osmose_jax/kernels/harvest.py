"""Harvest rules: from observed spawners to a year's advice, and from advice to fishing effort.

The advice of a year follows from what was remembered at its start and from the year's random
numbers. It is worked out afresh at each step, so a run can be cut or branched anywhere.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy.special import ndtri
from jaxtyping import Array, Bool, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.segments import sum_by
from osmose_jax.model.harvest import LONGEST_LAG, QuotaParams, Rule, RuleParams
from osmose_jax.model.tables import at_step
from osmose_jax.state import UNKNOWN, HarvestMemory

BySpecies = Float[Array, " species"]
_MOST_OF_STOCK = 0.999  # that a quota may ask for in one step; keeps the logarithm finite


class Advice(NamedTuple):
    """What the rules ask for in one year, before any error in carrying it out."""

    rate: BySpecies  # F; the usual one where no rule sets it
    catch: BySpecies  # t; 0 without a quota
    sets_rate: Bool[Array, " species"]
    sets_catch: Bool[Array, " species"]


def blank_memory(species: int) -> HarvestMemory:
    nothing = jnp.zeros(species, jnp.float32)
    unknown = nothing + UNKNOWN
    observed = jnp.tile(unknown, (LONGEST_LAG + 1, 1))
    return HarvestMemory(observed, unknown, unknown, jnp.int32(0), nothing, nothing, nothing)


def error_factor(key: UInt32[Array, " 2"], log_deviation: BySpecies) -> BySpecies:
    """Return log-normal factors with mean 1: exactly 1 where the deviation is 0."""
    normal = ndtri(jnp.maximum(draws.uniform(key, len(log_deviation)), 2.0**-25))
    return jnp.exp(log_deviation * (normal - 0.5 * log_deviation))


def hockey_stick(spawners: BySpecies, params: RuleParams) -> BySpecies:
    """Return F: the minimum up to the limit, the target from the trigger, and a line between."""
    width = params.trigger - params.limit
    rise = jnp.maximum(spawners - params.limit, 0.0) / jnp.where(width > 0, width, jnp.inf)
    sloping = params.min_rate + rise * (params.target_rate - params.min_rate)
    return jnp.where(spawners >= params.trigger, params.target_rate, sloping)


def advise(
    memory: HarvestMemory, step: Int[Array, ""], year: Int[Array, ""], params: RuleParams
) -> Advice:
    """Until a year has been observed, a hockey stick takes the usual F or its target if lower."""
    rule = jnp.where(step >= params.start, params.rule, Rule.NONE)
    usual = at_step(params.usual_rate, year)
    observed = jnp.take_along_axis(memory.observed, params.lag[None], axis=0)[0]
    cautious = jnp.minimum(usual, params.target_rate)
    sloped = jnp.where(observed == UNKNOWN, cautious, hockey_stick(observed, params))
    rate = jnp.where(rule == Rule.HOCKEY_STICK, sloped, params.target_rate)
    last_rate = jnp.where(memory.last_rate == UNKNOWN, usual, memory.last_rate)
    sets_rate = (rule == Rule.CONSTANT_F) | (rule == Rule.HOCKEY_STICK)
    sets_catch = rule == Rule.CONSTANT_CATCH
    catch = jnp.zeros_like(rate) if params.quota is None else params.quota.catch
    return Advice(
        jnp.where(sets_rate, _capped(rate, last_rate, params.max_change), usual),
        jnp.where(sets_catch, _capped(catch, memory.last_catch, params.max_change), 0.0),
        sets_rate,
        sets_catch,
    )


def effort_for_rate(rate: BySpecies, table_rate: BySpecies) -> BySpecies:
    """Return the factor on the fishing tables. A GPU's x / x need not be exactly 1."""
    return jnp.where(rate == table_rate, 1.0, rate / jnp.where(table_rate > 0, table_rate, 1.0))


def catch_due(
    yearly: BySpecies, owed: BySpecies, step: Int[Array, ""], params: QuotaParams
) -> BySpecies:
    """Return a step's part (t) of the year's catch, and of what earlier steps fell short by."""
    due = yearly * at_step(params.season, step) + owed * at_step(params.share_of_rest, step)
    return jnp.maximum(due, 0.0)


def effort_for_catch(
    catch: BySpecies,
    biomass: Float[Array, " school"],
    rate: Float[Array, " school"],
    species: Int[Array, " school"],
) -> BySpecies:
    """Return the factor e on the schools' rates r that takes `catch` from their biomass B.

    sum B (1 - exp(-e r)) is taken as S (1 - exp(-e q)), with S and q from the first two moments
    of r. That is exact for knife-edge selection, and right to second order in e r otherwise.
    """
    moments = jnp.stack([biomass * rate, biomass * rate * rate], axis=1)
    first, second = jnp.unstack(sum_by(moments, species, len(catch)), axis=1)
    is_open = second > 0
    typical = jnp.where(is_open, second, 1.0) / jnp.where(is_open, first, 1.0)
    share = jnp.minimum(catch * typical / jnp.where(is_open, first, 1.0), _MOST_OF_STOCK)
    return jnp.where(is_open, -jnp.log1p(-share) / typical, 0.0)


def add_step(
    memory: HarvestMemory, spawners: BySpecies, landed: BySpecies, shortfall: BySpecies
) -> HarvestMemory:
    """Add a step to the sums of the year."""
    return HarvestMemory(
        memory.observed,
        memory.last_rate,
        memory.last_catch,
        memory.steps + 1,
        memory.spawners + spawners,
        memory.landed + landed,
        memory.owed + shortfall,
    )


def close_year(
    memory: HarvestMemory, advice: Advice, error: BySpecies, steps_per_year: int
) -> HarvestMemory:
    """Observe the year's mean spawning biomass. The first observation stands for earlier years."""
    latest = memory.spawners / memory.steps * error
    observed = jnp.concatenate([latest[None], memory.observed[:-1]])
    landed = jnp.where(memory.steps == steps_per_year, memory.landed, UNKNOWN)
    nothing = jnp.zeros_like(latest)
    return HarvestMemory(
        observed=jnp.where(observed == UNKNOWN, latest, observed),
        last_rate=advice.rate,
        last_catch=jnp.where(advice.sets_catch, advice.catch, landed),
        steps=jnp.zeros_like(memory.steps),
        spawners=nothing,
        landed=nothing,
        owed=nothing,
    )


def _capped(wanted: BySpecies, last: BySpecies, max_change: BySpecies) -> BySpecies:
    """No share of 0 would ever reopen a fishery, so a cap needs a positive value to start from."""
    reach = max_change * jnp.where(last > 0, last, 1.0)
    return jnp.where(last > 0, jnp.clip(wanted, last - reach, last + reach), wanted)
