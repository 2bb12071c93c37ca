"""Catch trophic spectrum analysis as in the paper: a cohort analysis down the trophic levels."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from osmose_jax.ecotroph import flow, virtual
from osmose_jax.ecotroph.checks import check_per_class, check_predation, check_range
from osmose_jax.ecotroph.flow import CLASS_WIDTH, Classes, Real
from osmose_jax.ecotroph.precision import as_array, in_float64, is_traced
from osmose_jax.ecotroph.spectra import Spectra
from osmose_jax.errors import InputError
from osmose_jax.pytree import pytree


@pytree
class Assumptions:
    """What a catch analysis takes for granted about the unfished ecosystem."""

    transfer_efficiency: Real = 0.1
    temperature: Real = 15.0  # °C; sets the speeds that are not given
    top_down: Real = 0.2  # alpha
    shape: Real = 0.5  # gamma
    speed: Real | None = None  # levels per year, in each class
    accessible_speed: Real | None = None  # the same; only the forward analysis has two kinetics

    def check(self, classes: int) -> None:
        efficiency = self.transfer_efficiency
        check_per_class("The transfer efficiency", efficiency, classes, 0, 1, strict=True)
        check_range("The temperature (°C)", self.temperature, *flow.TEMPERATURES)
        check_predation(self.top_down, self.shape, classes)
        for speed in (self.speed, self.accessible_speed):
            if speed is not None:
                check_per_class("The speed of the flow", speed, classes, 0, strict=True)

    def natural_loss(self, classes: int) -> Classes:
        return jnp.broadcast_to(-jnp.log(self.transfer_efficiency), (classes,))


@pytree
class Estimate:
    """The state that explains a catch spectrum."""

    spectra: Spectra
    unfished_biomass: Classes
    natural_loss: Classes  # per trophic level
    fishing_loss: Classes


def ctsa_backward(
    catch: Float[ArrayLike, " class"] | Any,
    terminal_mortality: Real,
    assumptions: Assumptions | None = None,
    *,
    exact: bool = False,
) -> Estimate:
    """Estimate flow, biomass and fishing mortality from the catch of each class.

    The method has one kinetics, so the estimate's accessible biomass is its whole biomass.

    Args:
        catch: Per year, in the classes 2.0, 2.1 and so on. The last must have a catch.
        terminal_mortality: Fishing mortality in the last class, per year.
        assumptions: Transfer efficiency, kinetics and top-down control.
        exact: Solve the catch equation in each class, in place of the paper's approximation
            that takes all the catch at mid-class.

    Raises:
        InputError: If no steady state gives these catches. Under `jit`, `vmap` or `grad` the
            results are NaN instead.
    """
    catch, assumptions = as_array(catch), assumptions or Assumptions()
    if catch.ndim != 1 or len(catch) < 2:
        raise InputError("The catch must be one spectrum of two or more classes, from level 2 up.")
    check_range("The catch", catch, 0)
    check_range("The catch of the top class, where the analysis starts,", catch[-1], 0, strict=True)
    check_range("The terminal fishing mortality", terminal_mortality, 0, strict=True)
    assumptions.check(len(catch))
    estimate = (_exactly if exact else _at_mid_class)(catch, terminal_mortality, assumptions)
    remedy = "Lower the terminal fishing mortality or the top level, or raise the temperature."
    check_estimate(estimate, remedy)
    return estimate


def catch_up_to(catches: Spectra, top_level: float | None = None) -> np.ndarray:
    """Return the catch of the classes from 2.0 to `top_level`, for `ctsa_backward`.

    The default is the class where the catch adds up to 95%. Above it, a smoothed spectrum is the
    tail of a lognormal, which falls faster than any flow does.
    """
    catch = np.asarray(catches.catch)[np.array(catches.levels) >= 2]
    if not catch.any():
        raise InputError("There is no catch to analyse from trophic level 2 up.")
    if top_level is None:
        return catch[: max(2, np.searchsorted(np.cumsum(catch), 0.95 * catch.sum()) + 1)]
    check_range("The top level", top_level, 2.1, catches.levels[-1])
    return catch[: int(top_level * 10 + 1e-9) - 19]


def check_estimate(estimate: Estimate, remedy: str) -> None:
    """Refuse an estimate that holds no steady state, with the cause."""
    if is_traced(estimate) or np.isfinite(estimate.spectra.biomass).all():
        return
    overdrawn = estimate.spectra.catch >= estimate.spectra.production
    if overdrawn.any():
        level = estimate.spectra.levels[overdrawn.argmax()]
        raise InputError(
            f"No steady state gives these catches: at trophic level {level:g} they would exceed "
            f"the production. {remedy}"
        )
    raise InputError(f"The iteration did not converge. Lower the top-down control. {remedy}")


def _loss_at_mid_class(catch: Array, leaving: Array, natural_loss: Array) -> Array:
    """The fishing loss rate of a class, from the flow that leaves it (7, then 4)."""
    return jnp.log1p(catch / leaving * jnp.exp(-natural_loss * CLASS_WIDTH / 2)) / CLASS_WIDTH


def _exact_loss(catch: Array, leaving: Array, natural_loss: Array) -> Array:
    """The same by Newton's method on equation 6. Its start is within 1%, so three steps do."""

    def predicted(loss: Array) -> Array:
        return loss * CLASS_WIDTH * leaving * flow.class_mean(-(natural_loss + loss))

    def improve(_: int, loss: Array) -> Array:
        value, slope = jax.value_and_grad(predicted)(loss)
        return loss - (value - catch) / slope

    return jax.lax.fori_loop(0, 3, improve, _loss_at_mid_class(catch, leaving, natural_loss))


def _analyse(catch: Classes, terminal: Real, assumptions: Assumptions, loss_of: Any) -> Estimate:
    levels = 2 + np.arange(len(catch)) / 10
    natural_loss = assumptions.natural_loss(len(catch))
    unfished_speed = jnp.broadcast_to(
        flow.empirical_speed(levels, assumptions.temperature)
        if assumptions.speed is None
        else assumptions.speed,
        catch.shape,
    )

    def step_down(leaving: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        class_catch, natural = row
        loss = loss_of(class_catch, leaving, natural)
        return leaving * jnp.exp((natural + loss) * CLASS_WIDTH), loss

    # The top class has no predators on the grid, so the flows do not depend on top-down control.
    top_loss = terminal / (unfished_speed[-1] + terminal)
    top_flow = catch[-1] / (top_loss * CLASS_WIDTH * flow.class_mean(natural_loss[-1] + top_loss))
    rows = catch[:-1], natural_loss[:-1]
    input_flow, losses = jax.lax.scan(step_down, top_flow, rows, reverse=True)
    fishing_loss = jnp.append(losses, top_loss)
    production = virtual.class_production(input_flow, natural_loss + fishing_loss)
    unfished = virtual.class_production(input_flow, natural_loss) / unfished_speed

    # Equations 5 and 6 together: speed = unfished speed * predation / (1 - fishing loss).
    bottom_up = jnp.where(fishing_loss < 1, production * (1 - fishing_loss), jnp.nan)
    bottom_up /= unfished_speed
    control = unfished, assumptions.top_down, assumptions.shape
    biomass = flow.fixed_point(lambda old: bottom_up / virtual.predation(old, *control), bottom_up)
    spectra = Spectra(
        biomass=biomass,
        accessible_biomass=biomass,
        production=production,
        accessible_production=production,
        fleet_catch=catch[None],
        fishing_mortality=fishing_loss * production / biomass,
        levels=tuple(levels.round(1).tolist()),
    )
    return Estimate(spectra, unfished, natural_loss, fishing_loss)


@in_float64
def _at_mid_class(catch: Classes, terminal: Real, assumptions: Assumptions) -> Estimate:
    return _analyse(catch, terminal, assumptions, _loss_at_mid_class)


@in_float64
def _exactly(catch: Classes, terminal: Real, assumptions: Assumptions) -> Estimate:
    return _analyse(catch, terminal, assumptions, _exact_loss)
