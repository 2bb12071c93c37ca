"""The order of processes in OSMOSE 3 and 4 (Grüss et al. 2015)."""

import dataclasses
from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends import Backend
from osmose_jax.kernels.modern import (
    background,
    energy,
    genetics,
    gonads,
    growth,
    immigration,
    mortality,
    movement,
    reproduction,
    spawners,
    weight_lag,
)
from osmose_jax.model import Model
from osmose_jax.model.modern import ModernParams
from osmose_jax.schedules import harvest
from osmose_jax.schedules.buffers import crowding, next_state
from osmose_jax.schedules.modern_events import events_of, labels_of
from osmose_jax.state import Budget, Events, Schools, State


@dataclasses.dataclass(frozen=True)
class Processes:
    """The kernels that `step(processes=...)` can replace, with others of the same signature."""

    move: Callable[..., Array] = movement.move
    suffer_mortality: Callable[..., mortality.Toll] = mortality.suffer_mortality
    grow: Callable[..., Schools] = growth.grow
    is_mature: Callable[..., Array] = reproduction.is_mature
    spawn: Callable[..., Array] = reproduction.spawn
    # With an energy budget, these two take the place of the three above.
    spend_energy: Callable[..., tuple[Schools, Budget]] = energy.spend_energy
    spawn_gonads: Callable[..., tuple[Schools, reproduction.Spawning]] = gonads.spawn_gonads


def step(
    model: Model, state: State, backend: Backend, effort: Array | None, processes: Processes
) -> tuple[State, Events]:
    """Influx, movement, mortality, growth, spawning, then ageing and hatching."""
    params: ModernParams = model.params
    now = state.step
    movement_key, order_key, gene_key, roaming_key, ogive_key = draws.subkeys(state.key, now, 5)

    # Schools arrive and move, and background species join them.
    start, arriving = immigration.admit(state.schools, now, params.influx)
    if (loci := params.genetics) is not None and params.influx is not None:
        start = genetics.genes_of_arrivals(
            start, state.schools, loci.most_new_schools, gene_key[::-1], state.allele_effects, loci
        )
    cell = processes.move(start, now, movement_key, state.habitat, params.movement, backend)
    placed = energy.pay_deficit(dataclasses.replace(start, cell=cell), params)
    roaming = background.roam(state.roaming, now, roaming_key, params, backend)
    sea = background.join(placed, now, order_key, params, roaming)

    # Predation, starvation, fishing and other deaths compete for the same fish.
    effort = harvest.modern_effort(model, state, sea.schools, effort)
    labels = labels_of(model, sea.schools)
    crowded = spawners.crowd_larvae(placed, now, params)
    toll = processes.suffer_mortality(
        sea.schools, now, sea.bits, effort, labels, crowded, backend, state.cell_width
    )
    toll = spawners.die_spent(toll, sea.schools, params.reproduction)
    fed, success = sea.focal((mortality.after(sea.schools, toll), toll.success))

    # Survivors grow by what they ate: along a growth curve, or by their energy budget.
    if params.energy is None:
        critical, budget = params.feeding.critical_success, None
        grown = processes.grow(fed, success, growth.follows_mean(fed), critical, params.growth)
    else:
        grown, budget = processes.spend_energy(fed, success, now, params)
    grown = growth.assimilate(grown, fed, *sea.focal((toll.meals.eaten, toll.meals.eaten_level)))
    grown = weight_lag.note_growth(grown, fed)

    # Mature fish spawn: in proportion to their biomass, or from their gonads.
    if params.energy is None:
        grown = spawners.ripen(grown, fed, ogive_key, params.reproduction)
        mature = processes.is_mature(grown, params.reproduction)
        weighed = reproduction.spawners(grown, fed, params.reproduction)
        stock = reproduction.spawning_biomass(weighed, mature, model.structure.species)
        parents = spawners.in_spawning_units(stock, grown, mature, params.reproduction)
        eggs = processes.spawn(parents, now, params.reproduction)
        grown = spawners.count_since_spawning(grown, mature, now, params.reproduction)
        spawning = reproduction.Spawning(mature, stock, eggs)
    else:
        grown, spawning = processes.spawn_gonads(grown, fed, now, params)

    # All grow older, the oldest die, and the eggs become schools with their parents' genes.
    older = reproduction.grow_older(grown, params.growth.lifespan)
    end, hatching = reproduction.hatch(older, spawning.eggs, params.reproduction)
    end = genetics.inherit(
        end, older, spawning.laid, now, gene_key, state.allele_effects, params.genetics
    )

    slots, width = jnp.maximum(arriving, hatching), crowding(model, backend, sea.schools.cell)
    events = events_of(now, start, sea, toll, grown, spawning, budget)
    return next_state(dataclasses.replace(state, roaming=roaming), end, slots, width), events
