"""Foraging one school after another: each sees where the earlier ones went.

This is the literal reading of section 2.2.3, and the one that cannot be done for all at once.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends.classic import Encounters, Meals, Range, Roamed, prey_order_seed
from osmose_jax.kernels.backends.xla.predation import record_meal


def roam(
    schools: Encounters,
    within: Range,
    appetite: Float[Array, " school"],
    traits: Float[Array, "school trait"],
    feeds: bool,
) -> Roamed:
    start = (schools.cell, Meals.none(schools, traits))
    hunts = schools.reach > 0
    slot = jax.lax.iota("int32", len(hunts))
    queue = jax.lax.sort((~hunts, schools.turn, slot), num_keys=2)[2]

    def take_turn(turn: Array, roamed: Roamed) -> Roamed:
        cell, meals = roamed
        school = queue[turn]
        food = jnp.where(schools.length <= schools.reach[school], meals.left, 0.0)
        options = within.options(school, cell[school])
        prey = jnp.where(options[:, None] == cell, food, 0.0).sum(axis=1)
        cell = cell.at[school].set(within.richest(school, options, prey))
        if feeds:
            ration = appetite[school] * meals.left[school]
            at_hand = dataclasses.replace(schools, biomass=jnp.where(cell == cell[school], food, 0))
            meals = record_meal(meals, school, _take(at_hand, school, ration), ration, traits)
        return cell, meals

    return jax.lax.fori_loop(jnp.int32(0), hunts.sum(dtype=jnp.int32), take_turn, start)


def _take(prey: Encounters, predator: Array, ration: Float[Array, ""]) -> Float[Array, " school"]:
    """Return the tonnes taken from each school, in an order hashed from the pair's turns."""
    rank = draws.mix(prey_order_seed(prey.turn[predator]) ^ prey.turn)

    def bite(meal: tuple[Array, Array]) -> tuple[Array, Array]:
        hunger, taken = meal
        untouched = (prey.biomass > 0) & (taken == 0)
        first = untouched & (rank == jnp.where(untouched, rank, np.uint32(2**32 - 1)).min())
        tonnes = jnp.where(first, jnp.minimum(prey.biomass, hunger), 0.0)
        return jnp.where(untouched.any(), hunger - tonnes.sum(), 0.0), taken + tonnes

    eats_all = prey.biomass.sum() <= ration
    meal = (jnp.where(eats_all, 0.0, ration), jnp.where(eats_all, prey.biomass, 0.0))
    return jax.lax.while_loop(lambda meal: meal[0] > 0, bite, meal)[1]
