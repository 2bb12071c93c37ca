"""Schools that come from outside the dynamics: the first ones and the influx."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.growth import weight_at
from osmose_jax.kernels.modern.pool import add_schools, new_schools
from osmose_jax.model.modern import GrowthParams, InfluxParams, InitialSchools
from osmose_jax.model.tables import at_step
from osmose_jax.state import Schools


def populate(
    empty: Schools,
    key: UInt32[Array, " 2"],
    replicate: Int[Array, ""],
    initial: InitialSchools,
    growth: GrowthParams,
) -> Schools:
    """Return the pool `empty` with a replicate's first schools in it."""
    variant = initial.variant(replicate)
    species, spread = initial.species[variant], initial.length_spread[variant]
    if len(species) > len(empty.species):
        raise ValueError(f"the first schools need {len(species)} slots: enlarge the buffers")
    length = initial.length[variant] + spread * draws.uniform(key, len(species))
    weight = jnp.where(spread > 0, weight_at(length, species, growth), initial.weight[variant])
    abundance = initial.abundance[variant]
    abundance = jnp.where(spread > 0, abundance * initial.weight[variant] / weight, abundance)
    abundance = jnp.where(abundance >= 1, abundance, 0.0)
    first = dataclasses.replace(
        new_schools(species, initial.age[variant], abundance, length, weight, empty),
        cell=initial.cell[variant],
        trophic_level=initial.trophic_level[variant],
    )
    return jax.tree.map(lambda pool, values: pool.at[: len(species)].set(values), empty, first)


def admit(
    schools: Schools, step: Int[Array, ""], influx: InfluxParams
) -> tuple[Schools, Int[Array, ""]]:
    """Add this step's incoming schools. Returns the pool and the slots that it needed."""
    abundance = at_step(influx.abundance, step)
    kinds = new_schools(
        influx.species, influx.age, abundance, influx.length, influx.weight, schools
    )
    return add_schools(schools, kinds, at_step(influx.schools, step))
