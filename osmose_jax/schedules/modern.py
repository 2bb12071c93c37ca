"""The order of processes in OSMOSE 3 and 4 (Grüss et al. 2015)."""

import dataclasses
from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends import Backend
from osmose_jax.kernels.modern import (
    background,
    growth,
    immigration,
    mortality,
    movement,
    reproduction,
)
from osmose_jax.model import Model
from osmose_jax.model.modern import ModernParams
from osmose_jax.schedules.buffers import crowding, next_state
from osmose_jax.schedules.modern_events import events_of, labels_of
from osmose_jax.state import Events, Schools, State


@dataclasses.dataclass(frozen=True)
class Processes:
    """The kernels that `step(processes=...)` can replace, with others of the same signature."""

    move: Callable[..., Array] = movement.move
    suffer_mortality: Callable[..., mortality.Toll] = mortality.suffer_mortality
    grow: Callable[..., Schools] = growth.grow
    is_mature: Callable[..., Array] = reproduction.is_mature
    spawn: Callable[..., Array] = reproduction.spawn


def step(
    model: Model, state: State, backend: Backend, effort: Array | None, processes: Processes
) -> tuple[State, Events]:
    """Influx, movement, mortality, growth, spawning, then ageing and hatching."""
    params: ModernParams = model.params
    now = state.step
    movement_key, order_key = draws.subkeys(state.key, now, 2)

    # Schools arrive and move, and background species join them.
    start, arriving = immigration.admit(state.schools, now, params.influx)
    cell = processes.move(start, now, movement_key, state.habitat, params.movement, backend)
    sea = background.join(dataclasses.replace(start, cell=cell), now, order_key, params)

    # Predation, starvation, fishing and other deaths compete for the same fish.
    labels = labels_of(model, sea.schools)
    toll = processes.suffer_mortality(
        sea.schools, now, sea.bits, effort, labels, params, backend, state.cell_width
    )
    fed, success = sea.focal((mortality.after(sea.schools, toll), toll.success))

    # Survivors grow by what they ate.
    critical = params.feeding.critical_success
    grown = processes.grow(fed, success, growth.follows_mean(fed), critical, params.growth)
    grown = growth.assimilate(grown, fed, *sea.focal((toll.meals.eaten, toll.meals.eaten_level)))

    # Mature fish spawn.
    mature = processes.is_mature(grown, params.reproduction)
    spawners = reproduction.spawners(grown, fed, params.reproduction)
    stock = reproduction.spawning_biomass(spawners, mature, model.structure.species)
    eggs = processes.spawn(stock, now, params.reproduction)

    # All grow older, the oldest die, and the eggs become schools.
    older = reproduction.grow_older(grown, params.growth.lifespan)
    end, hatching = reproduction.hatch(older, eggs, params.reproduction)

    slots, width = jnp.maximum(arriving, hatching), crowding(model, backend, sea.schools.cell)
    events = events_of(now, start, sea, toll, grown, reproduction.Spawning(mature, stock, eggs))
    return next_state(state, end, slots, width), events
