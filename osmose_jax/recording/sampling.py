"""One step's contribution to a record, computed on the device.

Free slots change no bit of a result. Variables that class the schools alike share one sum.
"""

import dataclasses
import functools
import math
import operator
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.modern.reproduction import is_mature
from osmose_jax.kernels.segments import Scaled, Sparse, Table, shape_of_row, sum_by, written_out
from osmose_jax.measures import Census, Measure, recorded
from osmose_jax.measures.census import Moment
from osmose_jax.measures.measure import Counted, Term
from osmose_jax.model import Model
from osmose_jax.model.variables import Over, Variable
from osmose_jax.state import Events

STEPS = "steps"  # the key of the count of sampled steps
STEP_PLACES = "step_places"  # the same for each place in the record
MOST_VALUES = 100_000_000  # in one record of one variable
_NARROW = 8  # columns
_FEWEST_SURVIVORS = 0.5  # fish; keeps the mortality rate of a class that dies out finite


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
    outputs, measures = model.structure.outputs, recorded(model.structure)
    ready = {each: _ready_made(census, each, measure) for each, measure in measures.items()}
    indices = {each: _index(census, each, measures[each]) for each in ready if ready[each] is None}
    wanted: dict[_Index, dict[Term, None]] = {}  # ordered sets
    for variable, index in indices.items():
        wanted.setdefault(index, {}).update(dict.fromkeys(measures[variable].terms))
    totals = {index: _sum_by(census, index, list(terms)) for index, terms in wanted.items()}

    sums = {STEPS: jnp.ones((), jnp.float32)}
    is_now = jnp.arange(outputs.record_steps) == events.step % outputs.record_steps
    for variable, value in ready.items():
        measure = measures[variable]
        if value is None:
            value = _combine(census, measure, [totals[indices[variable]][t] for t in measure.terms])
        if variable.each_step:
            _check_size(outputs.record_steps * value.size, variable.name)
            value = jnp.where(is_now.reshape(-1, *[1] * value.ndim), value, 0.0)
            sums[STEP_PLACES] = is_now.astype(jnp.float32)
        elif measure.over is Over.LAST:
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
    # The events lack the processes' other fields from before the step. No flow has begun.
    own = jax.tree.map(lambda x: jnp.full(x.shape, jnp.nan, jnp.float32), events.own)
    nothing = dataclasses.replace(nothing, step=-1, start=start, survivors=None, own=own)
    sums = sample(model, nothing)
    for variable, measure in recorded(model.structure).items():
        if measure.process and measure.over is Over.TOTAL:
            sums[variable.name] = jnp.zeros_like(sums[variable.name])
    return sums


def _ready_made(census: Census, variable: Variable, measure: Measure) -> Array | None:
    """Return the variables that are not sums over schools."""
    if measure.total and not variable.groupings:
        return measure.total(census)
    if measure.per == "school":
        return None
    value = _combine(census, measure, [_product(census, term) for term in measure.terms])
    return value.sum(axis=1) if measure.per == "resource" and not variable.groupings else value


def _index(census: Census, variable: Variable, measure: Measure) -> _Index:
    """Apply the release's rules of sampling to a variable."""
    sampling, groupings, moment = census.sampling, variable.classes, measure.moment
    living_only = measure.counts is Counted.SURVIVORS or (
        measure.counts is not Counted.ALL and sampling.losses_skip_dead_schools
    )
    if sampling.catch_counts_dead_schools and measure.counts is Counted.AS_FISHERIES:
        living_only, moment = False, "grown"
    elif sampling.catch_counts_dead_schools and measure.counts is Counted.AS_YIELD:
        living_only = groupings == ("age",)

    cut = measure.cutoff and groupings in ((), ("cell",))
    cut |= measure.cutoff_in_every_table and sampling.cutoff_in_every_table
    if measure.map_as_stock and sampling.yield_map_as_stock and groupings == ("cell",):
        living_only, cut = False, True

    by_diet_stage = measure.stages is not None and sampling.has_diet_stages
    if census.at(moment) is census.end or not (groupings or by_diet_stage):
        moment = "end"  # the same classes, so the same scatter
    index = _Index(by_diet_stage, groupings, moment, living_only, cut, None)
    if "region" in variable.groupings:
        return index._replace(regional="sum" if len(measure.terms) == 1 else "mean")
    return index


def _product(census: Census, term: Term) -> Any:
    return functools.reduce(operator.mul, (quantity(census) for quantity in term))


def _sum_by(census: Census, index: _Index, terms: list[Term]) -> dict[Term, Array]:
    """Return the sum of each term, with the axes (species or stage, classes..., its own)."""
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

    def summed(values: Table) -> Array:
        whole = (*shape, *shape_of_row(values))
        _check_size(math.prod(whole), f"by {', '.join(index.groupings)}")
        return sum_by(values, segment, math.prod(shape)).reshape(whole)

    columns = {term: _product(census, term) for term in terms}
    if index.regional:
        weights = census.region_weights(index.cut, selective=index.regional == "sum")
        columns = {term: jax.vmap(_outer)(weights, written_out(x)) for term, x in columns.items()}
    # Narrow tables share a sum. Copying a wide table next to them would cost more.
    narrow = {term: x for term, x in columns.items() if _width(x) <= _NARROW}
    totals = {term: summed(x) for term, x in columns.items() if term not in narrow}
    if narrow:
        parts = [x.reshape(len(x), -1) for x in narrow.values()]
        total = summed(jnp.concatenate(parts, axis=1))
        pieces = jnp.split(total, np.cumsum([x.shape[1] for x in parts[:-1]], dtype=int), axis=-1)
        for (term, x), piece in zip(narrow.items(), pieces, strict=True):
            totals[term] = piece.reshape(*shape, *x.shape[1:])
    return totals


def _width(values: Table) -> float:
    return math.inf if isinstance(values, Scaled | Sparse) else math.prod(values.shape[1:])


def _check_size(values: int, what: str) -> None:
    if values > MOST_VALUES:
        message = f"a record of the output {what} has {values:,} values, over {MOST_VALUES:,}"
        remedy = "Use fewer groupings or classes, or lower output.recordfrequency.ndt."
        raise InputError(Problem(message, remedy))


def _outer(weights: Float[Array, " region"], values: Array) -> Float[Array, "region ..."]:
    return weights.reshape(-1, *[1] * values.ndim) * values


def _combine(census: Census, measure: Measure, parts: list[Array]) -> Array:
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
