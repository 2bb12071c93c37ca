"""Maturity, spawning, seeding and ageing."""

import dataclasses

import jax
import jax.numpy as jnp
from jax.scipy.special import erfc
from jaxtyping import Array, Bool, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern.pool import add_schools, new_schools
from osmose_jax.kernels.segments import sum_by
from osmose_jax.model.modern import ReproductionParams
from osmose_jax.model.tables import at_step
from osmose_jax.pytree import pytree
from osmose_jax.state import Schools

# Java takes 1 - F in float64, which is 0 below this share: such a school never matures.
_LAST_IMMATURE = 2.0**-54


@pytree
class Spawning:
    mature: Bool[Array, " school"]
    biomass: Float[Array, " species"]  # t, without seeding
    eggs: Float[Array, " species"]
    laid: Float[Array, " school"] | None = None  # eggs, where each school spawns its own gonads


def is_mature(schools: Schools, params: ReproductionParams) -> Bool[Array, " school"]:
    if schools.mature is None:
        return reaches_maturity(schools, params)
    return schools.alive & schools.mature


def reaches_maturity(schools: Schools, params: ReproductionParams) -> Bool[Array, " school"]:
    long_enough = schools.length >= take(params.maturity_length, schools.species)
    return schools.alive & long_enough & (schools.age >= take(params.maturity_age, schools.species))


def mature_by_ogive(
    grown: Schools, before: Schools, key: UInt32[Array, " 2"], params: ReproductionParams
) -> Schools:
    """Return the schools after some have matured, for life.

    With F the ogive, a school that grew from L0 to L does so with the chance
    (F(L) - F(L0)) / (1 - F(L0)). The share of mature schools at length L is then F(L).
    """
    ogive = params.ogive
    assert ogive is not None and grown.mature is not None
    median, spread = take(ogive.median, grown.species), take(ogive.spread, grown.species)
    then, now = (erfc((x.length - median) / (spread * 2**0.5)) / 2 for x in (before, grown))
    drawn = (draws.uniform(key, len(now)) * then < then - now) & (then > _LAST_IMMATURE)
    matures = jnp.where(take(ogive.is_drawn, grown.species), drawn, reaches_maturity(grown, params))
    return dataclasses.replace(grown, mature=grown.mature | matures)


def spawners(grown: Schools, before: Schools, params: ReproductionParams) -> Schools:
    """Return the schools at the weight that counts for spawning: before or after growth."""
    early = params.weighs_before_growth
    return dataclasses.replace(grown, weight=before.weight) if early else grown


def spawning_biomass(
    schools: Schools, mature: Bool[Array, " school"], species: int
) -> Float[Array, " species"]:
    return sum_by(jnp.where(mature, schools.biomass, 0.0), schools.species, species)


def in_spawning_units(
    biomass: Float[Array, " species"],
    schools: Schools,
    mature: Bool[Array, " school"],
    params: ReproductionParams,
) -> Float[Array, " species"]:
    """Return the spawners of each species in tonnes, or in fish where fecundity is per fish."""
    if params.per_fish is None:
        return biomass
    fish = sum_by(jnp.where(mature, schools.abundance, 0.0), schools.species, len(biomass))
    return jnp.where(params.per_fish, fish, biomass)


def spawn(
    biomass: Float[Array, " species"], step: Int[Array, ""], params: ReproductionParams
) -> Float[Array, " species"]:
    """Return the eggs of a spawning biomass (t), or of the seeding biomass where that is 0."""
    seeded = (biomass == 0) & (step < params.seeding_end)
    return at_step(params.eggs_per_tonne, step) * jnp.where(seeded, params.seeding_biomass, biomass)


def egg_schools(
    eggs: Float[Array, " species"], params: ReproductionParams, like: Schools
) -> tuple[Schools, Int[Array, " species"]]:
    """Return one egg school of each species, and how many such schools the eggs make."""
    copies = jnp.where(eggs >= params.schools, params.schools, eggs >= 1)
    species = jax.lax.iota("int32", len(eggs))
    abundance = eggs / jnp.maximum(copies, 1)
    age = jnp.zeros_like(species)
    return new_schools(species, age, abundance, params.egg_length, params.egg_weight, like), copies


def hatch(
    schools: Schools, eggs: Float[Array, " species"], params: ReproductionParams
) -> tuple[Schools, Int[Array, ""]]:
    """Add the schools of this step's eggs. Returns the pool and the slots that it needed."""
    return add_schools(schools, *egg_schools(eggs, params, schools))


def grow_older(schools: Schools, lifespan: Int[Array, " species"]) -> Schools:
    """Add one step to every age, and free the slots of schools that reach their lifespan."""
    lives = schools.alive & (schools.age + 1 < take(lifespan, schools.species))
    return dataclasses.replace(
        schools,
        age=jnp.where(lives, schools.age + 1, 0),
        abundance=jnp.where(lives, schools.abundance, 0.0),
    )
