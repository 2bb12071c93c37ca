"""Growth in length and weight."""

import dataclasses
from typing import Protocol

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from osmose_jax.kernels.lookup import take
from osmose_jax.model.modern import GrowthParams
from osmose_jax.state import Schools


class Allometry(Protocol):
    @property
    def condition_factor(self) -> Float[Array, " species"]: ...

    @property
    def allometric_power(self) -> Float[Array, " species"]: ...


def food_dependent_gain(
    mean_gain: Float[Array, " school"],
    success: Float[Array, " school"],
    critical: ArrayLike,
    max_growth_factor: ArrayLike,
) -> Float[Array, " school"]:
    """Return the gain in length: factor * mean_gain * (success - critical) / (1 - critical).

    It is zero below the critical success (Shin & Cury 2001, section 2.2.5).
    """
    return max_growth_factor * mean_gain * jnp.maximum(success - critical, 0.0) / (1.0 - critical)


def weight_at(length: Array, species: Array, params: Allometry) -> Array:
    """Return the weight (t) of one fish: c * length ** b."""
    # XLA vectorises exp and log, whereas its power is one library call for each school.
    log_length = jnp.log(jnp.where(length > 0, length, 1.0))
    return take(params.condition_factor, species) * jnp.exp(
        take(params.allometric_power, species) * log_length
    )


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
    gain = jnp.where(schools.alive, jnp.where(follows_mean, mean_gain, gain), 0.0)
    length = schools.length + gain
    # An egg keeps its own weight, which is not c * length ** b, until it first grows.
    weight = jnp.where(gain != 0, weight_at(length, species, params), schools.weight)
    return dataclasses.replace(schools, length=length, weight=weight)
