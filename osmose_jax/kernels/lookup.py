"""Looking up each school's entry in a table, its stage and its class."""

from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from osmose_jax.kernels import shortcuts
from osmose_jax.model.tables import ClassSeries, Metric, Stages, at_step
from osmose_jax.state import Schools


def take(table: Array, *indices: Array) -> Array:
    """Return `table[indices]` for indices that are not negative; too large ones are clipped.

    One flat index spares XLA the wrapping of negative indices and an array of index tuples,
    which on a CPU cost more than the look-up itself.
    """
    if table.ndim == 2 and 1 in table.shape:  # the index along an axis of one adds nothing
        shape = jnp.broadcast_shapes(*map(jnp.shape, indices))
        return take(jnp.ravel(table), jnp.broadcast_to(indices[int(len(table) == 1)], shape))
    flat = flat_index(table.shape, indices)
    table, faster = jnp.ravel(table), shortcuts.in_use.get()
    if faster is not None and (found := faster.take(table, jnp.asarray(flat))) is not None:
        return found
    return table.at[flat].get(mode="clip", wrap_negative_indices=False)


def flat_index(shape: Sequence[int], indices: Sequence[Array]) -> Array:
    flat = indices[0]
    for size, index in zip(shape[1:], indices[1:], strict=True):
        flat = flat * size + index
    return flat


def stage_of(schools: Schools, stages: Stages) -> Int[Array, " school"]:
    """Return each school's stage within its species, from 0."""
    metric = take(stages.metric, schools.species)
    value = schools.age.astype(jnp.float32)
    value = jnp.where(metric == Metric.LENGTH, schools.length, value)
    value = jnp.where(metric == Metric.WEIGHT, schools.weight, value)
    value = jnp.where(metric == Metric.TROPHIC_LEVEL, schools.trophic_level, value)
    return _bounds_reached(value, stages.thresholds, schools.species)


def group_of(schools: Schools, stages: Stages) -> Int[Array, " school"]:
    """Return each school's stage among those of all species."""
    return take(stages.first_group, schools.species) + stage_of(schools, stages)


def class_of(schools: Schools, series: ClassSeries) -> Int[Array, " school"]:
    """Return each school's class, or -1 below the first."""
    by_length = take(series.by_length, schools.species)
    value = jnp.where(by_length, schools.length, schools.age.astype(jnp.float32))
    return _bounds_reached(value, series.bounds, schools.species) - 1


def class_value(
    schools: Schools, series: ClassSeries, step: Int[Array, ""]
) -> Float[Array, " school"]:
    """Return the value of each school's class at `step`."""
    index = class_of(schools, series)
    value = take(at_step(series.values, step), schools.species, jnp.maximum(index, 0))
    return jnp.where(index >= 0, value, 0.0)


def _bounds_reached(
    value: Float[Array, " school"], bounds: Float[Array, "species k"], species: Array
) -> Int[Array, " school"]:
    if bounds.shape[1] > 4:
        return (bounds[species] <= value[:, None]).sum(axis=1, dtype=jnp.int32)
    # A few comparisons fuse with their neighbours, where a reduction would be a kernel of its own.
    reached = jnp.zeros_like(species)
    for column in bounds.T:
        reached += take(column, species) <= value
    return reached
