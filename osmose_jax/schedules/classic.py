"""The order of processes in Shin & Cury 2001 (their Figure 2)."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from osmose_jax.kernels import draws
from osmose_jax.kernels.cells import count_by_cell
from osmose_jax.kernels.classic import areas, capacity, feeding, growth, mortality, reproduction
from osmose_jax.kernels.classic.encounters import Meals
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.trophic_level import update_trophic_level
from osmose_jax.model import Model
from osmose_jax.model.classic import ClassicParams
from osmose_jax.model.tables import at_step
from osmose_jax.state import Buffers, Cause, Events, Schools, State

CROWDING = 24  # the fullest cell over the mean one: foraging gathers the predators


@dataclasses.dataclass(frozen=True)
class Processes:
    """The kernels that `step(processes=...)` can replace, with others of the same signature."""

    capacity_at: Callable[..., Array] = capacity.capacity_at
    feed: Callable[..., tuple[Array, Meals]] = feeding.feed
    grow: Callable[..., Schools] = growth.grow
    starve: Callable[..., Array] = mortality.starve
    fish: Callable[..., Array] = mortality.fish
    spawn: Callable[..., tuple[Array, Array]] = reproduction.spawn


class _Tally(NamedTuple):
    """What half a step adds to the events."""

    deaths: dict[Cause, Array]
    catch: Array
    success: Array
    eaten: Array  # by trait, as in `Meals`
    lost: Array
    fullest: Array  # schools in one cell


def step(
    model: Model, state: State, backend: str, effort: Array | None, processes: Processes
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

    def half_step(schools: Schools, turn: tuple[Array, Array]) -> tuple[Schools, _Tally]:
        half, feeding_keys = turn
        deaths = {}
        limited = ~piscivorous & ((half == 0) | params.capacity.each_half)
        survival = capacity.capacity_survival(schools, limited, limit, structure.cells)
        schools, deaths[Cause.ADDITIONAL] = mortality.thin(schools, survival)

        traits, width = _traits(model, schools), state.cell_width
        cell, meals = processes.feed(
            schools, area, inside, traits, feeding_keys, params.feeding, width, backend
        )
        schools, deaths[Cause.PREDATION] = feeding.after(schools, cell, meals)
        if structure.outputs.tracks_trophic_level:
            meal, level = meals.eaten[:, -2], meals.eaten[:, -1]
            schools = update_trophic_level(schools, meal, level, jnp.zeros_like(meal))

        schools = processes.grow(schools, meals.success, piscivorous, half, params.growth)
        starvation = processes.starve(schools, meals.success, piscivorous, params.growth)
        schools, deaths[Cause.STARVATION] = mortality.thin_at_rate(schools, starvation)
        schools, deaths[Cause.FISHING] = mortality.thin_at_rate(schools, fishing * (half == 0))

        catch = deaths[Cause.FISHING] * schools.weight
        fullest = count_by_cell(cell, structure.cells).max() if width else jnp.int32(0)
        return schools, _Tally(deaths, catch, meals.success, meals.eaten, meals.lost, fullest)

    # On xla a half takes long to compile, so it is compiled once. Unrolled, it runs faster.
    turns: tuple[Any, Array] = (np.arange(2, dtype=np.int32), keys[:6].reshape(2, 3, 2))
    survivors, halves = jax.lax.scan(half_step, start, turns, unroll=backend == "native")

    spawning_biomass, eggs = processes.spawn(survivors, now, params.reproduction)
    end = reproduction.renew(survivors, eggs, now, params)
    new_year = (now + 1) % structure.steps_per_year == 0
    redrawn = (end.age == 0) | (new_year & params.areas.redistributes)
    end = areas.settle(end, area, redrawn, now + 1, keys[6], state.habitat, params.areas)

    events = Events(
        step=now,
        start=start,
        survivors=survivors,
        end=end,
        mature=end.age >= take(params.reproduction.maturity_age, end.species),
        spawning_biomass=spawning_biomass,
        eggs=eggs,
        **_totals(model, halves),
    )
    fullest = jnp.maximum(state.peak_cell_width, halves.fullest.max())
    return dataclasses.replace(state, schools=end, step=now + 1, peak_cell_width=fullest), events


def init(model: Model, key: Array, replicate: Array, buffers: Buffers) -> State:
    """The cohorts of Appendix 2, placed at random. Each has its own slots, whatever `buffers`."""
    params: ClassicParams = model.params
    habitat_key, place_key = draws.subkeys(key, jnp.int32(-1), 2)
    habitat, now = areas.draw_habitat(habitat_key, params.areas), jnp.int32(0)
    needed = int(np.prod(params.layout))
    schools = reproduction.first_schools(max(buffers.schools, needed), params)
    area = params.areas.area_of[0, schools.species, schools.age]
    cell = areas.place(area, place_key, habitat, params.areas)
    return State(
        schools=dataclasses.replace(schools, cell=cell),
        step=now,
        key=key,
        habitat=habitat,
        peak_schools=jnp.int32(needed),
        peak_cell_width=jnp.int32(0),
        cell_width=buffers.cell_width,
    )


def estimate_buffers(model: Model) -> Buffers:
    params: ClassicParams = model.params
    slots = int(np.prod(params.layout))
    schools = slots * (np.asarray(params.reproduction.eggs_per_tonne) > 0).mean()
    fullest = min(slots, CROWDING * (schools / model.structure.cells + 2))
    return Buffers(slots, Buffers.width_for(fullest))


def _traits(model: Model, schools: Schools) -> Float[Array, "school trait"]:
    """A flag for each species, then 1 and the trophic level: as far as the outputs ask."""
    outputs = model.structure.outputs
    traits = [jnp.zeros((len(schools.age), 0), jnp.float32)]
    if outputs.tracks_diet or outputs.tracks_predators:
        traits.append(jax.nn.one_hot(schools.species, model.structure.species, dtype=jnp.float32))
    if outputs.tracks_trophic_level:
        traits += [jnp.ones_like(schools.trophic_level), schools.trophic_level]
    return jnp.column_stack(traits)


def _totals(model: Model, halves: _Tally) -> dict[str, Any]:
    """The fields of `Events` that add up the two halves."""
    outputs, species = model.structure.outputs, model.structure.species
    total = jax.tree.map(lambda values: values[0] + values[1], halves)
    nothing = jnp.zeros_like(total.catch)
    return {
        "deaths": jnp.stack([total.deaths.get(cause, nothing) for cause in Cause]),
        "catch": total.catch,
        "success": total.success / 2,
        "diet": total.eaten[:, :species] if outputs.tracks_diet else None,
        "eaten_by": total.lost[:, :species] if outputs.tracks_predators else None,
    }
