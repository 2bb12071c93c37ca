"""Launches a kernel from inside a jitted step: once for a whole batch, however it is vmapped.

Kernels see tables of 32-bit words on (member, row, column). team.h is their side of this file.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Int, UInt32

from osmose_jax.kernels.backends.derivatives import without_derivative
from osmose_jax.kernels.backends.warp import layout
from osmose_jax.kernels.backends.warp.layout import BLOCK, INPUTS, OUTPUTS
from osmose_jax.kernels.cells import Bins

LAUNCH_FAILED = "a launch failed"

Table = UInt32[Array, "member row column"]


@dataclass(frozen=True)
class Call:
    """What a launch is given besides its tables. All of it is static."""

    kernel: str
    outputs: tuple[tuple[int, ...] | None, ...]  # the rows and columns of each; None if unused
    count: int = 0  # each kernel has its own use for these two
    flags: int = 0
    extra: int = 0  # the items of a cell besides its schools
    by_cell: bool = True  # otherwise each member gets one block


def words(values: ArrayLike) -> UInt32[Array, "..."]:
    """JAX takes the derivative of a bit cast for zero, which would pass for that of the kernel."""
    return without_derivative(lambda x: jax.lax.bitcast_convert_type(x, jnp.uint32))(values)


def floats(table: UInt32[Array, "..."]) -> Array:
    return jax.lax.bitcast_convert_type(table, jnp.float32)


def rows_of(*columns: Array | None) -> UInt32[Array, "row column"]:
    """Lay columns side by side, None as zeros, in rows that load 16 bytes at a time.

    XLA has a quick way to join up to four columns, and none for more.
    """
    blank = jnp.zeros(len(next(each for each in columns if each is not None)), jnp.uint32)
    filled = [blank if column is None else words(column) for column in columns]
    return jnp.stack(filled + [blank] * (-len(columns) % 4), axis=1)


def on_cells(call: Call, bins: Bins, *tables: Array) -> list[Array]:
    """Run a kernel on every cell. Its tables are the jobs, the schools' slots, then `tables`."""
    return on_members(call, spans_of(bins), bins.members[:, None], *tables)


def spans_of(bins: Bins) -> Int[Array, "cell 2"]:
    return jnp.stack([bins.first, bins.count], axis=1)


def on_members(call: Call, *tables: Array) -> list[Array]:
    """Run a kernel on one member's tables. What it does not write in its outputs is arbitrary."""
    spare = jnp.zeros((1, 1), jnp.uint32)  # empty buffers are best kept away from a device
    given = [words(table) if table.size else spare for table in tables]
    given += [spare] * (INPUTS - len(tables))
    results = _batched(call, 1)(*(table[None] for table in given))
    return [table[0] for table in results]


def _batched(call: Call, members: int) -> jax.custom_batching.custom_vmap:
    """Return the launch for so many members. Under `vmap` it becomes one for more members."""

    @jax.custom_batching.custom_vmap
    def launch(*tables: Table) -> list[Table]:
        return _launch(call, members, list(tables))

    @launch.def_vmap
    def for_more(size: int, mapped: Sequence[bool], *tables: Array) -> tuple[list, list[bool]]:
        def merged(table: Array, is_mapped: bool) -> Table:
            if not is_mapped and len(table) == 1:
                return table
            shape = table.shape[-2:]
            return jnp.broadcast_to(table, (size, members, *shape)).reshape(-1, *shape)

        results = _batched(call, size * members)(*map(merged, tables, mapped))
        split = [table.reshape(size, members, *table.shape[1:]) for table in results]
        return split, [True] * len(split)

    return launch


def _launch(call: Call, members: int, tables: list[Table]) -> list[Table]:
    from osmose_jax.kernels.backends.warp import library  # Warp is optional

    ends = [members * BLOCK] * 4
    if call.by_cell:
        ends = _tier_ends(members, tables[0].shape[1], tables[1].shape[1], call.extra)
        tables[0] = _jobs(jnp.broadcast_to(tables[0], (members, *tables[0].shape[1:])))
    sizes = [size or (1, 1) for size in (*call.outputs, *[None] * OUTPUTS)][:OUTPUTS]
    shapes = [(members, max(rows, 1), max(columns, 1)) for rows, columns in sizes]
    scalars = (*ends[:-1], call.extra, call.count, call.flags)
    return list(library.launch(call.kernel, ends[-1], scalars, tables, shapes)[: len(call.outputs)])


def _tier_ends(members: int, cells: int, schools: int, extra: int) -> list[int]:
    """Return where the threads of each tier end, the largest teams first.

    A tier has threads for as many cells as could need it. The spare ones end at once.
    """

    def threads(lanes: int, fewer: int) -> int:
        least = fewer * layout.ITEMS_PER_LANE + 1 - extra  # schools
        most = min(cells, schools // least) if least > 0 else cells
        return -(-members * most * lanes // BLOCK) * BLOCK

    tiers = itertools.pairwise([BLOCK, *reversed(layout.TEAMS), 0])
    return list(itertools.accumulate(itertools.starmap(threads, tiers)))


def _jobs(spans: UInt32[Array, "member cell 2"]) -> UInt32[Array, "1 job 4"]:
    """List the cells of a batch, fullest first, so that the teams of a warp have like work.

    Each member's cells are sorted, and then the members at each rank. Two short sorts take far
    fewer launches than one of everything, and leave the n fullest cells of every member in front.
    """
    member, cell = (jax.lax.broadcasted_iota("uint32", spans.shape[:2], axis) for axis in (0, 1))
    room, cell, first = jax.lax.sort((~spans[..., 1], cell, spans[..., 0]), is_stable=False)
    columns = (room.T, member.T, cell.T, first.T)
    room, member, cell, first = jax.lax.sort(columns, is_stable=False)
    return jnp.stack([member, cell, first, ~room], axis=-1).reshape(1, -1, 4)
