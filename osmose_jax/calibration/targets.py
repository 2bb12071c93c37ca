"""Targets, and what their readers need to know of the run."""

import math
from collections.abc import Collection, Mapping, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from osmose_jax.calibration import losses
from osmose_jax.calibration.quantities import Quantity, Recorded, Sample, Span
from osmose_jax.config.focal import FocalSpecies, nearest
from osmose_jax.config.formats import text
from osmose_jax.config.formats.tables import plain
from osmose_jax.errors import InputError, Problem
from osmose_jax.measures import Measure, measures_with
from osmose_jax.model import Model
from osmose_jax.model.variables import Over, Variable

INTERVAL_PENALTY = 10  # times the weight, for each log unit outside the interval
CATCH_CV, STOCK_CV = 0.05, 0.25  # the defaults of the osmose R package

Keys = Mapping[str, Sized]  # the elements of each calibrated key

_ALIASES = {"landings": "yield", "ssb": "spawning_biomass", "tl": "trophic_level"}


@dataclass(frozen=True, eq=False)
class Target:
    """One component of the loss."""

    variable: str  # labels, for the table of the fit
    species: str
    quantity: Quantity
    observed: Float[np.ndarray, "time class"]  # NaN in a gap
    loss: str
    weight: float
    interval: tuple[float, float] = (math.nan, math.nan)  # NaN at an open end
    place: Problem = field(default=Problem(""), repr=False)
    survey: str = ""  # a label too
    row_weights: Float[np.ndarray, "time 1"] | None = None  # on top of `weight`, for an index
    is_dated: bool = False  # its spans are those of the data, and not the window
    held_out: Float[np.ndarray, "time class"] | None = None  # gaps in `observed`, kept for a test

    @property
    def name(self) -> str:
        return " ".join(filter(None, (self.variable, self.species, self.survey)))

    @property
    def is_fitted(self) -> bool:
        """False if all that it observes is held out."""
        return self.held_out is None or not np.isnan(self.observed).all()

    def cost(self, sample: Sample) -> Float[np.ndarray, " *candidate"]:
        """Return the weighted loss: infinite if the simulation has no value to compare."""
        if not self.is_fitted:
            return np.zeros(sample.candidates)
        with np.errstate(all="ignore"):
            simulated = self.quantity(sample)
            gaps = np.isnan(self.observed).all(axis=1)
            compared = simulated if gaps.all() else simulated[..., ~gaps, :]
            loss = losses.LOSSES[self.loss](self.observed, simulated, *self.weighting)
            if not np.isnan(self.interval).all():
                loss += INTERVAL_PENALTY * losses.interval(np.array([self.interval]), simulated)
            is_finite = np.isfinite(compared).all(axis=(-2, -1)) & np.isfinite(loss)
            return np.where(is_finite, self.weight * loss, np.inf)

    def catchability(self, simulated: np.ndarray) -> Float[np.ndarray, " *candidate"]:
        """Return the factor that an index's loss puts on the simulated values, or else 1."""
        loss = losses.LOSSES[self.loss]
        with np.errstate(all="ignore"):
            if loss is losses.index:
                return losses.log_index(self.observed, simulated, *self.weighting)[1]
            if loss in losses.OF_INDICES:
                return losses.mean_ratio(self.observed, simulated)[0]
        return np.ones(simulated.shape[:-2])

    @property
    def weighting(self) -> tuple[np.ndarray, ...]:
        """The further arguments of its loss."""
        return () if self.row_weights is None else (self.row_weights,)


@dataclass(frozen=True)
class Context(FocalSpecies):
    """The run that targets refer to."""

    first: int  # the first step that a candidate simulates
    window: Span  # of the targets that name no time
    notes: list[Problem] = field(default_factory=list)  # warnings, which are given together
    files: dict[Path, Any] = field(default_factory=dict)  # those that many rows read

    @classmethod
    def of(cls, model: Model, first: int, window: float | None) -> "Context":
        year, last = model.structure.steps_per_year, model.description.steps
        available = (last - first) / year
        if window is None:
            window = min(max(1, min(20, last // year // 3)), available)
        elif not (isinstance(window, int | float | np.number) and 1 / year <= window <= available):
            message = f"{window!r} years do not fit in the {available:g} that a candidate runs"
            raise InputError(Problem(message, "Give from one step to that many.", key="window"))
        return cls(model, first, (last - round(window * year), last))

    @property
    def year(self) -> int:
        return self.model.structure.steps_per_year

    @property
    def first_recorded(self) -> int:
        return max(self.first, self.model.structure.outputs.start_step)

    def part_of_year(self, start: int, part: int, parts: int) -> Span:
        """Return the nearest steps to a month or another part, from 0, of the year from `start`."""
        if parts > self.year:
            message = f"the data have {parts} values a year, and the model only {self.year} steps"
            raise InputError(Problem(message, "Combine them into longer periods."))
        begin, end = (
            int(start + (2 * k * self.year + parts) // (2 * parts)) for k in (part, part + 1)
        )
        return begin, end

    @property
    def regions(self) -> tuple[str, ...]:
        """The names of the output regions and of the surveys."""
        regions = self.model.recording.regions
        return regions.names if regions else ()

    def find_region(self, name: str) -> int | None:
        return next((k for k, x in enumerate(self.regions) if plain(x) == plain(name)), None)

    def region(self, name: str) -> int:
        if (rank := self.find_region(name)) is None:
            remedy = f"It has {', '.join(self.regions)}."
            remedy = remedy if self.regions else "Define it with surveys.* or output.regions.*."
            message = f"the model has no survey or region {text.shorten(name)!r}"
            raise InputError(Problem(message, remedy))
        return rank

    def catchability(self, variable: str, species: int) -> str:
        return f"q.sp{self.indices[species]}" if variable == "biomass" else ""

    @property
    def measures(self) -> dict[str, Measure]:
        return measures_with(self.model.description.configuration.processes)

    def recorded(
        self,
        variable: str,
        species: int,
        spans: tuple[Span, ...],
        per_year: bool,
        factor: str,
        region: int | None = None,
    ) -> Recorded:
        measure = self.measures[Variable.named(variable).measure_name]
        is_flow, by_fishery = measure.over in (Over.TOTAL, Over.RATE), measure.axis == "fishery"
        if region is not None:
            if measure.axis or not measure.allows(("region",)) or "_by_" in variable:
                remedy = "Use biomass, abundance, yield or a mean."
                raise InputError(Problem(f"{variable} cannot be compared within a region", remedy))
            variable, factor = f"{variable}_by_region", ""
        return Recorded(variable, species, spans, per_year, factor, is_flow, by_fishery, region)

    def span_of(self, year: int, month: int | None) -> Span:
        """Return the steps of a calendar year, or of a year of the run from 1, or of its month."""
        dates, last = self.model.dates, self.model.description.steps
        start = dates.year_of_run(year, counted_from=1) * self.year
        span = self.part_of_year(start, *((0, 1) if month is None else (month - 1, 12)))
        if span[0] < self.first or span[1] > last:
            ends = (self.first // self.year, last // self.year - 1)
            remedy = "Candidates run from {} to {}.".format(*(dates.year(k, 1) for k in ends))
            if dates.start is None and dates.could_be_calendar_year(year):
                remedy += " For calendar years, set simulation.time.start."
            raise InputError(Problem(f"year {year} is not simulated", remedy))
        return span


def variable_named(name: str, context: Context, further: Collection[str] = ()) -> str:
    """Return an output that has one number for each species and record, or one of `further`."""
    folded, measures = name.strip().lower().replace(" ", "_"), context.measures
    if folded in (*_ALIASES, *further) and folded in measures and measures[folded].process:
        message = f"{folded} names both a process's output and one of our targets"
        raise InputError(Problem(message, "Rename the output."))
    variable = _ALIASES.get(folded, folded)
    single = (key for key, each in measures.items() if each.rows == "species" and not each.axis)
    if variable not in (known := (*single, "discards", *further)):
        remedy = f"The nearest is {nearest(name, known)}."
        raise InputError(Problem(f"{text.shorten(name)!r} cannot be a target", remedy))
    return variable


def weight_of(weight: float, cv: float, default_cv: float) -> float:
    """Return the weight, or else 1 / (2 cv^2). NaN is "not given"."""
    for name, value in (("weight", weight), ("cv", cv)):
        if not (math.isnan(value) or 1e-12 <= value <= 1e12):
            raise InputError(Problem(f"the {name} is {value:g}", "Give a positive number."))
    if not math.isnan(weight):
        return weight
    return 1 / (2 * (default_cv if math.isnan(cv) else cv) ** 2)


def default_cv(variable: str) -> float:
    return {"yield": CATCH_CV, "catch": CATCH_CV, "discards": 0.1}.get(variable, STOCK_CV)
