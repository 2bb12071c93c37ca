"""Before the fish die: where each fleet goes, and how hard it fishes."""

from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern import fishing
from osmose_jax.kernels.modern.fleets import grounds, quotas
from osmose_jax.kernels.modern.fleets.listing import Listing
from osmose_jax.kernels.shortcuts import kept
from osmose_jax.kernels.sums import row_sums
from osmose_jax.model.fleets import Displacement, FleetParams
from osmose_jax.model.modern import FisheryParams, ModernParams
from osmose_jax.model.tables import Frames, at_step
from osmose_jax.processes import harvest
from osmose_jax.processes.protocol import Process
from osmose_jax.processes.sea import Sea
from osmose_jax.pytree import pytree
from osmose_jax.state import (
    NO_SPECIES,
    NOWHERE,
    Capacity,
    FleetMemory,
    Preferences,
    QuotaRecord,
)


@pytree
class Trip:
    """What the fleets have decided in a step, for their accounts at its end."""

    effort: Float[Array, " fleet"]  # if its map's mean is 1
    factor: Float[Array, "consumer fleet"]  # on its rates, from rules and quotas
    unmapped: Float[Array, "listed school"]  # the rates without that factor, and without the map
    place: Int[Array, "listed school"]  # in a table by fleet and cell
    allowed: quotas.Allowances | None = None
    record: QuotaRecord | None = None  # with this step's choke, and without its catch


class FirstFleets(Process):
    """Fleets start at their configured size, on their configured maps, with their quotas whole."""

    stage = "start"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        fleets = fleets_of(params)
        species, count = fleets.catches.shape
        by_cell = jnp.zeros((count, sea.model.structure.cells), jnp.float32)
        nothing, uncaught = by_cell[:, 0], jnp.zeros((species, count), jnp.float32)
        no_choke = jnp.full(count, NO_SPECIES, jnp.int32)
        memory = FleetMemory(
            Preferences(by_cell + 1, by_cell, nothing) if fleets.choice else None,
            QuotaRecord(uncaught, no_choke) if fleets.sharing else None,
            Capacity(nothing + 1, nothing, nothing) if fleets.entry else None,
        )
        return sea.with_state(fleets=memory)


class FishingGrounds(Process):
    """Each gear's effort is spread by its map or its choice, and then leaves the closed areas.

    The rest of the step sees that effort in the place of the configured one.
    """

    stage = "move"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        gear, closures, memory = params.fishing, params.closures, sea.state.fleets or FleetMemory()
        everywhere = jnp.ones((sea.model.structure.species, sea.model.structure.cells), jnp.float32)
        usual = everywhere if gear.effort is None else gear.effort.at(sea.step)
        choice = params.fleets.choice if params.fleets else None
        found = grounds.spread(
            kept(usual),
            kept(closures.open_share.at(sea.step)) if closures else jnp.ones_like(usual),
            closures.displacement if closures else jnp.full(len(usual), Displacement.REMOVED),
            memory.preferences.weight if memory.preferences else None,
            choice.chooses if choice else None,
        )
        if not isinstance(gear, FisheryParams):
            gear = replace(gear, effort=Frames(found.effort[None], jnp.zeros(1, jnp.int32)))
        else:
            own_map = jnp.arange(len(usual), dtype=jnp.int32)[None]
            gear = replace(gear, effort=Frames(found.effort, own_map))
            if memory.capacity is not None:
                rate = at_step(gear.rate, sea.step) * memory.capacity.size
                gear = replace(gear, rate=rate[None])
        model = replace(sea.model, params=replace(params, fishing=gear))
        return replace(sea, model=model).with_plans(grounds=found)


class FleetFishing(Process):
    """As `Fishing`, but a fleet's target can set its effort, and its quotas can stop it.

    A factor on one species does not change what the fleet takes of the others. Its effort is then
    what its most fished species needs.
    """

    name, stage, closes_stage = "fishing", "hazards", True

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        if any(getattr(each, "suffer_mortality", None) for each in sea.model.structure.processes):
            message = "a replaced suffer_mortality would pass the fleets by"
            raise self.error(message, "Write the replacement as a `Process`.")
        gear, fleets, schools = gear_of(params), fleets_of(params), sea.community
        unit = fishing.unmapped_exposure(schools, sea.step, gear)
        listing = Listing(gear, schools.species)
        place = unit.fishery * sea.model.structure.cells + jnp.maximum(schools.cell, 0)
        inside = jnp.where(schools.cell != NOWHERE, unit.rate, 0.0)
        mapped = inside * take(sea.plans["grounds"].effort.ravel(), place)
        effort, factor = _steered(sea["effort"], fleets, len(params.feeding.max_ingestion))
        effort *= at_step(gear.rate, sea.step)
        allowed = record = None
        if fleets.sharing is not None:
            allowed, record = _quotas(sea, fleets)
            biomass = harvest.biomass_as_yield(sea.model, schools, at_most=True)
            most = listing.add_up(mapped * (1.0 - unit.discard_share) * biomass)[:, 0] * factor
            species, background = len(allowed.quota), len(factor) - len(allowed.quota)
            slowed, avoiding, choke = quotas.restraint(allowed, most[:species], fleets.sharing)
            is_new = (record.choke == NO_SPECIES) & (effort > 0)
            record = replace(record, choke=jnp.where(is_new, choke, record.choke))
            factor *= slowed * jnp.pad(avoiding, ((0, background), (0, 0)), constant_values=1)
            effort *= slowed
        exposure = replace(unit, rate=mapped * listing.look_up(factor[:, None]))
        sea = sea.with_plans(trip=Trip(effort, factor, inside, place, allowed, record))
        return sea.with_rates(fishing=row_sums(exposure.rate.T), exposure=exposure)


def fleets_of(params: ModernParams) -> FleetParams:
    assert params.fleets is not None
    return params.fleets


def gear_of(params: ModernParams) -> FisheryParams:
    assert isinstance(params.fishing, FisheryParams)
    return params.fishing


def memory_of(sea: Sea) -> FleetMemory:
    if sea.state.fleets is None:
        raise ValueError("this model has fleets, so its state must come from its own init")
    return sea.state.fleets


def _steered(
    by_species: Float[Array, " species"], fleets: FleetParams, consumers: int
) -> tuple[Float[Array, " fleet"], Float[Array, "consumer fleet"]]:
    """Return the factor on each fleet's effort, and on what it takes of each species."""
    column, is_led = by_species[:, None], fleets.targets.any(axis=0)
    led = jnp.where(fleets.targets, column, jnp.inf).min(axis=0)
    most = jnp.where(fleets.catches, column, 0.0).max(axis=0)
    effort = jnp.where(is_led, led, jnp.where(fleets.catches.any(axis=0), most, 1.0))
    column = jnp.pad(column, ((0, consumers - len(column)), (0, 0)), constant_values=1)
    return effort, jnp.where(is_led, led, column)


def _quotas(sea: Sea, fleets: FleetParams) -> tuple[quotas.Allowances, QuotaRecord]:
    record = memory_of(sea).quotas
    assert record is not None and fleets.sharing is not None
    is_new_year = sea.step % sea.model.structure.steps_per_year == 0
    record = QuotaRecord(
        jnp.where(is_new_year, 0.0, record.caught), jnp.where(is_new_year, NO_SPECIES, record.choke)
    )
    advice, _, error = harvest.this_year(sea.model, sea.state)
    quota = advice.catch * error
    return quotas.allowances(quota, advice.sets_catch, record.caught, fleets.sharing), record
