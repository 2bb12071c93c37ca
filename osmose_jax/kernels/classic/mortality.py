"""Starvation and fishing (sections 2.2.6 and 2.2.7), and the removal of the dead."""

import dataclasses
from collections.abc import Mapping

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.starvation import starvation_rate
from osmose_jax.model.classic import GrowthParams
from osmose_jax.state import Schools


def starve(
    schools: Schools,
    success: Float[Array, " school"],
    piscivorous: Bool[Array, " school"],
    params: GrowthParams,
) -> Float[Array, " school"]:
    """Return the starvation rate over half a step. Only piscivores starve."""
    species = schools.species
    critical, highest = take(params.critical_success, species), take(params.max_starvation, species)
    return jnp.where(piscivorous, starvation_rate(success, critical, highest), 0.0)


def fish(schools: Schools, rate: Float[Array, "species age"]) -> Float[Array, " school"]:
    """Return the fishing rate of the whole step, which is applied at once in its middle."""
    return take(rate, schools.species, schools.age)


def thin(
    schools: Schools, survival: Float[Array, " school"], mortality: Array | None = None
) -> tuple[Schools, Float[Array, " school"]]:
    """Return the survivors and the number of deaths. A school with less than one fish is gone.

    Args:
        mortality: 1 - survival, where it is known more precisely than by subtraction.
    """
    left = schools.abundance * survival
    dead = schools.abundance * (1.0 - survival if mortality is None else mortality)
    gone = (left < 1.0) & (survival < 1.0)
    survivors = dataclasses.replace(schools, abundance=jnp.where(gone, 0.0, left))
    return survivors, jnp.where(gone, schools.abundance, dead)


def thin_at_rate(
    schools: Schools, rate: Float[Array, " school"]
) -> tuple[Schools, Float[Array, " school"]]:
    return thin(schools, jnp.exp(-rate), -jnp.expm1(-rate))


def thin_by_causes(
    schools: Schools, rates: Mapping[str, Float[Array, " school"]], duration: float
) -> tuple[Schools, dict[str, Float[Array, " school"]]]:
    """Return the survivors of competing rates over a part of a step, and each cause's deaths."""
    if not rates:
        return schools, {}
    total = sum(rates.values(), jnp.float32(0))
    survivors, dead = thin_at_rate(schools, duration * total)
    per_rate = dead / jnp.where(total > 0, total, 1.0)
    return survivors, {cause: per_rate * rate for cause, rate in rates.items()}
