"""Sub-steps of the stochastic mortality algorithm, with every cell of a tile acting at once."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, UInt32

from osmose_jax.kernels.backends.modern import (
    Encounter,
    Labels,
    Outcome,
    Substeps,
    priority,
    seat_bits,
)
from osmose_jax.kernels.backends.xla.pairs import book_losses, book_pairs, prey_matrix
from osmose_jax.kernels.backends.xla.tiles import Tile, longest_in_batch, over_tiles
from osmose_jax.kernels.cells import bin_by_cell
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
    """Arrays have the cells on their last axis, along which a turn is vectorised."""
    tile = _seated(tile, substeps.bits)
    width = tile.slot.shape[1]
    pool = start.pool.at[tile.cell].get(mode="fill", fill_value=0).T

    def of_prey(values: Array, of_resources: Array | float) -> Float[Array, "prey tile"]:
        return jnp.concatenate([tile.gather(values).T, jnp.zeros_like(pool) + of_resources])

    biomass, release = of_prey(start.biomass, pool), of_prey(substeps.release, 0.0)
    survival, death = of_prey(substeps.survival, 1.0), of_prey(substeps.death, 0.0)
    matrix, by_pair = prey_matrix(tile, encounter), outcome.meals.by_pair
    appetite = tile.gather(encounter.ingestion).T / substeps.total
    turns = longest_in_batch(tile.occupied.sum(axis=1, dtype=jnp.int32).max())
    queues = _queues(substeps, width, turns)

    def run_substep(number: Array, totals: tuple[Any, ...], lag: Any = None) -> tuple[Any, ...]:
        biomass, died, taken, success = totals
        queue = _row(queues, number)

        def take_turn(turn: Array, totals: tuple[Any, ...]) -> tuple[Any, ...]:
            biomass, taken, plenty, lagging = totals
            seat, seen = _row(queue, turn), biomass
            if lag is not None:
                now = priority(seat_bits(substeps.bits, seat), substeps.first).astype(jnp.float32)
                seen = biomass - biomass * jnp.where(now < lag.until, lagging, 0.0)
            reach = _row(matrix, seat) * seen
            # Written out, a short sum fuses with what follows it.
            food = pairwise_sum(jnp.unstack(reach)) if width <= 32 else reach.sum(axis=0)
            ration = _row(appetite, seat) * _row(seen, seat)
            rations = jnp.where(ration > 0, food / jnp.maximum(ration, TINY), jnp.inf)
            plenty = _with_row(plenty, seat, rations)
            loss = reach / jnp.maximum(_row(plenty, seat), 1.0)
            taken = _with_row(taken, seat, _row(taken, seat) + loss) if by_pair else taken + loss
            lagging = None if lag is None else jnp.where(loss > 0, 0.0, lagging)
            return jnp.where(biomass > loss, biomass - loss, 0.0), taken, plenty, lagging

        biomass += release
        died += biomass * death
        totals = (biomass * survival, taken, jnp.zeros_like(success), lag and lag.share)
        # `plenty` is the food that each school found, in rations: infinite if it wanted none.
        biomass, taken, plenty, _ = jax.lax.fori_loop(jnp.int32(0), turns, take_turn, totals)
        success += jnp.where(plenty < jnp.inf, jnp.minimum(plenty, 1.0), 0.0)
        return biomass * survival, died + biomass * death, taken, success

    taken = jnp.zeros_like(matrix if by_pair else biomass)
    totals = (biomass, jnp.zeros_like(biomass), taken, jnp.zeros_like(appetite))
    if lag := jax.tree.map(lambda values: of_prey(values, 0.0), substeps.lag):
        totals = run_substep(jnp.int32(0), totals, lag)
    biomass, died, taken, success = jax.lax.fori_loop(
        jnp.int32(lag is not None), jnp.int32(substeps.count), run_substep, totals
    )
    meals = book_losses(outcome.meals, tile, (taken.sum(axis=0) if by_pair else taken).T)
    if by_pair:
        meals = book_pairs(meals, tile, taken.transpose(2, 0, 1), labels)
    return Outcome(
        biomass=tile.scatter(outcome.biomass, biomass[:width].T),
        pool=outcome.pool.at[tile.cell].set(biomass[width:].T, mode="drop"),
        died=tile.scatter(outcome.died, died[:width].T),
        success=tile.scatter(outcome.success, success.T),
        meals=meals,
    )


def _seated(tile: Tile, bits: UInt32[Array, " school"]) -> Tile:
    """Return the tile with each cell's schools by ascending bits. Counting beats a sort."""
    size, width = tile.slot.shape
    own, place = tile.gather(bits), jax.lax.iota("int32", width)
    lower = (own[:, :, None] < own[:, None, :]) & tile.occupied[:, :, None]
    seat = jnp.where(tile.occupied, lower.sum(axis=1, dtype=jnp.int32), place)
    index = jax.lax.iota("int32", size)[:, None] * width + seat
    slot = tile.slot.ravel().at[index].set(tile.slot, **_IN_RANGE)
    return Tile(tile.cell, slot.reshape(size, width), tile.occupied)


def _queues(substeps: Substeps, width: int, seats: Int[Array, ""]) -> Int[Array, "substep turn"]:
    """Return the seat that each turn calls. Those beyond the first `seats` come last."""
    seat, number = jax.lax.iota("int32", width), jax.lax.iota("int32", substeps.count)[:, None]
    order = priority(seat_bits(substeps.bits, seat), substeps.first + number)
    earlier = (order[:, :, None] < order[:, None, :]) & (seat < seats)[:, None]
    turn = jnp.where(seat < seats, earlier.sum(axis=1, dtype=jnp.int32), seat)
    queues = jnp.zeros(turn.size, jnp.int32).at[number * width + turn].set(seat, **_IN_RANGE)
    return queues.reshape(turn.shape)


def _row(table: Array, index: Array) -> Array:
    return jax.lax.dynamic_index_in_dim(table, index, 0, False, allow_negative_indices=False)


def _with_row(table: Array, index: Array, row: Array) -> Array:
    return jax.lax.dynamic_update_index_in_dim(table, row, index, 0, allow_negative_indices=False)
