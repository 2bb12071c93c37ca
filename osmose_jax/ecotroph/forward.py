"""Catch trophic spectrum analysis as in the R package: upward from a known trophic level 1."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from osmose_jax.ecotroph import flow, grid
from osmose_jax.ecotroph.checks import check_per_class, check_range
from osmose_jax.ecotroph.ctsa import Assumptions, Estimate, check_estimate
from osmose_jax.ecotroph.flow import Classes, Real
from osmose_jax.ecotroph.precision import as_array, in_float64
from osmose_jax.ecotroph.spectra import Spectra
from osmose_jax.errors import InputError
from osmose_jax.pytree import pytree

SPEED_FACTOR = 20.19  # the paper rounds it to 20.2


@pytree
class Logistic:
    """A selectivity curve: the accessible share of the biomass, by trophic level."""

    first_catch_level: Real = 3.0  # where it is half of the asymptote
    slope: Real = 5.0
    asymptote: Real = 1.0


def ctsa_forward(
    catches: Spectra,
    assumptions: Assumptions | None = None,
    selectivity: Logistic | Real | None = None,
    *,
    primary_production: Real | None = None,
    primary_biomass: Real | None = None,
) -> Estimate:
    """Estimate flow, biomass and fishing mortality from the catches of all fleets.

    Args:
        catches: From `trophic_spectra`. Only its catches are used.
        assumptions: Transfer efficiency, kinetics and top-down control.
        selectivity: A curve, or the accessible share of each class.
        primary_production: Production at level 1, per year.
        primary_biomass: Biomass at level 1. Give this or the production.

    Raises:
        InputError: If no steady state gives these catches. Under `jit`, `vmap` or `grad` the
            results are NaN instead.
    """
    assumptions = assumptions or Assumptions()
    if catches.levels != grid.LABELS or catches.fleet_catch.ndim != 2:
        raise InputError("The catches must be one state, made by trophic_spectra.")
    if (primary_production is None) == (primary_biomass is None):
        raise InputError("Give either the production or the biomass of trophic level 1.")
    known = primary_biomass if primary_production is None else primary_production
    check_range("The production or biomass of trophic level 1", known, 0, strict=True)
    assumptions.check(len(grid.LEVELS))
    inputs = Inputs(catches, assumptions, primary_production, primary_biomass)
    estimate = _analyse(inputs, _checked(Logistic() if selectivity is None else selectivity))
    check_estimate(estimate, "Raise the input at level 1 or the transfer efficiency.")
    return estimate


def _checked(selectivity: Logistic | Real) -> Logistic | Real:
    if isinstance(selectivity, Logistic):
        check_range("The trophic level at first catch", selectivity.first_catch_level, 1, 7)
        check_range("The slope of the selectivity", selectivity.slope, 0, 100)
        share = selectivity.asymptote
    else:
        share = selectivity = as_array(selectivity)
    check_per_class("The selectivity", share, len(grid.LEVELS), 0, strict=True)
    check_range("The selectivity", share, 0, 1)
    return selectivity


class Pass(NamedTuple):
    """What a guess of the speeds leads to."""

    production: Classes
    biomass: Classes
    unfished_biomass: Classes
    predation: Classes
    speed: Classes  # the next guess


class Inputs(NamedTuple):
    catches: Spectra
    assumptions: Assumptions
    primary_production: Real | None
    primary_biomass: Real | None

    @property
    def natural_loss(self) -> Classes:
        return self.assumptions.natural_loss(len(grid.LEVELS))

    @property
    def unfished_speed(self) -> Classes:
        speed = self.assumptions.speed
        if speed is None:
            return flow.empirical_speed(grid.LEVELS, self.assumptions.temperature, SPEED_FACTOR)
        return jnp.broadcast_to(speed, grid.LEVELS.shape)

    def productions(self, speed: Classes) -> tuple[Classes, Classes]:
        """Return production with and without fishing: equation 7, solved upward."""
        primary = self.primary_production
        if primary is None:
            primary = speed[0] * jnp.asarray(self.primary_biomass)
        decay = self.natural_loss * grid.WIDTHS
        surviving = jnp.exp(-flow.sum_below(decay))
        # Each catch, as the flow at level 1 that it took to produce.
        required = self.catches.catch / surviving * jnp.exp(decay / 2)
        scale = surviving * grid.WIDTHS
        return (primary - flow.sum_below(required)) * scale, jnp.asarray(primary) * scale

    def one_pass(self, speed: Classes) -> Pass:
        production, unfished_production = self.productions(speed)
        biomass, unfished = production / speed, unfished_production / self.unfished_speed
        predation = flow.predation_factor(
            grid.predator_biomass(biomass),
            grid.predator_biomass(unfished),
            self.assumptions.top_down,
            self.assumptions.shape,
        )
        speed = self.unfished_speed * predation + self.catches.catch / biomass
        return Pass(production, biomass, unfished, predation, grid.with_extrapolated_top(speed))


@in_float64
def _analyse(inputs: Inputs, selectivity: Logistic | Real) -> Estimate:
    speed = flow.fixed_point(lambda old: inputs.one_pass(old).speed, inputs.unfished_speed)
    state = inputs.one_pass(speed)
    feasible = (state.production > inputs.catches.catch).all()
    # On failure, the first guess of the production is kept, to tell where the catch is too large.
    state = state._replace(
        biomass=jnp.where(feasible, state.biomass, jnp.nan),
        production=inputs.productions(jnp.where(feasible, speed, inputs.unfished_speed))[0],
    )
    return estimate_from(inputs, state, selectivity)


def estimate_from(inputs: Inputs, state: Pass, selectivity: Logistic | Real) -> Estimate:
    """Add the accessible flow and the loss rates to the last pass."""
    if isinstance(selectivity, Logistic):
        distance = grid.LEVELS - selectivity.first_catch_level
        selectivity = jax.nn.sigmoid(selectivity.slope * distance) * selectivity.asymptote
    catch, accessible = inputs.catches.catch, state.biomass * selectivity
    unfished_speed = inputs.assumptions.accessible_speed
    if unfished_speed is None:
        unfished_speed = flow.empirical_finfish_speed(grid.LEVELS, inputs.assumptions.temperature)
    speed = grid.with_extrapolated_top(unfished_speed * state.predation + catch / accessible)
    spectra = Spectra(
        biomass=state.biomass,
        accessible_biomass=accessible,
        production=state.production,
        accessible_production=accessible * speed,
        fleet_catch=inputs.catches.fleet_catch,
        fishing_mortality=catch / state.biomass,
        levels=grid.LABELS,
        fleets=inputs.catches.fleets,
    )
    at_mid_class = state.production / grid.WIDTHS * jnp.exp(-inputs.natural_loss * grid.WIDTHS / 2)
    fishing_loss = -jnp.log1p(-catch / at_mid_class) / grid.WIDTHS
    return Estimate(spectra, state.unfished_biomass, inputs.natural_loss, fishing_loss)
