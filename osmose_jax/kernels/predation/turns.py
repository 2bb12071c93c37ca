"""Sub-steps of the stochastic mortality algorithm.

In a sub-step, the predators of a cell feed one after another in random order. Each takes
min(ration, reachable biomass), from every prey in proportion to what it can reach of it. All
other causes of death act as one factor, half before the turns and half after.
"""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, UInt32

from osmose_jax.kernels import cells, draws, native
from osmose_jax.kernels.predation.encounter import (
    Encounter,
    Labels,
    Meals,
    book_losses,
    book_pairs,
    prey_matrix,
)
from osmose_jax.pytree import pytree, static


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
    size, width = tile.slot.shape
    pool = start.pool.at[tile.cell].get(mode="fill", fill_value=0)
    matrix = prey_matrix(tile, encounter)

    def of_prey(values: Array, of_resources: Array | float) -> Array:
        return jnp.concatenate([tile.gather(values), jnp.zeros_like(pool) + of_resources], axis=1)

    biomass, release = of_prey(start.biomass, pool), of_prey(substeps.release, 0.0)
    survival, death = of_prey(substeps.survival, 1.0), of_prey(substeps.death, 0.0)
    # Only schools with something to eat take a turn. The last row is for cells that are done.
    hunts = (matrix * (biomass + release)[:, None, :]).max(axis=2) > 0
    rows = jnp.pad(matrix, ((0, 0), (0, 1), (0, 0)))
    appetite = jnp.pad(tile.gather(encounter.ingestion) / substeps.total, ((0, 0), (0, 1)))
    bits, turns = tile.gather(substeps.bits), hunts.sum(axis=1, dtype=jnp.int32).max()
    cell, place = jax.lax.iota("int32", size), jax.lax.iota("int32", width)

    def run_substep(number: Array, totals: tuple[Array, ...]) -> tuple[Array, ...]:
        biomass, died, taken, success = totals
        order = priority(bits, substeps.first + number)
        earlier = hunts[:, None, :] & (order[:, None, :] < order[:, :, None])
        rank = jnp.where(hunts, earlier.sum(axis=2, dtype=jnp.int32), width)
        queue = jnp.full((width, size), width).at[rank, cell[:, None]].set(place, mode="drop")

        def take_turn(turn: Array, totals: tuple[Array, ...]) -> tuple[Array, ...]:
            biomass, taken, success = totals
            predator = queue[turn]
            reach = rows[cell, predator] * biomass
            food = reach.sum(axis=1)
            ration = appetite[cell, predator] * biomass[cell, jnp.minimum(predator, width - 1)]
            meal = jnp.minimum(food, ration)
            loss = reach * (meal / jnp.where(food > 0, food, 1.0))[:, None]
            if taken.ndim == 3:
                taken = taken.at[cell, predator].add(loss, mode="drop", unique_indices=True)
            else:
                taken += loss
            filled = meal / jnp.where(ration > 0, ration, 1.0)
            success = success.at[cell, predator].add(filled, mode="drop", unique_indices=True)
            return jnp.maximum(biomass - loss, 0.0), taken, success

        biomass += release
        died += biomass * death
        totals = (biomass * survival, taken, success)
        biomass, taken, success = jax.lax.fori_loop(jnp.int32(0), turns, take_turn, totals)
        return biomass * survival, died + biomass * death, taken, success

    by_pair = outcome.meals.by_pair
    taken = jnp.zeros_like(matrix if by_pair else biomass)
    totals = (biomass, jnp.zeros_like(biomass), taken, jnp.zeros((size, width), jnp.float32))
    biomass, died, taken, success = jax.lax.fori_loop(
        jnp.int32(0), jnp.int32(substeps.count), run_substep, totals
    )
    meals = book_losses(outcome.meals, tile, taken.sum(axis=1) if by_pair else taken)
    return Outcome(
        biomass=tile.scatter(outcome.biomass, biomass[:, :width]),
        pool=outcome.pool.at[tile.cell].set(biomass[:, width:], mode="drop"),
        died=tile.scatter(outcome.died, died[:, :width]),
        success=tile.scatter(outcome.success, success),
        meals=book_pairs(meals, tile, taken, labels) if by_pair else meals,
    )


def _feed_natively(
    start: Outcome, encounter: Encounter, substeps: Substeps, labels: Labels
) -> Outcome:
    """Call native/modern.cc. There, an empty array stands for a part that is not tracked."""

    def optional(values: Array | None, dtype: type) -> Array:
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
