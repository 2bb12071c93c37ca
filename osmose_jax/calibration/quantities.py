"""The simulated side of a target: an output over spans of time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import numpy as np
from jaxtyping import Float, Int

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
    region: int | None = None  # its position among the regions and surveys
    lower_bounds: tuple[float, ...] = ()  # cm: the data's classes, which may join the model's

    def __call__(self, sample: Sample) -> np.ndarray:
        batch = sample.candidates
        records = sample.outputs[self.variable].take(self.species, axis=1 + len(batch))
        firsts, lasts = np.searchsorted(sample.ends, np.transpose(self.spans), side="right")
        counts = lasts - firsts
        if (counts == counts[0]).all():
            totals = records[firsts + np.arange(counts[0])[:, None]].sum(axis=0)
        else:
            totals = np.stack(
                [records[a:b].sum(axis=0) for a, b in zip(firsts, lasts, strict=True)]
            )
        years = np.diff(self.spans)[:, 0] / sample.steps_per_year
        divisors = (years if self.per_year else 1) if self.is_flow else counts
        values = np.moveaxis((totals.T / divisors).T, 0, len(batch))
        if self.lower_bounds and len(self.lower_bounds) != values.shape[-1]:
            starts = np.searchsorted(sample.classes["size"], np.array(self.lower_bounds) - 1e-3)
            values = np.add.reduceat(values, starts, axis=-1)
        values = values.sum(axis=-1) if self.by_fishery else values
        values = values if self.region is None else values[..., self.region]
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
