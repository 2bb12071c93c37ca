"""Trophic levels. They are an output, and never feed back on the dynamics."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Float

from osmose_jax.kernels.sums import row_sums
from osmose_jax.state import Schools


def update_trophic_level(
    schools: Schools,
    meal: Float[Array, " school"],
    meal_level: Float[Array, " school"],
    weight_gain: Float[Array, " school"],
) -> Schools:
    """Return the schools with level 1 + the mean level of their prey; unfed ones keep theirs.

    With tissue turnover, the level is the mean of that over the last steps, weighted by the
    weight gained in each, and is kept when there was no gain (Grüss et al. 2015, equation 1).

    Args:
        meal: Tonnes eaten in this step.
        meal_level: The sum over prey of tonnes eaten times trophic level.
        weight_gain: In this step (t per fish).
    """
    fed = meal > 0
    level = jnp.where(fed, 1.0 + meal_level / jnp.where(fed, meal, 1.0), schools.trophic_level)
    if schools.recent_level is None or schools.recent_gain is None:
        return dataclasses.replace(schools, trophic_level=level)
    levels = jnp.column_stack([level, schools.recent_level[:, :-1]])
    gains = jnp.column_stack([jnp.where(fed, weight_gain, 0.0), schools.recent_gain[:, :-1]])
    gains = jnp.maximum(gains, 0.0)
    total = row_sums(gains)
    mean = row_sums(levels * gains) / jnp.where(total > 0, total, 1.0)
    level = jnp.where(total > 0, mean, schools.trophic_level)
    return dataclasses.replace(schools, trophic_level=level, recent_level=levels, recent_gain=gains)
