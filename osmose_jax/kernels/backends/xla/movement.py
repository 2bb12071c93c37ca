"""Random walks and placement on maps."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from osmose_jax.kernels.backends.modern import Moves, biased_pick, within_reach
from osmose_jax.kernels.backends.xla.unfused import take
from osmose_jax.model.modern import OUT_OF_DOMAIN, MovementParams
from osmose_jax.model.tables import Maps
from osmose_jax.state import NOWHERE


def move(moves: Moves, params: MovementParams) -> Int[Array, " school"]:
    on_map = jnp.maximum(moves.map_index, 0)
    cell = walk(moves.origin, on_map, moves.reach, moves.pick, params)
    cell = jnp.where(moves.origin == NOWHERE, NOWHERE, cell)
    cell = jnp.where(cell == NOWHERE, place(on_map, moves.pick, moves.toss, params.maps), cell)
    return jnp.where(moves.map_index == OUT_OF_DOMAIN, NOWHERE, cell)


def place(map_index: Array, pick: Array, toss: Array, maps: Maps) -> Int[Array, " school"]:
    """Draw a cell from each school's map, given two uniform numbers."""
    cells = maps.keep.shape[1]
    cell = jnp.minimum((pick * cells).astype(jnp.int32), cells - 1)
    return jnp.where(
        toss < take(maps.keep, map_index, cell), cell, take(maps.alias, map_index, cell)
    )


def walk(
    cell: Array, map_index: Array, reach: Array, pick: Array, params: MovementParams
) -> Int[Array, " school"]:
    """Pick a cell of the map within `reach`, the school's own included; NOWHERE if none."""
    cell = jnp.maximum(cell, 0)
    words = [
        take(exits, map_index, cell) & take(within, reach)
        for exits, within in zip(params.maps.exits, within_reach(params), strict=True)
    ]
    count = sum((_count_bits(word) for word in words[1:]), _count_bits(words[0]))
    choice = _nth_set_bit(words, biased_pick(pick, count))
    return jnp.where(count > 0, take(params.neighbours, cell, choice), NOWHERE)


def _count_bits(word: Array) -> Array:
    return jax.lax.population_count(word).astype(jnp.int32)


def _nth_set_bit(words: list[Array], rank: Array) -> Array:
    """Return the position of the set bit that has `rank` others below it, by bisection."""
    word, position = words[0], jnp.zeros_like(rank)
    for following in words[1:]:
        beyond = rank >= _count_bits(word)
        rank -= jnp.where(beyond, _count_bits(word), 0)
        word, position = jnp.where(beyond, following, word), position + 32 * beyond
    for half in (16, 8, 4, 2, 1):
        below = _count_bits(word & ((1 << half) - 1))
        beyond = rank >= below
        rank -= jnp.where(beyond, below, 0)
        word, position = jnp.where(beyond, word >> half, word), position + half * beyond
    return position
