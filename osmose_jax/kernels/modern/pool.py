"""Adding schools to the pool of slots."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from osmose_jax.kernels.slots import fill_free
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
    pairs = list(zip(jax.tree.leaves(schools), jax.tree.leaves(kinds), strict=True))
    fields = [(old, new) for old, new in pairs if old.ndim == 1]
    if has_tables := len(fields) < len(pairs):  # the memory of meals and the genes start empty
        fields.append((jnp.zeros_like(schools.alive), jnp.ones(len(copies), bool)))
    ends = running_count(jnp.asarray(copies, jnp.int32))
    free, filled = fill_free(~schools.alive, ends, fields)
    is_new = filled.pop()[:, None] if has_tables else False
    leaves = [filled.pop(0) if old.ndim == 1 else jnp.where(is_new, 0, old) for old, _ in pairs]
    needed = len(schools.alive) - free + ends[-1]
    return jax.tree.unflatten(jax.tree.structure(schools), leaves), needed
