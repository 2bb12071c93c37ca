"""The simulated side of calibrar's penalties, which need no observations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.calibration.losses import OFFSET
from osmose_jax.calibration.quantities import NATURAL_CAUSES, Sample, Span

TINY = 1e-4  # the R package of OSMOSE adds it to lengths and rates before taking their ratio


class Part(NamedTuple):
    """What one part of a penalty is about."""

    species: int = -1
    span: Span | None = None
    parameter: str = ""


class Penalty:
    """Values that should be near 0. Each is split into signed parts, for the residuals."""

    one_sided: ClassVar[bool] = False  # a part is 0 within some limit

    @property
    def count(self) -> int:
        """Of the values."""
        raise NotImplementedError

    @property
    def labels(self) -> list[Part]:
        raise NotImplementedError

    def parts(self, sample: Sample) -> Float[np.ndarray, "*candidate part"]:
        """Their squares add up to those of the values."""
        raise NotImplementedError


@dataclass(frozen=True)
class LogDeviates(Penalty):
    """The logs of parameters that multiply something, to be shrunk towards 0."""

    lengths: Mapping[str, int]  # by key
    variable = None
    spans = ()

    @property
    def count(self) -> int:
        return sum(self.lengths.values())

    @property
    def labels(self) -> list[Part]:
        return [
            Part(parameter=f"{key}[{k}]" if length > 1 else key)
            for key, length in self.lengths.items()
            for k in range(length)
        ]

    def parts(self, sample: Sample) -> np.ndarray:
        factors = [sample.values[key].reshape(*sample.candidates, -1) for key in self.lengths]
        return np.log(np.concatenate(factors, axis=-1))

    def __call__(self, sample: Sample) -> np.ndarray:
        return self.parts(sample)[..., None]


@dataclass(frozen=True)
class BiomassLimit(Penalty):
    """For each species, the root of `lnorm2` over the years in which it is beyond its limit."""

    limits: Mapping[int, float]  # t, by species
    is_upper: bool
    spans: tuple[Span, ...]
    variable = "biomass"
    one_sided = True

    @property
    def count(self) -> int:
        return len(self.limits)

    @property
    def labels(self) -> list[Part]:
        return [Part(species, span) for span in self.spans for species in self.limits]

    def parts(self, sample: Sample) -> np.ndarray:
        return np.concatenate(list(self._excess(sample)), axis=-1)

    def __call__(self, sample: Sample) -> np.ndarray:
        return np.sqrt((self._excess(sample) ** 2).sum(axis=0))[..., None]

    def _excess(self, sample: Sample) -> Float[np.ndarray, "year *candidate species"]:
        biomass = np.array([sample.during("biomass", span).mean(axis=0) for span in self.spans])
        limits = np.array(list(self.limits.values()))
        excess = np.log((biomass[..., list(self.limits)] + OFFSET) / (limits + OFFSET))
        return np.maximum(excess, 0) if self.is_upper else np.minimum(excess, 0)


@dataclass(frozen=True, kw_only=True)
class AgeGaps(Penalty):
    """For each species, factor * mean(d^2), where d is a log ratio for each year of age.

    An age that never has fish is left out. A species without any adds nothing here: its collapse
    has a cost of its own.
    """

    spans: tuple[Span, ...]
    is_raw: bool = False  # the values are the d themselves
    factor: ClassVar[float]

    @property
    def widths(self) -> Mapping[int, int]:
        """How many ages each species has."""
        raise NotImplementedError

    def gaps(self, sample: Sample) -> list[np.ma.MaskedArray]:
        """Return d of each species, on the axes (candidate, age)."""
        raise NotImplementedError

    @property
    def count(self) -> int:
        return sum(self.widths.values()) if self.is_raw else len(self.widths)

    @property
    def labels(self) -> list[Part]:
        return [Part(k, self.spans[0]) for k, width in self.widths.items() for _ in range(width)]

    def parts(self, sample: Sample) -> np.ndarray:
        parts = []
        for gaps in self.gaps(sample):
            total = gaps.shape[-1] if self.is_raw else self.factor * self._value(gaps)[..., None]
            known = np.maximum(gaps.count(axis=-1, keepdims=True), 1)
            parts.append(gaps.filled(0) * np.sqrt(total / known))
        return np.concatenate(parts, axis=-1)

    def __call__(self, sample: Sample) -> np.ndarray:
        if self.is_raw:
            return self.parts(sample)[..., None]
        return np.stack([self._value(gaps) for gaps in self.gaps(sample)], axis=-1)[..., None]

    def _value(self, gaps: np.ma.MaskedArray) -> np.ndarray:
        squares = (gaps.filled(0) ** 2).sum(axis=-1)
        return np.asarray(self.factor * (squares / np.maximum(gaps.count(axis=-1), 1)))


@dataclass(frozen=True)
class GrowthGap(AgeGaps):
    """d is the log ratio of the mean length at age to the expected one."""

    lengths: Mapping[int, tuple[float, ...]]  # cm, by species and year of age
    variable = "mean_size_by_age"
    factor = 100

    @property
    def widths(self) -> Mapping[int, int]:
        return {species: len(lengths) for species, lengths in self.lengths.items()}

    @property
    def ages(self) -> int:
        return max(self.widths.values())

    def gaps(self, sample: Sample) -> list[np.ma.MaskedArray]:
        records = sample.during(self.variable, self.spans[0])
        return [
            _log_gap(np.ma.masked_invalid(records[..., k, : len(each)]).mean(axis=0), each)
            for k, each in self.lengths.items()
        ]


@dataclass(frozen=True)
class MortalityGap(AgeGaps):
    """d is the log ratio of natural mortality to a schedule by age, from age 1."""

    species: int
    schedule: tuple[float, ...]  # per year, by year of age from 0
    variable = "mortality_by_age"
    factor = 10

    @property
    def widths(self) -> Mapping[int, int]:
        return {self.species: self.ages - 1}

    @property
    def ages(self) -> int:
        return len(self.schedule)

    def gaps(self, sample: Sample) -> list[np.ma.MaskedArray]:
        (first, last), ages = self.spans[0], slice(1, self.ages)
        rates = sample.during(self.variable, (first, last))[..., self.species, ages, :]
        natural = sample.rate_of(rates, NATURAL_CAUSES).sum(axis=0) * sample.steps_per_year
        return [_log_gap(natural / (last - first), self.schedule[ages])]


class Stages(NamedTuple):
    """A schedule of natural mortality by length."""

    bounds: tuple[float, ...]  # cm, between the stages
    rates: tuple[float, ...]  # per year
    ages: int  # years that the species lives


@dataclass(frozen=True)
class CaddyGap(AgeGaps):
    """d is the log ratio of natural mortality to that of the stage which the fish have reached."""

    stages: Mapping[int, Stages]  # by species
    variable = "mortality_by_age"
    second_variable = "mean_size_by_age"
    factor = 10

    @property
    def widths(self) -> Mapping[int, int]:
        return {species: each.ages - 1 for species, each in self.stages.items()}

    @property
    def ages(self) -> int:
        return max(each.ages for each in self.stages.values())

    def gaps(self, sample: Sample) -> list[np.ma.MaskedArray]:
        ((first, last),) = self.spans
        rates, sizes = (
            sample.during(x, (first, last)) for x in (self.variable, self.second_variable)
        )
        per_year, gaps = len(rates) * sample.steps_per_year / (last - first), []
        for species, stages in self.stages.items():
            lengths = sizes[..., species, 1 : stages.ages]
            natural = sample.rate_of(rates[..., species, 1 : stages.ages, :], NATURAL_CAUSES)
            expected = np.take(stages.rates, np.searchsorted(stages.bounds, lengths))
            is_empty = ~np.isfinite(lengths + natural)
            means = (
                np.ma.array(x, mask=is_empty).mean(axis=0) for x in (natural * per_year, expected)
            )
            gaps.append(_log_gap(*means))
        return gaps


def _log_gap(simulated: np.ndarray, expected: np.ndarray | tuple[float, ...]) -> np.ma.MaskedArray:
    return np.ma.masked_invalid(np.ma.log((simulated + TINY) / (np.ma.array(expected) + TINY)))
