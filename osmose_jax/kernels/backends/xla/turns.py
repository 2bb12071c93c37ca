"""Sub-steps of the stochastic mortality algorithm, with every cell of a tile acting at once."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels.backends.modern import Encounter, Labels, Outcome, Substeps, priority
from osmose_jax.kernels.backends.xla.pairs import book_losses, book_pairs, prey_matrix
from osmose_jax.kernels.backends.xla.tiles import Tile, longest_in_batch, over_tiles
from osmose_jax.kernels.cells import bin_by_cell
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.sums import pairwise_sum

TINY = np.finfo(np.float32).tiny
_IN_RANGE: dict[str, Any] = {
    "mode": "promise_in_bounds",
    "unique_indices": True,
    "wrap_negative_indices": False,
}


def feed_in_turns(
    biomass: Float[Array, " school"],
    pool: Float[Array, "cell resource"],
    encounter: Encounter,
    substeps: Substeps,
    labels: Labels,
    cell_width: int,
) -> Outcome:
    start = Outcome.before(biomass, pool, labels)
    update = functools.partial(_feed_tile, start, encounter, substeps, labels)
    return over_tiles(update, bin_by_cell(encounter.cell, len(pool)), cell_width, start)


def _feed_tile(
    start: Outcome,
    encounter: Encounter,
    substeps: Substeps,
    labels: Labels,
    tile: Tile,
    outcome: Outcome,
) -> Outcome:
    """Arrays of prey have the cells on their last axis, along which a turn is vectorised."""
    size, width = tile.slot.shape
    pool = start.pool.at[tile.cell].get(mode="fill", fill_value=0)

    def of_prey(values: Array, of_resources: Array | float) -> Float[Array, "prey tile"]:
        return jnp.concatenate([tile.gather(values), jnp.zeros_like(pool) + of_resources], axis=1).T

    biomass, release = of_prey(start.biomass, pool), of_prey(substeps.release, 0.0)
    survival, death = of_prey(substeps.survival, 1.0), of_prey(substeps.death, 0.0)
    matrix, bits = prey_matrix(tile, encounter), tile.gather(substeps.bits)
    # Only schools with something to eat take a turn.
    hunts = ((matrix > 0) & ((biomass + release).T > 0)[:, None, :]).any(axis=2)
    turns = longest_in_batch(hunts.sum(axis=1, dtype=jnp.int32).max())
    idle_turn = width - jnp.cumsum(~hunts, axis=1, dtype=jnp.int32)
    appetite = jnp.where(hunts, tile.gather(encounter.ingestion) / substeps.total, 0.0)
    rows, by_pair = matrix.reshape(size * width, -1), outcome.meals.by_pair
    cell = jax.lax.iota("int32", size)

    def run_substep(number: Array, totals: tuple[Array, ...]) -> tuple[Array, ...]:
        biomass, died, taken, success = totals
        queue, place_in_queue = _queue(priority(bits, substeps.first + number), hunts, idle_turn)
        appetites = take(appetite, cell, queue)

        def take_turn(turn: Array, totals: tuple[Array, ...]) -> tuple[Array, ...]:
            biomass, taken, filled = totals
            predator = _row(queue, turn)
            reach = rows.at[cell * width + predator].get(**_IN_RANGE).T * biomass
            # Written out, a short sum fuses with what follows it.
            food = pairwise_sum(jnp.unstack(reach)) if width <= 32 else reach.sum(axis=0)
            ration = _row(appetites, turn) * take(biomass, predator, cell)
            meal = jnp.minimum(food, ration)
            loss = reach * (meal / jnp.maximum(food, TINY))
            if by_pair:
                taken = taken.at[cell * width + predator].add(loss.T, **_IN_RANGE)
            else:
                taken += loss
            filled = jax.lax.dynamic_update_index_in_dim(
                filled, meal / jnp.maximum(ration, TINY), turn, 0, allow_negative_indices=False
            )
            return jnp.where(biomass > loss, biomass - loss, 0.0), taken, filled

        biomass += release
        died += biomass * death
        totals = (biomass * survival, taken, jnp.zeros((width, size), jnp.float32))
        biomass, taken, filled = jax.lax.fori_loop(jnp.int32(0), turns, take_turn, totals)
        success += take(filled.ravel(), place_in_queue)
        return biomass * survival, died + biomass * death, taken, success

    taken = jnp.zeros_like(rows if by_pair else biomass)
    totals = (biomass, jnp.zeros_like(biomass), taken, jnp.zeros_like(appetite))
    biomass, died, taken, success = jax.lax.fori_loop(
        jnp.int32(0), jnp.int32(substeps.count), run_substep, totals
    )
    if by_pair:
        taken = taken.reshape(matrix.shape)
        meals = book_pairs(book_losses(outcome.meals, tile, taken.sum(axis=1)), tile, taken, labels)
    else:
        meals = book_losses(outcome.meals, tile, taken.T)
    return Outcome(
        biomass=tile.scatter(outcome.biomass, biomass[:width].T),
        pool=outcome.pool.at[tile.cell].set(biomass[width:].T, mode="drop"),
        died=tile.scatter(outcome.died, died[:width].T),
        success=tile.scatter(outcome.success, success),
        meals=meals,
    )


def _queue(
    order: Int[Array, "tile width"], hunts: Bool[Array, "tile width"], idle_turn: Array
) -> tuple[Int[Array, "turn tile"], Int[Array, "tile width"]]:
    """Return who feeds at each turn, and each school's flat index in that array.

    A hunter's turn is the number of hunters before it, which is cheaper than a sort. The other
    schools take the last turns.
    """
    size, width = order.shape
    place = jax.lax.iota("int32", width)
    order = jnp.where(hunts, order, np.iinfo(np.int32).max)
    turn = (order[:, :, None] < order[:, None, :]).sum(axis=1, dtype=jnp.int32)
    turn = jnp.where(hunts, turn, idle_turn)
    index = turn * size + jax.lax.iota("int32", size)[:, None]
    queue = jnp.zeros(width * size, jnp.int32).at[index].set(place, **_IN_RANGE)
    return queue.reshape(width, size), index


def _row(table: Array, index: Array) -> Array:
    return jax.lax.dynamic_index_in_dim(table, index, 0, False, allow_negative_indices=False)
