"""Foraging and predation together, in the order that the model asks for."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, UInt32

from osmose_jax.kernels.classic.encounters import Encounters, Meals
from osmose_jax.kernels.classic.foraging import TIE_LEVEL, Range, draw_tastes, forage
from osmose_jax.kernels.classic.mortality import thin
from osmose_jax.kernels.classic.predation import predate
from osmose_jax.kernels.classic.roaming import roam
from osmose_jax.kernels.lookup import take
from osmose_jax.model.classic import FeedingParams
from osmose_jax.state import Schools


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
    turn_key, tie_key, roaming_key = keys
    encounters = Encounters.of(schools, turn_key, params)
    taste = draw_tastes(tie_key, len(area), params.herding)
    is_open = inside | ~params.confined
    within = Range(params.neighbours, is_open, area, taste, jnp.float32(TIE_LEVEL))
    appetite = take(params.max_ingestion, schools.species)
    if params.order == "interleaved":
        return roam(encounters, within, appetite, traits, True, backend)
    if params.order == "sequential":
        reshuffled = Encounters.of(schools, roaming_key, params)
        cell, _ = roam(reshuffled, within, appetite, traits[:, :0], False, backend)
    else:
        cell = forage(encounters, within, backend)
    moved = dataclasses.replace(encounters, cell=cell)
    return cell, predate(moved, appetite, traits, len(params.neighbours), cell_width, backend)


def after(
    schools: Schools, cell: Int[Array, " school"], meals: Meals
) -> tuple[Schools, Float[Array, " school"]]:
    """Return the schools as `feed` leaves them, and the number of fish eaten from each."""
    biomass = schools.biomass
    survival = jnp.where(meals.left < biomass, meals.left / jnp.where(biomass > 0, biomass, 1), 1.0)
    moved = dataclasses.replace(schools, cell=jnp.where(cell < 0, schools.cell, cell))
    return thin(moved, survival)
