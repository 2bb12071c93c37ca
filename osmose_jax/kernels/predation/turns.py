"""Sub-steps of the stochastic mortality algorithm.

In a sub-step, the predators of a cell feed one after another in random order. Each takes
min(ration, reachable biomass), from every prey in proportion to what it can reach of it. All
other causes of death act as one factor, half before the turns and half after.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, UInt32

from osmose_jax.kernels import cells, draws, native
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.predation.encounter import (
    Encounter,
    Labels,
    Meals,
    book_losses,
    book_pairs,
    prey_matrix,
)
from osmose_jax.kernels.sums import pairwise_sum
from osmose_jax.pytree import pytree, static

TINY = np.finfo(np.float32).tiny
_IN_RANGE: dict[str, Any] = {
    "mode": "promise_in_bounds",
    "unique_indices": True,
    "wrap_negative_indices": False,
}


@pytree
class Substeps:
    """A run of `count` sub-steps from number `first`, out of the `total` in a step."""

    bits: UInt32[Array, " school"]  # random and distinct; they decide the orders of feeding
    release: Float[Array, " school"]  # t of eggs exposed at the start of each sub-step
    # Shares that survive and die of other causes in half a sub-step. They add up to 1, but
    # either can be too small to be had from the other in float32.
    survival: Float[Array, " school"]
    death: Float[Array, " school"]
    first: Int[Array, ""]
    count: int = static()
    total: int = static()


@pytree
class Outcome:
    biomass: Float[Array, " school"]  # t left
    pool: Float[Array, "cell resource"]  # t left
    died: Float[Array, " school"]  # t, of causes other than predation
    success: Float[Array, " school"]  # the sum of the sub-steps' shares of their ration
    meals: Meals


def feed_in_turns(
    biomass: Float[Array, " school"],
    pool: Float[Array, "cell resource"],
    encounter: Encounter,
    substeps: Substeps,
    labels: Labels,
    backend: str,
    cell_width: int,
) -> Outcome:
    """Run sub-steps on the exposed `biomass` of schools and the accessible `pool` (t)."""
    nothing = jnp.zeros_like(biomass)
    start = Outcome(biomass, pool, nothing, nothing, Meals.none(len(biomass), len(pool), labels))
    if backend == "native":
        return _feed_natively(start, encounter, substeps, labels)
    update = functools.partial(_feed_tile, start, encounter, substeps, labels)
    return cells.over_tiles(update, cells.bin_by_cell(encounter.cell, len(pool)), cell_width, start)


def priority(bits: UInt32[Array, "..."], substep: Int[Array, ""]) -> Int[Array, "..."]:
    """Schools feed by ascending priority."""
    mixed = draws.mix(bits + (substep + 1).astype(jnp.uint32) * draws.GOLDEN)
    return jax.lax.bitcast_convert_type(mixed, jnp.int32)


def _feed_tile(
    start: Outcome,
    encounter: Encounter,
    substeps: Substeps,
    labels: Labels,
    tile: cells.Tile,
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
    turns = cells.longest_in_batch(hunts.sum(axis=1, dtype=jnp.int32).max())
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


def _feed_natively(
    start: Outcome, encounter: Encounter, substeps: Substeps, labels: Labels
) -> Outcome:
    """Call native/modern.cc. There, an empty array stands for a part that is not tracked."""

    def optional(values: Array | None, dtype: Any) -> Array:
        return jnp.zeros(0, dtype) if values is None else values

    def is_none(node: object) -> bool:
        return node is None

    leaves, layout = jax.tree.flatten(start, is_leaf=is_none)
    shapes = [jax.ShapeDtypeStruct((0,) if x is None else x.shape, jnp.float32) for x in leaves]
    results = native.call("osmose_modern_mortality", shapes)(
        start.biomass,
        start.pool,
        *jax.tree.leaves(encounter),
        *jax.tree.leaves(substeps),
        optional(labels.trophic_level, jnp.float32),
        labels.resource_level,
        optional(labels.diet_group, jnp.int32),
        optional(labels.species, jnp.int32),
        count=substeps.count,
        total=substeps.total,
    )
    kept = [None if x is None else result for x, result in zip(leaves, results, strict=True)]
    return jax.tree.unflatten(layout, kept)
