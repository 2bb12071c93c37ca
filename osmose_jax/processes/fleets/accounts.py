"""After the fish have grown: what each fleet has landed and earned, and what it learns."""

from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Float

from osmose_jax.kernels.lookup import stage_of
from osmose_jax.kernels.modern.fishing import Exposure
from osmose_jax.kernels.modern.fleets import grounds, money, quotas
from osmose_jax.kernels.modern.fleets.grounds import Grounds
from osmose_jax.kernels.modern.fleets.listing import BySchool, Listing
from osmose_jax.kernels.segments import sum_by
from osmose_jax.kernels.shortcuts import kept
from osmose_jax.kernels.sums import ratio, row_sums
from osmose_jax.measures import MEASURES, Census
from osmose_jax.model.fleets import MoneyParams
from osmose_jax.model.modern import ModernParams
from osmose_jax.processes import harvest
from osmose_jax.processes.events import events_of
from osmose_jax.processes.fleets.effort import Trip, fleets_of, gear_of, memory_of
from osmose_jax.processes.protocol import Process
from osmose_jax.processes.sea import Sea
from osmose_jax.state import NO_SPECIES, Cause, FleetEvents, Preferences

ByFleet = Float[Array, " fleet"]


class FleetAccounts(Process):
    """Landings are set against the quotas and sold, and the fleets remember how they fared.

    Tonnes are those of the output `yield`. Profit is price x landings - cost x effort, less the
    costs of distance and the fixed ones.
    """

    stage, closes_stage = "age", True

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        fleets, memory, gear = fleets_of(params), memory_of(sea), gear_of(params)
        step, exposure = Census(sea.model, events_of(sea)), sea.rates["exposure"]
        trip: Trip = sea.plans["trip"]
        found: Grounds = sea.plans["grounds"]
        (species, count), cells = fleets.catches.shape, sea.model.structure.cells
        listing = by_species = Listing(gear, step.species)
        if fleets.money is not None and (classes := fleets.money.price.shape[1]) > 1:
            listing = Listing(
                gear, step.species, stage_of(step.start, fleets.money.classes), classes
            )
        per_rate = kept(_landed_per_rate(sea, step, exposure))
        landed = listing.add_up(exposure.rate * per_rate)

        caught, retained = landed[:species].sum(axis=1), jnp.ones_like(landed[:, :1])
        unknown, nothing = jnp.full_like(caught, jnp.nan), jnp.zeros_like(trip.effort)
        quota, allowance, excess = unknown[:, 0], unknown, jnp.zeros_like(caught)
        if (allowed := trip.allowed) is not None:
            assert fleets.sharing is not None and trip.record is not None
            within = quotas.share_within(allowed, caught, fleets.sharing)
            quota, allowance = allowed.quota, jnp.where(allowed.binds, allowed.whole, jnp.nan)
            excess, caught = caught * (1.0 - within), trip.record.caught + caught
            memory = replace(memory, quotas=replace(trip.record, caught=caught))
            within = jnp.where(fleets.sharing.discards_excess, within, 1.0)
            retained = jnp.concatenate([within[:, None], retained[species:]])
            sea = _with_discards(sea, exposure, by_species.look_up(retained), count)
            landed *= retained

        price, revenue, cost = jnp.zeros_like(landed[..., :1]), nothing, nothing
        if fleets.money is not None:
            price = _prices(landed.sum(axis=2), fleets.money)[..., None]
            revenue = (landed * price).sum(axis=(0, 1))
            cost = _costs(step, trip.effort / cells, found, fleets.money)
            size = 1.0 if memory.capacity is None else memory.capacity.size
            cost += fleets.money.fixed_cost * size
        if fleets.entry is not None and memory.capacity is not None:
            ends = (sea.step + 1) % sea.model.structure.steps_per_year == 0
            capacity = money.with_accounts(memory.capacity, revenue, cost, ends, fleets.entry)
            memory = replace(memory, capacity=capacity)

        def by_cell(rate: BySchool, table: Array) -> Float[Array, "fleet cell"]:
            values = rate * per_rate * listing.look_up(table * retained)
            return sum_by(values.ravel(), trip.place.ravel(), count * cells).reshape(count, cells)

        if fleets.choice is not None:
            worth = cells * trip.factor[:, None] * jnp.where(fleets.choice.by_profit, price, 1.0)
            memory = replace(memory, preferences=_learnt(sea, kept(by_cell(trip.unmapped, worth))))
        events = FleetEvents(
            effort=trip.effort * found.total / cells,
            effort_by_cell=trip.effort[:, None] * found.effort / cells,
            landed=landed.sum(axis=1),
            landed_by_cell=by_cell(exposure.rate, jnp.float32(1)),
            revenue=revenue,
            cost=cost,
            quota=quota,
            allowance=allowance,
            caught=caught,
            excess=excess,
            choke=trip.record.choke if trip.record else jnp.full(count, NO_SPECIES, jnp.int32),
        )
        return sea.with_state(fleets=memory).reporting(fleets=events)


def _learnt(sea: Sea, gain: Float[Array, "fleet cell"]) -> Preferences:
    fleets, seen, found = (
        fleets_of(sea.model.params),
        memory_of(sea).preferences,
        sea.plans["grounds"],
    )
    assert fleets.choice is not None and seen is not None
    travel = jnp.zeros_like(gain) if fleets.money is None else fleets.money.travel_cost
    effort = jnp.where(fleets.choice.by_profit, sea.plans["trip"].effort, 0.0)
    seen = grounds.with_step(seen, found, gain, travel, effort)
    ends = grounds.season_ends(sea.step, fleets.choice.seasons, sea.model.structure.steps_per_year)
    return grounds.after_season(seen, found.rescaling, ends, fleets.choice)


def _landed_per_rate(sea: Sea, step: Census, exposure: Exposure) -> BySchool:
    """Return the tonnes that a unit of fishing rate lands: the step's mean biomass, less discards.

    A school that nobody fished tells a fleet what it would have landed there.
    """
    deaths, rate = sea.reported["deaths"], sea.rates["fishing"]
    midway = 0.5 * (step.start.abundance + step.events.end.abundance)
    fish = jnp.where(rate > 0, ratio(deaths[Cause.FISHING] + deaths[Cause.DISCARDS], rate), midway)
    weight = (step.start if step.sampling.yield_is_catch else step.grown).weight
    biomass = jnp.where(harvest.counted_in_yield(step), fish * weight, 0.0)
    return biomass * (1.0 - exposure.discard_share)


def _with_discards(sea: Sea, exposure: Exposure, retained: BySchool, fleets: int) -> Sea:
    """Book the fish that are not retained as discards. They are just as dead."""
    deaths, landing = list(sea.reported["deaths"]), exposure.rate * (1.0 - exposure.discard_share)
    on_board, over_the_side = (row_sums((landing * x).T) for x in (retained, 1.0 - retained))
    share = jnp.where(over_the_side > 0, ratio(on_board, on_board + over_the_side), 1.0)
    per_rate = ratio(deaths[Cause.FISHING] + deaths[Cause.DISCARDS], sea.rates["fishing"])
    thrown = exposure.rate * exposure.discard_share + landing * (1.0 - retained)
    deaths[Cause.DISCARDS] += deaths[Cause.FISHING] * (1.0 - share)
    deaths[Cause.FISHING] *= share
    return sea.reporting(
        deaths=jnp.stack(deaths),
        catch=sea.reported["catch"] * share,
        **exposure.hauls(per_rate * landing * retained, per_rate * thrown, fleets),
    )


def _prices(sold: Float[Array, "consumer class"], params: MoneyParams) -> Array:
    if params.demand is None:
        return params.price
    species = len(params.demand.species_preference)
    return params.price.at[:species].set(money.demand_prices(sold[:species], params.demand))


def _costs(step: Census, per_cell: ByFleet, found: Grounds, params: MoneyParams) -> ByFleet:
    travel = grounds.over_cells(found.effort * params.travel_cost)
    cost = per_cell * (found.total * params.effort_cost + travel)
    if params.stock_costs is None:
        return cost
    # As in Java, the first class of each species counts for nothing here.
    species = jnp.where(stage_of(step.start, params.classes) > 0, step.species, -1)
    accessible, harvested = (
        sum_by(MEASURES[name].values[0](step), species, step.model.structure.species)
        for name in ("accessible_biomass", "harvested_biomass")
    )
    per_tonne = money.cost_per_tonne(accessible.sum(axis=1), step.events.step, params.stock_costs)
    return cost + (per_tonne[:, None] * harvested).sum(axis=0)
