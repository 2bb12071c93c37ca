"""One step's contribution to a record, computed on the device.

Free slots change no bit of a result. Variables that class the schools alike share one sum.
"""

import dataclasses
import math
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.modern.reproduction import is_mature
from osmose_jax.kernels.segments import Scaled, sum_by, written_out
from osmose_jax.model import Model
from osmose_jax.model.variables import Moment, Over, Variable
from osmose_jax.recording.census import Census
from osmose_jax.state import Events

STEPS = "steps"  # the key of the count of sampled steps
STEP_PLACES = "step_places"  # the same for each place in the record
MOST_VALUES = 100_000_000  # in one record of one variable
_NARROW = 8  # columns
_FEWEST_SURVIVORS = 0.5  # fish; keeps the mortality rate of a class that dies out finite

# Java's sampling rules, by measure.
_BY_FISHERY = {"landings", "discards", "landings_abundance", "discards_abundance"}
_LIVING_ONLY = {
    "yield", "yield_abundance", "yield_mean_size", "yield_trophic_level", "feeding_success",
    "additional_deaths", "additional_dead_biomass", "diet_matrix", "predator_pressure",
    *_BY_FISHERY,
}  # fmt: skip
_OF_ALL_IN_4_4 = {"yield", "yield_abundance", "yield_mean_size"}  # but not in the tables by age
_CUT = {"biomass", "abundance", "mean_size", "mean_weight", "trophic_level"}  # unless by class
_ALWAYS_CUT_IN_4 = {
    "biomass", "abundance", "spawning_biomass", "yield", "yield_abundance",
    "additional_deaths", "additional_dead_biomass", "production",
}  # fmt: skip


class _Index(NamedTuple):
    """A way to class the schools, and which of them count."""

    by_diet_stage: bool  # otherwise by species
    groupings: tuple[str, ...]
    moment: Moment
    living_only: bool
    cut: bool
    regional: Literal["sum", "mean", None]


def sample(model: Model, events: Events) -> dict[str, Array]:
    """Return one step's additive contribution to a record. No shape depends on the buffers."""
    census = Census(jax.tree.map(jnp.asarray, model), events)
    outputs = model.structure.outputs
    ready = {variable: _ready_made(census, variable) for variable in outputs.variables}
    indices = {variable: _index(census, variable) for variable in ready if ready[variable] is None}
    wanted: dict[_Index, dict[str, None]] = {}  # ordered sets of quantities
    for variable, index in indices.items():
        wanted.setdefault(index, {}).update(dict.fromkeys(variable.measure.quantities))
    totals = {index: _sum_by(census, index, list(names)) for index, names in wanted.items()}

    sums = {STEPS: jnp.ones((), jnp.float32)}
    is_now = jnp.arange(outputs.record_steps) == events.step % outputs.record_steps
    for variable, value in ready.items():
        if value is None:
            value = _combine(census, variable, totals[indices[variable]])
        if variable.each_step:
            _check_size(outputs.record_steps * value.size, variable.name)
            value = jnp.where(is_now.reshape(-1, *[1] * value.ndim), value, 0.0)
            sums[STEP_PLACES] = is_now.astype(jnp.float32)
        elif variable.measure.over is Over.LAST:
            value = jnp.where(is_now[-1], value, 0.0)
        sums[variable.name] = value
    return sums


def sample_start(model: Model, events: Events) -> dict[str, Array]:
    """Return the whole record at time 0, from the first step: after movement, before mortality."""
    start, nothing = events.start, jax.tree.map(jnp.zeros_like, events)
    if model.structure.schedule == "modern":
        mature = is_mature(start, model.params.reproduction)
        mature = mature if start.mature is None else start.mature & start.alive
        placed = dataclasses.replace(start, cell=events.end.cell)
        nothing = dataclasses.replace(nothing, end=placed, mature=mature, resource=events.resource)
    else:
        unknown = jnp.full_like(events.spawning_biomass, jnp.nan)
        nothing = dataclasses.replace(nothing, end=start, spawning_biomass=unknown)
    return sample(model, dataclasses.replace(nothing, step=-1, start=start, survivors=None))


def _ready_made(census: Census, variable: Variable) -> Array | None:
    """Return the variables that are not sums over schools."""
    events, measure = census.events, variable.measure
    if measure.rows == "resource":
        field = getattr(events, measure.quantities[0])
        return field if variable.groupings else field.sum(axis=1)
    if variable.measure_name == "eggs":
        return events.eggs
    if variable.measure_name == "largest_size":
        return census.longest
    # The 2001 model spawns before it is sampled, so the parents have already aged.
    spawners = variable.measure_name == "spawning_biomass" and not variable.groupings
    return events.spawning_biomass if spawners and census.convention == 2001 else None


def _index(census: Census, variable: Variable) -> _Index:
    name, measure, groupings = variable.measure_name, variable.measure, variable.classes
    convention, is_map = census.convention, groupings == ("cell",)
    living_only = name in _LIVING_ONLY and (convention != 2001 or name == "feeding_success")
    cut = name in _CUT and (is_map or not groupings)
    if convention == 4:
        cut |= name in _ALWAYS_CUT_IN_4
    elif convention == 3 and name == "yield" and is_map:
        living_only, cut = False, True

    by_diet_stage = measure.rows != "species" and convention != 2001  # which has no stages
    moment = measure.moment
    if census.late_4 and name in _BY_FISHERY:
        living_only, moment = False, "grown"
    elif census.late_4 and name in _OF_ALL_IN_4_4:
        living_only = groupings == ("age",)
    if census.at(moment) is census.end or not (groupings or by_diet_stage):
        moment = "end"  # the same classes, so the same scatter
    index = _Index(by_diet_stage, groupings, moment, living_only, cut, None)
    if "region" in variable.groupings:
        return index._replace(regional="sum" if len(measure.quantities) == 1 else "mean")
    return index


def _sum_by(census: Census, index: _Index, quantities: list[str]) -> dict[str, Array]:
    """Return the sum of each quantity, with the axes (species or stage, classes..., its own)."""
    if index.by_diet_stage:
        segment, shape = census.diet_group(index.moment), [census.model.params.diet_groups]
    else:
        segment, shape = census.species, [len(census.limits.cutoff_age)]
    counted = census.grown.alive if index.living_only else census.start.alive | census.end.alive
    if index.cut and not index.regional:
        counted &= census.past_cutoff
    for grouping in index.groupings:
        member, count = census.classes(grouping, index.moment)
        segment, counted = segment * count + member, counted & (member >= 0)
        shape.append(count)
    segment = jnp.where(counted, segment, -1)  # which a segment sum drops

    def summed(values: Array | Scaled) -> Array:
        table = values.table if isinstance(values, Scaled) else values
        _check_size(math.prod([*shape, *table.shape[1:]]), f"by {', '.join(index.groupings)}")
        total = sum_by(values, segment, math.prod(shape))
        return total.reshape(*shape, *table.shape[1:])

    columns = {quantity: getattr(census, quantity) for quantity in quantities}
    if index.regional:
        weights = census.region_weights(index.cut, selective=index.regional == "sum")
        columns = {name: jax.vmap(_outer)(weights, written_out(x)) for name, x in columns.items()}
    # Narrow tables share a sum. Copying a wide table next to them would cost more.
    narrow = {name: x for name, x in columns.items() if _width(x) <= _NARROW}
    totals = {name: summed(x) for name, x in columns.items() if name not in narrow}
    if narrow:
        parts = [x.reshape(len(x), -1) for x in narrow.values()]
        total = summed(jnp.concatenate(parts, axis=1))
        pieces = jnp.split(total, np.cumsum([x.shape[1] for x in parts[:-1]], dtype=int), axis=-1)
        for (name, x), piece in zip(narrow.items(), pieces, strict=True):
            totals[name] = piece.reshape(*shape, *x.shape[1:])
    return totals


def _width(values: Array | Scaled) -> float:
    return math.inf if isinstance(values, Scaled) else math.prod(values.shape[1:])


def _check_size(values: int, what: str) -> None:
    if values > MOST_VALUES:
        message = f"a record of the output {what} has {values:,} values, over {MOST_VALUES:,}"
        remedy = "Use fewer groupings or classes, or lower output.recordfrequency.ndt."
        raise InputError(Problem(message, remedy))


def _outer(weights: Float[Array, " region"], values: Array) -> Float[Array, "region ..."]:
    return weights.reshape(-1, *[1] * values.ndim) * values


def _combine(census: Census, variable: Variable, totals: dict[str, Array]) -> Array:
    measure = variable.measure
    parts = [totals[quantity] for quantity in measure.quantities]
    if measure.over in (Over.RATIO, Over.VARIANCE):
        return jnp.stack(parts, axis=-1)
    if measure.over is Over.RATE:
        return _rates(*parts)
    if measure.rows == "prey" and census.events.resource is not None:
        return jnp.concatenate([parts[0], census.events.resource.sum(axis=1)])
    return parts[0]


def _rates(deaths: Float[Array, "... cause"], all_deaths: Array, survivors: Array) -> Array:
    """Share the total rate ln(start / survivors) among the causes, in proportion to deaths.

    log1p keeps its digits both when few fish die and when few survive.
    """
    total = jnp.log1p(all_deaths / jnp.maximum(survivors, _FEWEST_SURVIVORS))
    return total[..., None] * (deaths / jnp.where(all_deaths > 0, all_deaths, 1.0)[..., None])
