"""The iterative mortality algorithm, with every cell of a tile corrected at once."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from osmose_jax.kernels.backends.modern import (
    MAX_PASSES,
    MAX_SHARE,
    TOLERANCE,
    Balance,
    Encounter,
    Hazards,
    Labels,
    Meals,
    share_dying_per_rate,
)
from osmose_jax.kernels.backends.xla.pairs import book_losses, book_pairs, prey_matrix
from osmose_jax.kernels.backends.xla.tiles import Tile, over_tiles
from osmose_jax.kernels.cells import bin_by_cell
from osmose_jax.kernels.starvation import starvation_rate


def balance_rates(
    biomass: Float[Array, " school"],
    resource: Float[Array, "cell resource"],
    accessible_share: Float[Array, " resource"],
    encounter: Encounter,
    hazards: Hazards,
    labels: Labels,
    cell_width: int,
) -> Balance:
    nothing = jnp.zeros_like(biomass)
    start = Balance(nothing, nothing, nothing, Meals.none(len(biomass), len(resource), labels))
    update = functools.partial(
        _balance_tile, biomass, resource, accessible_share, encounter, hazards, labels
    )
    bins = bin_by_cell(encounter.cell, len(resource))
    return over_tiles(update, bins, cell_width, start)


def _balance_tile(
    biomass: Array,
    resource: Array,
    accessible_share: Array,
    encounter: Encounter,
    hazards: Hazards,
    labels: Labels,
    tile: Tile,
    balance: Balance,
) -> Balance:
    size, width = tile.slot.shape
    resource = resource.at[tile.cell].get(mode="fill", fill_value=0)
    stock = jnp.concatenate([tile.gather(biomass), resource], axis=1)
    ration = tile.gather(encounter.ingestion * biomass)
    fixed, max_starvation = tile.gather(hazards.fixed_rate), tile.gather(hazards.max_starvation)
    critical = jnp.where(tile.occupied, tile.gather(hazards.critical_success), 1.0)

    # Each predator first feeds as if it were alone. Resource rates refer to the whole stock.
    share = prey_matrix(tile, encounter).transpose(2, 0, 1)
    share *= jnp.pad(accessible_share, (width, 0), constant_values=1)
    food = (share * stock[:, None, :]).sum(axis=2)
    meal = jnp.minimum(food, ration)
    share *= (meal / jnp.where(food > 0, food, 1.0))[:, :, None]
    rates = jnp.where(stock[:, None, :] > 0, -jnp.log1p(-jnp.minimum(share, MAX_SHARE)), 0.0)

    def fed(eaten: Array) -> Array:
        return jnp.minimum(eaten / jnp.where(ration > 0, ration, 1.0), 1.0)

    def totals(scale: Array, eaten: Array) -> tuple[Array, Array]:
        starving = starvation_rate(fed(eaten), critical, max_starvation)
        others = jnp.pad(fixed + starving, ((0, 0), (0, resource.shape[1])))
        return (rates * scale[:, :, None]).sum(axis=1) + others, starving

    def taken(scale: Array, total: Array) -> Array:
        return rates * scale[:, :, None] * (share_dying_per_rate(total) * stock)[:, None, :]

    def correct(search: tuple[Array, ...]) -> tuple[Array, ...]:
        """One pass. A cell that has converged keeps the rates from before its last pass."""
        passes, done, scale, total, starving = search
        eaten = taken(scale, total).sum(axis=2)
        new_scale = scale * jnp.where(eaten > ration, ration / jnp.where(eaten > 0, eaten, 1), 1.0)
        new_total, new_starving = totals(new_scale, eaten)
        done |= jnp.abs(new_total - total).max(axis=1, keepdims=True) <= TOLERANCE
        pairs = ((scale, new_scale), (total, new_total), (starving, new_starving))
        return passes + 1, done, *(jnp.where(done, old, new) for old, new in pairs)

    scale = jnp.ones_like(ration)
    done = jnp.zeros((size, 1), bool)
    search: tuple[Array, ...] = (jnp.int32(1), done, scale, *totals(scale, meal))
    _, _, scale, total, starving = jax.lax.while_loop(
        lambda search: (search[0] < MAX_PASSES) & ~search[1].all(), correct, search
    )
    pairs = taken(scale, total)
    meals = book_pairs(book_losses(balance.meals, tile, pairs.sum(axis=1)), tile, pairs, labels)
    return Balance(
        tile.scatter(balance.total_rate, total[:, :width]),
        tile.scatter(balance.starvation_rate, starving),
        tile.scatter(balance.success, fed(pairs.sum(axis=2))),
        meals,
    )
