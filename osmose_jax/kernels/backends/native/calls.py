"""The arguments and results of each C++ handler, in the order that it reads them."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from osmose_jax.kernels.backends import classic
from osmose_jax.kernels.backends.modern import (
    Encounter,
    Labels,
    Moves,
    Outcome,
    Substeps,
    within_reach,
)
from osmose_jax.kernels.backends.native import library
from osmose_jax.model.modern import MovementParams


def move(moves: Moves, params: MovementParams) -> Array:
    tables = (params.maps, within_reach(params), params.neighbours)
    return _call("osmose_move", moves.origin, moves, tables)


def feed_in_turns(
    biomass: Array,
    pool: Array,
    encounter: Encounter,
    substeps: Substeps,
    labels: Labels,
    cell_width: int,
) -> Outcome:
    """In modern.cc, an empty array stands for a part that is not tracked."""
    start = Outcome.before(biomass, pool, labels)

    def optional(values: Array | None, dtype: Any) -> Array:
        return jnp.zeros(0, dtype) if values is None else values

    def is_none(node: object) -> bool:
        return node is None

    leaves, layout = jax.tree.flatten(start, is_leaf=is_none)
    shapes = [jax.ShapeDtypeStruct((0,) if x is None else x.shape, jnp.float32) for x in leaves]
    results = library.call("osmose_modern_mortality", shapes)(
        start.biomass,
        start.pool,
        *jax.tree.leaves(encounter),
        *jax.tree.leaves(substeps),
        optional(labels.trophic_level, jnp.float32),
        labels.resource_level,
        optional(labels.diet_group, jnp.int32),
        optional(labels.species, jnp.int32),
        count=substeps.count,
        total=substeps.total,
    )
    kept = [None if x is None else result for x, result in zip(leaves, results, strict=True)]
    return jax.tree.unflatten(layout, kept)


def forage(schools: classic.Encounters, within: classic.Range) -> Array:
    return _call("osmose_classic_forage", schools.cell, schools, within)


def predate(
    schools: classic.Encounters, appetite: Array, traits: Array, cells: int, cell_width: int
) -> classic.Meals:
    meals = classic.Meals.none(schools, traits)
    return _call("osmose_classic_predate", meals, schools, appetite, traits, cells=np.int64(cells))


def roam(
    schools: classic.Encounters, within: classic.Range, appetite: Array, traits: Array, feeds: bool
) -> classic.Roamed:
    start = (schools.cell, classic.Meals.none(schools, traits))
    arguments = (schools, within, appetite, traits)
    return _call("osmose_classic_roam", start, *arguments, feeds=np.bool_(feeds))


def _call(handler: str, like: Any, *arguments: Any, **attributes: Any) -> Any:
    """Call a handler on the leaves of `arguments`, for a result with the shapes of `like`."""
    leaves, structure = jax.tree.flatten(like)
    shapes = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves]
    results = library.call(handler, shapes)(*jax.tree.leaves(arguments), **attributes)
    return jax.tree.unflatten(structure, results)
