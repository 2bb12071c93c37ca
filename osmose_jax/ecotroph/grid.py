"""The 52 classes of the R package EcoTroph: level 1, then 2 to 7 by 0.1."""

import jax.numpy as jnp
import numpy as np

from osmose_jax.ecotroph import flow
from osmose_jax.ecotroph.flow import Classes

LEVELS = np.concatenate([[1.0], flow.levels_up_to(7.0)])
LABELS = tuple(LEVELS.tolist())
WIDTHS = np.where(LEVELS < 2, 1.0, flow.CLASS_WIDTH)

# From 5.7 up, the window of predators leaves the grid. Speeds there continue a line fitted to
# the logarithms of those from 5.1 to 5.6.
FITTED = slice(32, 38)
TOP = slice(38, None)
_LINE = np.vander(LEVELS[TOP], 2) @ np.linalg.pinv(np.vander(LEVELS[FITTED], 2))


def predator_biomass(biomass: Classes) -> Classes:
    """Sum the classes from 0.8 to 1.3 levels above each one. The top classes have no predators."""
    grazers = biomass[1:2] + biomass[2:3] + biomass[3:4] + biomass[4:5]  # 2.0 to 2.3
    predators = flow.predator_biomass(biomass[1:], width=6)[: TOP.start - 1]
    return jnp.concatenate([grazers, predators, jnp.zeros_like(biomass[TOP])])


def with_extrapolated_top(speed: Classes) -> Classes:
    """Replace the speeds from level 5.7 up by the log-linear trend of those just below."""
    return jnp.concatenate([speed[: TOP.start], jnp.exp(jnp.dot(_LINE, jnp.log(speed[FITTED])))])
