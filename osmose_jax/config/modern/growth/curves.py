"""Lifespans, growth curves and weights."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from osmose_jax.config.common.basics import focal_species, nearest_step, padded, steps_per_year
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.model.modern import GrowthParams

TONNES_PER_GRAM = 1e-6
OSMOSE_3_GROWTH_FACTOR = 2.0  # a full ration gives twice the mean gain


class Curve(Protocol):
    """Mean length (cm) against age (years)."""

    def length(self, age: np.ndarray) -> np.ndarray: ...

    def age(self, length: np.ndarray) -> np.ndarray:
        """Infinite for a length that is never reached."""
        ...


CurveReader = Callable[[Reader, int], Curve]


@dataclass(frozen=True)
class VonBertalanffy:
    """A straight line from the egg up to the threshold age, then von Bertalanffy's curve."""

    asymptote: float
    rate: float
    origin: float
    threshold: float
    egg: float

    def adult_length(self, age: np.ndarray | float) -> np.ndarray:
        return self.asymptote * -np.expm1(-self.rate * (np.asarray(age, float) - self.origin))

    def length(self, age: np.ndarray) -> np.ndarray:
        joint = max(float(self.adult_length(self.threshold)), self.egg)
        line = np.interp(age, [0, self.threshold], [self.egg, joint])
        young = np.asarray(age, np.float32) < np.float32(self.threshold)
        return np.where(age == 0, self.egg, np.where(young, line, self.adult_length(age)))

    def age(self, length: np.ndarray) -> np.ndarray:
        joint = float(self.adult_length(self.threshold))
        line = np.interp(length, [self.egg, max(joint, self.egg)], [0, self.threshold])
        with np.errstate(divide="ignore"):
            curve = self.origin - np.log1p(-np.minimum(length / self.asymptote, 1)) / self.rate
        return np.where(length <= joint, line, np.maximum(curve, 0))


@section
def von_bertalanffy(reader: Reader, index: int) -> VonBertalanffy:
    names = ("lInf", "K", "t0", "vonbertalanffy.threshold.age", "egg.size")
    return VonBertalanffy(*(reader.get(f"species.{name}.sp#", index) for name in names))


@section
def lifespans(reader: Reader) -> np.ndarray:
    """Return the lifespan of each focal species, in steps."""
    key, species = "species.lifespan.sp#", focal_species(reader)
    steps = nearest_step(reader.each(key, species), steps_per_year(reader))
    for position in np.flatnonzero(steps < 1):
        reader.error(
            key, species[position], "the lifespan is shorter than a step", "It is in years."
        )
    return steps


@section
def allometry(reader: Reader, species: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return the factor and the power of weight (t) = factor * length ** power."""
    factor = reader.each("species.length2weight.condition.factor.sp#", species)
    power = reader.each("species.length2weight.allometric.power.sp#", species)
    return (factor * TONNES_PER_GRAM).astype(np.float32), power.astype(np.float32)


@section
def growth(reader: Reader, curve_of: CurveReader = von_bertalanffy) -> GrowthParams:
    species = focal_species(reader)
    lifespan, weight = reader.attempt(lifespans), reader.attempt(allometry, species)
    max_length = reader.each("species.lmax.sp#", species)
    factor = np.full(len(species), OSMOSE_3_GROWTH_FACTOR)
    if reader.reads(key := "species.delta.lmax.factor.sp#"):
        factor = reader.each(key, species)
    curves = reader.map(curve_of, species)
    gains = []
    for index, curve, steps in zip(species, curves, lifespan, strict=True):
        length = curve.length(np.arange(steps) / steps_per_year(reader))
        if not (length > 0).all():
            message = "the growth curve gives lengths that are not positive"
            reader.error("species.t0.sp#", index, message, "t0 must be below the threshold age.")
        gains.append(np.append(np.diff(length), 0))
    return GrowthParams(
        lifespan,
        padded(gains, 0),
        factor.astype(np.float32),
        max_length.astype(np.float32),
        *weight,
    )
