"""Movement: placement on a map, random walks and migration out of the domain."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, UInt32

from osmose_jax.kernels import draws, native
from osmose_jax.kernels.lookup import take
from osmose_jax.model.modern import OUT_OF_DOMAIN, MovementParams, PatchParams
from osmose_jax.model.tables import Frames, Maps, at_step, pack_bits
from osmose_jax.state import NOWHERE, Schools


def move(
    schools: Schools,
    step: Int[Array, ""],
    key: UInt32[Array, " 2"],
    patches: Int[Array, "species patch"] | None,
    params: MovementParams,
    backend: str,
) -> Int[Array, " school"]:
    """Return each school's new cell: NOWHERE if it is out of the domain, or dead.

    A school that stays on its map walks to a neighbouring cell of it. One that is new, changes
    map or has no such neighbour is placed afresh.
    """
    map_index = _by_species_and_age(params.map_of, step, schools)
    map_index = jnp.where(schools.alive, map_index, OUT_OF_DOMAIN)
    origin = jnp.where(_by_species_and_age(params.redraws, step, schools), NOWHERE, schools.cell)
    reach = take(params.walk_range, schools.species)
    pick, toss = draws.uniform(key, len(origin)), draws.uniform(key[::-1], len(origin))

    if backend == "native":
        tables = (*jax.tree.leaves(params.maps), _within_reach(params), params.neighbours)
        kernel = native.call("osmose_move", [jax.ShapeDtypeStruct(origin.shape, origin.dtype)])
        (cell,) = kernel(map_index, origin, reach, pick, toss, *tables)
    else:
        on_map = jnp.maximum(map_index, 0)
        cell = jnp.where(origin == NOWHERE, NOWHERE, walk(origin, on_map, reach, pick, params))
        cell = jnp.where(cell == NOWHERE, place(on_map, pick, toss, params.maps), cell)
        cell = jnp.where(map_index == OUT_OF_DOMAIN, NOWHERE, cell)
    if patches is None or params.patches is None:
        return cell
    size = take(params.patches.size, schools.species)
    in_patch = take(patches, schools.species, biased_pick(pick, size))
    return jnp.where((size > 0) & schools.alive & (origin == NOWHERE), in_patch, cell)


def biased_pick(uniform: Float[Array, "..."], count: Int[Array, "..."]) -> Int[Array, "..."]:
    """Pick among `count` items as Java OSMOSE does: the first and last have half weight."""
    return (jnp.maximum(count - 1, 0).astype(jnp.float32) * uniform + 0.5).astype(jnp.int32)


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
        for exits, within in zip(params.maps.exits, _within_reach(params), strict=True)
    ]
    count = sum((_count_bits(word) for word in words[1:]), _count_bits(words[0]))
    choice = _nth_set_bit(words, biased_pick(pick, count))
    return jnp.where(count > 0, take(params.neighbours, cell, choice), NOWHERE)


def grow_patches(
    key: UInt32[Array, " 2"], neighbours: Int[Array, "cell neighbour"], params: PatchParams
) -> Int[Array, "species patch"]:
    """Draw a first cell for each species and list the sea around it, breadth first."""
    cells = len(neighbours)
    side = math.isqrt(neighbours.shape[1])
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
    return take(table.values, at_step(table.index, step), schools.species, schools.age)


def _within_reach(params: MovementParams) -> UInt32[np.ndarray, "word reach"]:
    """Return the neighbours within each reach, as the bits of `Maps.exits`."""
    side = math.isqrt(params.neighbours.shape[1])
    offset = np.abs(np.arange(side) - side // 2)
    distance = np.maximum(offset[:, None], offset).ravel()
    return pack_bits(distance[:, None] <= np.arange(side // 2 + 1))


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
