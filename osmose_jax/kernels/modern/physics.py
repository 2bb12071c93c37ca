"""How temperature and oxygen act on a school's energy."""

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from osmose_jax.kernels.lookup import take
from osmose_jax.model.energy import (
    BOLTZMANN,
    KELVIN,
    REFERENCE_CELSIUS,
    EnergyParams,
    PhysicalField,
    ThermalDome,
    ThermalWindow,
)
from osmose_jax.model.tables import at_step
from osmose_jax.state import Schools


def responses(
    schools: Schools, step: Int[Array, ""], params: EnergyParams
) -> tuple[Float[Array, " school"], Float[Array, " school"]]:
    """Return the factors of each school's cell on its mobilised energy and on its maintenance."""
    species = schools.species
    celsius = _felt(schools, step, params.temperature, params)
    mobilised = jnp.ones_like(celsius)
    if params.dome is not None:
        mobilised = _dome(celsius, species, params.dome)
    if (window := params.window) is not None:
        applies = take(window.applies, species)
        mobilised = jnp.where(applies, _window(celsius, species, window), mobilised)
    if (response := params.oxygen) is not None:
        oxygen = jnp.maximum(_felt(schools, step, response.field, params), 1e-30)
        saturation = oxygen / (oxygen + take(response.half_saturation, species))
        mobilised *= take(response.ceiling, species) * saturation
    activation = take(params.maintenance_activation, species)
    return mobilised, jnp.exp(activation * _warmth(celsius, REFERENCE_CELSIUS))


def _felt(schools: Schools, step: Array, field: PhysicalField, params: EnergyParams) -> Array:
    """A constant is a table of one value, on which every index is clipped."""
    frames = field.value.for_step(step)
    frame, layer = at_step(frames.index, step), take(params.layer, schools.species)
    value = take(frames.values, frame, layer, jnp.maximum(schools.cell, 0))
    return field.factor * (value + field.offset)


def _warmth(celsius: Array, reference: Array | float) -> Array:
    """Return (1 / T0 - 1 / T) / k, without the subtraction that float32 would spoil."""
    return (celsius - reference) / (BOLTZMANN * (celsius + KELVIN) * (reference + KELVIN))


def _dome(celsius: Array, species: Array, dome: ThermalDome) -> Array:
    """Johnson and Lewin's curve, arranged so that an overflow on either side gives 0."""
    rise, fall = take(dome.rise, species), take(dome.fall, species)
    warmth = _warmth(celsius, take(dome.peak, species))
    return (rise + fall) / (fall * jnp.exp(-rise * warmth) + rise * jnp.exp(fall * warmth))


def _window(celsius: Array, species: Array, window: ThermalWindow) -> Array:
    """Negative outside the window, as far as the pole of the ratio, and 0 beyond."""
    inside = (celsius - take(window.cold, species)) * (take(window.hot, species) - celsius)
    whole = inside + (celsius - take(window.best, species)) ** 2
    return jnp.where(whole > 0, inside / jnp.where(whole > 0, whole, 1.0), 0.0)
