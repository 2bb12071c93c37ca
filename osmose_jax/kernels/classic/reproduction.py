"""Spawning and ageing (section 2.2.8), and the cohorts that a run starts with."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.segments import sum_by
from osmose_jax.model.classic import ClassicParams, ReproductionParams
from osmose_jax.model.tables import at_step
from osmose_jax.state import EGG_TROPHIC_LEVEL, Schools


def spawn(
    schools: Schools, step: Int[Array, ""], params: ReproductionParams
) -> tuple[Float[Array, " species"], Float[Array, " species"]]:
    """Return the biomass (t) of mature fish of both sexes, and their eggs. Called before ageing."""
    species, age = schools.species, schools.age + params.ages_first
    spawns = (age >= take(params.maturity_age, species)) & (age < take(params.lifespan, species))
    biomass = jnp.where(spawns, schools.biomass, 0.0)
    spawning_biomass = sum_by(biomass, species, len(params.lifespan))
    return spawning_biomass, spawning_biomass * at_step(params.eggs_per_tonne, step)


def renew(
    schools: Schools, eggs: Float[Array, " species"], step: Int[Array, ""], params: ClassicParams
) -> Schools:
    """Age the schools by one step, drop those past their lifespan and add the new cohort.

    The new schools are those of age 0. They are still to be placed.
    """
    life = params.reproduction
    species, age, in_use = _slots(len(schools.age), step + 1, params)
    born = age == 0
    abundance = jnp.where(
        born, _share(take(eggs, species), species, in_use, life), schools.abundance
    )
    return dataclasses.replace(
        schools,
        species=species,
        age=age,
        abundance=jnp.where(age < take(life.lifespan, species), abundance, 0.0),
        length=jnp.where(born, take(life.birth_length, species), schools.length),
        weight=jnp.where(born, take(life.birth_weight, species), schools.weight),
        trophic_level=jnp.where(born, EGG_TROPHIC_LEVEL, schools.trophic_level),
    )


def first_schools(slots: int, params: ClassicParams) -> Schools:
    """Split each initial cohort evenly among its schools, which are still to be placed."""
    species, age, in_use = _slots(slots, jnp.int32(0), params)
    initial = params.initial
    return dataclasses.replace(
        Schools.empty(slots),
        species=species,
        age=age,
        abundance=_share(
            take(initial.abundance, species, age), species, in_use, params.reproduction
        ),
        length=take(initial.length, species, age),
        weight=take(initial.weight, species, age),
        trophic_level=jnp.full(slots, EGG_TROPHIC_LEVEL, jnp.float32),
    )


def _slots(
    slots: int, step: Int[Array, ""], params: ClassicParams
) -> tuple[Int[Array, " school"], Int[Array, " school"], Bool[Array, " school"]]:
    """Return the species and age of each slot at the start of `step`, and whether it is used."""
    species_count, cohorts, width = params.layout
    slot = jax.lax.iota("int32", slots)
    cohort, rank = jnp.divmod(slot, width)
    species = jnp.minimum(cohort // cohorts, species_count - 1)
    in_use = (cohort < species_count * cohorts) & (
        rank < take(params.reproduction.schools, species)
    )
    return species, (cohort + step) % cohorts, in_use


def _share(cohort: Array, species: Array, in_use: Array, params: ReproductionParams) -> Array:
    fish = cohort / take(params.schools, species)
    return jnp.where(in_use & (fish >= 1.0), fish, 0.0)
