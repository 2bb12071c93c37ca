"""The book-keeping of a step of the 2001 model: what meals are traced by, and the events."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from osmose_jax.kernels.backends.classic import Meals
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.trophic_level import update_trophic_level
from osmose_jax.model import Model
from osmose_jax.state import Cause, Events, Schools, State


class Tally(NamedTuple):
    """What half a step adds to the events."""

    deaths: dict[Cause, Array]
    catch: Array
    success: Array
    eaten: Array  # by trait, as in `Meals`
    lost: Array
    fullest: Array  # schools in one cell


def traits_of(model: Model, schools: Schools) -> Float[Array, "school trait"]:
    """A flag for each species, then 1 and the trophic level: as far as the outputs ask."""
    outputs = model.structure.outputs
    traits = [jnp.zeros((len(schools.age), 0), jnp.float32)]
    if outputs.tracks_diet or outputs.tracks_predators:
        traits.append(jax.nn.one_hot(schools.species, model.structure.species, dtype=jnp.float32))
    if outputs.tracks_trophic_level:
        traits += [jnp.ones_like(schools.trophic_level), schools.trophic_level]
    return jnp.column_stack(traits)


def assimilate(model: Model, schools: Schools, meals: Meals) -> Schools:
    """Return the schools at the trophic level of their meals, which the last two traits hold."""
    if not model.structure.outputs.tracks_trophic_level:
        return schools
    meal, level = meals.eaten[:, -2], meals.eaten[:, -1]
    return update_trophic_level(schools, meal, level, jnp.zeros_like(meal))


def events_of(
    model: Model,
    before: State,
    survivors: Schools,
    end: Schools,
    halves: Tally,
    spawning: tuple[Array, Array],
) -> Events:
    """Return the events of a step. `spawning` is the spawning biomass and its eggs."""
    outputs, species = model.structure.outputs, model.structure.species
    total = jax.tree.map(lambda values: values[0] + values[1], halves)
    nothing = jnp.zeros_like(total.catch)
    return Events(
        step=before.step,
        start=before.schools,
        survivors=survivors,
        end=end,
        deaths=jnp.stack([total.deaths.get(cause, nothing) for cause in Cause]),
        catch=total.catch,
        success=total.success / 2,
        mature=end.age >= take(model.params.reproduction.maturity_age, end.species),
        spawning_biomass=spawning[0],
        eggs=spawning[1],
        diet=total.eaten[:, :species] if outputs.tracks_diet else None,
        eaten_by=total.lost[:, :species] if outputs.tracks_predators else None,
    )
