"""A whole model of Ecopath with Ecosim, as its `.eiixml` export holds it.

The export has the inputs only. The mass balance of Christensen & Walters (2004) gives the rest:
B P/B EE = predation + catch + accumulation + net emigration, for each living group.
"""

import csv
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.config.formats.tables import Table, typed_table
from osmose_jax.errors import InputError, Problem, listed

ROOT_TAG = "EwEModel"
UNSET = -9999  # Ecopath's mark for a value that it is to estimate
_DETRITUS = 2  # types: 0 for consumers, 1 for producers, and between them for both at once


def model_table(root: ElementTree.Element, name: str, stocks: bool = True) -> Table:
    """Return the groups with their levels, omnivory, catches and, if asked, biomass and P/B."""
    groups, fleets = (_Records.of(root, name, f"Ecopath{what}") for what in ("Group", "Fleet"))
    meals, catches = (_Records.of(root, name, f"Ecopath{what}") for what in ("DietComp", "Catch"))
    diet = np.zeros((len(groups.rows),) * 2)
    diet[meals.places("PredID", groups), meals.places("PreyID", groups)] = meals.numbers("Diet", 0)
    catch = np.zeros((len(fleets.rows), len(groups.rows)))
    dead_discards = catches.numbers("Discards", 0) * catches.numbers("DiscardMortality", 1)
    places = catches.places("FleetID", fleets), catches.places("GroupID", groups)
    catch[places] = catches.numbers("Landing", 0) + dead_discards

    kinds = groups.numbers("Type")
    diet[kinds >= _DETRITUS] = 0
    try:
        levels, omnivory = trophic_levels(diet, groups.numbers("ImpVar", 0), kinds)
    except np.linalg.LinAlgError:
        raise meals.error("some groups eat only each other, so they have no level") from None
    columns = {"TL": levels, "OI": omnivory}
    if stocks:
        balanced = _balance(groups, diet, catch.sum(axis=0), kinds < _DETRITUS)
        columns["biomass"], columns["prod"] = balanced
    header = ["group_name", *columns, *(f"catch.{each}" for each in fleets.texts("FleetName"))]
    numbers = np.vstack([*columns.values(), catch]).T.tolist()
    rows = ([group, *row] for group, row in zip(groups.texts("GroupName"), numbers, strict=True))
    return typed_table([header, *rows], name)


def trophic_levels(
    diet: Float[np.ndarray, "predator prey"],
    imported: Float[np.ndarray, " predator"],
    produced: Float[np.ndarray, " predator"],
) -> tuple[np.ndarray, np.ndarray]:
    """Return each level, 1 above the mean of the prey's, and the variance of the prey's levels.

    Imported food does not count. `produced` is the share of the intake that is not eaten.
    """
    eaten = diet.sum(axis=1) + imported
    local = np.where(diet.any(axis=1), diet.sum(axis=1), 1)
    shares = diet * (np.minimum(eaten, 1 - np.minimum(produced, 1)) / local)[:, None]
    levels = np.linalg.solve(np.eye(len(diet)) - shares, np.ones(len(diet)))
    levels = np.maximum(levels.round(9), 1)  # a herbivore is at 2, not a rounding error below
    return levels, (shares * (levels - (levels[:, None] - 1)) ** 2).sum(axis=1)


def _balance(
    groups: "_Records", diet: np.ndarray, catch: np.ndarray, living: Bool[np.ndarray, " group"]
) -> tuple[np.ndarray, np.ndarray]:
    """Return B and P/B. Given EE, the balance is linear in whichever of the two is unset."""
    biomass, rate, intake, conversion, efficiency = (
        groups.numbers(column)
        for column in ("Biomass", "ProdBiom", "ConsBiom", "ProdCons", "EcoEfficiency")
    )
    efficiency = np.where(np.isnan(efficiency), 1 - groups.numbers("OtherMort", np.nan), efficiency)
    rate = np.where(np.isnan(rate), intake * conversion, rate)
    intake = np.where(np.isnan(intake), rate / np.where(conversion > 0, conversion, np.nan), intake)
    intake[~diet.any(axis=1)] = 0
    rate[~living], biomass[~living] = 0, np.nan_to_num(biomass[~living])
    lacks_biomass, lacks_rate = np.isnan(biomass), np.isnan(rate)
    unknown = lacks_biomass | lacks_rate
    if not unknown.any():
        return biomass, rate

    # losses = per_biomass @ B + fixed. A flow that is given as a rate replaces its amount.
    rates = [groups.numbers(column, 0) for column in ("BiomAccRate", "EmigRate")]
    amounts = [groups.numbers(column, 0) for column in ("BiomAcc", "Emigration")]
    per_biomass = np.where(diet > 0, diet * intake[:, None], 0).T + np.diag(sum(rates))
    fixed = catch - groups.numbers("Immigration", 0) + np.where(rates, 0, amounts).sum(axis=0)
    matrix = np.diag(efficiency * np.where(lacks_biomass, rate, biomass))
    matrix[:, lacks_biomass] -= per_biomass[:, lacks_biomass]
    fixed += per_biomass[:, ~lacks_biomass] @ biomass[~lacks_biomass]
    matrix, fixed = matrix[np.ix_(unknown, unknown)], fixed[unknown]
    unsolved = ~(np.isfinite(matrix).all(axis=1) & np.isfinite(fixed))
    if not unsolved.any():
        solution = np.linalg.lstsq(matrix, fixed)[0]
        unsolved = (solution <= 0) | ~np.isclose(matrix @ solution, fixed)
    if unsolved.any():
        names = listed(np.array(groups.texts("GroupName"))[unknown][unsolved].tolist(), 5)
        remedy = "Export Basic estimates from Ecopath, and give this file with --catches."
        message = f"the mass balance gives no positive biomass and P/B for {names}"
        raise InputError(Problem(message, remedy, groups.file))
    biomass[lacks_biomass] = solution[lacks_biomass[unknown]]
    rate[lacks_rate] = solution[lacks_rate[unknown]]
    return biomass, rate


@dataclass(frozen=True)
class _Records:
    """One table of the export, in the order that Ecopath shows it."""

    file: str
    title: str
    rows: list[dict[str, str]]

    @classmethod
    def of(cls, root: ElementTree.Element, file: str, title: str) -> "_Records":
        table = root.find(f"Table[@Name='{title}']")
        records = cls(file, title, [])
        if table is None:
            raise records.error("it is missing")
        columns = [each.partition(":")[0] for each in table.get("Columns", "").split(",")]
        for row in table:
            cells = next(csv.reader([(row.text or "").replace("\n", " ")]), [])
            if len(cells) != len(columns):
                raise records.error(f"a row has {len(cells)} cells for {len(columns)} columns")
            records.rows.append(dict(zip(columns, cells, strict=True)))
        order = np.argsort(records.numbers("Sequence", 0), kind="stable")
        return cls(file, title, [records.rows[at] for at in order])

    def error(self, message: str) -> InputError:
        remedy = "Export the model again from Ecopath with Ecosim."
        return InputError(Problem(message, remedy, self.file, None, f"table {self.title}"))

    def texts(self, column: str) -> list[str]:
        if self.rows and column not in self.rows[0]:
            raise self.error(f"the column {column} is missing")
        return [row[column] for row in self.rows]

    def numbers(self, column: str, default: float | None = None) -> np.ndarray:
        """Return a column, with `default` or NaN where it is unset. A default makes it optional."""
        cells = self.texts(column) if default is None else [r.get(column) for r in self.rows]
        try:
            values = np.array([float(cell or UNSET) for cell in cells])
        except ValueError as error:
            raise self.error(f"the column {column} does not hold numbers ({error})") from None
        return np.where(values > UNSET, values, np.nan if default is None else default)

    def places(self, column: str, others: "_Records") -> list[int]:
        """Return the positions of the groups or fleets that a column refers to."""
        own = others.texts(f"{others.title.removeprefix('Ecopath')}ID")
        positions = {number: position for position, number in enumerate(own)}
        if strays := set(self.texts(column)) - set(positions):
            raise self.error(f"the {column} {min(strays)} is not in {others.title}")
        return [positions[number] for number in self.texts(column)]
