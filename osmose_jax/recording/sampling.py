"""One step's contribution to a record, computed on the device.

Schools are summed by scatter-adds, which a CPU runs in slot order, so free slots change no bit of
a result. Variables that class the schools alike share one scatter.
"""

import dataclasses
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from osmose_jax.model import Model
from osmose_jax.model.variables import Moment, Over, Variable
from osmose_jax.recording.census import Census
from osmose_jax.state import Events

STEPS = "steps"  # the key of the count of sampled steps
STEP_PLACES = "step_places"  # the same for each place in the record
_FEWEST_SURVIVORS = 0.5  # fish; keeps the mortality rate of a class that dies out finite

# Java's sampling rules, by measure.
_LIVING_ONLY = {
    "yield", "yield_abundance", "yield_mean_size", "yield_trophic_level", "feeding_success",
    "additional_deaths", "additional_dead_biomass", "diet_matrix", "predator_pressure",
}  # fmt: skip
_CUT_MEANS = {"mean_size", "mean_weight", "trophic_level"}
_CUT_SUMS = {
    2001: {"biomass", "abundance"},
    3: {"biomass", "abundance"},
    4: {
        "biomass", "abundance", "spawning_biomass", "yield", "yield_abundance",
        "additional_deaths", "additional_dead_biomass", "production",
    },
}  # fmt: skip


class _Index(NamedTuple):
    """A way to class the schools."""

    by_diet_stage: bool  # otherwise by species
    groupings: tuple[str, ...]
    moment: Moment


class _Term(NamedTuple):
    """A quantity, and the schools that count towards it."""

    quantity: str
    living_only: bool
    cut_at: Moment | None


def sample(model: Model, events: Events) -> dict[str, Array]:
    """Return one step's additive contribution to a record. No shape depends on the buffers."""
    census = Census(jax.tree.map(jnp.asarray, model), events)
    outputs = model.structure.outputs
    ready = {variable: _ready_made(census, variable) for variable in outputs.variables}
    plans = {variable: _plan(census, variable) for variable in ready if ready[variable] is None}
    wanted: dict[_Index, dict[_Term, None]] = {}
    for index, terms in plans.values():
        wanted.setdefault(index, {}).update(dict.fromkeys(terms))
    totals = {index: _sum_by(census, index, list(terms)) for index, terms in wanted.items()}

    sums = {STEPS: jnp.ones((), jnp.float32)}
    is_now = jnp.arange(outputs.record_steps) == events.step % outputs.record_steps
    for variable, value in ready.items():
        if value is None:
            index, terms = plans[variable]
            value = _combine(census, variable, [totals[index][term] for term in terms])
        if variable.each_step:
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
        limits = jax.tree.map(jnp.asarray, model.params.reproduction)
        species = jnp.minimum(start.species, model.structure.species - 1)
        mature = (start.length >= limits.maturity_length[species]) & (
            start.age >= limits.maturity_age[species]
        )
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
    # The 2001 model spawns before it is sampled, so the parents have already aged.
    spawners = variable.measure_name == "spawning_biomass" and not variable.groupings
    return events.spawning_biomass if spawners and census.convention == 2001 else None


def _plan(census: Census, variable: Variable) -> tuple[_Index, list[_Term]]:
    name, measure, groupings = variable.measure_name, variable.measure, variable.groupings
    is_map = groupings == ("cell",)
    living_only = name in _LIVING_ONLY and census.convention != 2001
    cut = name in _CUT_SUMS[census.convention] | _CUT_MEANS and (is_map or not groupings)
    if census.convention == 4:
        cut |= name in _CUT_SUMS[4]
    elif census.convention == 3 and name == "yield" and is_map:
        living_only, cut = False, True
    cut_at = measure.moment if cut else None

    by_diet_stage, moment = measure.rows != "species", measure.moment
    if moment == "grown" and census.grown is census.end:
        moment = "end"
    if not groupings and not by_diet_stage:
        moment = "end"  # a slot keeps its species
    terms = [_Term(quantity, living_only, cut_at) for quantity in measure.quantities]
    return _Index(by_diet_stage, groupings, moment), terms


def _sum_by(census: Census, index: _Index, terms: list[_Term]) -> dict[_Term, Array]:
    """Return the sum of each term, with the axes (species or stage, classes..., its own)."""
    if index.by_diet_stage:
        segment, shape = census.diet_group(index.moment), [census.model.params.diet_groups]
    else:
        segment, shape = census.species, [len(census.limits.cutoff_age)]
    for grouping in index.groupings:
        member, count = census.classes(grouping, index.moment)
        segment = jnp.where((member < 0) | (segment < 0), -1, segment * count + member)
        shape.append(count)

    columns = [_column(census, term) for term in terms]
    table = jnp.concatenate([column.reshape(len(segment), -1) for column in columns], axis=1)
    total = jax.ops.segment_sum(table, segment, math.prod(shape))  # drops segment -1
    totals, first = {}, 0
    for term, column in zip(terms, columns, strict=True):
        last = first + math.prod(column.shape[1:])
        totals[term], first = total[:, first:last].reshape(*shape, *column.shape[1:]), last
    return totals


def _column(census: Census, term: _Term) -> Float[Array, "school ..."]:
    column = getattr(census, term.quantity)
    masks = [census.grown.alive] if term.living_only else []
    if term.cut_at:
        masks.append(census.past_cutoff(term.cut_at))
    for mask in masks:
        column = jnp.where(mask.reshape(-1, *[1] * (column.ndim - 1)), column, 0.0)
    return column


def _combine(census: Census, variable: Variable, parts: list[Array]) -> Array:
    measure = variable.measure
    if measure.over is Over.RATIO:
        return jnp.stack(parts, axis=-1)
    if measure.over is Over.RATE:
        return _rates(*parts)
    if measure.rows == "prey":
        return jnp.concatenate([parts[0], jnp.asarray(census.events.resource).sum(axis=1)])
    return parts[0]


def _rates(deaths: Float[Array, "... cause"], all_deaths: Array, survivors: Array) -> Array:
    """Share the total rate ln(start / survivors) among the causes, in proportion to deaths.

    log1p keeps its digits both when few fish die and when few survive.
    """
    total = jnp.log1p(all_deaths / jnp.maximum(survivors, _FEWEST_SURVIVORS))
    return total[..., None] * (deaths / jnp.where(all_deaths > 0, all_deaths, 1.0)[..., None])
