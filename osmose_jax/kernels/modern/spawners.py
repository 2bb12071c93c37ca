"""What OSMOSE 4.4 adds around spawning. Each function does nothing where its option is off."""

import dataclasses

import jax.numpy as jnp
from jax.scipy.special import erfc
from jaxtyping import Array, Bool, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern.mortality import Toll
from osmose_jax.kernels.modern.reproduction import is_mature, reaches_maturity, spawning_biomass
from osmose_jax.kernels.segments import sum_by
from osmose_jax.model.modern import ModernParams, ReproductionParams
from osmose_jax.model.tables import at_step
from osmose_jax.state import Cause, Schools

# Java takes 1 - F in float64, which is 0 below this share: such a school never matures.
_LAST_IMMATURE = 2.0**-54


def ripen(
    grown: Schools, before: Schools, key: UInt32[Array, " 2"], params: ReproductionParams
) -> Schools:
    """Return the schools after some have matured, for life.

    With F the ogive, a school that grew from L0 to L does so with the chance
    (F(L) - F(L0)) / (1 - F(L0)). The share of mature schools at length L is then F(L).
    """
    if (ogive := params.ogive) is None or grown.mature is None:
        return grown
    median, spread = take(ogive.median, grown.species), take(ogive.spread, grown.species)
    then, now = (erfc((x.length - median) / (spread * 2**0.5)) / 2 for x in (before, grown))
    drawn = (draws.uniform(key, len(now)) * then < then - now) & (then > _LAST_IMMATURE)
    matures = jnp.where(take(ogive.is_drawn, grown.species), drawn, reaches_maturity(grown, params))
    return dataclasses.replace(grown, mature=grown.mature | matures)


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


def count_since_spawning(
    schools: Schools,
    mature: Bool[Array, " school"],
    step: Int[Array, ""],
    params: ReproductionParams,
) -> Schools:
    """Add a step to the count of each school that has spawned, now or before."""
    if schools.since_spawning is None:
        return schools
    spawns = mature & (take(at_step(params.eggs_per_tonne, step), schools.species) > 0)
    count = schools.since_spawning + (spawns | (schools.since_spawning > 0))
    return dataclasses.replace(schools, since_spawning=count)


def die_spent(toll: Toll, schools: Schools, params: ReproductionParams) -> Toll:
    """Add to the additional deaths the semelparous schools whose time is up."""
    if params.spawning_steps is None or schools.since_spawning is None:
        return toll
    spent = schools.since_spawning >= take(params.spawning_steps, schools.species)
    deaths = toll.deaths.at[Cause.ADDITIONAL].add(jnp.where(spent, toll.survivors, 0.0))
    return dataclasses.replace(toll, survivors=jnp.where(spent, 0.0, toll.survivors), deaths=deaths)


def crowd_larvae(schools: Schools, step: Int[Array, ""], params: ModernParams) -> ModernParams:
    """Return the parameters of one step, whose larval rates rise with the spawning biomass."""
    if (per_tonne := params.natural.larval_per_tonne) is None:
        return params
    stock = spawning_biomass(schools, is_mature(schools, params.reproduction), len(per_tonne))
    larval = at_step(params.natural.larval, step) + per_tonne * stock
    natural = dataclasses.replace(params.natural, larval=larval[None])
    return dataclasses.replace(params, natural=natural)
