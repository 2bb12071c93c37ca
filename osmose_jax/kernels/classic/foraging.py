"""Foraging: each piscivore moves to the neighbouring cell with the most prey (section 2.2.3)."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.cells import count_by_cell
from osmose_jax.kernels.classic.encounters import Encounters, call_native
from osmose_jax.kernels.lookup import take
from osmose_jax.pytree import pytree

# Cells filled to their carrying capacity hold the same prey biomass but for rounding, which must
# not choose between them. A cell with this share of the richest one's prey ties with it.
TIE_LEVEL = 1.0 - 1e-5


@pytree
class Range:
    """Where schools may go. native/classic.cc reads these fields in this order."""

    neighbours: Int[Array, "cell 9"]
    open: Bool[Array, "area cell"]  # a school may always stay where it is
    area: Int[Array, " school"]
    taste: UInt32[Array, " school"]  # ranks the cells at random, to choose among equals
    tie_level: Float[Array, ""]

    def options(self, school: Int[Array, "..."], cell: Int[Array, "..."]) -> Int[Array, "... 9"]:
        """Return the cells that each school may move to, and -1 for the other neighbours."""
        square = self.neighbours[cell]
        is_open = take(self.open, self.area[school][..., None], square) | (
            square == cell[..., None]
        )
        return jnp.where(is_open, square, -1)

    def richest(
        self, school: Int[Array, "..."], options: Int[Array, "... 9"], prey: Float[Array, "... 9"]
    ) -> Int[Array, "..."]:
        """Return the option with the most prey, drawn at random among equals."""
        prey = jnp.where(options < 0, -1.0, prey)
        tied = prey >= prey.max(axis=-1, keepdims=True) * self.tie_level
        liking = draws.mix(self.taste[school][..., None] + options.astype("uint32") * draws.GOLDEN)
        # The low bits name the option, and the next one puts it above those that do not tie.
        liking = (liking >> 4 << 4) | 16 | jax.lax.iota("uint32", 9)
        favourite = jnp.where(tied, liking, 0).max(axis=-1, keepdims=True) & 15
        return jnp.take_along_axis(options, favourite.astype("int32"), axis=-1)[..., 0]


def draw_tastes(key: UInt32[Array, " 2"], slots: int, herding: Array) -> UInt32[Array, " school"]:
    """Each school has a taste of its own or, with probability `herding`, the common one."""
    own = draws.bits(key, slots)
    return jnp.where(draws.uniform(key, slots) < herding, key[0], own)


def forage(schools: Encounters, within: Range, backend: str) -> Int[Array, " school"]:
    """Return each school's new cell. All see the prey as it stood before anyone moved."""
    if backend == "native":
        return call_native("osmose_classic_forage", schools.cell, schools, within)
    slot = jax.lax.iota("int32", len(schools.cell))
    options = within.options(slot, schools.cell)
    prey = prey_biomass(schools, options, len(within.neighbours))
    return jnp.where(schools.reach > 0, within.richest(slot, options, prey), schools.cell)


def prey_biomass(
    schools: Encounters, asked: Int[Array, "school option"], cells: int
) -> Float[Array, "school option"]:
    """Return the tonnes within each school's reach in each of the cells that it asks about.

    Schools are sorted by cell and length, so the answer is a running sum within the cell, read
    where a binary search ends. The cost does not depend on how crowded a cell is. The answer
    for a cell of -1 is arbitrary.
    """
    count = count_by_cell(schools.cell, cells)
    first = jnp.cumsum(count) - count
    cell = jnp.where(schools.cell < 0, cells, schools.cell)
    cell, length, biomass = jax.lax.sort((cell, schools.length, schools.biomass), num_keys=2)
    piled = _running_sum(biomass, jax.lax.iota("int32", len(cell)) - first[cell], count.max())
    start, size = take(first, asked), take(count, asked)

    def halve(search: tuple[Array, Array]) -> tuple[Array, Array]:
        jump, fitting = search
        tried = fitting + jump
        fits = (tried <= size) & (take(length, start + tried - 1) <= schools.reach[:, None])
        return jump // 2, jnp.where(fits, tried, fitting)

    longest_jump = jnp.int32(1) << (31 - jax.lax.clz(jnp.maximum(count.max(), 1)))
    search = (longest_jump, jnp.zeros_like(asked))
    _, fitting = jax.lax.while_loop(lambda search: search[0] > 0, halve, search)
    return jnp.where(fitting > 0, take(piled, start + fitting - 1), 0.0)


def _running_sum(values: Float[Array, " n"], place: Int[Array, " n"], longest: Array) -> Array:
    """A cumulative sum that starts again wherever `place` is 0, by doubling (Hillis & Steele)."""

    def double(scan: tuple[Array, Array]) -> tuple[Array, Array]:
        span, sums = scan
        return 2 * span, sums + jnp.where(place >= span, jnp.roll(sums, span), 0.0)

    return jax.lax.while_loop(lambda scan: scan[0] < longest, double, (jnp.int32(1), values))[1]
