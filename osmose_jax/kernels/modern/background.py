"""Background species: forced schools that join the focal ones for one step's mortality."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.cells import count_by_cell
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern.movement import move
from osmose_jax.kernels.modern.pool import new_schools
from osmose_jax.model.modern import BackgroundParams, RoamingParams
from osmose_jax.model.tables import at_step
from osmose_jax.state import NOWHERE, Schools

BACKGROUND_SLOT = 2**30  # background schools draw from here on, whatever the size of the pool


def joined(focal: Schools, forced: Schools | None) -> Schools:
    """Return the focal schools, followed by those of background species if there are any."""
    if forced is None:
        return focal
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), focal, forced)


def feeding_bits(key: UInt32[Array, " 2"], slots: int, total: int) -> UInt32[Array, " school"]:
    """Return the bits that decide the orders of feeding. The first `slots` schools are focal."""
    bits = draws.bits(key, slots)
    if total == slots:
        return bits
    forced = draws.bits(key, BACKGROUND_SLOT + jax.lax.iota("int32", total - slots))
    return jnp.concatenate([bits, forced])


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


def roam(
    cell: Int[Array, " background"],
    step: Int[Array, ""],
    key: UInt32[Array, " 2"],
    params: RoamingParams,
    backend: str,
) -> Int[Array, " background"]:
    """Return the cells of the moving background schools after a step on their classes' maps."""
    blank, kind = Schools.empty(len(cell)), params.kind
    walkers = dataclasses.replace(blank, species=kind, cell=cell, abundance=blank.abundance + 1)
    return move(walkers, step, key, None, params.movement, backend)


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
