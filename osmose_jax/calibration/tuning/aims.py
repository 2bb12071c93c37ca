"""What a tuning aims at: a stock for each species, and maybe a catch."""

import logging
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.calibration import tables
from osmose_jax.calibration.losses import RELATIVE
from osmose_jax.calibration.quantities import Recorded
from osmose_jax.calibration.target_files import read_targets
from osmose_jax.calibration.targets import Context, Target
from osmose_jax.config.formats.tables import Row, Table, frame_table, names_all, read_table
from osmose_jax.errors import InputError, Problem, listed

STOCKS, CATCHES = ("biomass", "spawning_biomass"), ("yield", "catch")
# The columns of a table with one row for each species, and the variables that they give.
COLUMNS = {
    "biomass": "biomass", "ssb": "spawning_biomass", "spawning_biomass": "spawning_biomass",
    "catch": "yield", "yield": "yield", "landings": "yield",
}  # fmt: skip
SLACK = 0.03  # log units around a value, within which the given larval mortality is preferred
UNTARGETED = 10.0  # a species without a target may stray by this factor from its seeding biomass
_TONNES = ("", "-", "t", "ton", "tons", "tonne", "tonnes", "t/year", "t/yr", "t/y")

BySpecies = Float[np.ndarray, " species"]


@dataclass(frozen=True)
class Aims:
    """Any stock from `low` to `high` (t) will do."""

    low: BySpecies
    high: BySpecies
    is_given: Bool[np.ndarray, " species"]
    of_spawners: Bool[np.ndarray, " species"]  # otherwise the stock is the whole biomass
    catch: BySpecies  # t a year; NaN for none
    as_caught: Bool[np.ndarray, " species"]  # the variable is `catch`, not `yield`

    @classmethod
    def of(cls, targets: Sequence[Target], context: Context) -> "Aims":
        """Where a species has several rows of one variable, their mean is the aim."""
        ranges: dict[tuple[int, str], list[tuple[float, float]]] = {}
        for target in targets:
            quantity = target.quantity
            if target.loss in RELATIVE:
                continue
            if isinstance(quantity, Recorded) and quantity.variable in STOCKS + CATCHES:
                ranges.setdefault((quantity.species, quantity.variable), []).append(_range(target))
        seeding = np.asarray(context.model.params.reproduction.seeding_biomass, float)
        low, high, catch = seeding / UNTARGETED, seeding * UNTARGETED, seeding * np.nan
        is_given, of_spawners, as_caught = np.zeros((3, len(seeding)), bool)
        used = set()
        for rank in range(len(seeding)):
            if stock := next((name for name in STOCKS if (rank, name) in ranges), None):
                low[rank], high[rank] = np.mean(ranges[rank, stock], axis=0)
                is_given[rank], of_spawners[rank] = True, stock != "biomass"
            if landed := next((name for name in CATCHES if (rank, name) in ranges), None):
                catch[rank], as_caught[rank] = np.mean(ranges[rank, landed]), landed == "catch"
            used |= {(rank, stock), (rank, landed)}
        _check(targets, used, is_given, low, context)
        return cls(low, high, is_given, of_spawners, catch, as_caught)

    @property
    def middle(self) -> BySpecies:
        return np.sqrt(self.low * self.high)

    @property
    def variables(self) -> list[str]:
        """The outputs that `measured` needs."""
        return ["biomass", "spawning_biomass", "yield", *["catch"] * bool(self.as_caught.any())]

    def measured(self, outputs: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the stocks and the catches among outputs whose last axis is the species."""
        stock = np.where(self.of_spawners, outputs["spawning_biomass"], outputs["biomass"])
        caught = outputs["catch"] if self.as_caught.any() else np.nan
        return stock.astype(float), np.where(self.as_caught, caught, outputs["yield"]).astype(float)

    def excess(self, stock: np.ndarray) -> np.ndarray:
        """Return the log of each stock over the nearest one that will do."""
        stock = np.maximum(stock, 1e-9 * self.low)
        return np.log(stock / np.clip(stock, self.low, self.high))

    def standing(self, stock: np.ndarray, names: Sequence[str]) -> str:
        """Return a line of progress."""
        distance = np.abs(self.excess(stock))
        near, worst = (distance < 0.2).sum(), distance.argmax()
        times = stock[worst] / self.middle[worst]
        furthest = f"the furthest is {names[worst]}, at {times:.2g} times"
        return f"{near} of {len(names)} species are near their targets; {furthest}"

    def overfishing(self, stock: np.ndarray, catch: np.ndarray) -> np.ndarray:
        """Return the log of the catch over its aim, had the stock been on target; 0 for none."""
        share = np.maximum(catch, 1e-9 * self.catch) / self.catch
        return np.nan_to_num(np.log(share) - self.excess(stock))


def read(source: tables.Source, context: Context) -> list[Target]:
    """Read the targets of a calibration, or a table with a row for each species."""
    import pandas as pd

    if isinstance(source, str | os.PathLike) and not os.path.isdir(source):
        table = read_table(source, names_all("species"))
    elif hasattr(source, "to_csv"):
        table = frame_table(source, "targets", numbered=True)
    else:
        return read_targets(source, context, {})
    if table.find_header(names_all("variable")):
        return read_targets(source, context, {})
    table = table.with_columns("species")
    tables.require_columns(table, ("species", *COLUMNS))
    for column in COLUMNS:
        if (unit := table.unit(column)).lower().replace(" ", "") not in _TONNES:
            message = f"the column {column} is in {unit}, and must be in tonnes"
            raise table.error(table.header, message, "Convert the values, and correct the unit.")
    seen: set[tuple[str, str]] = set()
    rows = tables.read_rows(table, lambda row: _by_species(table, row, context, seen))
    if not rows:
        raise table.error(table.header, "no species has a biomass", "Add a column biomass or ssb.")
    frame = pd.DataFrame([row[1:] for row in rows], columns=["variable", "species", "value"])
    places = (Problem("", "", table.name, row[0]) for row in rows)
    targets = read_targets(frame, context, {})
    return [replace(target, place=place) for target, place in zip(targets, places, strict=True)]


def _by_species(
    table: Table, row: Row, context: Context, seen: set[tuple[str, str]]
) -> list[tuple[int, str, str, float]]:
    try:
        name = context.model.description.species[context.species(table.text(row, "species"))]
    except InputError as error:
        raise table.error(row, error.problems[0].message, error.problems[0].remedy) from None
    found = []
    for column, variable in COLUMNS.items():
        value = tables.optional(table, row, column)
        if math.isnan(value) or (value == 0 and variable == "yield"):
            continue
        if value <= 0:
            message = f"it is {value:g}, and a target must be positive"
            raise table.error(row, message, "Correct it, or leave it empty.", column)
        if (name, variable) in seen:
            raise table.error(row, f"{name} has this target twice", "Remove one.", column)
        seen.add((name, variable))
        found.append((row.line, variable, name, value))
    return found


def _range(target: Target) -> tuple[float, float]:
    """An interval without a value counts as its middle half, in logarithms."""
    values = target.observed[target.observed > 0]
    if values.size:
        return values.mean() * math.exp(-SLACK), values.mean() * math.exp(SLACK)
    low, high = target.interval
    low, high = (high / 100, high) if math.isnan(low) else (low, high)
    high = 100 * low if math.isnan(high) else high
    margin = min((high / low) ** 0.25, 1.5)
    return low * margin, high / margin


def _check(
    targets: Sequence[Target], used: set, is_given: np.ndarray, low: np.ndarray, context: Context
) -> None:
    names = np.array(context.model.description.species)
    if not is_given.any():
        message, remedy = "no target is a biomass", "Give biomass or ssb for some species."
        raise InputError(Problem(message, remedy, targets[0].place.file))
    if (low <= 0).any():
        message = f"{listed(names[low <= 0], 5)}: there is neither a target nor a seeding biomass"
        raise InputError(Problem(message, "Give a biomass.", targets[0].place.file))
    idle = [
        f"{target.variable} of {target.species}"
        for target in targets
        if (getattr(target.quantity, "species", None), target.quantity.variable) not in used
    ]
    if idle:
        logging.getLogger("osmose_jax").warning(
            "tune follows one stock and one catch of each species, and only reports the fit to: %s",
            listed(dict.fromkeys(idle), 5),
        )
