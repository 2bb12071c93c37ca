"""The order of processes in OSMOSE 3 and 4 (Grüss et al. 2015)."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from osmose_jax.kernels import draws, growth, immigration, mortality, movement, reproduction
from osmose_jax.kernels.cells import count_by_cell
from osmose_jax.kernels.lookup import group_of
from osmose_jax.kernels.pool import add_schools
from osmose_jax.kernels.predation.encounter import Labels
from osmose_jax.kernels.trophic_level import update_trophic_level
from osmose_jax.model import Model
from osmose_jax.model.modern import ModernParams
from osmose_jax.state import NOWHERE, Buffers, Cause, Events, Schools, State

SCHOOL_STEPS = 30  # how long a school lasts on average, with a margin, in published models
# In crowded cells schools are small and soon eaten: beyond DENSE a cell, their number grows with
# this power of those spawned. Small pools are left roomy, as a second compilation would cost more.
DENSE, THINNING, SMALL_POOL = 16, 0.6, 8192
CROWDING = 4  # the fullest cell over the mean one, with a margin
BACKGROUND_SLOT = 2**30  # background schools draw from here on, whatever the size of the pool


@dataclasses.dataclass(frozen=True)
class Processes:
    """The kernels that `step(processes=...)` can replace, with others of the same signature."""

    move: Callable[..., Array] = movement.move
    suffer_mortality: Callable[..., mortality.Toll] = mortality.suffer_mortality
    grow: Callable[..., Schools] = growth.grow
    is_mature: Callable[..., Array] = reproduction.is_mature
    spawn: Callable[..., Array] = reproduction.spawn


def step(
    model: Model, state: State, backend: str, effort: Array | None, processes: Processes
) -> tuple[State, Events]:
    """Influx, movement, mortality, growth, then ageing and spawning."""
    params: ModernParams = model.params
    structure, now, slots = model.structure, state.step, state.buffers.schools
    movement_key, order_key = draws.subkeys(state.key, now, 2)

    start, peak_schools = state.schools, state.peak_schools
    if params.influx is not None:
        start, needed = immigration.admit(start, now, params.influx)
        peak_schools = jnp.maximum(peak_schools, needed)

    cell = processes.move(start, now, movement_key, state.habitat, params.movement, backend)
    moved, bits = dataclasses.replace(start, cell=cell), draws.bits(order_key, slots)
    if params.background is not None:
        forced = immigration.background_schools(moved, now, structure.species, params.background)
        start, moved = _joined(start, forced), _joined(moved, forced)
        forced_slots = BACKGROUND_SLOT + jax.lax.iota("int32", len(forced.cell))
        bits = _joined(bits, draws.bits(order_key, forced_slots))

    toll = processes.suffer_mortality(
        moved, now, bits, effort, _labels(model, moved), params, backend, state.cell_width
    )
    survivors = mortality.after(moved, toll)

    schools = jax.tree.map(lambda values: values[:slots], survivors)
    follows_mean = (schools.age == 0) | (schools.cell == NOWHERE)
    schools = processes.grow(
        schools, toll.success[:slots], follows_mean, params.feeding.critical_success, params.growth
    )
    if toll.meals.eaten is not None and toll.meals.eaten_level is not None:
        gain = schools.weight - moved.weight[:slots]
        eaten, level = toll.meals.eaten[:slots], toll.meals.eaten_level[:slots]
        schools = update_trophic_level(schools, eaten, level, gain)

    mature = processes.is_mature(schools, params.reproduction)
    spawners = schools
    if params.reproduction.weighs_before_growth:
        spawners = dataclasses.replace(schools, weight=moved.weight[:slots])
    spawning_biomass = reproduction.spawning_biomass(spawners, mature, structure.species)
    eggs = processes.spawn(spawning_biomass, now, params.reproduction)
    events = Events(
        step=now,
        start=start,
        end=_joined(schools, jax.tree.map(lambda values: values[slots:], survivors)),
        deaths=toll.deaths,
        catch=toll.deaths[Cause.FISHING] * moved.weight,
        success=toll.success,
        mature=jnp.pad(mature, (0, len(bits) - slots)),
        spawning_biomass=spawning_biomass,
        eggs=eggs,
        resource=toll.resource.T,
        resource_eaten=toll.meals.resource_lost.T,
        diet=toll.meals.diet,
        eaten_by=toll.meals.lost_to,
        landed=toll.landed,
        discarded=toll.discarded,
    )

    schools = reproduction.grow_older(schools, params.growth.lifespan)
    kinds, copies = reproduction.egg_schools(eggs, params.reproduction, schools)
    schools, needed = add_schools(schools, kinds, copies)

    uses_tiles = backend == "xla" or params.iterative
    fullest = count_by_cell(moved.cell, structure.cells).max() if uses_tiles else 0
    return dataclasses.replace(
        state,
        schools=schools,
        step=now + 1,
        peak_schools=jnp.maximum(peak_schools, needed),
        peak_cell_width=jnp.maximum(state.peak_cell_width, fullest),
    ), events


def init(model: Model, key: Array, replicate: Array, buffers: Buffers) -> State:
    """An empty sea that seeding will fill, or the model's first schools."""
    params: ModernParams = model.params
    patch_key, school_key = draws.subkeys(key, jnp.int32(-1), 2)
    schools, first_step = Schools.empty(buffers.schools, params.turnover_steps), jnp.int32(0)
    if params.initial is not None:
        schools = immigration.populate(
            schools, school_key, replicate, params.initial, params.growth
        )
        first_step = params.initial.step
    habitat = None
    if (patches := params.movement.patches) is not None:
        habitat = movement.grow_patches(patch_key, params.movement.neighbours, patches)
    return State(
        schools=schools,
        step=first_step,
        key=key,
        habitat=habitat,
        peak_schools=jnp.int32(0),
        peak_cell_width=jnp.int32(0),
        cell_width=buffers.cell_width,
    )


def estimate_buffers(model: Model) -> Buffers:
    params: ModernParams = model.params
    spawns = (np.asarray(params.reproduction.eggs_per_tonne) > 0).mean(axis=0)
    lasts = np.minimum(params.growth.lifespan, SCHOOL_STEPS)
    schools = float((spawns * np.asarray(params.reproduction.schools) * lasts).sum())
    if params.influx is not None:
        arrivals = np.asarray(params.influx.schools).mean(axis=0)
        schools += float((arrivals * lasts[np.asarray(params.influx.species)]).sum())
    dense = max(DENSE * model.structure.cells, SMALL_POOL)
    schools = min(schools, dense * (schools / dense) ** THINNING)
    if params.initial is not None:
        first = params.initial.species.shape[1]
        schools = max(schools + first / 4, 1.25 * first)
    forced = 0 if params.background is None else len(params.background.species)
    fullest = min(schools, CROWDING * schools / model.structure.cells + 4) + forced
    return Buffers(Buffers.slots_for(schools), Buffers.width_for(max(fullest, 1)))


def _labels(model: Model, schools: Schools) -> Labels:
    """Meals are added up only as far as the outputs ask."""
    outputs, params = model.structure.outputs, model.params
    return Labels(
        trophic_level=schools.trophic_level if outputs.tracks_trophic_level else None,
        resource_level=params.resources.trophic_level,
        diet_group=group_of(schools, params.diet_stages) if outputs.tracks_diet else None,
        species=schools.species if outputs.tracks_predators else None,
        diet_groups=params.diet_groups,
        consumers=len(params.feeding.max_ingestion),
    )


def _joined(first: Any, second: Any) -> Any:
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), first, second)
