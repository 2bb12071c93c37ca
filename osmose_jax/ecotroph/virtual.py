"""The paper's own model, on its virtual ecosystem: 31 classes from level 2 to 5, unfished."""

import enum
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from osmose_jax.ecotroph import flow
from osmose_jax.ecotroph.checks import check_per_class, check_predation, check_range
from osmose_jax.ecotroph.flow import CLASS_WIDTH, Classes, Real
from osmose_jax.ecotroph.precision import as_array, in_float64, is_traced
from osmose_jax.ecotroph.spectra import Spectra
from osmose_jax.errors import InputError
from osmose_jax.pytree import pytree, static

LEVELS = flow.levels_up_to(5.0)
EDGES = flow.levels_up_to(5.1)
PREDATOR_CLASSES = 5  # from 0.8 to 1.3 levels above the prey, the upper bound excluded


class Equations(enum.StrEnum):
    """Readings of the paper, whose printed equations do not give all of its numbers."""

    PRINTED = "printed"  # selectivity is the accessible share of the flow
    BIOMASS_SHARE = "biomass-share"  # it is the share of the biomass, as in the R package
    # The same, with fishing loss rates taken at the unfished speeds. This comes closest to the
    # published numbers, but the catch is no longer fishing mortality times biomass.
    UNFISHED_SPEEDS = "unfished-speeds"


@pytree
class VirtualEcosystem:
    """An ecosystem made of empirical laws. The defaults are those of the paper's Table 1."""

    input_flow: Real = 100.0  # biomass that enters level 2 in a year
    transfer_efficiency: Real = 0.1  # share of the unfished flow that crosses one level
    temperature: Real = 15.0  # °C
    first_catch_level: Real = 3.0  # half of the flow is accessible there, and 1% at level 2
    top_down: Real = 0.0  # alpha
    shape: Real = 0.5  # gamma
    equations: str = static(default="printed")

    def check(self) -> None:
        if self.equations not in list(Equations):
            choices = ", ".join(Equations)
            raise InputError(f"The equations are one of {choices}, not {self.equations!r}.")
        classes, efficiency = len(LEVELS), self.transfer_efficiency
        check_range("The input flow", self.input_flow, 0, strict=True)
        check_per_class("The transfer efficiency", efficiency, classes, 0, 1, strict=True)
        check_range("The temperature (°C)", self.temperature, *flow.TEMPERATURES)
        check_range("The trophic level at first catch", self.first_catch_level, 2, 7, strict=True)
        check_predation(self.top_down, self.shape, classes)


def simulate(
    ecosystem: VirtualEcosystem, fishing_mortality: Float[ArrayLike, "*scenario"] | Any
) -> Spectra:
    """Return the steady state under each fishing mortality (per year) of the accessible biomass.

    Raises:
        InputError: If a scenario has no steady state. Under `jit`, `vmap` or `grad` its results
            are NaN instead.
    """
    mortality = as_array(fishing_mortality)
    ecosystem.check()
    check_range("The fishing mortality", mortality, 0)
    result = in_float64(steady_states)(ecosystem, mortality.ravel()).reshaped(mortality.shape)
    if not is_traced(result) and (failed := np.isnan(result.biomass[..., 0])).any():
        raise InputError(
            "The iteration did not converge to a steady state at a fishing mortality of "
            f"{mortality[failed][0]:g}. Lower it, or the top-down control."
        )
    return result


def steady_states(ecosystem: VirtualEcosystem, mortality: Float[Array, " scenario"]) -> Spectra:
    return jax.vmap(lambda one: _steady_state(ecosystem, one))(mortality)


def class_production(input_flow: Real, loss: Classes) -> Classes:
    """Production of each class, for a total loss rate per level (4, A6 and A9)."""
    entering = input_flow * jnp.exp(-flow.sum_below(loss) * CLASS_WIDTH)
    return entering * flow.class_mean(loss) * CLASS_WIDTH


def predation(biomass: Classes, unfished: Classes, top_down: Real, shape: Real) -> Classes:
    """The factor on natural mortality (A12), with the paper's window of predators."""
    predators = flow.predator_biomass(biomass, PREDATOR_CLASSES)
    reference = flow.predator_biomass(unfished, PREDATOR_CLASSES)
    return flow.predation_factor(predators, reference, top_down, shape)


def _steady_state(ecosystem: VirtualEcosystem, mortality: Array) -> Spectra:
    slope = math.log(99) / (ecosystem.first_catch_level - 2)
    log_selectivity = jax.nn.log_sigmoid(slope * (EDGES - ecosystem.first_catch_level))
    fishing = mortality * jnp.exp(log_selectivity[:-1])
    natural_loss = jnp.broadcast_to(-jnp.log(ecosystem.transfer_efficiency), LEVELS.shape)
    speeds = flow.empirical_speed(EDGES, ecosystem.temperature)
    accessible_speeds = flow.empirical_finfish_speed(EDGES, ecosystem.temperature)

    def respond(
        entering: Real, loss: Classes, unfished_speed: Classes, fishing: Array, factor: Classes
    ) -> tuple[Classes, Classes, Classes]:
        """Return biomass, production and catch (3 to 6)."""
        speed = unfished_speed * factor + fishing
        ignores_fishing = ecosystem.equations == Equations.UNFISHED_SPEEDS
        fishing_loss = fishing / (unfished_speed if ignores_fishing else speed)
        production = class_production(entering, loss + fishing_loss)
        return production / speed, production, fishing_loss * production

    def feedback(biomass: Classes) -> Classes:
        return predation(biomass, unfished, ecosystem.top_down, ecosystem.shape)

    whole = ecosystem.input_flow, natural_loss, speeds[:-1], fishing
    unfished = class_production(ecosystem.input_flow, natural_loss) / speeds[:-1]
    factor = feedback(flow.fixed_point(lambda old: respond(*whole, feedback(old))[0], unfished))
    biomass, production, _ = respond(*whole, factor)

    # The accessible flow (A14 to A18) has no effect on the whole, so it comes last.
    log_share = log_selectivity
    if ecosystem.equations != Equations.PRINTED:
        log_share += jnp.log(accessible_speeds / speeds)
    accessible_biomass, accessible_production, catch = respond(
        ecosystem.input_flow * jnp.exp(log_share[0]),
        natural_loss - jnp.diff(log_share) / CLASS_WIDTH,
        accessible_speeds[:-1],
        mortality,
        factor,
    )
    return Spectra(
        biomass=biomass,
        accessible_biomass=accessible_biomass,
        production=production,
        accessible_production=accessible_production,
        fleet_catch=catch[None],
        fishing_mortality=fishing,
        levels=tuple(LEVELS.tolist()),
    )
