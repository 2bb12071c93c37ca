"""Prices and costs: our own, and those of the economic module of Java OSMOSE 4.4."""

import numpy as np
from jaxtyping import Float

from osmose_jax.config.common import dates
from osmose_jax.config.common.basics import focal_species, steps_per_year
from osmose_jax.config.common.series import as_float32
from osmose_jax.config.common.stages import stage_counts, stages
from osmose_jax.config.lookup.configuration import Configuration
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.fleets import areas, keys
from osmose_jax.config.modern.fleets.given import fleet_numbers, given, javas, money_keys
from osmose_jax.config.modern.simulation.species import consumers
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.fleets import Demand, MoneyParams, StockCosts

PRICE = "economic.price.sp#"

_DISTANCE, _PORTS = "economic.cost.distance.fsh#", "fleet.ports.fsh#"
_CLASSES = "economic.output.stage"
_BASELINE, _SIZES = "baseline.costs.t0.sp#", "species.size.preference.sp#"
_SIGMA, _MU = "substitution.elasticity", "species.sizeconsumption.elasticity.sp#"
_FARTHEST_PORT = 1000.0  # km from the sea; a port beyond that gets a warning


@section
def read_money(reader: Reader, grid: Grid) -> MoneyParams | None:
    if not money_keys(reader):
        return None
    numbers, classes = fleet_numbers(reader), stages(reader, _CLASSES, consumers(reader))
    counts = tuple(stage_counts(classes).tolist())
    parts = [reader.attempt(each, counts) for each in (_prices, _stock_costs, _demand)]
    fixed = reader.each("economic.cost.fixed.fsh#", numbers) / steps_per_year(reader)
    effort_cost = as_float32(reader.each("economic.cost.fsh#", numbers))
    travel = as_float32(reader.map(_travel_cost, numbers, grid))
    return MoneyParams(classes, parts[0], effort_cost, travel, as_float32(fixed), *parts[1:])  # type: ignore[arg-type]


def _prices(reader: Reader, counts: tuple[int, ...]) -> Float[np.ndarray, "consumer class"]:
    for index in sorted(set(reader.indices(PRICE)) - set(consumers(reader))):
        remedy = "Indices count from 0; `osmose-jax check` lists the species."
        reader.error(PRICE, index, f"the model has no species sp{index} that is fished", remedy)
    table = np.zeros((len(counts), max(counts)), np.float32)
    for row, index, count in zip(table, consumers(reader), counts, strict=True):
        prices = reader.get(PRICE, index, default=np.zeros(1))
        if len(prices) in (1, count):
            row[:count] = prices
        else:
            message = f"it has {len(prices)} prices, and the species has {count} classes"
            remedy = f"Give one, or one more than the bounds in {_CLASSES}.threshold.sp{index}."
            reader.error(PRICE, index, message, remedy)
    return table


def _travel_cost(reader: Reader, number: int, grid: Grid) -> Float[np.ndarray, " cell"]:
    if not reader.has(_DISTANCE, number):
        if reader.has(_PORTS, number):
            message = "this key has no effect, as distance costs the fleet nothing"
            reader.warn(_PORTS, number, message, f"Set {_DISTANCE[:-1]}{number}.")
        return np.zeros(grid.sea.sum())
    per_km, ports = reader.get(_DISTANCE, number), reader.get(_PORTS, number)
    reader.require()
    if len(ports) % 2 or (np.abs(ports[1::2]) > 90).any():
        message = "these are not pairs of a longitude and a latitude"
        raise InputError(reader.problem(_PORTS, number, message, "Give each longitude first."))
    distance = areas.distances(ports[::2], ports[1::2], grid)
    if not np.isfinite(distance).all():
        message = "some sea cells of the grid have no coordinates"
        raise InputError(reader.problem(_DISTANCE, number, message, "Give them, or remove this."))
    if (farthest := distance.min(axis=1).max()) > _FARTHEST_PORT:
        remedy = f"It is {farthest:,.0f} km from the sea. Is its longitude first?"
        reader.warn(_PORTS, number, "a port is far outside the grid", remedy)
    return per_km * distance.min(axis=0)


def _stock_costs(reader: Reader, counts: tuple[int, ...]) -> StockCosts | None:
    """A species with none of the three keys costs nothing to harvest."""
    if not (places := javas(reader, keys.STOCK_COSTS)):
        return None
    costly, species = {index for _, index in places}, focal_species(reader)
    baseline, elasticity, trend = (
        as_float32([reader.get(key.name, index) if index in costly else 0 for index in species])
        for key in keys.STOCK_COSTS
    )
    for index, count, cost in zip(species, counts, baseline, strict=False):
        if cost and count == 1:
            message = "as in Java, the first class costs nothing, and this species has no other"
            reader.warn(_BASELINE, index, message, f"Set {_CLASSES}.threshold.sp{index}.")
    origin = _first_recorded_year(reader) * steps_per_year(reader) if trend.any() else 0
    return StockCosts(baseline, trend, elasticity, np.array(origin, np.int32))


def _first_recorded_year(reader: Reader) -> int:
    """Take the files' own value. Studies override it, which must not change the costs."""
    own = reader.configuration
    others = [entry for key, entry in own.overrides.items() if key != "output.start.year"]
    written = Configuration(own.name, own.written, own.files, others, own.processes)
    return dates.year(Reader(written), "output.start.year")


def _demand(reader: Reader, counts: tuple[int, ...]) -> Demand | None:
    if not javas(reader, keys.DEMAND):
        return None
    species = focal_species(reader)
    for name, index in given(reader, keys.MONEY):
        if name == PRICE and index in species:
            message = "the economic module sets this price, from the demand for fish"
            reader.error(name, index, message, "Remove this key, or those of the demand.")
    weight, elasticity, sigma = (reader.get(key.name) for key in keys.DEMAND[:3])
    alpha, mu = (reader.each(key.name, species) for key in keys.DEMAND[3:5])
    for name, index, value in [
        (_SIGMA, None, sigma),
        *zip([_MU] * len(mu), species, mu, strict=True),
    ]:
        if abs(value - 1) < 0.01:
            message = "the utility has no value at an elasticity of 1"
            reader.error(name, index, message, "Keep it at least 0.01 away.")
    beta = np.zeros((len(species), max(counts)), np.float32)
    for row, index, count in zip(beta, species, counts, strict=False):
        if len(preferences := reader.get(_SIZES, index)) == count - 1:
            row[1:count] = preferences
        else:
            message = f"it has {len(preferences)} values, for {count - 1} classes that are sold"
            remedy = f"Give one for each bound in {_CLASSES}.threshold.sp{index}."
            reader.error(_SIZES, index, message, remedy)
    sigma, elasticity, weight = (np.array(x, np.float32) for x in (sigma, elasticity, weight))
    return Demand(as_float32(alpha), beta, as_float32(mu), sigma, elasticity, weight)
