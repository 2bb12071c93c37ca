"""Foraging: each piscivore moves to the neighbouring cell with the most prey (section 2.2.3)."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from osmose_jax.kernels.backends.classic import Encounters, Range
from osmose_jax.kernels.cells import count_by_cell
from osmose_jax.kernels.lookup import take


def forage(schools: Encounters, within: Range) -> Int[Array, " school"]:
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
