"""Who eats whom in a tile: the masked size-ratio matrix, and the booking of meals."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from osmose_jax.kernels.backends.modern import Encounter, Labels, Meals
from osmose_jax.kernels.backends.xla import unfused
from osmose_jax.kernels.backends.xla.tiles import Tile
from osmose_jax.kernels.lookup import take


def prey_matrix(tile: Tile, encounter: Encounter) -> Float[Array, "predator prey tile"]:
    """Return the share of each prey that each school can reach: schools first, then resources.

    It is the accessibility if the prey's length is in the predator's window. For a resource it
    is the accessibility times the share of its size range that the window covers.
    """
    size, width = tile.slot.shape
    groups, resources = encounter.accessibility.shape[1], len(encounter.resource_min_length)

    # Resources are looked up after the schools and the padding. XLA is slow to join tables here.
    beyond = len(encounter.length) + 1 + jax.lax.iota("int32", resources)
    place = jnp.concatenate([tile.slot.T, jnp.broadcast_to(beyond[:, None], (resources, size))])

    def of_prey(of_schools: Array, padding: float, of_resources: Array) -> Array:
        return take(
            jnp.concatenate([of_schools, jnp.full(1, padding, of_schools.dtype), of_resources]),
            place,
        )

    smallest = of_prey(encounter.length, jnp.inf, encounter.resource_min_length)
    largest = of_prey(encounter.length, jnp.inf, encounter.resource_max_length)
    row = of_prey(encounter.group, 0, groups + jax.lax.iota("int32", resources))
    low = tile.gather(encounter.min_prey_length).T[:, None]
    high = jnp.where(encounter.ingestion > 0, encounter.max_prey_length, 0.0)
    high = tile.gather(high).T[:, None]

    prey = jax.lax.iota("int32", width + resources)[:, None]
    is_other = jax.lax.iota("int32", width)[:, None, None] != prey
    fits = (low <= smallest) & (smallest < high) & is_other
    covered = jnp.maximum(jnp.minimum(largest, high) - jnp.maximum(smallest, low), 0.0)
    per_cm = jnp.pad(
        1 / (encounter.resource_max_length - encounter.resource_min_length), (width, 0)
    )
    share = jnp.where(prey < width, fits, covered * per_cm[:, None])
    column = tile.gather(encounter.group).T[:, None]
    return share * unfused.take(encounter.accessibility, row, column)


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
