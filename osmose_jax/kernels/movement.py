"""Movement: placement on a map, random walks and migration out of the domain."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.model.modern import OUT_OF_DOMAIN, MovementParams, PatchParams
from osmose_jax.model.tables import Frames, Maps
from osmose_jax.state import NOWHERE, Schools


def move(
    schools: Schools,
    step: Int[Array, ""],
    key: UInt32[Array, " 2"],
    patches: Int[Array, "species patch"] | None,
    params: MovementParams,
) -> Int[Array, " school"]:
    """Return each school's new cell: NOWHERE if it is out of the domain, or dead.

    A school that stays on its map walks to a neighbouring cell of it. One that is new, changes
    map or has no such neighbour is placed afresh.
    """
    map_index = _by_species_and_age(params.map_of, step, schools)
    present = schools.alive & (map_index != OUT_OF_DOMAIN)
    map_index = jnp.maximum(map_index, 0)
    slots = len(map_index)
    pick, toss = draws.uniform(key, slots), draws.uniform(key[::-1], slots)

    placed = place(map_index, pick, toss, params.maps)
    if patches is not None and params.patches is not None:
        size = params.patches.size[schools.species]
        placed = jnp.where(size > 0, patches[schools.species, biased_pick(pick, size)], placed)
    walked = walk(schools.cell, map_index, params.walk_range[schools.species], pick, params)
    stays = (schools.cell != NOWHERE) & ~_by_species_and_age(params.redraws, step, schools)
    return jnp.where(present, jnp.where(stays & (walked != NOWHERE), walked, placed), NOWHERE)


def biased_pick(uniform: Float[Array, "..."], count: Int[Array, "..."]) -> Int[Array, "..."]:
    """Pick among `count` items as Java OSMOSE does: the first and last have half weight."""
    return (jnp.maximum(count - 1, 0).astype(jnp.float32) * uniform + 0.5).astype(jnp.int32)


def place(map_index: Array, pick: Array, toss: Array, maps: Maps) -> Int[Array, " school"]:
    """Draw a cell from each school's map, given two uniform numbers."""
    cells = maps.keep.shape[1]
    cell = jnp.minimum((pick * cells).astype(jnp.int32), cells - 1)
    return jnp.where(toss < maps.keep[map_index, cell], cell, maps.alias[map_index, cell])


def walk(
    cell: Array, map_index: Array, reach: Array, pick: Array, params: MovementParams
) -> Int[Array, " school"]:
    """Pick a cell of the map within `reach`, the school's own included; NOWHERE if none."""
    cell = jnp.maximum(cell, 0)
    side = round(params.neighbours.shape[1] ** 0.5)
    offset = jnp.abs(jax.lax.iota("int32", side) - side // 2)
    distance = jnp.maximum(offset[:, None], offset).ravel()
    # Bit k of word w says whether neighbour 32 w + k is open.
    words = []
    for first in range(0, side * side, 32):
        neighbours = params.neighbours[cell, first : first + 32]
        is_open = params.maps.habitat[map_index[:, None], jnp.maximum(neighbours, 0)]
        is_open &= (neighbours >= 0) & (distance[first : first + 32] <= reach[:, None])
        bit = jax.lax.iota("uint32", is_open.shape[1])
        words.append((is_open.astype(jnp.uint32) << bit).sum(axis=1, dtype=jnp.uint32))
    count = sum((_count_bits(word) for word in words[1:]), _count_bits(words[0]))
    choice = _nth_set_bit(words, biased_pick(pick, count))
    return jnp.where(count > 0, params.neighbours[cell, choice], NOWHERE)


def grow_patches(
    key: UInt32[Array, " 2"], neighbours: Int[Array, "cell neighbour"], params: PatchParams
) -> Int[Array, "species patch"]:
    """Draw a first cell for each species and list the sea around it, breadth first."""
    cells = len(neighbours)
    side = round(neighbours.shape[1] ** 0.5)
    middle = slice(side // 2 - 1, side // 2 + 2)
    adjacent = neighbours.reshape(cells, side, side)[:, middle, middle].reshape(cells, 9)

    def spread(position: Array, search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        patch, seen, size = search
        candidates = adjacent[patch[position]]
        new = (candidates >= 0) & ~seen[candidates]
        places = jnp.where(new, size + jnp.cumsum(new, dtype=jnp.int32) - 1, len(patch))
        patch = patch.at[places].set(candidates, mode="drop")
        seen = seen.at[jnp.where(new, candidates, cells)].set(True, mode="drop")
        return patch, seen, size + new.sum(dtype=jnp.int32)

    def grow_one(weight: Array, uniform: Array) -> Array:
        cumulative = jnp.cumsum(weight)
        seed = jnp.argmax((cumulative >= uniform * cumulative[-1]) & (weight > 0)).astype(jnp.int32)
        seen = jnp.zeros(cells, bool).at[seed].set(True)
        search = (jnp.full(params.largest, seed), seen, jnp.int32(1))
        return jax.lax.fori_loop(0, params.largest, spread, search)[0]

    return jax.vmap(grow_one)(params.seed_weight, draws.uniform(key, len(params.size)))


def _by_species_and_age(table: Frames, step: Array, schools: Schools) -> Array:
    return table.values[table.index[step % len(table.index)], schools.species, schools.age]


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
