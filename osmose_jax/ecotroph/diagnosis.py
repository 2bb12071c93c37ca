"""The diagnosis: the steady state that other fishing efforts would give.

Flows are carried as ratios to the reference state. The natural loss rates then cancel, so a
class that is empty in the reference state does not interrupt the flow.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from osmose_jax.ecotroph import flow, grid
from osmose_jax.ecotroph.checks import check_predation, check_range
from osmose_jax.ecotroph.flow import Classes, Real, quotient
from osmose_jax.ecotroph.precision import as_array, in_float64, is_traced
from osmose_jax.ecotroph.spectra import Spectra
from osmose_jax.errors import InputError
from osmose_jax.pytree import pytree, static
from osmose_jax.runtime.engine.hardware import Hardware

BLOCK = 64  # scenarios iterated together on a CPU: few enough to stay in its cache
CHUNK = 8 * BLOCK  # scenarios in one call of the compiled program
LARGEST_RISE = 1e9  # of a class's biomass over its reference value


@pytree
class Control:
    """How the ecosystem answers a change in biomass."""

    top_down: Real = 0.4  # alpha: the share of natural mortality that depends on predators
    shape: Real = 0.5  # gamma: the exponent of the predators' biomass
    biomass_input: Real = 0.0  # beta: the share of production at level 1 that is recycled
    # Whether speeds from level 5.7 up follow the trend below them, as in the R package.
    extrapolate_top: bool = static(default=True)


def diagnose(
    reference: Spectra,
    effort: Float[ArrayLike, "*scenario fleet"] | Any,
    control: Control | None = None,
    *,
    affected: Spectra | None = None,
) -> Spectra:
    """Return the steady state for each scenario of fishing effort.

    Args:
        reference: The current state, from `trophic_spectra`.
        effort: Multipliers of the current effort. The last axis has one for each fleet, or a
            single one for all; a plain number is one scenario.
        control: Top-down and biomass-input control.
        affected: The spectra of some of the groups (`Groups.only`). Only their catches are
            multiplied.

    Raises:
        InputError: If a scenario has no steady state. Under `jit`, `vmap` or `grad` its results
            are NaN instead.
    """
    control = control or Control()
    effort = as_array(effort)
    effort = effort.reshape(effort.shape or (1,))
    _check(reference, effort, control)
    catch = (affected or reference).fleet_catch
    scenarios = (effort * np.ones(len(reference.fleets))).reshape(-1, len(reference.fleets))
    whole = is_traced(reference, catch, effort, control) or jax.default_backend() != "cpu"
    result = (_solve if whole else _solve_padded)(reference, catch, scenarios, control)
    result = result.reshaped(effort.shape[:-1])
    if not is_traced(result) and (failed := np.isnan(result.biomass[..., 0])).any():
        raise InputError(_explain_failure(reference, catch, effort[failed][0]))
    return result


def _check(reference: Spectra, effort: Any, control: Control) -> None:
    if reference.levels != grid.LABELS or reference.biomass.ndim != 1:
        raise InputError("The reference must be one state, made by trophic_spectra.")
    if effort.shape[-1] not in (1, len(reference.fleets)):
        raise InputError(
            f"The last axis of the effort has {effort.shape[-1]} multipliers, for the fleets "
            f"{', '.join(reference.fleets)}. Give one for each fleet, or effort[:, None] for "
            "scenarios that move all fleets together."
        )
    if not effort.size:
        raise InputError("The effort has no scenario.")
    check_range("An effort multiplier", effort, 0)
    check_predation(control.top_down, control.shape, len(grid.LEVELS))
    check_range("The biomass-input control", control.biomass_input, 0, 1)


def _explain_failure(reference: Spectra, affected: Any, effort: Any) -> str:
    scenario = f"the effort multipliers {', '.join(f'{m:g}' for m in effort)}"
    spared = ((1 - effort[:, None]) * affected).sum(axis=0)
    production = reference.accessible_production
    overdrawn = (spared >= production * (1 - 1 / LARGEST_RISE)) & (reference.catch > 0)
    if overdrawn.any():
        return (
            f"There is no steady state with {scenario}: at trophic level "
            f"{grid.LEVELS[overdrawn][0]:g} the current catch is no less than the accessible "
            "production, which leaves no natural mortality. Check the catch, P/B and "
            "accessibility of the groups near that level."
        )
    return (
        f"The iteration did not converge to a steady state with {scenario}. Lower the top-down or "
        "biomass-input control, and check that no group's catch exceeds its accessible production."
    )


class _Flow(NamedTuple):
    """The whole flow, or the accessible one, under the fishing of one scenario."""

    reference_speed: Classes  # 1 where nothing flows
    reference_mortality: Classes  # by fishing
    mortality: Classes
    flowing: Classes
    extrapolated: Array

    @classmethod
    def of(
        cls, biomass: Classes, production: Classes, catch: Classes, change: Classes, top: Array
    ) -> "_Flow":
        """`change` is the catch that the new effort would add if the biomass stayed the same."""
        flowing, per_biomass = production > 0, quotient(1.0, biomass, 0.0)
        speed = jnp.where(flowing, production * per_biomass, 1.0)
        mortality = (catch + change) * per_biomass
        return cls(speed, catch * per_biomass, mortality, flowing, top & flowing[grid.FITTED].all())

    def speed(self, predation: Classes) -> Classes:
        """Equation 5."""
        speed = (self.reference_speed - self.reference_mortality) * predation + self.mortality
        speed = jnp.where(self.extrapolated, grid.with_extrapolated_top(speed), speed)
        return jnp.where(self.flowing, speed, 1.0)

    def relative_production(self, speed: Classes) -> Classes:
        """Equation 4 over the same in the reference state, for the same input at level 1."""
        loss = self.mortality / speed - self.reference_mortality / self.reference_speed
        return jnp.exp(-flow.sum_below(loss * grid.WIDTHS))


def _steady_state(reference: Spectra, affected: Array, effort: Array, control: Control) -> Spectra:
    """Solve one scenario."""
    change = (effort[:, None] - 1) * affected
    # The reference state is its own solution only if its speeds are left as they are.
    top = control.extrapolate_top & (effort != 1).any()
    fishing = reference.catch, change.sum(axis=0), top
    whole = _Flow.of(reference.biomass, reference.production, *fishing)
    accessible = _Flow.of(reference.accessible_biomass, reference.accessible_production, *fishing)
    reference_predators = grid.predator_biomass(reference.biomass)

    def feedback(relative_biomass: Classes) -> tuple[Classes, Array]:
        """Return the factors on natural mortality and on the production at level 1."""
        biomass = relative_biomass * reference.biomass
        predators = grid.predator_biomass(biomass), reference_predators
        animals = quotient(reference.total(biomass), reference.total(reference.biomass), 1.0)
        predation = flow.predation_factor(*predators, control.top_down, control.shape)
        return predation, 1 + control.biomass_input * (animals - 1)

    def respond(part: _Flow, predation: Classes, supply: Array) -> tuple[Classes, Classes]:
        """Return biomass and production over their reference values."""
        speed = part.speed(predation)
        production = supply * part.relative_production(speed)
        return production * part.reference_speed / speed, production

    start = jnp.ones(len(grid.LEVELS))
    factors = feedback(flow.fixed_point(lambda old: respond(whole, *feedback(old))[0], start))
    biomass, production = respond(whole, *factors)
    accessible_biomass, accessible_production = respond(accessible, *factors)
    # A class with no mortality left has a speed below 0, or of 0 give or take rounding.
    ratios = jnp.stack([biomass, accessible_biomass])
    valid = jnp.where(((ratios >= 0) & (ratios < LARGEST_RISE)).all(), 1.0, jnp.nan)
    return Spectra(
        biomass=valid * biomass * reference.biomass,
        accessible_biomass=valid * accessible_biomass * reference.accessible_biomass,
        production=valid * production * reference.production,
        accessible_production=valid * accessible_production * reference.accessible_production,
        fleet_catch=valid * accessible_biomass * (reference.fleet_catch + change),
        fishing_mortality=whole.mortality,
        levels=reference.levels,
        fleets=reference.fleets,
    )


@in_float64
def _solve(reference: Spectra, affected: Array, scenarios: Any, control: Control) -> Spectra:
    def solve(effort: Array) -> Spectra:
        return _steady_state(reference, affected, effort, control)

    if len(scenarios) % BLOCK or jax.default_backend() != "cpu":
        return jax.vmap(solve)(scenarios)
    return jax.lax.map(solve, scenarios, batch_size=BLOCK)


def _solve_padded(reference: Spectra, affected: Any, scenarios: Any, control: Control) -> Spectra:
    """Solve on every core, in chunks of one size: one program serves any number of scenarios."""
    # The padding is the current effort, which takes a single pass.
    padded = np.pad(scenarios, ((0, -len(scenarios) % CHUNK), (0, 0)), constant_values=1)

    def solve(start: int) -> Spectra:
        return _solve(reference, affected, padded[start : start + CHUNK], control)

    def store(start: int, chunk: Spectra) -> None:
        for whole, part in zip(jax.tree.leaves(results), jax.tree.leaves(chunk), strict=True):
            whole[start : start + CHUNK] = part[: len(scenarios) - start]

    first = solve(0)  # alone, so that one thread compiles
    results = jax.tree.map(lambda part: np.empty((len(scenarios), *part.shape[1:])), first)
    store(0, first)
    with ThreadPoolExecutor(len(Hardware.detect("xla").devices)) as pool:
        list(pool.map(lambda start: store(start, solve(start)), range(CHUNK, len(padded), CHUNK)))
    return results
