"""Targets on a class of age or length within a species: its mortality and its diet."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from osmose_jax.calibration import tables
from osmose_jax.calibration.quantities import NATURAL_CAUSES, Quantity, Sample, Span
from osmose_jax.calibration.targets import Context
from osmose_jax.config.formats.tables import MISSING, Row, Table
from osmose_jax.errors import InputError, Problem
from osmose_jax.recording.labels import diet_stages
from osmose_jax.state import Cause

CAUSES = {
    "natural_mortality": tuple(NATURAL_CAUSES),
    "predation_mortality": (Cause.PREDATION,),
    "other_mortality": (Cause.STARVATION, Cause.ADDITIONAL),
    "fishing_mortality": (Cause.FISHING,),
    "total_mortality": (*NATURAL_CAUSES, Cause.FISHING),
}
UNITS = dict.fromkeys(CAUSES, "1/year") | {"diet": "%"}
COLUMNS = ("from_age", "to_age", "from_length", "to_length", "prey")


class Band(NamedTuple):
    """The fish from one age (years) or length (cm) up to, but not including, another."""

    grouping: str  # "age" or "size"
    low: float
    high: float

    def holds(self, lower_bounds: np.ndarray) -> np.ndarray:
        bounds = lower_bounds * (1 + 1e-5)  # the labels of classes have six digits
        return (bounds >= self.low) & (bounds < self.high)


@dataclass(frozen=True)
class ClassMortality:
    """The yearly rate of some causes. A record in which the class has no fish is left out."""

    species: int
    band: Band
    causes: tuple[Cause, ...]
    spans: tuple[Span, ...]

    @property
    def variable(self) -> str:
        return f"mortality_by_{self.band.grouping}"

    def __call__(self, sample: Sample) -> np.ndarray:
        ((first, last),) = self.spans
        chosen = self.band.holds(sample.classes[self.band.grouping]).argmax()
        rates = sample.during(self.variable, (first, last))[:, self.species, chosen]
        has_fish = rates.sum(axis=1) > 0
        years = has_fish.mean() * (last - first) / sample.steps_per_year
        return np.array([[rates[has_fish][:, self.causes].sum() / years if years else 0.0]])


@dataclass(frozen=True)
class DietShare:
    """The share (%) of some prey in the mass that a class eats. It is 0 if nothing is eaten."""

    species: int
    band: Band
    prey: tuple[int, ...]
    spans: tuple[Span, ...]

    @property
    def variable(self) -> str:
        return f"diet_by_{self.band.grouping}"

    def __call__(self, sample: Sample) -> np.ndarray:
        chosen = self.band.holds(sample.classes[self.band.grouping])
        records = sample.during(self.variable, self.spans[0])[:, self.species]
        eaten = records[:, chosen].sum(axis=(0, 1))
        return np.array([[100 * eaten[list(self.prey)].sum() / (eaten.sum() or 1.0)]])


def read(
    table: Table, row: Row, variable: str, species: int, span: Span, context: Context
) -> tuple[str, ClassMortality | DietShare]:
    """Return the label of a row's target, and its simulated side."""
    band, label = _band(table, row)
    if variable == "diet":
        names = table.text(row, "prey")
        return f"diet of {names}{label}", DietShare(species, band, _prey(names, context), (span,))
    refuse_columns(table, row, variable, ["prey"])
    if band.grouping == "age":  # the eggs and their larval mortality are left out
        band = band._replace(low=max(band.low, 1 / context.year))
        if (band.high - band.low) * context.year < 0.999:
            raise InputError(Problem("the ages span less than one time step", "Widen them."))
    return variable + label, ClassMortality(species, band, CAUSES[variable], (span,))


def refuse_columns(table: Table, row: Row, variable: str, columns: Iterable[str] = COLUMNS) -> None:
    for column in columns:
        if table.text(row, column).lower() not in MISSING:
            message = f"a target of {variable} cannot have a {column}"
            raise InputError(Problem(message, "Empty that cell."))


def class_bounds(quantities: Iterable[Quantity]) -> dict[str, list[float]]:
    """Return the lower bounds of the classes that must be recorded, by grouping."""
    bounds: dict[str, set[float]] = {}
    for each in quantities:
        if isinstance(each, ClassMortality | DietShare):
            grouping, low, high = each.band
            bounds.setdefault(grouping, {0.0}).update((low, high))
    return {grouping: sorted(edges - {math.inf}) for grouping, edges in bounds.items()}


def cut_class(quantity: Quantity, bounds: dict[str, list[float]]) -> str:
    """Say if other rows split a class of mortality: masses add up, but rates do not."""
    if isinstance(quantity, ClassMortality):
        grouping, low, high = quantity.band
        if cuts := [bound for bound in bounds[grouping] if low < bound < high]:
            return f"another row has a bound at {cuts[0]:g}, within this row's class"
    return ""


def _band(table: Table, row: Row) -> tuple[Band, str]:
    ends = {
        word: [tables.optional(table, row, f"{end}_{word}") for end in ("from", "to")]
        for word in ("age", "length")
    }
    given = [word for word, pair in ends.items() if not np.isnan(pair).all()]
    if len(given) > 1:
        raise InputError(Problem("the row has both ages and lengths", "Keep one of the two."))
    if not given:
        return Band("age", 0.0, math.inf), ""
    (word,) = given
    low, high = np.where(np.isnan(ends[word]), [0, math.inf], ends[word]).tolist()
    if not 0 <= low < high:
        message = f"the {word}s from {low:g} to {high:g} hold no fish"
        raise InputError(Problem(message, f"A class ends just below its to_{word}."))
    label = f", {word} {low:g}" + ("+" if high == math.inf else f" to {high:g}")
    return Band("age" if word == "age" else "size", low, high), label


def _prey(names: str, context: Context) -> tuple[int, ...]:
    """Return the positions of species, diet stages or resources, with + between their names."""
    resources, stages = context.model.description.resources, diet_stages(context.model)
    known = [(stage.species, stage.label) for stage in stages] + [(name,) for name in resources]
    if names.lower() in MISSING:
        raise InputError(Problem("a diet target needs a prey", "Name it in the column prey."))
    positions: set[int] = set()
    for name in names.split("+"):
        found = [k for k, labels in enumerate(known) if _folded(name) in map(_folded, labels)]
        if not found:
            nearest = tables.nearest(name, (label for labels in known for label in labels))
            message = f"the model has no prey {name.strip()!r}"
            raise InputError(Problem(message, f"The nearest is {nearest}."))
        positions.update(found)
    return tuple(sorted(positions))


def _folded(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()
