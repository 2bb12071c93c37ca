"""The equations that every form of EcoTroph shares. Numbers refer to Gascuel et al. (2011)."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

CLASS_WIDTH = 0.1  # trophic levels
TOLERANCE = 1e-11  # relative change in one pass at which an iteration has converged
MAX_PASSES = 2000
TEMPERATURES = (-2.0, 40.0)  # °C: those that a sea can have

Classes = Float[Array, " class"]
Real = Float[Array | np.ndarray, "..."] | float  # one number, or one per class


def levels_up_to(top: float) -> np.ndarray:
    """Return the lower edges of the classes from trophic level 2 to `top`."""
    return np.arange(20, round(top * 10) + 1) / 10


def empirical_speed(levels: np.ndarray, temperature: Real, factor: float = 20.2) -> Classes:
    """Speed of the unfished flow of all organisms (levels per year) in water at a given °C."""
    return factor * levels**-3.26 * jnp.exp(0.041 * temperature)


def empirical_finfish_speed(levels: np.ndarray, temperature: Real) -> Classes:
    """The same for finfish, which stand for the biomass that is accessible to fishing."""
    return 2.31 * levels**-1.72 * jnp.exp(0.053 * temperature)


def predator_biomass(biomass: Classes, width: int) -> Classes:
    """Sum, for each class, the `width` classes from 0.8 level above it, as far as the grid goes."""
    padded = jnp.pad(biomass, (0, 8 + width))
    return sum((padded[gap : gap + len(biomass)] for gap in range(8, 8 + width)), jnp.zeros(()))


def predation_factor(
    predators: Classes, reference: Classes, top_down: Real, shape: Real
) -> Classes:
    """Natural mortality over its reference value (A12); 1 for a class with no predators."""
    return 1 + top_down * (_power(quotient(predators, reference, 1.0), shape) - 1)


@jax.custom_jvp
def _power(base: Classes, exponent: Real) -> Classes:
    """A power costs 20 times as much as the square root that the usual exponent asks for."""
    return jax.lax.cond(jnp.all(exponent == 0.5), jnp.sqrt, lambda x: x**exponent, base)


@_power.defjvp
def _power_jvp(arguments: tuple, tangents: tuple) -> tuple[Classes, Classes]:
    return jax.jvp(jnp.power, arguments, tangents)


def quotient(numerator: Real, denominator: Real, otherwise: Real) -> Array:
    """Divide, with a given result, and a finite gradient, where the denominator is 0."""
    empty = denominator == 0
    return jnp.where(empty, otherwise, numerator / jnp.where(empty, 1.0, denominator))


def sum_below(values: Classes) -> Classes:
    """Return, for each class, the sum over the classes below it."""
    return jnp.dot(np.tri(len(values), k=-1), values)


def class_mean(loss: Classes) -> Classes:
    """Mean flow in a class over the flow that enters it (A6), for a loss rate per level."""
    z = loss * CLASS_WIDTH
    small = jnp.abs(z) < 1e-5
    safe = jnp.where(small, 1.0, z)
    return jnp.where(small, 1 - z / 2 + z * z / 6, -jnp.expm1(-safe) / safe)


def fixed_point(update: Callable[[Classes], Classes], start: Classes) -> Classes:
    """Repeat `update` until it changes nothing; NaN if that never happens.

    Derivatives come from the implicit function theorem, not from the passes.
    """

    def unsettled(carry: tuple[Array, Array, Array]) -> Array:
        passes, _, excess = carry
        return (excess > 0) & (passes < MAX_PASSES)

    def one_pass(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        passes, old, _ = carry
        new = update(old)
        return passes + 1, new, jnp.sum(jnp.maximum(abs(new - old) - TOLERANCE * abs(new), 0))

    def iterate(_residual: Callable, guess: Classes) -> Classes:
        carry = jnp.array(0), guess, jnp.array(1.0)
        _, values, excess = jax.lax.while_loop(unsettled, one_pass, carry)
        return jnp.where(excess == 0, values, jnp.nan)

    def solve_linear(linear: Callable, right: Classes) -> Classes:
        return jnp.linalg.solve(jax.jacfwd(linear)(right), right)

    return jax.lax.custom_root(lambda x: update(x) - x, start, iterate, solve_linear)
