"""The laws of growth that both models share."""

from typing import Protocol

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from osmose_jax.kernels.lookup import take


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
