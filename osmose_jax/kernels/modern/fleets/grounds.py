"""Where effort goes: out of closed areas, and towards the cells that paid best."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels.shortcuts import kept
from osmose_jax.kernels.sums import pairwise_sum, ratio
from osmose_jax.model.fleets import ChoiceParams, Displacement
from osmose_jax.pytree import pytree
from osmose_jax.state import Preferences

ByCell = Float[Array, "gear cell"]
ByGear = Float[Array, " gear"]

# Bounds on a preference, so that no cell is left for good and nothing overflows.
_LEAST, _MOST = 1e-6, 1e6
_STRIP, _STRIPS = 32, 12  # cells in the narrowest, and about how many there are in a large sea


@pytree
class Grounds:
    """One step's effort, as a factor on each gear's rate in each cell."""

    effort: ByCell
    total: ByGear  # its sum
    usual: ByCell  # the configured map
    open_share: ByCell
    is_choosing: Bool[Array, " gear"]  # whether any of its effort goes by its preferences
    per_choice: ByGear  # 1 / the sum of usual * open_share * preference
    rescaling: ByGear  # on the preferences, by which they conserve effort


def over_cells(values: ByCell) -> ByGear:
    """Add up each row. Whole strips are added first, which a CPU does with vectors."""
    cells = values.shape[1]
    width = max(_STRIP, cells // _STRIPS // _STRIP * _STRIP)
    if cells < 2 * width:
        return values.sum(axis=1)
    strips = [values[:, at : at + width] for at in range(0, cells - width + 1, width)]
    is_rest = np.arange(cells - width, cells) >= len(strips) * width
    return kept(pairwise_sum([*strips, values[:, -width:] * np.float32(is_rest)])).sum(axis=1)


def spread(
    usual: ByCell,
    open_share: ByCell,
    displacement: Int[Array, " gear"],
    preference: ByCell | None = None,
    chooses: Bool[Array, " gear"] | None = None,
) -> Grounds:
    """Return the effort after choice and closures. Its sum is that of `usual`, unless removed.

    One part follows the open map, and the other that map times the preferences. A gear that has
    no open cell left does not fish.
    """
    is_kept, is_free = displacement != Displacement.REMOVED, displacement == Displacement.CHOICE
    whole, in_open = over_cells(usual), over_cells(usual * open_share)
    is_displaced, nothing = in_open < whole, jnp.zeros_like(whole)
    by_map = jnp.where(is_kept & ~is_free & is_displaced, ratio(whole, in_open), 1.0)
    if preference is None or chooses is None:
        effort = usual * open_share * by_map[:, None]
        return Grounds(effort, by_map * in_open, usual, open_share, nothing > 0, nothing, nothing)
    liked_in_open = over_cells(usual * open_share * preference)
    rescaling, per_choice = (
        ratio(whole, over_cells(usual * preference), 1.0),
        ratio(1.0, liked_in_open),
    )
    by_map = jnp.where(chooses, 0.0, by_map)
    by_choice = jnp.where(is_free & is_displaced, (whole - in_open) * per_choice, 0.0)
    by_choice = jnp.where(chooses, jnp.where(is_kept, whole * per_choice, rescaling), by_choice)
    by_map, by_choice = kept(by_map), kept(by_choice)
    effort = usual * open_share * (by_map[:, None] + by_choice[:, None] * preference)
    total = by_map * in_open + by_choice * liked_in_open
    return Grounds(effort, total, usual, open_share, by_choice > 0, per_choice, rescaling)


def with_step(
    memory: Preferences, grounds: Grounds, gain: ByCell, travel: ByCell, effort: ByGear
) -> Preferences:
    """Add a step to the season.

    Args:
        gain: What the gear would have got with all of the step's effort in each cell.
        travel: What a unit of effort costs there.
        effort: The units for which the gear weighs that cost.
    """
    chosen = grounds.usual * grounds.open_share * memory.weight
    mean_gain = over_cells(chosen * gain) * grounds.per_choice
    mean_cost = over_cells(chosen * travel) * grounds.per_choice * effort
    net = gain - kept(effort)[:, None] * travel
    advantage = grounds.open_share * (net - kept(mean_gain - mean_cost)[:, None])
    is_seen = grounds.is_choosing[:, None] & (grounds.usual > 0)
    return Preferences(
        memory.weight,
        memory.advantage + jnp.where(is_seen, advantage, 0.0),
        memory.turnover + jnp.where(grounds.is_choosing, jnp.maximum(mean_gain, mean_cost), 0.0),
    )


def after_season(
    memory: Preferences, rescaling: ByGear, has_ended: Bool[Array, " gear"], params: ChoiceParams
) -> Preferences:
    """Multiply the mobile effort of a cell by 1 + its advantage, as a share of the turnover.

    Without costs, that spreads it as last season's catch was spread. It rests only when all fished
    cells pay the same: the ideal free distribution.
    """
    per_turnover = ratio(1.0, memory.turnover)[:, None]
    moved = jnp.clip(1.0 + memory.advantage * per_turnover, 0.0, _MOST)
    inertia, exploration = params.inertia[:, None], params.exploration[:, None]
    weight = memory.weight * rescaling[:, None] * (inertia + (1.0 - inertia) * moved)
    weight = jnp.clip((1.0 - exploration) * weight + exploration, _LEAST, _MOST)
    return Preferences(
        jnp.where((has_ended & (memory.turnover > 0))[:, None], weight, memory.weight),
        jnp.where(has_ended[:, None], 0.0, memory.advantage),
        jnp.where(has_ended, 0.0, memory.turnover),
    )


def season_ends(
    step: Int[Array, ""], seasons: Int[Array, " gear"], steps_per_year: int
) -> Bool[Array, " gear"]:
    within = step % steps_per_year
    return (within + 1) * seasons // steps_per_year > within * seasons // steps_per_year
