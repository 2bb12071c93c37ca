"""The simulated side of a target: an output over spans of time, or a penalty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from osmose_jax.calibration.losses import OFFSET
from osmose_jax.calibration.parameters import Values
from osmose_jax.measures.deaths import is_additional
from osmose_jax.state import Cause

Span: TypeAlias = tuple[int, int]  # steps, the first included and the last not

NATURAL_CAUSES = [Cause.PREDATION, Cause.STARVATION, Cause.ADDITIONAL]


@dataclass(frozen=True)
class Sample:
    """The outputs of a candidate, or of a batch: of one replicate, or the mean of several."""

    outputs: Mapping[str, Float[np.ndarray, "record ..."]]  # then [candidate,] species, classes
    ends: Int[np.ndarray, " record"]  # steps
    steps_per_year: int
    values: Values  # of the parameters, with the same axis of candidates
    classes: Mapping[str, np.ndarray] = field(default_factory=dict)  # lower bounds, by grouping
    causes: tuple[str, ...] = ()  # the labels of that dimension
    candidates: tuple[int, ...] = ()  # the shape of a batch

    def during(self, variable: str, span: Span) -> np.ndarray:
        first, last = np.searchsorted(self.ends, span, side="right")
        return self.outputs[variable][first:last]

    def rate_of(self, rates: Float[np.ndarray, "... cause"], causes: Sequence[Cause]) -> np.ndarray:
        """Return the sum over some causes. Foraging and a process's causes count as additional."""
        further = range(len(Cause), len(self.causes)) if Cause.ADDITIONAL in causes else ()
        additional = [rank for rank in further if is_additional(self.causes[rank])]
        return rates[..., [*causes, *additional]].sum(axis=-1)


class Quantity(Protocol):
    @property
    def variable(self) -> str | None:
        """The output that it needs."""

    @property
    def spans(self) -> tuple[Span, ...]: ...

    def __call__(self, sample: Sample) -> Float[np.ndarray, "*candidate time class"]: ...


@dataclass(frozen=True)
class Recorded:
    """An output of one species. Over a span, stocks are averaged and flows are summed."""

    variable: str
    species: int
    spans: tuple[Span, ...]
    per_year: bool = False  # a flow is divided by the years of its span
    catchability: str = ""  # the key of the parameter that multiplies it, if there is one
    is_flow: bool = False
    by_fishery: bool = False  # the fisheries are added up

    def __call__(self, sample: Sample) -> np.ndarray:
        rows, batch = [], sample.candidates
        for span in self.spans:
            records = sample.during(self.variable, span).take(self.species, axis=1 + len(batch))
            if not self.is_flow:
                rows.append(records.mean(axis=0))
                continue
            years = (span[1] - span[0]) / sample.steps_per_year
            rows.append(records.sum(axis=0) / (years if self.per_year else 1))
        values = np.stack(rows, axis=len(batch))
        values = values.sum(axis=-1) if self.by_fishery else values
        factor = np.asarray(sample.values.get(self.catchability, 1))[..., None, None]
        return factor * values.reshape(*batch, len(self.spans), -1)


@dataclass(frozen=True)
class OfFishery(Recorded):
    """The landings or discards of one fishery, of all focal species. `species` is not read."""

    fishery: int = 0

    def __call__(self, sample: Sample) -> np.ndarray:
        records = (sample.during(self.variable, span) for span in self.spans)
        totals = [each[..., self.fishery].sum(axis=(0, -1)) for each in records]
        return np.stack(totals, axis=-1)[..., None]


@dataclass(frozen=True)
class LogDeviates:
    """The logs of parameters that multiply something, to be shrunk towards 0."""

    keys: tuple[str, ...]
    variable = None
    spans = ()

    def __call__(self, sample: Sample) -> np.ndarray:
        factors = [sample.values[key].reshape(*sample.candidates, -1) for key in self.keys]
        return np.log(np.concatenate(factors, axis=-1))[..., None]


@dataclass(frozen=True)
class BiomassLimit:
    """For each species, the root of `lnorm2` over the years in which it is beyond its limit."""

    limits: Mapping[int, float]  # t, by species
    is_upper: bool
    spans: tuple[Span, ...]
    variable = "biomass"

    def __call__(self, sample: Sample) -> np.ndarray:
        biomass = np.array([sample.during("biomass", span).mean(axis=0) for span in self.spans])
        limits = np.array(list(self.limits.values()))
        excess = np.log((biomass[..., list(self.limits)] + OFFSET) / (limits + OFFSET))
        excess = np.maximum(excess if self.is_upper else -excess, 0)
        return np.sqrt((excess**2).sum(axis=0))[..., None]


@dataclass(frozen=True)
class GrowthGap:
    """For each species, 100 mean(d^2): d is the log ratio of expected to mean length at age."""

    lengths: Mapping[int, tuple[float, ...]]  # cm, by species and year of age
    spans: tuple[Span, ...]
    variable = "mean_size_by_age"

    @property
    def ages(self) -> int:
        return max(map(len, self.lengths.values()))

    def __call__(self, sample: Sample) -> np.ndarray:
        # An age class that never has fish has no length, and is left out.
        simulated = np.ma.masked_invalid(sample.during(self.variable, self.spans[0])).mean(axis=0)
        gaps = []
        for species, lengths in self.lengths.items():
            ratios = (np.array(lengths) + 1e-4) / (simulated[..., species, : len(lengths)] + 1e-4)
            gaps.append(np.ma.filled(100 * (np.ma.log(ratios) ** 2).mean(axis=-1), np.nan))
        return np.stack(gaps, axis=-1)[..., None]


@dataclass(frozen=True)
class MortalityGap:
    """10 mean(d^2): d is the log ratio of natural mortality to a schedule, from age 1."""

    species: int
    schedule: tuple[float, ...]  # per year, by year of age from 0
    spans: tuple[Span, ...]
    variable = "mortality_by_age"

    @property
    def ages(self) -> int:
        return len(self.schedule)

    def __call__(self, sample: Sample) -> np.ndarray:
        (first, last), ages = self.spans[0], slice(1, self.ages)
        rates = sample.during(self.variable, (first, last))[..., self.species, ages, :]
        natural = sample.rate_of(rates, NATURAL_CAUSES).sum(axis=0) * sample.steps_per_year
        gaps = np.log((natural / (last - first) + 1e-4) / (np.array(self.schedule[ages]) + 1e-4))
        return 10 * np.nanmean(gaps**2, axis=-1, keepdims=True)[..., None]
