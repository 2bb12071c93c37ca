"""Spawning from the gonads, and the gonads of the first schools."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Int

from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern import energy, reproduction
from osmose_jax.kernels.modern.genetics import traits_of
from osmose_jax.kernels.segments import sum_by
from osmose_jax.model.modern import ModernParams
from osmose_jax.model.tables import at_step
from osmose_jax.state import Schools


def spawn_gonads(
    schools: Schools, before: Schools, step: Int[Array, ""], params: ModernParams
) -> tuple[Schools, reproduction.Spawning]:
    """Return the schools after each has shed the season's share of its gonad, and the eggs.

    A school in its last step of life does not spawn. While seeding lasts, a species with no mature
    fish lays the eggs of its seeding biomass.

    Args:
        schools: After growth.
        before: The same before growth, for the weight at which spawning biomass is counted.
    """
    assert params.energy is not None and schools.reserves is not None and schools.mature is not None
    species, reserves, lifespan = schools.species, schools.reserves, params.growth.lifespan
    mature = schools.mature & schools.alive
    spawns = mature & (schools.age + 1 < take(lifespan, species))
    share = take(at_step(params.energy.spawned_share, step), species)
    shed = jnp.where(spawns & (reserves.gonad > 0), reserves.gonad * share, 0.0)
    eggs_per_tonne = params.energy.females / params.reproduction.egg_weight
    laid = shed * take(eggs_per_tonne, species) * schools.abundance
    columns = jnp.stack([jnp.where(mature, before.biomass, 0.0), laid], axis=1)
    stock, eggs = jnp.unstack(sum_by(columns, species, len(lifespan)), axis=1)
    eggs = jnp.where(stock > 0, eggs, reproduction.spawn(stock, step, params.reproduction))
    spent = dataclasses.replace(reserves, gonad=reserves.gonad - shed)
    spawning = reproduction.Spawning(mature, stock, eggs, laid)
    return dataclasses.replace(schools, reserves=spent), spawning


def first_gonads(schools: Schools, replicate: Int[Array, ""], params: ModernParams) -> Schools:
    """Return the first schools with their stored gonads or, if they are mature, a year's worth."""
    assert params.energy is not None and schools.reserves is not None
    if params.initial is None or (stored := params.initial.gonad) is None:
        schools = energy.mature(schools, schools.alive, traits_of(schools, params), params.energy)
        gonad = schools.weight * take(params.energy.traits.r, schools.species)
    else:
        unused = (0, len(schools.species) - stored.shape[1])
        gonad = jnp.pad(stored[params.initial.variant(replicate)], unused, constant_values=jnp.nan)
        schools = dataclasses.replace(schools, mature=~jnp.isnan(gonad))
    assert schools.reserves is not None and schools.mature is not None
    reserves = dataclasses.replace(schools.reserves, gonad=jnp.where(schools.mature, gonad, 0.0))
    return dataclasses.replace(schools, reserves=reserves)
