"""Trophic spectra: the state of an ecosystem, class by class."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from osmose_jax.ecotroph.flow import quotient
from osmose_jax.ecotroph.precision import is_traced
from osmose_jax.pytree import pytree, static

PREDATOR_LEVEL = 3.5  # predators are the classes from this one up


def ratio(numerator: Any, denominator: Any) -> Any:
    """Divide NumPy or traced arrays, giving NaN where the denominator is 0."""
    if is_traced(numerator, denominator):
        # The derivative squares the denominator, and a spectrum's tails would underflow.
        scale = jax.lax.stop_gradient(jnp.where(denominator == 0, 1.0, denominator))
        return quotient(numerator / scale, denominator / scale, jnp.nan)
    return np.asarray(numerator) / np.where(np.asarray(denominator) == 0, np.nan, denominator)


def _ratio_of(numerator: str, denominator: str) -> Any:
    """Return the property that divides one spectrum by another."""
    return property(
        lambda spectra: ratio(getattr(spectra, numerator), getattr(spectra, denominator)),
        doc=f"`{numerator}` over `{denominator}`.",
    )


@pytree
class Spectra:
    """A steady state. Leading axes, if any, are scenarios.

    Masses are in the unit of the input (often t/km²) and times in years. A rate is NaN in a class
    that holds nothing.
    """

    biomass: Float[Array, "*scenario class"]
    accessible_biomass: Float[Array, "*scenario class"]
    production: Float[Array, "*scenario class"]
    accessible_production: Float[Array, "*scenario class"]
    fleet_catch: Float[Array, "*scenario fleet class"]
    # Of the whole biomass. Away from the reference state it is not catch over biomass, as the
    # catch follows the accessible biomass, which has kinetics of its own.
    fishing_mortality: Float[Array, "*scenario class"]
    levels: tuple[float, ...] = static()  # lower edges of the classes
    fleets: tuple[str, ...] = static(default=("all",))

    @property
    def catch(self) -> Float[Array, "*scenario class"]:
        return self.fleet_catch.sum(axis=-2)

    speed = _ratio_of("production", "biomass")  # P/B: trophic levels crossed in a year
    accessible_speed = _ratio_of("accessible_production", "accessible_biomass")
    selectivity = _ratio_of("accessible_biomass", "biomass")
    accessible_fishing_mortality = _ratio_of("catch", "accessible_biomass")
    accessible_fishing_loss = _ratio_of("catch", "accessible_production")

    @property
    def fishing_loss(self) -> Float[Array, "*scenario class"]:
        """Rate at which fishing diverts the flow, per trophic level."""
        return ratio(self.fishing_mortality * self.biomass, self.production)

    def reshaped(self, scenarios: tuple[int, ...]) -> "Spectra":
        """Give another shape to a single axis of scenarios."""
        return jax.tree.map(lambda x: x.reshape(scenarios + x.shape[1:]), self)

    def total(self, values: Float[Array, "... class"], lowest: float = 2.0) -> Float[Array, "..."]:
        """Sum a spectrum from the class `lowest` up."""
        return values[..., int(np.searchsorted(self.levels, lowest - 1e-9)) :].sum(axis=-1)

    def mean_level(self, values: Float[Array, "... class"]) -> Float[Array, "..."]:
        """Mean trophic level of a spectrum, from level 2 up."""
        return ratio(self.total(values * np.array(self.levels)), self.total(values))
