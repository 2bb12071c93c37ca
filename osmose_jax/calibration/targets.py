"""Targets, and what their readers need to know of the run."""

import math
from collections.abc import Collection, Mapping, Sized
from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Float

from osmose_jax.calibration import losses
from osmose_jax.calibration.quantities import Quantity, Recorded, Sample, Span
from osmose_jax.config.focal import FocalSpecies, nearest
from osmose_jax.config.formats import text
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

    def catchability(self, variable: str, species: int) -> str:
        return f"q.sp{self.indices[species]}" if variable == "biomass" else ""

    @property
    def measures(self) -> dict[str, Measure]:
        return measures_with(self.model.description.configuration.processes)

    def recorded(
        self, variable: str, species: int, spans: tuple[Span, ...], per_year: bool, factor: str
    ) -> Recorded:
        measure = self.measures[Variable.named(variable).measure_name]
        is_flow, by_fishery = measure.over in (Over.TOTAL, Over.RATE), measure.axis == "fishery"
        return Recorded(variable, species, spans, per_year, factor, is_flow, by_fishery)

    def require_simulated(self, span: Span) -> None:
        if span[0] < self.first or span[1] > self.model.description.steps:
            years = (self.first // self.year + 1, self.model.description.steps // self.year)
            message = f"year {math.ceil(span[1] / self.year)} is not simulated"
            remedy = "Years count from the start of the run; candidates run {} to {}."
            raise InputError(Problem(message, remedy.format(*years)))


def variable_named(name: str, context: Context, further: Collection[str] = ()) -> str:
    """Return an output that has one number for each species and record, or one of `further`."""
    folded, measures = name.strip().lower().replace(" ", "_"), context.measures
    if folded in (*_ALIASES, *further) and folded in measures and measures[folded].process:
        message = f"{folded} names both a process's output and one of our targets"
        raise InputError(Problem(message, "Rename the output."))
    variable = _ALIASES.get(folded, folded)
    plain = (key for key, each in measures.items() if each.rows == "species" and not each.axis)
    if variable not in (known := (*plain, "discards", *further)):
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
