"""Sums whose rounding does not depend on the size of a buffer."""

from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels import shortcuts


def row_sums(values: Float[Array, "school column"]) -> Float[Array, " school"]:
    """Add the columns in a fixed order. XLA's own order changes with the number of rows."""
    if values.shape[1] == 0:
        return jnp.zeros(len(values), values.dtype)
    return pairwise_sum(jnp.unstack(values, axis=1))


def pairwise_sum(columns: Sequence[Array]) -> Array:
    half = len(columns) // 2
    return pairwise_sum(columns[:half]) + pairwise_sum(columns[half:]) if half else columns[0]


def ratio(above: Array | float, below: Array, otherwise: float = 0.0) -> Array:
    """Divide where the divisor is positive."""
    return jnp.where(below > 0, above / jnp.where(below > 0, below, 1.0), otherwise)


def running_count(flags: Bool[Array, "... n"] | Int[Array, "... n"]) -> Int[Array, "... n"]:
    """Add up flags, or counts, along the last axis: up to each place, its own included."""
    if (faster := shortcuts.in_use.get()) is not None:
        return faster.running_count(flags)
    return jnp.cumsum(flags, axis=-1, dtype=jnp.int32)
