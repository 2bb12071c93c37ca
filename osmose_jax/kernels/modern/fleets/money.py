"""Prices that follow demand, costs that follow the stock, and fleets that follow their profit."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels.sums import ratio
from osmose_jax.model.fleets import Demand, EntryParams, StockCosts
from osmose_jax.state import Capacity

SMALLEST_FLEET = 1e-3  # times the configured one, so that it can grow again
_NONE = -1e30  # stands for the logarithm of 0
_LARGEST_LOG = 60.0


def demand_prices(
    sold: Float[Array, "species class"], params: Demand
) -> Float[Array, "species class"]:
    """Return the inverse demand for the tonnes h that are sold (OSMOSE's manual, "Demand").

    Utility is v = (sum_i alpha_i (sum_s beta_is h_is^p_i)^(r / p_i))^(1 / r), with
    p = 1 - 1 / mu and r = 1 - 1 / sigma. Consumers spend gamma v^(1 - 1 / eta), and share that as
    the terms of the two sums. What is not sold has no price and no part in them.
    """
    is_sold = (sold > 0) & (params.size_preference > 0) & (params.species_preference > 0)[:, None]
    has_market = is_sold.any(axis=1)
    inner, outer = 1 - 1 / params.size_elasticity, 1 - 1 / params.species_elasticity
    terms = _log(params.size_preference, is_sold) + inner[:, None] * _log(sold, is_sold)
    terms = jnp.where(is_sold, terms, _NONE)
    of_sizes = jnp.where(has_market, jax.nn.logsumexp(terms, axis=1), 0.0)
    species = _log(params.species_preference, has_market) + outer / inner * of_sizes
    species = jnp.where(has_market, species, _NONE)
    log_utility = jnp.where(has_market.any(), jax.nn.logsumexp(species), 0.0) / outer
    spent = params.weight * _exp((1 - 1 / params.elasticity) * log_utility)
    shares = jax.nn.softmax(species)[:, None] * jax.nn.softmax(terms, axis=1)
    return jnp.where(is_sold, ratio(spent * shares, sold), 0.0)


def cost_per_tonne(
    accessible: Float[Array, " species"], step: Int[Array, ""], params: StockCosts
) -> Float[Array, " species"]:
    """Return c exp(trend t) / B^elasticity (OSMOSE's manual, "Costs"), or 0 without fish."""
    exponent = params.trend * (step - params.origin)
    exponent -= params.elasticity * _log(accessible, accessible > 0)
    return jnp.where(accessible > 0, params.baseline * _exp(exponent), 0.0)


def with_accounts(
    memory: Capacity,
    revenue: Float[Array, " fleet"],
    cost: Float[Array, " fleet"],
    year_ends: Bool[Array, ""],
    params: EntryParams,
) -> Capacity:
    """Add a step's money. At the year's end, size is multiplied by exp(speed * margin).

    The margin is profit over revenue or cost, whichever is larger, so it lies between -1 and 1.
    """
    revenue, cost = memory.revenue + revenue, memory.cost + cost
    margin = ratio(revenue - cost, jnp.maximum(revenue, cost))
    size = jnp.clip(memory.size * jnp.exp(params.speed * margin), SMALLEST_FLEET, params.largest)
    return Capacity(
        jnp.where(year_ends, size, memory.size),
        jnp.where(year_ends, 0.0, revenue),
        jnp.where(year_ends, 0.0, cost),
    )


def _log(values: Array, is_used: Array) -> Array:
    return jnp.log(jnp.where(is_used, values, 1.0))


def _exp(exponent: Array) -> Array:
    return jnp.exp(jnp.minimum(exponent, _LARGEST_LOG))
