"""Sums whose rounding does not depend on the size of a buffer."""

import functools

import jax.numpy as jnp
from jaxtyping import Array, Float


def row_sums(values: Float[Array, "school column"]) -> Float[Array, " school"]:
    """Add the columns from left to right. XLA's own order changes with the number of rows."""
    zeros = jnp.zeros(len(values), values.dtype)
    return functools.reduce(jnp.add, jnp.unstack(values, axis=1), zeros)
