"""Schools counted and grouped by cell."""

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
    """Argsort keys in [0, bound). One array of packed words sorts several times faster."""
    index = jax.lax.iota("int32", len(keys))
    shift = len(keys).bit_length()
    if bound << shift >= 2**31:
        return jax.lax.sort((keys, index), num_keys=1, is_stable=True)[1]
    return jax.lax.sort(keys << shift | index, is_stable=False) & ((1 << shift) - 1)
