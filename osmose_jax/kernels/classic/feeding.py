"""Foraging and predation together, in the order that the model asks for."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends import resolve_backend
from osmose_jax.kernels.backends.classic import Encounters, Meals, Range
from osmose_jax.kernels.classic.mortality import thin
from osmose_jax.kernels.lookup import take
from osmose_jax.model.classic import FeedingParams
from osmose_jax.state import Schools

# Cells filled to their carrying capacity hold the same prey biomass but for rounding, which must
# not choose between them. A cell with this share of the richest one's prey ties with it.
TIE_LEVEL = 1.0 - 1e-5


def feed(
    schools: Schools,
    area: Int[Array, " school"],
    inside: Bool[Array, "area cell"],
    traits: Float[Array, "school trait"],
    keys: UInt32[Array, "3 2"],
    params: FeedingParams,
    cell_width: int,
    backend: str,
) -> tuple[Int[Array, " school"], Meals]:
    """Return each school's cell after foraging (NOWHERE in free slots), and the meals."""
    backend = resolve_backend(backend)
    turn_key, tie_key, roaming_key = keys
    encounters = Encounters.of(schools, turn_key, params)
    taste = draw_tastes(tie_key, len(area), params.herding)
    is_open = inside | ~params.confined
    within = Range(params.neighbours, is_open, area, taste, jnp.float32(TIE_LEVEL))
    appetite = take(params.max_ingestion, schools.species)
    if params.order == "interleaved":
        return backend.roam(encounters, within, appetite, traits, True)
    if params.order == "sequential":
        reshuffled = Encounters.of(schools, roaming_key, params)
        cell, _ = backend.roam(reshuffled, within, appetite, traits[:, :0], False)
    else:
        cell = backend.forage(encounters, within)
    moved = dataclasses.replace(encounters, cell=cell)
    return cell, backend.predate(moved, appetite, traits, len(params.neighbours), cell_width)


def draw_tastes(key: UInt32[Array, " 2"], slots: int, herding: Array) -> UInt32[Array, " school"]:
    """Each school has a taste of its own or, with probability `herding`, the common one."""
    own = draws.bits(key, slots)
    return jnp.where(draws.uniform(key, slots) < herding, key[0], own)


def after(
    schools: Schools, cell: Int[Array, " school"], meals: Meals
) -> tuple[Schools, Float[Array, " school"]]:
    """Return the schools as `feed` leaves them, and the number of fish eaten from each."""
    biomass = schools.biomass
    survival = jnp.where(meals.left < biomass, meals.left / jnp.where(biomass > 0, biomass, 1), 1.0)
    moved = dataclasses.replace(schools, cell=jnp.where(cell < 0, schools.cell, cell))
    return thin(moved, survival)
