"""A ration that scales with weight, and size overlap in logarithms: two options of OSMOSE 4.4."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Float

from osmose_jax.kernels.backends.modern import Encounter
from osmose_jax.kernels.lookup import take
from osmose_jax.model.modern import FeedingParams
from osmose_jax.state import Schools

_GRAMS_PER_TONNE = 1e6
_SHORTEST, _LONGEST = 1e-8, 1e8  # cm; between them, the logarithms are positive and finite


def ration(schools: Schools, params: FeedingParams) -> Float[Array, " school"]:
    """Return the most that each school can eat in a step, in body weights."""
    rate = take(params.max_ingestion, schools.species)
    if params.ration_exponent is None:
        return rate
    grams = jnp.where(schools.weight > 0, schools.weight * _GRAMS_PER_TONNE, 1.0)
    return rate * jnp.exp((take(params.ration_exponent, schools.species) - 1) * jnp.log(grams))


def on_its_scale(encounter: Encounter, params: FeedingParams) -> Encounter:
    """Replace lengths by logarithms, if asked. That keeps which schools can eat which."""
    if not params.log_overlap:
        return encounter

    def scaled(length: Array) -> Array:
        return jnp.log(jnp.clip(length, _SHORTEST, _LONGEST) / _SHORTEST) + 1

    return dataclasses.replace(
        encounter,
        length=scaled(encounter.length),
        min_prey_length=scaled(encounter.min_prey_length),
        max_prey_length=scaled(encounter.max_prey_length),
        resource_min_length=scaled(encounter.resource_min_length),
        resource_max_length=scaled(encounter.resource_max_length),
    )
