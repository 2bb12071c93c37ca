"""The carrying capacity of the non-piscivores (section 2.2.2)."""

import jax.numpy as jnp
from jax.scipy.special import ndtri
from jaxtyping import Array, Bool, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.segments import sum_by
from osmose_jax.model.classic import CapacityParams
from osmose_jax.state import Schools


def capacity_at(
    step: Int[Array, ""], year_key: UInt32[Array, " 2"], params: CapacityParams
) -> Float[Array, ""]:
    """Return the capacity (t) of the whole sea. All steps of a year share `year_key`."""
    cycle = 1.0 + params.amplitude * jnp.sin(2.0 * jnp.pi * (step / params.period % 1.0))
    normal = ndtri(jnp.maximum(draws.uniform(year_key, 1)[0], 2.0**-25))
    noise = jnp.exp(params.log_deviation * (normal - 0.5 * params.log_deviation))
    anomalous = (step >= params.anomaly_start) & (step < params.anomaly_end)
    return params.mean * cycle * noise * jnp.where(anomalous, params.anomaly_factor, 1.0)


def capacity_survival(
    schools: Schools,
    limited: Bool[Array, " school"],
    capacity: Float[Array, ""],
    cells: int,
    least_weight: Float[Array, " species"] | None = None,
) -> Float[Array, " school"]:
    """Return the share of each school that survives: min(1, local capacity / local biomass).

    Args:
        limited: The non-piscivores. The others neither count nor die.
        capacity: Of the whole sea (t). Each of the `cells` has an equal part.
        least_weight: A lighter fish takes up as much of the capacity as one of this weight (t).
    """
    local, weight = capacity / cells, schools.weight
    if least_weight is not None:
        weight = jnp.maximum(weight, take(least_weight, schools.species))
    load = sum_by(jnp.where(limited, schools.abundance * weight, 0.0), schools.cell, cells)
    share = jnp.where(load > local, local / jnp.where(load > 0, load, 1.0), 1.0)
    return jnp.where(limited, take(share, schools.cell), 1.0)
