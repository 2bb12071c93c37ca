"""Schools counted and grouped by cell."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int, UInt32

from osmose_jax.pytree import pytree


@pytree
class Bins:
    """The schools of cell c are `members[first[c] : first[c] + count[c]]`."""

    members: Int[Array, " school"]
    first: Int[Array, " cell"]
    count: Int[Array, " cell"]


def count_by_cell(cell: Int[Array, " school"], cells: int) -> Int[Array, " cell"]:
    """Count the schools of each cell. Those with a negative cell are left out."""
    return jax.ops.segment_sum(jnp.ones_like(cell), jnp.where(cell < 0, cells, cell), cells)


def bin_by_cell(
    cell: Int[Array, " school"], cells: int, order: UInt32[Array, " school"] | None = None
) -> Bins:
    """Group schools by cell: within one by slot, or by ascending `order` (a dearer sort)."""
    count = count_by_cell(cell, cells)
    cell = jnp.where(cell < 0, cells, cell)
    if order is None:
        members = stable_order(cell, cells + 1)
    else:
        members = jax.lax.sort((cell, order, jax.lax.iota("int32", len(cell))), num_keys=2)[2]
    return Bins(members, jnp.cumsum(count) - count, count)


def stable_order(keys: Int[Array, " n"], bound: int) -> Int[Array, " n"]:
    """Argsort keys in [0, bound)."""
    return jax.lax.platform_dependent(
        keys,
        cpu=functools.partial(order_by_counting, bound=bound),
        default=functools.partial(order_by_sorting, bound=bound),
    )


def order_by_counting(keys: Int[Array, " n"], bound: int) -> Int[Array, " n"]:
    """XLA makes so small a loop one kernel of a CPU, which is ten times quicker than its sort."""
    inside: dict[str, Any] = {"mode": "clip", "wrap_negative_indices": False}

    def take_place(free: Array, key: Array) -> tuple[Array, Array]:
        return free.at[key].add(1, **inside), free.at[key].get(**inside)

    count = jnp.zeros(bound, jnp.int32).at[keys].add(1, **inside)
    _, place = jax.lax.scan(take_place, jnp.cumsum(count, dtype=jnp.int32) - count, keys)
    index = jax.lax.iota("int32", len(keys))
    return jnp.zeros_like(index).at[place].set(index, unique_indices=True, **inside)


def order_by_sorting(keys: Int[Array, " n"], bound: int) -> Int[Array, " n"]:
    """One array of packed words sorts several times faster than two."""
    index = jax.lax.iota("int32", len(keys))
    shift = len(keys).bit_length()
    if bound << shift >= 2**31:
        return jax.lax.sort((keys, index), num_keys=1, is_stable=True)[1]
    return jax.lax.sort(keys << shift | index, is_stable=False) & ((1 << shift) - 1)
