"""Targets on a class of age or length within a species: its mortality, diet and predators."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from osmose_jax.analysis.mortality import hatching_lengths
from osmose_jax.calibration import tables
from osmose_jax.calibration.quantities import NATURAL_CAUSES, Quantity, Sample, Span
from osmose_jax.calibration.targets import Context
from osmose_jax.config.focal import nearest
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
UNITS = dict.fromkeys(CAUSES, "1/year") | {"diet": "%", "predator_share": "%"}
COLUMNS = ("from_age", "to_age", "from_length", "to_length", "prey", "predator")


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
        rates = sample.during(self.variable, (first, last))[..., self.species, chosen, :]
        has_fish = rates.sum(axis=-1) > 0
        years = has_fish.mean(axis=0) * (last - first) / sample.steps_per_year
        return _quotient(np.where(has_fish, sample.rate_of(rates, self.causes), 0).sum(0), years)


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
        records = sample.during(self.variable, self.spans[0])[..., self.species, :, :]
        eaten = records[..., chosen, :].sum(axis=(0, -2))
        return _quotient(100 * eaten[..., list(self.prey)].sum(axis=-1), eaten.sum(axis=-1))


@dataclass(frozen=True)
class PredatorShare:
    """The share (%) of some predators in the predation mortality of a class."""

    species: int
    band: Band
    predators: tuple[int, ...]
    spans: tuple[Span, ...]

    @property
    def variable(self) -> str:
        return f"predation_mortality_by_{self.band.grouping}"

    def __call__(self, sample: Sample) -> np.ndarray:
        chosen = self.band.holds(sample.classes[self.band.grouping]).argmax()
        records = sample.during(self.variable, self.spans[0])
        rates = records[..., self.species, chosen, :].sum(axis=0)
        return _quotient(100 * rates[..., list(self.predators)].sum(axis=-1), rates.sum(axis=-1))


def _quotient(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Return one time and one class. A part of nothing is 0."""
    return np.asarray(part / np.where(whole == 0, 1.0, whole))[..., None, None]


OfClass = ClassMortality | DietShare | PredatorShare


def read(
    table: Table, row: Row, variable: str, species: int, span: Span, context: Context
) -> tuple[str, OfClass]:
    """Return the label of a row's target, and its simulated side."""
    band, label = _band(table, row)
    column = {"diet": "prey", "predator_share": "predator"}.get(variable)
    refuse_columns(table, row, variable, {"prey", "predator"} - {column or ""})
    model = context.model
    if column == "prey":
        known = [[stage.species, stage.label] for stage in diet_stages(model)]
        known += [[name] for name in model.description.resources]
        prey = _positions(names := table.text(row, column), column, known)
        return f"diet of {names}{label}", DietShare(species, band, prey, (span,))
    band = _without_eggs(band, context)
    if column == "predator":
        known = [[name] for name in model.description.species + model.description.background]
        predators = _positions(names := table.text(row, column), column, known)
        return f"predation by {names}{label}", PredatorShare(species, band, predators, (span,))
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
        if isinstance(each, OfClass):
            grouping, low, high = each.band
            bounds.setdefault(grouping, {0.0}).update((low, high))
    return {grouping: sorted(edges - {math.inf}) for grouping, edges in bounds.items()}


def cut_class(quantity: Quantity, bounds: dict[str, list[float]]) -> str:
    """Say if other rows split a class of mortality: masses add up, but rates do not."""
    if isinstance(quantity, ClassMortality | PredatorShare):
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


def _without_eggs(band: Band, context: Context) -> Band:
    """Larval mortality would swamp a first class, so that begins just after hatching."""
    is_age = band.grouping == "age"
    hatched = 1 / context.year if is_age else max(hatching_lengths(context.model))
    band = band._replace(low=max(band.low, hatched))
    if band.high - band.low < (0.999 / context.year if is_age else 1e-3):
        message = "without the eggs, the class holds less than one time step of growth"
        raise InputError(Problem(message, "Widen it."))
    return band


def _positions(names: str, role: str, known: list[list[str]]) -> tuple[int, ...]:
    """Return the positions in `known` that have one of these names, which are joined by +."""
    if names.lower() in MISSING:
        raise InputError(Problem(f"this target needs a {role}", f"Name it in the column {role}."))
    positions: set[int] = set()
    for name in names.split("+"):
        found = [k for k, labels in enumerate(known) if _folded(name) in map(_folded, labels)]
        if not found:
            close = nearest(name, (label for labels in known for label in labels))
            message = f"the model has no {role} {name.strip()!r}"
            raise InputError(Problem(message, f"The nearest is {close}."))
        positions.update(found)
    return tuple(sorted(positions))


def _folded(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()
