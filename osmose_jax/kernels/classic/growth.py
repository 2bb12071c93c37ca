"""Growth over half a step (section 2.2.5)."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels.growth import food_dependent_gain, weight_at
from osmose_jax.kernels.lookup import take
from osmose_jax.model.classic import GrowthParams
from osmose_jax.state import Schools

MAX_GROWTH_FACTOR = 2.0  # a full ration gives twice the mean gain


def grow(
    schools: Schools,
    success: Float[Array, " school"],
    piscivorous: Bool[Array, " school"],
    half: Int[Array, ""],
    params: GrowthParams,
) -> Schools:
    """Piscivores grow by what they ate; the others follow the mean. `half` is 0 or 1."""
    species, stage = schools.species, 2 * schools.age + half
    mean_gain = take(params.mean_gain, species, stage)
    critical = take(params.critical_success, species)
    gain = food_dependent_gain(mean_gain, success, critical, MAX_GROWTH_FACTOR)
    length = schools.length + jnp.where(piscivorous, gain, mean_gain) * schools.alive
    fixed = take(params.fixed_weight, species, stage)
    weight = jnp.where(fixed > 0, fixed, weight_at(length, species, params))
    return dataclasses.replace(schools, length=length, weight=weight)
