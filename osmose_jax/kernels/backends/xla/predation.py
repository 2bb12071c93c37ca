"""Predation in the 2001 model, with one turn in every cell of a tile at once."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends.classic import Encounters, Meals, prey_order_seed
from osmose_jax.kernels.backends.xla.tiles import Tile, over_tiles
from osmose_jax.kernels.cells import bin_by_cell


def predate(
    schools: Encounters,
    appetite: Float[Array, " school"],
    traits: Float[Array, "school trait"],
    cells: int,
    cell_width: int,
) -> Meals:
    meals = Meals.none(schools, traits)

    def feed_tile(tile: Tile, meals: Meals) -> Meals:
        local, appetites, local_traits = jax.tree.map(tile.gather, (schools, appetite, traits))
        count = tile.occupied.sum(axis=1, dtype=jnp.int32)
        turns = jax.vmap(_take_turn, in_axes=(None, 0, 0, 0, 0, 0))
        fed = jax.lax.fori_loop(
            jnp.int32(0),
            count.max(),
            lambda turn, fed: turns(turn, fed, local, count, appetites, local_traits),
            Meals.none(local, local_traits),
        )
        return jax.tree.map(tile.scatter, meals, fed)

    return over_tiles(feed_tile, bin_by_cell(schools.cell, cells, schools.turn), cell_width, meals)


def record_meal(
    meals: Meals,
    predator: Int[Array, ""],
    taken: Float[Array, " school"],
    ration: Float[Array, ""],
    traits: Float[Array, "school trait"],
) -> Meals:
    """Return `meals` once `predator` has taken these tonnes from each school."""
    success = jnp.minimum(taken.sum() / jnp.where(ration > 0, ration, 1.0), 1.0)
    return Meals(
        left=meals.left - taken,
        success=meals.success.at[predator].set(success),
        eaten=meals.eaten.at[predator].set((taken[:, None] * traits).sum(axis=0)),
        lost=meals.lost + taken[:, None] * traits[predator],
    )


def _take_turn(
    predator: Int[Array, ""],
    meals: Meals,
    cell: Encounters,
    count: Int[Array, ""],
    appetite: Float[Array, " place"],
    traits: Float[Array, "place trait"],
) -> Meals:
    """One turn in one cell. Padding has no biomass, and a reach that nothing fits."""
    place = jax.lax.iota("uint32", len(appetite))
    last = np.uint32(2**31 - 1) >> jax.lax.clz(2 * count - 1).astype(jnp.uint32)
    start = prey_order_seed(cell.turn[predator])
    stride = draws.mix(start) | 1
    visited = (start + stride * place) & last
    visit_number = ((place - start) * _inverse(stride)) & last

    food = jnp.where(cell.length <= cell.reach[predator], meals.left, 0.0)
    # Places beyond the circle repeat the walk, but come after all that is read from the sum.
    met_before = jnp.cumsum(jnp.pad(food[visited[:-1]], (1, 0)))[visit_number]
    ration = appetite[predator] * meals.left[predator]
    return record_meal(meals, predator, jnp.clip(ration - met_before, 0.0, food), ration, traits)


def _inverse(odd: UInt32[Array, ""]) -> UInt32[Array, ""]:
    """The inverse modulo 2**24, by Newton's method: 3 bits are right, and a round doubles them."""
    inverse = odd
    for _ in range(3):
        inverse *= 2 - odd * inverse
    return inverse
