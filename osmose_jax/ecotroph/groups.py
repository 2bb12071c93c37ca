"""Functional groups, and how they are spread over the trophic classes."""

import dataclasses
import difflib
import enum
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from osmose_jax.ecotroph import grid
from osmose_jax.ecotroph.checks import check_range
from osmose_jax.ecotroph.flow import Real, quotient
from osmose_jax.ecotroph.precision import in_float64
from osmose_jax.ecotroph.spectra import Spectra
from osmose_jax.errors import InputError
from osmose_jax.pytree import pytree, static

NARROWEST = 0.01  # stands in for a standard deviation of 0
SMALLEST_SHARE = 1e-100  # below it, the squares in derivatives would underflow


@pytree
class Groups:
    """The rows of an Ecopath table. Rows that share a name are parts of one group."""

    biomass: Float[Array | np.ndarray, " group"]
    production_rate: Float[Array | np.ndarray, " group"]  # P/B, per year
    accessibility: Float[Array | np.ndarray, " group"]  # share that unlimited effort could catch
    catch: Float[Array | np.ndarray, "fleet group"]  # per year
    omnivory: Float[Array | np.ndarray, " group"] | None
    names: tuple[str, ...] = static()
    trophic_levels: tuple[float, ...] = static()
    fleets: tuple[str, ...] = static()

    def only(self, names: Sequence[str]) -> "Groups":
        """Return the table with no biomass and no catch outside the named groups."""
        kept = named(self.names, names, "group")
        return dataclasses.replace(self, biomass=self.biomass * kept, catch=self.catch * kept)


def named(known: Sequence[str], wanted: Sequence[str], kind: str) -> np.ndarray:
    """Return which of the `known` names are `wanted`, refusing any other."""
    for name in wanted:
        if name not in known:
            nearest = difflib.get_close_matches(name, dict.fromkeys(known), n=5, cutoff=0)
            raise InputError(f"There is no {kind} {name!r}. The nearest: {', '.join(nearest)}.")
    return np.array([name in wanted for name in known])


class Spread(enum.StrEnum):
    """What sets the standard deviation of a group's lognormal distribution."""

    CONSTANT = "constant"  # the R package's smooth_type 1
    LEVEL = "level"  # 2: it grows with the trophic level
    OMNIVORY = "omnivory"  # 3: the omnivory index over the trophic level
    NONE = "none"  # a group stays in its own class


# The width and the shift of each kind.
_DEFAULTS: dict[str, tuple[Real, Real]] = {
    Spread.CONSTANT: (0.12, 1.8),
    Spread.LEVEL: (0.07, 0.95),
    Spread.OMNIVORY: (1.0, 0.0),
    Spread.NONE: (0.0, 0.0),
}


@pytree
class Smoothing:
    """How a group spreads around its trophic level. None takes the default of the `kind`."""

    kind: str = static(default="constant")
    width: Real | None = None  # multiplies the standard deviation
    shift: Real | None = None  # the trophic level at which the lognormal starts


def trophic_spectra(groups: Groups, smoothing: Smoothing | str = "constant") -> Spectra:
    """Spread the groups over the trophic classes and add them up (ET-Main). Totals are kept."""
    return _trophic_spectra(groups, _completed(smoothing, groups))


def group_biomass(
    groups: Groups, smoothing: Smoothing | str = "constant"
) -> Float[Array, "group class"]:
    """Return the biomass spectrum of each group."""
    return groups.biomass[:, None] * in_float64(_shares)(groups, _completed(smoothing, groups))


def _completed(smoothing: Smoothing | str, groups: Groups) -> Smoothing:
    """Check a smoothing, and fill in its defaults."""
    if isinstance(smoothing, str):
        smoothing = Smoothing(smoothing)
    if smoothing.kind not in _DEFAULTS:
        raise InputError(f"The smoothing is one of {', '.join(Spread)}, not {smoothing.kind!r}.")
    kind = Spread(smoothing.kind)
    if kind == Spread.OMNIVORY and groups.omnivory is None:
        raise InputError(
            "Smoothing by omnivory needs an omnivory index for every group. "
            "Fill in a column OI, or choose another smoothing."
        )
    if kind == Spread.NONE and not (smoothing.width is None and smoothing.shift is None):
        raise InputError("The smoothing 'none' has no width or shift. Choose another smoothing.")
    width, shift = _DEFAULTS[kind]
    width = width if smoothing.width is None else smoothing.width
    shift = shift if smoothing.shift is None else smoothing.shift
    check_range("The width of the smoothing", width, 0)
    check_range("The shift of the smoothing", shift, high=2, strict=True)
    check_range("A trophic level", groups.trophic_levels, 1, np.nextafter(7, 0))
    return Smoothing(kind, width, shift)


def _shares(groups: Groups, smoothing: Smoothing) -> Float[Array, "group class"]:
    """Return the share of each group that falls in each class."""
    own = np.floor(np.array(groups.trophic_levels)[:, None] * 10 + 1e-9) / 10
    # There is no class between levels 1 and 2: such a group is divided between the two.
    divided = (2 - own) * (grid.LEVELS == 1) + (own - 1) * (grid.LEVELS == 2)
    centre, levels = np.maximum(own, 2), grid.LEVELS[1:]
    if smoothing.kind == Spread.NONE:
        spread = jnp.asarray(levels == centre, float)
    else:
        assert smoothing.shift is not None
        distance = jnp.log((levels - smoothing.shift) / (centre - smoothing.shift))
        deviation = _deviation(groups, smoothing, centre)
        spread = jax.nn.softmax(-0.5 * (distance / deviation) ** 2 - distance)
        spread = jnp.where(spread < SMALLEST_SHARE, 0.0, spread)
    return jnp.where(own < 2, divided, jnp.pad(spread, ((0, 0), (1, 0))))


def _deviation(groups: Groups, smoothing: Smoothing, centre: np.ndarray) -> Array:
    deviation = jnp.asarray(smoothing.width)
    if smoothing.kind == Spread.LEVEL:
        deviation *= np.log(centre - 0.05)
    elif smoothing.kind == Spread.OMNIVORY:
        deviation *= jnp.asarray(groups.omnivory)[:, None] / centre
    return jnp.where(deviation == 0, NARROWEST, deviation)


@in_float64
def _trophic_spectra(groups: Groups, smoothing: Smoothing) -> Spectra:
    shares = _shares(groups, smoothing)
    production = groups.biomass * groups.production_rate
    biomass, catch = groups.biomass @ shares, groups.catch @ shares
    return Spectra(
        biomass=biomass,
        accessible_biomass=(groups.accessibility * groups.biomass) @ shares,
        production=production @ shares,
        accessible_production=(groups.accessibility * production) @ shares,
        fleet_catch=catch,
        fishing_mortality=quotient(catch.sum(axis=0), biomass, 0.0),
        levels=grid.LABELS,
        fleets=groups.fleets,
    )
