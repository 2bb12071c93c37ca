"""Fishing mortality: by species (rates or catches), or by fisheries."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels.lookup import class_of, class_value, take
from osmose_jax.kernels.segments import Sparse, sum_by, written_out
from osmose_jax.model.modern import UPPER_QUARTILE, Dome, FisheryParams, FishingParams, Selectivity
from osmose_jax.model.tables import at_step
from osmose_jax.pytree import pytree
from osmose_jax.state import Hauls, Schools


def fishing_amount(
    schools: Schools, step: Int[Array, ""], params: FishingParams
) -> Float[Array, " school"]:
    """Return the step's rate, or its class's catch (t), times the effort in the school's cell."""
    amount = class_value(schools, params.amount, step)
    if params.effort is None:
        return amount
    return amount * take(params.effort.at(step), schools.species, jnp.maximum(schools.cell, 0))


def catch_share(
    schools: Schools,
    catch: Float[Array, " school"],
    biomass: Float[Array, " school"],
    fishable: Bool[Array, " school"],
    params: FishingParams,
) -> Float[Array, " school"]:
    """Return the share of each school that a catch takes: catch / its class's biomass, up to 1.

    The class's biomass is that of the whole domain, protected areas included.
    """
    species, classes = params.amount.bounds.shape
    index = class_of(schools, params.amount)
    stock = jnp.minimum(schools.species, species - 1) * classes + jnp.maximum(index, 0)
    biomass = jnp.where(fishable & (index >= 0), biomass, 0.0)
    total = sum_by(biomass, stock, species * classes)[stock]
    return jnp.where(total > 0, jnp.minimum(catch / jnp.where(total > 0, total, 1.0), 1.0), 0.0)


@pytree
class Exposure:
    """The fisheries that can catch each school. Few can, so the others are not listed."""

    fishery: Int[Array, "listed school"]
    rate: Float[Array, "listed school"]  # for one step
    discard_share: Float[Array, "listed school"]

    def hauls(self, landed: Array, discarded: Array, fisheries: int) -> dict[str, Any]:
        """Return the fields of `Events` for the fish that the listed fisheries have killed."""
        return {
            "landed": written_out(Sparse(landed, self.fishery, fisheries)),
            "discarded": written_out(Sparse(discarded, self.fishery, fisheries)),
            "hauls": Hauls(self.fishery, landed, discarded),
        }


def exposure_of(
    schools: Schools, step: Int[Array, ""], factor: Float[Array, " school"], params: FisheryParams
) -> Exposure:
    """The rate is `factor` * catchability * the fishery's rate * selectivity * effort."""
    unit = unmapped_exposure(schools, step, params)
    rate = unit.rate * effort_on(schools, unit.fishery, step, params) * factor
    return Exposure(unit.fishery, rate, unit.discard_share)


def effort_on(
    schools: Schools,
    fishery: Int[Array, "listed school"],
    step: Int[Array, ""],
    params: FisheryParams,
) -> Float[Array, "listed school"]:
    """Return the value of each listed fishery's map in the school's cell."""
    effort_map = take(at_step(params.effort.index, step), fishery)
    return take(params.effort.values, effort_map, jnp.maximum(schools.cell, 0))


def unmapped_exposure(schools: Schools, step: Int[Array, ""], params: FisheryParams) -> Exposure:
    """Return the exposure that an effort of 1 in every cell would give."""
    by_species = params.catchability.at(step) * at_step(params.rate, step)
    consumers, fisheries = by_species.shape
    catchers = params.catchers
    if catchers is None:
        catchers = jax.lax.broadcasted_iota("int32", (fisheries, consumers), 0)
    listed, consumer = (
        jax.lax.iota("int32", len(catchers))[:, None],
        jax.lax.iota("int32", consumers),
    )

    def of_schools(table: Float[Array, "consumer fishery"]) -> Float[Array, "listed school"]:
        return take(take(table, consumer, catchers), listed, schools.species)

    fishery = take(catchers, listed, schools.species)
    selected = _selected(schools.length, schools.age, fishery, step, params)
    rate = of_schools(by_species) * selected
    return Exposure(fishery, rate, of_schools(params.discard_share.at(step)))


def selectivity(
    schools: Schools, step: Int[Array, ""], params: FisheryParams
) -> Float[Array, "school fishery"]:
    """Return the selectivity of each fishery, in [0, 1]."""
    every = jax.lax.iota("int32", len(params.tiny))
    return _selected(schools.length[:, None], schools.age[:, None], every, step, params)


def _selected(length: Array, age: Array, gear: Array, step: Array, params: FisheryParams) -> Array:
    """The first three arguments broadcast together. Only curves in use are computed."""

    def of_gear(series: Float[Array, "period gear"]) -> Array:
        return take(at_step(series, step), gear)

    curve, l50, l75 = map(of_gear, (params.selectivity, params.l50, params.l75))
    length, tiny = jnp.maximum(length, 1e-30), take(params.tiny, gear)
    selected = jnp.zeros(jnp.broadcast_shapes(length.shape, gear.shape), jnp.float32)
    for kind in params.curves:
        if kind == Selectivity.KNIFE_EDGE:
            value = (length >= l50).astype(jnp.float32)
        elif kind == Selectivity.AGE:
            value = (age >= l50).astype(jnp.float32)
        elif kind == Selectivity.STEPS and params.steps is not None:
            reached = (length[..., None] >= params.steps.breaks[gear]).sum(-1, dtype=jnp.int32)
            value = take(params.steps.values, gear, reached)
        elif kind >= Selectivity.DOUBLE_NORMAL and params.dome is not None:
            dome = jax.tree.map(of_gear, params.dome)
            value = _double_normal(length, l50, l75, dome)
            spared = (kind == Selectivity.LEVELLED) & (length > dome.l1)
            value = jnp.where((value < tiny) & ~spared, 0.0, value)
        else:
            value = _smooth_curve(kind, length, l50, l75)
            value = jnp.where(value < tiny, 0.0, value)
        selected = jnp.where(curve == kind, value, selected)
    return selected


def _double_normal(length: Array, l50: Array, l75: Array, dome: Dome) -> Array:
    """Two half bells around a plateau. l25 and l75 lie at their outer quartiles."""
    shoulder = l50 + dome.plateau
    rising = jnp.minimum(length - l50, 0.0) / (l50 - dome.l25)
    falling = jnp.maximum(jnp.minimum(length, dome.l1) - shoulder, 0.0) / (l75 - shoulder)
    bell = jnp.exp(-0.5 * (UPPER_QUARTILE * jnp.where(length < l50, rising, falling)) ** 2)
    return jnp.where(length < dome.l0, 0.0, bell)


def _smooth_curve(kind: int, length: Array, l50: Array, l75: Array) -> Array:
    if kind == Selectivity.LOGISTIC:
        return jax.nn.sigmoid(math.log(3) * (length - l50) / (l75 - l50))
    if kind == Selectivity.GAUSSIAN:
        return jnp.exp(-0.5 * ((length - l50) * UPPER_QUARTILE / (l75 - l50)) ** 2)
    sigma = jnp.log(l75 / l50) / UPPER_QUARTILE
    return jnp.exp(-0.5 * ((jnp.log(length / l50) + sigma**2) / sigma) ** 2)
