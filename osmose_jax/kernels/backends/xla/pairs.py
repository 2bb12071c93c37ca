"""Who eats whom in a tile: the masked size-ratio matrix, and the booking of meals."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from osmose_jax.kernels.backends.modern import Encounter, Labels, Meals
from osmose_jax.kernels.backends.xla.tiles import Tile
from osmose_jax.kernels.lookup import take


def prey_matrix(tile: Tile, encounter: Encounter) -> Float[Array, "tile predator prey"]:
    """Return the share of each prey that each school can reach: schools first, then resources.

    It is the accessibility if the prey's length is in the predator's window. For a resource it
    is the accessibility times the share of its size range that the window covers.
    """
    length, group = tile.gather(encounter.length)[:, None, :], tile.gather(encounter.group)
    low = tile.gather(encounter.min_prey_length)[:, :, None]
    high = tile.gather(encounter.max_prey_length)[:, :, None]
    fits = (low <= length) & (length < high) & tile.occupied[:, None, :]
    fits &= ~jnp.eye(group.shape[1], dtype=bool)
    on_schools = fits * take(encounter.accessibility, group[:, None, :], group[:, :, None])

    smallest, largest = encounter.resource_min_length, encounter.resource_max_length
    covered = jnp.maximum(jnp.minimum(largest, high) - jnp.maximum(smallest, low), 0.0)
    access = encounter.accessibility[len(encounter.accessibility) - len(smallest) :].T[group]
    matrix = jnp.concatenate([on_schools, access * covered / (largest - smallest)], axis=2)
    return jnp.where(tile.gather(encounter.ingestion)[:, :, None] > 0, matrix, 0.0)


def book_losses(meals: Meals, tile: Tile, lost: Float[Array, "tile prey"]) -> Meals:
    """Enter what the schools and resources of a tile lost."""
    width = tile.slot.shape[1]
    return dataclasses.replace(
        meals,
        lost=tile.scatter(meals.lost, lost[:, :width]),
        resource_lost=meals.resource_lost.at[tile.cell].set(lost[:, width:], mode="drop"),
    )


def book_pairs(
    meals: Meals, tile: Tile, taken: Float[Array, "tile predator prey"], labels: Labels
) -> Meals:
    """Enter the tonnes that each school of a tile took from each prey."""
    cells, width = tile.slot.shape
    eaten, eaten_level, diet, lost_to = meals.eaten, meals.eaten_level, meals.diet, meals.lost_to

    def add_up(subscripts: str, label: Array, count: int) -> Array:
        members = jax.nn.one_hot(tile.gather(label), count, dtype=jnp.float32)
        return jnp.einsum(subscripts, taken[:, :, :width], members, precision="highest")

    if eaten is not None and eaten_level is not None and labels.trophic_level is not None:
        of_resources = jnp.broadcast_to(labels.resource_level, (cells, taken.shape[2] - width))
        level = jnp.concatenate([tile.gather(labels.trophic_level), of_resources], axis=1)
        eaten = tile.scatter(eaten, taken.sum(axis=2))
        eaten_level = tile.scatter(eaten_level, (taken * level[:, None, :]).sum(axis=2))
    if diet is not None and labels.diet_group is not None:
        of_schools = add_up("cpk,ckg->cpg", labels.diet_group, labels.diet_groups)
        diet = tile.scatter(diet, jnp.concatenate([of_schools, taken[:, :, width:]], axis=2))
    if lost_to is not None and labels.species is not None:
        lost_to = tile.scatter(lost_to, add_up("cpk,cps->cks", labels.species, labels.consumers))
    return Meals(meals.lost, meals.resource_lost, eaten, eaten_level, diet, lost_to)
