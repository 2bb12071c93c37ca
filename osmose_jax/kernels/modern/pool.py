"""Adding schools to the pool of slots."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.shortcuts import kept
from osmose_jax.kernels.sums import running_count
from osmose_jax.state import EGG_TROPHIC_LEVEL, NOWHERE, Schools


def new_schools(
    species: Array, age: Array, abundance: Array, length: Array, weight: Array, like: Schools
) -> Schools:
    """Return unplaced schools that have not fed yet, with the same fields as `like`."""
    blank = jax.tree.map(lambda x: jnp.zeros((len(species), *x.shape[1:]), x.dtype), like)
    return dataclasses.replace(
        blank,
        species=species,
        age=age,
        cell=blank.cell + NOWHERE,
        abundance=abundance,
        length=length,
        weight=weight,
        trophic_level=blank.trophic_level + EGG_TROPHIC_LEVEL,
    )


def add_schools(
    schools: Schools, kinds: Schools, copies: Int[Array, " kind"]
) -> tuple[Schools, Int[Array, ""]]:
    """Put `copies` of each of `kinds` into the lowest free slots.

    A school never changes slot, so nothing is compacted and a larger pool gives the same run.

    Returns:
        The pool, and the slots needed. If it has fewer, some of the new schools are missing.
    """
    free = ~schools.alive
    free_so_far = running_count(free)
    ends = jnp.cumsum(copies, dtype=jnp.int32)
    filled = kept(free & (free_so_far <= ends[-1]))
    kind = (free_so_far > ends[:-1, None]).sum(axis=0, dtype=jnp.int32)

    def fill(old: Array, new: Array) -> Array:
        if old.ndim > 1:  # the memory of meals and the genes, which start empty
            return jnp.where(filled[:, None], 0, old)
        return jnp.where(filled, take(new, kind), old)

    return jax.tree.map(fill, schools, kinds), len(free) - free_so_far[-1] + ends[-1]
