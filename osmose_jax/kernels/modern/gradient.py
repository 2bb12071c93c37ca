"""Gradient movement (OSMOSE 4.4.0): a draw among the cells nearby, by the values of the map."""

from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from osmose_jax.kernels.lookup import take
from osmose_jax.model.modern import GradientParams
from osmose_jax.state import NOWHERE, Schools

PRESENCE, VALUE = 0, 1  # the layers of `GradientParams.sums`


def follow_gradient(
    schools: Schools,
    map_index: Int[Array, " school"],
    pick: Float[Array, " school"],
    toss: Float[Array, " school"],
    params: GradientParams,
) -> Int[Array, " school"]:
    """Return a cell of each school's map, with the chance c / N + (1 - c) value / sum(values).

    c is the species' randomness. The N candidates are the map's cells within the school's reach.
    They are the whole map for a school that is unplaced, or has none within its search radius.
    """
    rows, columns = params.cell_at.shape
    cell = jnp.maximum(schools.cell, 0)
    row, column = take(params.row, cell), take(params.column, cell)

    def square(radius: Array) -> tuple[Array, Array, Array, Array]:
        top, bottom = jnp.maximum(row - radius, 0), jnp.minimum(row + radius + 1, rows)
        left, right = jnp.maximum(column - radius, 0), jnp.minimum(column + radius + 1, columns)
        return top, bottom, left, right

    def total(layer: Array, top: Array, bottom: Array, left: Array, right: Array) -> Array:
        def corner(row: Array, column: Array) -> Array:
            return take(params.sums, layer, map_index, row, column)

        return corner(bottom, right) - corner(top, right) - corner(bottom, left) + corner(top, left)

    near = total(jnp.int32(PRESENCE), *square(take(params.search_radius, schools.species)))
    is_local = (near > 0) & (schools.cell != NOWHERE)
    reach = jnp.where(is_local, take(params.reach, schools.species), max(rows, columns))
    top, bottom, left, right = square(reach)

    # The chance is a mixture, so a school draws either evenly or by value.
    layer = jnp.where(toss < take(params.randomness, schools.species), PRESENCE, VALUE)
    whole = total(layer, top, bottom, left, right)
    target = jnp.minimum((pick * whole.astype(jnp.float32)).astype(jnp.int32), whole - 1)
    x = _last_within(lambda x: total(layer, top, bottom, left, x), target, left, right, columns)
    target -= total(layer, top, bottom, left, x)
    y = _last_within(lambda y: total(layer, top, y, x, x + 1), target, top, bottom, rows)
    return take(params.cell_at, y, x)


def _last_within(
    sum_before: Callable[[Array], Array], target: Array, low: Array, high: Array, size: int
) -> Array:
    """Return the last position in [low, high) before which the sum is at most `target`."""
    for _ in range(size.bit_length()):
        middle = (low + high) // 2
        fits = sum_before(middle) <= target
        low, high = jnp.where(fits, middle, low), jnp.where(fits, high, middle)
    return low
