"""Look-ups that a CPU runs by themselves.

XLA fuses a look-up with the arithmetic around it, and then vectorises neither. It removes
`optimization_barrier` before it fuses, but it fuses nothing across a branch.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array

from osmose_jax.kernels import lookup


def apart(look_up: Callable[[], Array], index: Array) -> Array:
    """Return `look_up()`. Its `index` is not negative, which the compiler cannot know."""

    def in_a_branch() -> Array:
        nothing = jnp.zeros_like(jax.eval_shape(look_up))
        return jax.lax.cond(index.ravel()[0] >= 0, look_up, lambda: nothing)

    return jax.lax.platform_dependent(cpu=in_a_branch, default=look_up)


def take(table: Array, *indices: Array) -> Array:
    """The same as `lookup.take`."""
    flat = jnp.maximum(lookup.flat_index(table.shape, indices), 0)
    return apart(lambda: lookup.take(jnp.ravel(table), flat), flat)
