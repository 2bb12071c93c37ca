"""Starvation."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


def starvation_rate(success: Array, critical: ArrayLike, max_rate: ArrayLike) -> Array:
    """Return max_rate * (1 - success / critical), and zero above the critical success.

    Shin & Cury 2001, section 2.2.6.
    """
    return jnp.maximum(1.0 - success / critical, 0.0) * max_rate
