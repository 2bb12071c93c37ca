"""The fishing that gives the largest catch (MSY), and the start of full exploitation (0.1)."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from osmose_jax.ecotroph import grid
from osmose_jax.ecotroph.diagnosis import Control, diagnose
from osmose_jax.ecotroph.flow import quotient
from osmose_jax.ecotroph.precision import in_float64
from osmose_jax.ecotroph.spectra import Spectra
from osmose_jax.ecotroph.virtual import VirtualEcosystem, steady_states
from osmose_jax.pytree import pytree

HIGHEST_MORTALITY = 50.0  # per year
# The first interval gives the slope at 0. Steps of 1% then place a point to four digits.
_MORTALITIES = np.concatenate([[0.0, 1e-7], np.geomspace(1e-3, HIGHEST_MORTALITY, 1100)])
_EFFORTS = np.arange(101) / 10


@pytree
class ReferencePoints:
    """Fishing mortalities of the accessible biomass, per year. NaN where none is below 50."""

    f_msy: Float[Array, " class"]  # the class's catch is at its maximum
    f_01: Float[Array, " class"]  # its slope has fallen to a tenth of that at F = 0
    f_msey: Float[Array, ""]  # the same two for the catch of the whole ecosystem
    ecosystem_f_01: Float[Array, ""]


def reference_points(ecosystem: VirtualEcosystem) -> ReferencePoints:
    """Return the reference points of a virtual ecosystem."""
    ecosystem.check()
    return _reference_points(ecosystem)


@in_float64
def _reference_points(ecosystem: VirtualEcosystem) -> ReferencePoints:
    catch = steady_states(ecosystem, jnp.asarray(_MORTALITIES)).catch
    by_class = jax.vmap(_where_slope_falls_to, in_axes=(1, None))
    return ReferencePoints(
        f_msy=by_class(catch, 0.0),
        f_01=by_class(catch, 0.1),
        f_msey=_where_slope_falls_to(catch.sum(axis=1), 0.0),
        ecosystem_f_01=_where_slope_falls_to(catch.sum(axis=1), 0.1),
    )


def _where_slope_falls_to(catch: Float[Array, " mortality"], share: float) -> Float[Array, ""]:
    """The first mortality at which the slope of the catch is a `share` of its slope at 0."""
    slope = jnp.diff(catch) / np.diff(_MORTALITIES)
    middles = jnp.asarray((_MORTALITIES[1:] + _MORTALITIES[:-1]) / 2)
    excess = slope - share * slope[0]
    after = jnp.argmax(excess < 0)
    fraction = quotient(excess[after - 1], excess[after - 1] - excess[after], 0.0)
    crossing = middles[after - 1] + fraction * (middles[after] - middles[after - 1])
    return jnp.where(excess[after] < 0, crossing, jnp.nan)


def reference_efforts(
    reference: Spectra, control: Control | None = None, *, affected: Spectra | None = None
) -> dict[str, np.ndarray]:
    """Return the reference points of each class up to level 5.5, as the R package defines them.

    All fleets move together, over the multipliers 0, 0.1 ... 10. `E_MSY` and `E_0.1` are among
    those, or NaN if not reached; `F_MSY` and `F_0.1` are mortalities of the whole biomass.
    """
    rows = grid.LEVELS <= 5.5
    states = diagnose(reference, _EFFORTS[:, None], control, affected=affected)
    catch, mortality = states.catch[:, rows], states.fishing_mortality[:, rows]
    gains = np.diff(catch, axis=0)
    best = catch.argmax(axis=0)
    tenth = abs(gains - 0.1 * gains[0]).argmin(axis=0)
    fished = mortality[-1] > mortality[0]
    points = {"TL": grid.LEVELS[rows]}
    for name, index, last in (("MSY", best, len(catch) - 1), ("0.1", tenth, len(gains) - 1)):
        reached = fished & (index < last)
        points[f"F_{name}"] = np.where(reached, mortality[index, np.arange(len(index))], np.nan)
        points[f"E_{name}"] = np.where(reached, _EFFORTS[index], np.nan)
    return points
