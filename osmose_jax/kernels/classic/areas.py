"""Distribution areas, and the placing of schools in them (section 2.2.1)."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.lookup import take
from osmose_jax.model.classic import AreaParams
from osmose_jax.model.tables import at_step
from osmose_jax.state import Schools

# For each species: the cells in the order in which they join its area, and each cell's rank.
Habitat = Int[Array, "2 species cell"]


def draw_habitat(key: UInt32[Array, " 2"], params: AreaParams) -> Habitat:
    """Rank the cells for each species. An area of any size is the first cells of a ranking."""
    species, cells = len(params.drawn_size), len(params.position)
    luck = draws.bits(key, species * cells).reshape(species, cells)
    centre = params.position[luck.argmin(axis=1)]
    distance = jnp.abs(params.position - centre[:, None]).max(axis=2)
    index = jax.lax.broadcasted_iota("int32", luck.shape, 1)
    order = jax.lax.sort((distance * params.drawn_as_patch, luck, index), num_keys=2)[2]
    return jnp.stack([order, jax.lax.sort((order, index), num_keys=1)[1]])


def inside(habitat: Habitat, params: AreaParams) -> Bool[Array, "area cell"]:
    return jnp.concatenate([habitat[1] < params.drawn_size[:, None], params.maps])


def place(
    area: Int[Array, " school"], key: UInt32[Array, " 2"], habitat: Habitat, params: AreaParams
) -> Int[Array, " school"]:
    """Draw for each school a cell of its area, all being equally likely."""
    cells = jnp.concatenate([habitat[0], params.map_cells])
    sizes = jnp.concatenate([params.drawn_size, params.maps.sum(axis=1, dtype=jnp.int32)])
    size = take(sizes, area)
    rank = (draws.uniform(key, len(area)) * size).astype(jnp.int32)
    return take(cells, area, jnp.minimum(rank, size - 1))


def settle(
    schools: Schools,
    former_area: Int[Array, " school"],
    redrawn: Bool[Array, " school"],
    step: Int[Array, ""],
    key: UInt32[Array, " 2"],
    habitat: Habitat,
    params: AreaParams,
) -> Schools:
    """Place the `redrawn` schools, and those whose area changes at `step`. The others stay."""
    area = take(at_step(params.area_of, step), schools.species, schools.age)
    moves = redrawn | (area != former_area)
    cell = jnp.where(moves, place(area, key, habitat, params), schools.cell)
    return dataclasses.replace(schools, cell=cell)
