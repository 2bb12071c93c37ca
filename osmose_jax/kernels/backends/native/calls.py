"""The arguments and results of each C++ handler, in the order that it reads them."""

import dataclasses
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from osmose_jax.kernels.backends import classic
from osmose_jax.kernels.backends.modern import (
    Balance,
    Encounter,
    Hazards,
    Labels,
    Meals,
    Moves,
    Outcome,
    Substeps,
    within_reach,
)
from osmose_jax.kernels.backends.native import library
from osmose_jax.model.modern import MovementParams


def move(moves: Moves, params: MovementParams) -> Array:
    return _call("move", moves.origin, moves, params.maps, within_reach(params), params.neighbours)


def feed_in_turns(
    biomass: Array,
    pool: Array,
    encounter: Encounter,
    substeps: Substeps,
    labels: Labels,
    cell_width: int,
) -> Outcome:
    like = Outcome(biomass, pool.T, biomass, biomass, _no_meals(biomass, pool, labels))
    counts = np.int32(substeps.count), np.int32(substeps.total)
    lag = substeps.lag or [np.zeros(0, np.float32)] * 2
    turns = dataclasses.replace(substeps, lag=None), counts, lag
    found = _call("feed_in_turns", like, biomass, pool.T, encounter, turns, _all(labels))
    return dataclasses.replace(found, pool=found.pool.T, meals=_turned(found.meals))


def balance_rates(
    biomass: Array,
    resource: Array,
    accessible_share: Array,
    encounter: Encounter,
    hazards: Hazards,
    labels: Labels,
    cell_width: int,
) -> Balance:
    like = Balance(biomass, biomass, biomass, _no_meals(biomass, resource, labels))
    arguments = (biomass, resource.T, accessible_share, encounter, hazards, _all(labels))
    found = _call("balance_rates", like, *arguments)
    return dataclasses.replace(found, meals=_turned(found.meals))


def forage(schools: classic.Encounters, within: classic.Range) -> Array:
    return _call("forage", schools.cell, schools, within)


def predate(
    schools: classic.Encounters, appetite: Array, traits: Array, cells: int, cell_width: int
) -> classic.Meals:
    meals = classic.Meals.none(schools, traits)
    return _call("predate", meals, schools, appetite, traits, np.int32(cells))


def roam(
    schools: classic.Encounters, within: classic.Range, appetite: Array, traits: Array, feeds: bool
) -> classic.Roamed:
    start = (schools.cell, classic.Meals.none(schools, traits))
    return _call("roam", start, schools, within, appetite, traits, np.bool_(feeds))


def _no_meals(biomass: Array, pool: Array, labels: Labels) -> Meals:
    return _turned(Meals.none(len(biomass), len(pool), labels))


def _turned(meals: Meals) -> Meals:
    """The kernels have a row for each resource, as the forcing and the events do."""
    return dataclasses.replace(meals, resource_lost=meals.resource_lost.T)


def _all(labels: Labels) -> list[Any]:
    """An empty array stands for a label that is not tracked."""
    parts = (labels.trophic_level, labels.resource_level, labels.diet_group, labels.species)
    types = (np.float32, np.float32, np.int32, np.int32)
    return [np.zeros(0, kind) if x is None else x for x, kind in zip(parts, types, strict=True)]


def _call(handler: str, like: Any, *arguments: Any) -> Any:
    """Call a handler on the leaves of `arguments`, for a result with the shapes of `like`.

    Where `like` has None, the handler finds an empty result.
    """
    leaves, structure = jax.tree.flatten(like, is_leaf=lambda node: node is None)
    empty = jax.ShapeDtypeStruct((0,), np.float32)
    shapes = [empty if x is None else jax.ShapeDtypeStruct(x.shape, x.dtype) for x in leaves]
    results = library.call(handler, shapes)(*jax.tree.leaves(arguments))
    kept = [None if x is None else result for x, result in zip(leaves, results, strict=True)]
    return jax.tree.unflatten(structure, kept)
