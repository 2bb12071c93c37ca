"""Sums over schools by class, which repeat bit for bit on every device."""

import functools
from dataclasses import dataclass
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from osmose_jax.kernels import shortcuts

FEW_SUMS = 128  # up to here, looking at every school for each sum beats a scatter
DIGIT_BITS = 10  # a term has three digits, whose sums hold 2 million schools in 32 bits


@dataclass(frozen=True)
class Scaled:
    """A wide table times a factor for each school. `sum_by` need not write the product out."""

    table: Float[Array, "school column"]
    factor: Float[Array, " school"]


@dataclass(frozen=True)
class Sparse:
    """A wide table in which a school has values in a few distinct columns, and 0 in the others."""

    values: Float[Array, "listed school"]
    column: Int[Array, "listed school"]
    width: int


Table: TypeAlias = Float[Array, "school ..."] | Scaled | Sparse


def shape_of_row(values: Table) -> tuple[int, ...]:
    if isinstance(values, Sparse):
        return (values.width,)
    return (values.table if isinstance(values, Scaled) else values).shape[1:]


def written_out(values: Table) -> Array:
    if isinstance(values, Sparse):
        slots = values.column.shape[1]
        place = jax.lax.iota("int32", slots) * values.width + values.column
        cells = jnp.zeros(slots * values.width, values.values.dtype).at[place.ravel()]
        table = cells.set(values.values.ravel(), unique_indices=True, wrap_negative_indices=False)
        return table.reshape(slots, values.width)
    return values.table * values.factor[:, None] if isinstance(values, Scaled) else values


def sum_by(values: Table, segment: Int[Array, " school"], count: int) -> Float[Array, "count ..."]:
    """Add up the values of each segment from 0 to `count - 1`. Other schools are left out.

    A CPU adds them in slot order. An accelerator would add them in any order, so there they are
    added as integers.
    """
    if isinstance(values, Sparse):
        place = jnp.where(segment >= 0, segment * values.width + values.column, -1)
        flat = sum_by(values.values.ravel(), place.ravel(), count * values.width)
        return flat.reshape(count, values.width)
    table, factor = (values.table, values.factor) if isinstance(values, Scaled) else (values, None)
    faster = shortcuts.in_use.get()
    if faster is not None and (sums := faster.sum_by(table, segment, count, factor)) is not None:
        return sums
    return jax.lax.platform_dependent(
        written_out(values),
        segment,
        cpu=functools.partial(jax.ops.segment_sum, num_segments=count),
        default=functools.partial(sum_in_any_order, count=count),
    )


@functools.partial(jax.jit, static_argnames="count")
def sum_in_any_order(values: Array, segment: Array, count: int) -> Array:
    """Round each term to 30 bits of its segment's largest, and add those integers exactly."""
    columns = values.reshape(len(values), -1).astype(jnp.float32)
    size = jax.lax.bitcast_convert_type(jnp.abs(columns), jnp.int32)  # sorts as the floats do
    if count * columns.shape[1] <= FEW_SUMS:
        inside = segment == jax.lax.iota("int32", count)[:, None, None]
        largest = jnp.where(inside, size.T, 0).max(axis=2, initial=0)
        digits = _digits(jnp.where(inside, columns.T, 0.0), largest[..., None])
        sums = jax.lax.reduce(digits, [jnp.int32(0)] * 3, _add_each, [2])
    else:
        largest = jnp.maximum(jax.ops.segment_max(size, segment, count), 0)
        digits = _digits(columns, largest.at[segment].get(mode="clip"))
        sums = jnp.unstack(jax.ops.segment_sum(jnp.stack(digits, -1), segment, count), axis=-1)
    high, middle, low = (digit.astype(jnp.float32) for digit in sums)
    total = ((high * 2**DIGIT_BITS + middle) * 2**DIGIT_BITS + low) * _power(_unit(largest))
    extreme = jax.lax.bitcast_convert_type(largest, jnp.float32)
    return jnp.where(jnp.isfinite(extreme), total, extreme).reshape(count, *values.shape[1:])


def _digits(terms: Array, largest: Array) -> list[Array]:
    whole, mask = jnp.rint(terms * _power(-_unit(largest))).astype(jnp.int32), 2**DIGIT_BITS - 1
    return [whole >> 2 * DIGIT_BITS, whole >> DIGIT_BITS & mask, whole & mask]


def _unit(largest: Array) -> Array:
    """Return the exponent of the last bit kept, given the bits of the largest term."""
    return jnp.maximum((largest >> 23) - 127 - (3 * DIGIT_BITS - 1), -126)


def _power(exponent: Array) -> Array:
    return jax.lax.bitcast_convert_type((exponent + 127) << 23, jnp.float32)


def _add_each(first: list[Array], second: list[Array]) -> list[Array]:
    return [one + other for one, other in zip(first, second, strict=True)]
