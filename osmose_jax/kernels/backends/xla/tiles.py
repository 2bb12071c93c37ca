"""Schools grouped by cell, in tiles that XLA can work through.

Occupancy can be very uneven, so cells are not padded to the fullest one. Each goes to the tier
of the next power of two, and a tier is worked through in tiles of cells of like occupancy. A
cell's tier depends on its own count alone, so its sums round alike whatever the buffers.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int, Shaped

from osmose_jax.kernels.backends.xla.unfused import apart
from osmose_jax.kernels.cells import Bins, stable_order
from osmose_jax.pytree import pytree

Carry = TypeVar("Carry")


NARROWEST = 8
# Slots in a tile. A CPU wants tiles that stay in its cache. An accelerator wants fewer of them,
# until their padding costs more than the launches saved (benchmarks/gpu_bound.py).
TILE_SLOTS = {"cpu": 1024, "accelerator": 1536}
LANES = 16  # a tile holds whole vectors of cells
NARROW_PAIRS = 32  # beyond this width a tile holds a fixed number of pairs instead


@pytree
class Tile:
    """Some cells with their schools side by side. Padding has out-of-range indices."""

    cell: Int[Array, " tile"]
    slot: Int[Array, "tile width"]
    occupied: Bool[Array, "tile width"]

    def gather(self, values: Shaped[Array, " school"]) -> Shaped[Array, "tile width"]:
        """Return the values of the tile's schools, and 0 in the padding."""
        at = values.at[self.slot]
        return apart(
            lambda: at.get(mode="fill", fill_value=0, wrap_negative_indices=False), self.slot
        )

    def scatter(self, values: Shaped[Array, "school ..."], update: Array) -> Array:
        """Return `values` with those of the tile's schools replaced."""
        return values.at[self.slot].set(update, mode="drop")


@jax.custom_batching.custom_vmap
def longest_in_batch(trips: Int[Array, ""]) -> Int[Array, ""]:
    """Return a loop's trip count, or under `vmap` the largest in the batch.

    For loops whose extra trips do nothing. With one count for all, XLA need not copy and mask
    the whole loop state at every trip.
    """
    return trips


@longest_in_batch.def_vmap
def _longest_in_batch(size: int, batched: list[bool], trips: Array) -> tuple[Array, bool]:
    return longest_in_batch(trips.max()), False


def over_tiles(
    update: Callable[[Tile, Carry], Carry], bins: Bins, cell_width: int, carry: Carry
) -> Carry:
    """Fold `update` over tiles that hold each occupied cell once.

    `update` is traced once for each width from NARROWEST to `cell_width`. Fuller cells are
    skipped: the caller reports `bins.count.max()` as an overflow. A tile may be all padding.
    """
    if cell_width < NARROWEST:
        raise ValueError("this state was sized for a back end without tiles: give it a cell_width")
    cells, schools = len(bins.count), len(bins.members)
    by_count = stable_order(jnp.minimum(bins.count, cell_width + 1), cell_width + 2)
    slots = TILE_SLOTS["cpu" if jax.default_backend() == "cpu" else "accelerator"]

    def tier(width: int, carry: Carry) -> Carry:
        size = min(cells, max(1, min(slots // width, NARROW_PAIRS * slots // width**2)))
        size -= size % LANES if size > LANES else 0
        begin = (bins.count <= (width // 2 if width > NARROWEST else 0)).sum(dtype=jnp.int32)
        end = (bins.count <= width).sum(dtype=jnp.int32)

        def visit(number: Array, carry: Carry) -> Carry:
            # Fullest first, so that the last tile, which is part empty, has the fewest turns.
            rank = end - 1 - number * size - jax.lax.iota("int32", size)
            cell = by_count[jnp.maximum(rank, 0)]
            place = jax.lax.iota("int32", width)
            occupied = (rank >= begin)[:, None] & (place < bins.count[cell][:, None])
            slot = bins.members[jnp.minimum(bins.first[cell][:, None] + place, schools - 1)]
            cell, slot = jnp.where(rank >= begin, cell, cells), jnp.where(occupied, slot, schools)
            return update(Tile(cell, slot, occupied), carry)

        tiles = longest_in_batch((end - begin + size - 1) // size)
        return jax.lax.fori_loop(jnp.int32(0), tiles, visit, carry)

    for power in range(NARROWEST.bit_length() - 1, cell_width.bit_length()):
        carry = tier(1 << power, carry)
    return carry
