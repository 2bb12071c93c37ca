"""The sizes of the fixed buffers: a first estimate, and what the steps turn out to need."""

import dataclasses

import numpy as np

from osmose_jax.kernels.backends import Feeding, resolve_backend
from osmose_jax.model import Model
from osmose_jax.model.classic import ClassicParams
from osmose_jax.model.modern import ModernParams
from osmose_jax.state import Buffers, State

SCHOOL_STEPS = 30  # how long a school lasts on average, with a margin, in published models
BUDGET_SCHOOL_STEPS, BUDGET_POOL = 90, 2048  # the same with an energy budget, unless they are few
TINY_POOL = 2048  # up to so many schools get room to live out their lives
# In crowded cells schools are small and soon eaten: beyond DENSE a cell, their number grows with
# this power of those spawned. Small pools are left roomy, as a second compilation would cost more.
DENSE, THINNING, SMALL_POOL = 16, 0.6, 8192
# Predators that can reach less than this share of any school do not eat whole schools.
SHELTERED = 0.2
# The fullest cell over the mean one, with a margin. In the 2001 model foraging gathers predators.
CROWDING, CLASSIC_CROWDING = 4, 24


def initial_buffers(model: Model, backend: str = "auto") -> Buffers:
    """Estimate the buffers that a run needs. Reads parameter values: call it outside `jit`."""
    buffers = estimate_buffers(model)
    width = resolve_backend(backend).cell_width(_feeding(model), buffers.cell_width)
    return dataclasses.replace(buffers, cell_width=width)


def enlarged_buffers(state: State) -> Buffers:
    """Return buffers that hold what an overflowed state (or batch of states) asked for."""
    schools, width = state.buffers.schools, state.cell_width
    if (needed := int(state.peak_schools.max())) > schools:
        schools = Buffers.slots_for(1.3 * needed)  # generous: each new size is compiled
    if (needed := int(state.peak_cell_width.max())) > width > 0:
        width = Buffers.width_for(needed)
    return Buffers(schools, width)


def estimate_buffers(model: Model) -> Buffers:
    """Return buffers that suit every back end."""
    is_classic = isinstance(model.params, ClassicParams)
    return _classic_estimate(model) if is_classic else _modern_estimate(model)


def _feeding(model: Model) -> Feeding:
    if isinstance(model.params, ClassicParams):
        return "predate"
    return "balance_rates" if model.params.iterative else "feed_in_turns"


def _classic_estimate(model: Model) -> Buffers:
    params: ClassicParams = model.params
    slots = int(np.prod(params.layout))
    schools = slots * (np.asarray(params.reproduction.eggs_per_tonne) > 0).mean()
    fullest = min(slots, CLASSIC_CROWDING * (schools / model.structure.cells + 2))
    return Buffers(slots, Buffers.width_for(fullest))


def _modern_estimate(model: Model) -> Buffers:
    params: ModernParams = model.params
    spawns = (np.asarray(params.reproduction.eggs_per_tonne) > 0).mean(axis=0)
    hatched = spawns * np.asarray(params.reproduction.schools)
    lasts = np.minimum(params.growth.lifespan, SCHOOL_STEPS)
    if params.energy is not None:
        longest = max(BUDGET_SCHOOL_STEPS, BUDGET_POOL / max(hatched.sum(), 1))
        lasts = np.minimum(params.growth.lifespan, longest)
    if (hatched * np.asarray(params.growth.lifespan)).sum() <= TINY_POOL:
        lasts = np.asarray(params.growth.lifespan)
    schools = float((hatched * lasts).sum())
    if params.influx is not None:
        arrivals = np.asarray(params.influx.schools).mean(axis=0)
        schools += float((arrivals * lasts[np.asarray(params.influx.species)]).sum())
    dense = max(DENSE * model.structure.cells, SMALL_POOL)
    schools = min(schools, dense * (schools / dense) ** THINNING)
    if _is_sheltered(params):
        whole_lives = spawns * np.asarray(params.reproduction.schools) * params.growth.lifespan
        schools = max(schools, float(1.03 * whole_lives.sum()))
    if params.initial is not None:
        first = params.initial.species.shape[1]
        schools = max(schools + first / 4, 1.25 * first)
    forced = 0 if params.background is None else len(params.background.species)
    fullest = min(schools, CROWDING * schools / model.structure.cells + 4) + forced
    return Buffers(Buffers.slots_for(schools), Buffers.width_for(max(fullest, 1)))


def _is_sheltered(params: ModernParams) -> bool:
    """Whether that holds for the last stage of most species, as in a model from `build`."""
    feeding, species = params.feeding, len(params.growth.lifespan)
    ends = np.cumsum(1 + np.isfinite(feeding.access_stages.thresholds).sum(axis=1))[:species]
    reach = np.asarray(feeding.accessibility.values)[:, : ends[-1], ends - 1].max(axis=(0, 1))
    return bool(0 < np.median(reach) < SHELTERED)
