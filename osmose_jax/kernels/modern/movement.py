"""Movement: placement on a map, random walks and migration out of the domain."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends import resolve_backend
from osmose_jax.kernels.backends.modern import Moves, biased_pick
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern.gradient import follow_gradient
from osmose_jax.model.modern import OUT_OF_DOMAIN, MovementParams, PatchParams
from osmose_jax.model.tables import Frames, at_step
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
    map or has no such neighbour is placed afresh. OSMOSE 4.4 adds a chance of staying, and
    gradient movement.
    """
    map_index = _by_species_and_age(params.map_of, step, schools)
    map_index = jnp.where(schools.alive, map_index, OUT_OF_DOMAIN)
    origin = jnp.where(_by_species_and_age(params.redraws, step, schools), NOWHERE, schools.cell)
    reach = take(params.walk_range, schools.species)
    pick, toss = draws.uniform(key, len(origin)), draws.uniform(key[::-1], len(origin))

    cell = resolve_backend(backend).move(Moves(map_index, origin, reach, pick, toss), params)
    in_domain = map_index != OUT_OF_DOMAIN
    if params.stay_chance is not None:  # a walk does not use the toss
        stays = in_domain & (origin != NOWHERE) & (toss < take(params.stay_chance, schools.species))
        cell = jnp.where(stays, origin, cell)
    if params.gradient is not None:
        follows = in_domain & (take(params.gradient.search_radius, schools.species) >= 0)
        drawn = follow_gradient(schools, jnp.maximum(map_index, 0), pick, toss, params.gradient)
        cell = jnp.where(follows, drawn, cell)
    if patches is None or params.patches is None:
        return cell
    size = take(params.patches.size, schools.species)
    in_patch = take(patches, schools.species, biased_pick(pick, size))
    return jnp.where((size > 0) & schools.alive & (origin == NOWHERE), in_patch, cell)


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
