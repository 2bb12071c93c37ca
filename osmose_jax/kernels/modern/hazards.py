"""The rates of the causes of death that compete with predation, for one step."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels.lookup import class_value, take
from osmose_jax.kernels.modern import energy, fishing
from osmose_jax.kernels.modern.fishing import Exposure
from osmose_jax.kernels.modern.reproduction import is_mature, spawning_biomass
from osmose_jax.kernels.sums import row_sums
from osmose_jax.model.modern import FisheryParams, ModernParams
from osmose_jax.model.tables import at_step
from osmose_jax.pytree import pytree
from osmose_jax.state import NOWHERE, Schools

Step = Int[Array, ""]


@pytree
class Rates:
    """Rates for one step inside the domain, 0 for a school that a cause spares."""

    larval: Float[Array, " school"]
    additional: Float[Array, " school"]
    fishing: Float[Array, " school"]  # a catch in tonnes where `is_catch`
    is_catch: Bool[Array, " school"] | None = None
    exposure: Exposure | None = None  # with fisheries
    foraging: Float[Array, " school"] | None = None  # a part of `additional`
    # The rates that processes have named. They also hold out of the domain. Inside it, they are a
    # part of `larval` for eggs, and of `additional` for other schools.
    others: dict[str, Float[Array, " school"]] | None = None


def larval_rate(schools: Schools, step: Step, params: ModernParams) -> Float[Array, " school"]:
    rate = take(at_step(params.natural.larval, step), schools.species)
    return jnp.where(_is_focal_inside(schools, params) & is_egg(schools, params), rate, 0.0)


def with_crowded_larvae(schools: Schools, step: Step, params: ModernParams) -> ModernParams:
    """Return the parameters of one step, whose larval rates rise with the spawning biomass."""
    if (per_tonne := params.natural.larval_per_tonne) is None:
        return params
    stock = spawning_biomass(schools, is_mature(schools, params.reproduction), len(per_tonne))
    larval = at_step(params.natural.larval, step) + per_tonne * stock
    natural = dataclasses.replace(params.natural, larval=larval[None])
    return dataclasses.replace(params, natural=natural)


def foraging_rate(schools: Schools, params: ModernParams) -> Float[Array, " school"]:
    feeds = _is_focal_inside(schools, params) & ~is_egg(schools, params)
    return jnp.where(feeds, energy.foraging_rate(schools, params), 0.0)


def additional_rate(
    schools: Schools, step: Step, params: ModernParams, foraging: Array | None = None
) -> Float[Array, " school"]:
    """Return the rate of each school's class, times its cell's factor, plus that of foraging."""
    natural = params.natural
    rate = class_value(schools, natural.additional, step)
    if natural.additional_factor is not None:
        rate *= take(natural.additional_factor, schools.species, jnp.maximum(schools.cell, 0))
    if foraging is not None:
        rate += foraging
    return jnp.where(_is_focal_inside(schools, params) & ~is_egg(schools, params), rate, 0.0)


def fishing_rates(
    schools: Schools, step: Step, effort: Float[Array, " species"] | None, params: ModernParams
) -> dict[str, Any]:
    """Return the fields of `Rates` that describe fishing. `effort` is a factor on it, if any."""
    focal, gear = _is_focal_inside(schools, params), params.fishing
    factor = 1.0 if effort is None else jnp.where(focal, take(effort, schools.species), 1.0)
    if isinstance(gear, FisheryParams):
        inside = jnp.where(schools.cell != NOWHERE, factor, 0.0)
        exposure = fishing.exposure_of(schools, step, inside, gear)
        return {"fishing": row_sums(exposure.rate.T), "exposure": exposure}
    amount = jnp.where(focal, factor * fishing.fishing_amount(schools, step, gear), 0.0)
    is_catch = None if gear.is_catch is None else take(gear.is_catch, schools.species)
    return {"fishing": amount, "is_catch": is_catch}


def rates_of(schools: Schools, step: Step, effort: Array | None, params: ModernParams) -> Rates:
    """Return the rates of all the usual causes."""
    foraging = None if params.energy is None else foraging_rate(schools, params)
    return Rates(
        larval=larval_rate(schools, step, params),
        additional=additional_rate(schools, step, params, foraging),
        foraging=foraging,
        **fishing_rates(schools, step, effort, params),
    )


def gather(
    schools: Schools, usual: Mapping[str, Any], named: Mapping[str, Array], params: ModernParams
) -> Rates:
    """Return the `usual` fields of `Rates`, 0 if absent, and the focal schools' `named` ones."""
    nothing = jnp.zeros_like(schools.abundance)
    rates = Rates(**{**dict.fromkeys(("larval", "additional", "fishing"), nothing), **usual})
    if not named:
        return rates
    others = {name: jnp.pad(rate, (0, len(nothing) - len(rate))) for name, rate in named.items()}
    inside = jnp.where(schools.cell != NOWHERE, sum(others.values(), nothing), 0.0)
    eggs = is_egg(schools, params)
    return dataclasses.replace(
        rates,
        larval=rates.larval + jnp.where(eggs, inside, 0.0),
        additional=rates.additional + jnp.where(eggs, 0.0, inside),
        others=others,
    )


def is_focal(schools: Schools, params: ModernParams) -> Bool[Array, " school"]:
    return schools.species < len(params.growth.lifespan)


def is_egg(schools: Schools, params: ModernParams) -> Bool[Array, " school"]:
    too_young = schools.age < take(params.feeding.first_feeding_age, schools.species)
    return too_young & is_focal(schools, params)


def _is_focal_inside(schools: Schools, params: ModernParams) -> Array:
    return (schools.cell != NOWHERE) & is_focal(schools, params)
