"""The order of processes in Shin & Cury 2001 (their Figure 2)."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends import Backend
from osmose_jax.kernels.backends.classic import Meals
from osmose_jax.kernels.classic import areas, capacity, feeding, growth, mortality, reproduction
from osmose_jax.kernels.lookup import take
from osmose_jax.model import Model
from osmose_jax.model.classic import ClassicParams
from osmose_jax.model.tables import at_step
from osmose_jax.schedules import harvest
from osmose_jax.schedules.buffers import crowding, next_state
from osmose_jax.schedules.classic_events import Tally, assimilate, events_of, traits_of
from osmose_jax.state import Cause, Events, Schools, State


@dataclasses.dataclass(frozen=True)
class Processes:
    """The kernels that `step(processes=...)` can replace, with others of the same signature."""

    capacity_at: Callable[..., Array] = capacity.capacity_at
    feed: Callable[..., tuple[Array, Meals]] = feeding.feed
    grow: Callable[..., Schools] = growth.grow
    starve: Callable[..., Array] = mortality.starve
    fish: Callable[..., Array] = mortality.fish
    spawn: Callable[..., tuple[Array, Array]] = reproduction.spawn


def step(
    model: Model, state: State, backend: Backend, effort: Array | None, processes: Processes
) -> tuple[State, Events]:
    """Two halves of feeding and growth, with fishing between them; then spawning and ageing."""
    params: ClassicParams = model.params
    structure, start, now = model.structure, state.schools, state.step
    assert state.habitat is not None
    # Three keys for each half and one for placing. The eighth of each counter is its year's.
    keys = draws.subkeys(state.key, now, 7)
    year_key = draws.subkeys(state.key, now // structure.steps_per_year, 8)[7]

    limit = processes.capacity_at(now, year_key, params.capacity)
    piscivorous = take(params.feeding.piscivorous, start.species, start.age)
    area = take(at_step(params.areas.area_of, now), start.species, start.age)
    inside = areas.inside(state.habitat, params.areas)
    fishing = processes.fish(start, at_step(params.fishing_rate, now))
    fishing = fishing if effort is None else fishing * effort[start.species]

    def half_step(schools: Schools, turn: tuple[Array, Array]) -> tuple[Schools, Tally]:
        half, feeding_keys = turn
        deaths = {}
        # The carrying capacity thins the fish that do not hunt.
        limited = ~piscivorous & ((half == 0) | params.capacity.each_half)
        survival = capacity.capacity_survival(
            schools, limited, limit, structure.cells, params.capacity.least_weight
        )
        schools, deaths[Cause.ADDITIONAL] = mortality.thin(schools, survival)

        # Piscivores forage and feed.
        traits, width = traits_of(model, schools), state.cell_width
        cell, meals = processes.feed(
            schools, area, inside, traits, feeding_keys, params.feeding, width, backend
        )
        schools, deaths[Cause.PREDATION] = feeding.after(schools, cell, meals)
        schools = assimilate(model, schools, meals)

        # Fish grow or starve, and are fished in the middle of the step.
        schools = processes.grow(schools, meals.success, piscivorous, half, params.growth)
        starvation = processes.starve(schools, meals.success, piscivorous, params.growth)
        schools, deaths[Cause.STARVATION] = mortality.thin_at_rate(schools, starvation)
        managed = harvest.classic_rates(model, state, schools, fishing)
        schools, deaths[Cause.FISHING] = mortality.thin_at_rate(schools, managed * (half == 0))

        catch = deaths[Cause.FISHING] * schools.weight
        fullest = crowding(model, backend, cell)
        return schools, Tally(deaths, catch, meals.success, meals.eaten, meals.lost, fullest)

    turns: tuple[Any, Array] = (np.arange(2, dtype=np.int32), keys[:6].reshape(2, 3, 2))
    survivors, halves = jax.lax.scan(half_step, start, turns, unroll=backend.unrolls)

    # Mature fish spawn, all grow older, and those that change area are placed in it.
    spawning_biomass, eggs = processes.spawn(survivors, now, params.reproduction)
    end = reproduction.renew(survivors, eggs, now, params)
    new_year = (now + 1) % structure.steps_per_year == 0
    redrawn = (end.age == 0) | (new_year & params.areas.redistributes)
    end = areas.settle(end, area, redrawn, now + 1, keys[6], state.habitat, params.areas)

    events = events_of(model, state, survivors, end, halves, (spawning_biomass, eggs))
    return next_state(state, end, 0, halves.fullest.max()), events
