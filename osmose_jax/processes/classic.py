"""The processes of the model of Shin & Cury (2001). Section numbers are those of the paper."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends.classic import Meals
from osmose_jax.kernels.classic import areas, capacity, feeding, growth, mortality, reproduction
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.trophic_level import update_trophic_level
from osmose_jax.model import Model
from osmose_jax.model.classic import ClassicParams
from osmose_jax.model.tables import at_step
from osmose_jax.processes import harvest
from osmose_jax.processes.protocol import Process
from osmose_jax.processes.sea import Sea
from osmose_jax.state import Cause, Schools

_YEAR_STREAM = 7  # drawn with the year as its counter; a step's halves take 0 to 5


class FirstCohorts(Process):
    """The cohorts of Appendix 2 are placed at random in their areas. Each has its own slots."""

    stage = "start"

    def __call__(self, sea: Sea, params: ClassicParams) -> Sea:
        habitat = areas.draw_habitat(sea.streams[0], params.areas)
        schools = reproduction.first_schools(len(sea.schools.species), params)
        area = params.areas.area_of[0, schools.species, schools.age]
        cell = areas.place(area, sea.streams[1], habitat, params.areas)
        schools = replace(schools, cell=cell, own=sea.schools.own)
        needed = jnp.int32(np.prod(params.layout))
        return sea.with_state(schools=schools, habitat=habitat, peak_schools=needed)


@dataclass(frozen=True)
class CarryingCapacity(Process):
    """The biomass (t) of the fish that do not hunt is limited, by a value that may vary by year."""

    stage = "hazards"
    capacity_at: Callable[..., Array] = capacity.capacity_at

    def __call__(self, sea: Sea, params: ClassicParams) -> Sea:
        year = sea.step // sea.model.structure.steps_per_year
        key = draws.subkeys(sea.state.key, year, _YEAR_STREAM + 1)[_YEAR_STREAM]
        return sea.with_rates(capacity=self.capacity_at(sea.step, key, params.capacity))


@dataclass(frozen=True)
class FishingByAge(Process):
    """Recruited ages are fished at the rate F times effort, in the middle of the step (2.2.7)."""

    name, stage, closes_stage, is_replaceable = "fishing", "hazards", True, True
    fish: Callable[..., Array] = mortality.fish

    def __call__(self, sea: Sea, params: ClassicParams) -> Sea:
        rate = self.fish(sea.schools, at_step(params.fishing_rate, sea.step))
        if "effort" in sea.values:
            rate = rate * sea["effort"][sea.schools.species]
        return sea.with_rates(fishing=rate)


class _Half(NamedTuple):
    """What half a step adds to the events."""

    deaths: dict[Cause, Array]
    other_deaths: dict[str, Array]
    catch: Array
    success: Array
    eaten: Array  # by trait, as in `Meals`
    lost: Array
    fullest: Array  # schools in one cell


@dataclass(frozen=True)
class TwoHalves(Process):
    """Twice in a step, fish are thinned to the capacity, forage, feed, and grow or starve.

    A piscivore gains 2 dL (success - critical) / (1 - critical) cm (2.2.5), or starves at the rate
    Mmax (1 - success / critical) (2.2.6). Fishing comes between the two halves.
    """

    stage = "feed_and_die"
    feed: Callable[..., tuple[Array, Meals]] = feeding.feed
    grow: Callable[..., Schools] = growth.grow
    starve: Callable[..., Array] = mortality.starve

    def __call__(self, sea: Sea, params: ClassicParams) -> Sea:
        model, start, cells = sea.model, sea.schools, sea.model.structure.cells
        assert sea.state.habitat is not None
        piscivorous = take(params.feeding.piscivorous, start.species, start.age)
        area, inside = _area_of(sea, start), areas.inside(sea.state.habitat, params.areas)
        fishing = sea.rates.get("fishing", jnp.zeros_like(start.abundance))

        def half_step(schools: Schools, turn: tuple[Array, Array]) -> tuple[Schools, _Half]:
            half, keys = turn
            deaths = {}
            # The carrying capacity thins the fish that do not hunt.
            limited = ~piscivorous & ((half == 0) | params.capacity.each_half)
            survival = capacity.capacity_survival(
                schools, limited, sea.rates["capacity"], cells, params.capacity.least_weight
            )
            schools, deaths[Cause.ADDITIONAL] = mortality.thin(schools, survival)

            # Piscivores forage and feed.
            traits, width = _traits_of(model, schools), sea.state.cell_width
            cell, meals = self.feed(
                schools, area, inside, traits, keys, params.feeding, width, sea.backend
            )
            schools, deaths[Cause.PREDATION] = feeding.after(schools, cell, meals)
            schools = _at_level_of_meals(model, schools, meals)

            # Fish grow or starve, and are fished in the middle of the step.
            schools = self.grow(schools, meals.success, piscivorous, half, params.growth)
            starvation = self.starve(schools, meals.success, piscivorous, params.growth)
            schools, deaths[Cause.STARVATION] = mortality.thin_at_rate(schools, starvation)
            schools, others = mortality.thin_by_causes(schools, sea.hazards, 0.5)
            managed = harvest.classic_rates(model, sea.state, schools, fishing)
            schools, deaths[Cause.FISHING] = mortality.thin_at_rate(schools, managed * (half == 0))
            if "fishing" in others:
                deaths[Cause.FISHING] += others.pop("fishing")

            catch = deaths[Cause.FISHING] * schools.weight
            fullest = sea.backend.crowding("predate", cell, cells)
            tally = _Half(deaths, others, catch, meals.success, meals.eaten, meals.lost, fullest)
            return schools, tally

        turns: Any = (np.arange(2, dtype=np.int32), sea.streams[:6].reshape(2, 3, 2))
        survivors, halves = jax.lax.scan(half_step, start, turns, unroll=sea.backend.unrolls)
        return _reported(sea.with_schools(survivors), halves)


@dataclass(frozen=True)
class SpawningByAge(Process):
    """Eggs = sex ratio x fecundity (eggs a gram) x the biomass of the mature ages (2.2.8)."""

    name, stage = "spawning", "spawn"
    spawn: Callable[..., tuple[Array, Array]] = reproduction.spawn

    def __call__(self, sea: Sea, params: ClassicParams) -> Sea:
        stock, eggs = self.spawn(sea.schools, sea.step, params.reproduction)
        return sea.with_values(spawning_biomass=stock, eggs=eggs)


class NewCohort(Process):
    """All grow older, the eggs replace the oldest cohort, and those that change area move to it."""

    stage, stream = "age", 6

    def __call__(self, sea: Sea, params: ClassicParams) -> Sea:
        habitat, later = sea.state.habitat, sea.step + 1
        assert habitat is not None
        end = reproduction.renew(sea.schools, sea["eggs"], sea.step, params)
        new_year = later % sea.model.structure.steps_per_year == 0
        redrawn = (end.age == 0) | (new_year & params.areas.redistributes)
        area = _area_of(sea, sea.before("feed_and_die"))
        end = areas.settle(end, area, redrawn, later, sea.key, habitat, params.areas)
        return sea.with_newcomers(end, end.age == 0)


def _area_of(sea: Sea, schools: Schools) -> Array:
    return take(at_step(sea.model.params.areas.area_of, sea.step), schools.species, schools.age)


def _traits_of(model: Model, schools: Schools) -> Float[Array, "school trait"]:
    """A flag for each species, then 1 and the trophic level: as far as the outputs ask."""
    outputs = model.structure.outputs
    traits = [jnp.zeros((len(schools.age), 0), jnp.float32)]
    if outputs.tracks_diet or outputs.tracks_predators:
        traits.append(jax.nn.one_hot(schools.species, model.structure.species, dtype=jnp.float32))
    if outputs.tracks_trophic_level:
        traits += [jnp.ones_like(schools.trophic_level), schools.trophic_level]
    return jnp.column_stack(traits)


def _at_level_of_meals(model: Model, schools: Schools, meals: Meals) -> Schools:
    """The last two traits of a meal are its tonnes, and its tonnes times their trophic level."""
    if not model.structure.outputs.tracks_trophic_level:
        return schools
    meal, level = meals.eaten[:, -2], meals.eaten[:, -1]
    return update_trophic_level(schools, meal, level, jnp.zeros_like(meal))


def _reported(sea: Sea, halves: _Half) -> Sea:
    outputs, species = sea.model.structure.outputs, sea.model.structure.species
    total = jax.tree.map(lambda values: values[0] + values[1], halves)
    nothing, success = jnp.zeros_like(total.catch), total.success / 2
    sea = sea.reporting(
        deaths=jnp.stack([total.deaths.get(cause, nothing) for cause in Cause]),
        catch=total.catch,
        success=success,
        diet=total.eaten[:, :species] if outputs.tracks_diet else None,
        eaten_by=total.lost[:, :species] if outputs.tracks_predators else None,
    )
    sea = sea.with_deaths(total.other_deaths).with_crowding(halves.fullest.max())
    return sea.with_values(success=success)
