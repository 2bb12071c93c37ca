"""Growth in length and weight."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from osmose_jax.kernels.growth import food_dependent_gain, weight_at
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.shortcuts import kept
from osmose_jax.model.modern import GrowthParams
from osmose_jax.state import NOWHERE, Schools


def grow(
    schools: Schools,
    success: Float[Array, " school"],
    follows_mean: Bool[Array, " school"],
    critical_success: Float[Array, " species"],
    params: GrowthParams,
) -> Schools:
    """Return the schools after one step of growth.

    Args:
        schools: After mortality.
        success: Food eaten as a fraction of the maximum ration, in [0, 1].
        follows_mean: Eggs and schools out of the domain, which gain the rise of the growth curve.
        critical_success: The success that only maintains a fish.
    """
    species = schools.species
    mean_gain = take(params.mean_gain, species, schools.age)
    gain = food_dependent_gain(
        mean_gain, success, take(critical_success, species), take(params.max_growth_factor, species)
    )
    gain = jnp.where(
        schools.length < take(params.max_length, species), gain, 0.0
    )  # may overshoot once
    if params.ignores_food is not None:
        follows_mean |= take(params.ignores_food, species)
    gain = kept(jnp.where(schools.alive, jnp.where(follows_mean, mean_gain, gain), 0.0))
    if params.by_weight:
        return _heavier(schools, gain, params)
    length = schools.length + gain
    # An egg keeps its own weight, which is not c * length ** b, until it first grows.
    weight = jnp.where(gain != 0, weight_at(length, species, params), schools.weight)
    return dataclasses.replace(schools, length=length, weight=weight)


def _heavier(schools: Schools, gain: Float[Array, " school"], params: GrowthParams) -> Schools:
    """Add a gain in weight, unless it is negative. Length follows from weight = c * length ** b."""
    weight = schools.weight + jnp.maximum(gain, 0.0)
    ratio = jnp.where(gain > 0, weight / take(params.condition_factor, schools.species), 1.0)
    length = jnp.exp(jnp.log(ratio) / take(params.allometric_power, schools.species))
    length = jnp.where(gain > 0, length, schools.length)
    return dataclasses.replace(schools, length=length, weight=weight)


def follows_mean(schools: Schools) -> Bool[Array, " school"]:
    """Eggs and schools out of the domain grow along the curve, whatever they ate."""
    return (schools.age == 0) | (schools.cell == NOWHERE)
