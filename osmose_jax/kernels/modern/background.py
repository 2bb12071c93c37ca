"""Background species: forced schools that join the focal ones for one step's mortality."""

import dataclasses
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.cells import count_by_cell
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern.movement import move
from osmose_jax.kernels.modern.pool import new_schools
from osmose_jax.model.modern import BackgroundParams, ModernParams, RoamingParams
from osmose_jax.model.tables import at_step
from osmose_jax.pytree import pytree, static
from osmose_jax.state import NOWHERE, Schools

Tree = TypeVar("Tree")

BACKGROUND_SLOT = 2**30  # background schools draw from here on, whatever the size of the pool


@pytree
class Sea:
    """All the schools that meet in a step: the focal ones, then those of background species."""

    schools: Schools
    bits: UInt32[Array, " school"]  # random and distinct; they decide the orders of feeding
    slots: int = static()  # of the focal schools

    def focal(self, by_school: Tree) -> Tree:
        """Return the focal schools' part of values that cover the whole sea."""
        return jax.tree.map(lambda values: values[: self.slots], by_school)

    def with_background(self, focal: Schools, whole: Schools) -> Schools:
        """Return the `focal` schools, followed by the background schools of `whole`."""
        return _joined(focal, jax.tree.map(lambda values: values[self.slots :], whole))


def join(
    focal: Schools,
    step: Int[Array, ""],
    key: UInt32[Array, " 2"],
    params: ModernParams,
    roaming: Int[Array, " background"] | None = None,
) -> Sea:
    """Return the focal schools with this step's background schools, if the model has any."""
    slots = len(focal.cell)
    bits = draws.bits(key, slots)
    if params.background is None:
        return Sea(focal, bits, slots)
    if isinstance(params.background, RoamingParams):
        assert roaming is not None
        forced = roaming_schools(focal, roaming, step, params.background)
    else:
        forced = background_schools(focal, step, len(params.growth.lifespan), params.background)
    forced_bits = draws.bits(key, BACKGROUND_SLOT + jax.lax.iota("int32", len(forced.cell)))
    return Sea(_joined(focal, forced), _joined(bits, forced_bits), slots)


def background_schools(
    focal: Schools, step: Int[Array, ""], focal_species: int, params: BackgroundParams
) -> Schools:
    """Return one school for each class and cell. As in Java, it needs a focal school there."""
    biomass = params.multiplier[:, None] * params.field.at(step)
    biomass = at_step(params.share, step)[:, None] * biomass[params.species - focal_species]
    classes, cells = biomass.shape
    abundance = biomass / params.weight[:, None]
    present = (count_by_cell(focal.cell, cells) > 0) & (abundance >= 1)

    def each(values: Array) -> Array:
        return jnp.repeat(values, cells)

    schools = new_schools(
        each(params.species),
        each(params.age),
        jnp.where(present, abundance, 0.0).ravel(),
        each(params.length),
        each(params.weight),
        focal,
    )
    cell = jax.lax.broadcasted_iota("int32", (classes, cells), 1)
    return dataclasses.replace(
        schools,
        cell=jnp.where(present, cell, NOWHERE).ravel(),
        trophic_level=each(params.trophic_level),
    )


def unplaced(params: ModernParams) -> Int[Array, " background"] | None:
    """Return the cells of the moving background schools before the first step, if there are any."""
    if not isinstance(params.background, RoamingParams):
        return None
    return jnp.full(len(params.background.kind), NOWHERE, jnp.int32)


def roam(
    cell: Int[Array, " background"] | None,
    step: Int[Array, ""],
    key: UInt32[Array, " 2"],
    params: ModernParams,
    backend: str,
) -> Int[Array, " background"] | None:
    """Return the cells of those schools after a step on the maps of their classes."""
    if cell is None or not isinstance(params.background, RoamingParams):
        return None
    blank, kind = Schools.empty(len(cell)), params.background.kind
    walkers = dataclasses.replace(blank, species=kind, cell=cell, abundance=blank.abundance + 1)
    return move(walkers, step, key, None, params.background.movement, backend)


def roaming_schools(
    focal: Schools, cell: Int[Array, " background"], step: Int[Array, ""], params: RoamingParams
) -> Schools:
    """Return those schools, refilled. As in Java, one meets nothing without a focal school."""

    def each(values: Array) -> Array:
        return take(values, params.kind)

    abundance = each(at_step(params.biomass, step) / params.weight)
    occupied = count_by_cell(focal.cell, len(params.movement.neighbours)) > 0
    present = (cell != NOWHERE) & take(occupied, jnp.maximum(cell, 0)) & (abundance >= 1)
    schools = new_schools(
        each(params.species),
        each(params.age),
        abundance,
        each(params.length),
        each(params.weight),
        focal,
    )
    cell = jnp.where(present, cell, NOWHERE)
    return dataclasses.replace(schools, cell=cell, trophic_level=each(params.trophic_level))


def _joined(first: Any, second: Any) -> Any:
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), first, second)
