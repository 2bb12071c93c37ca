"""The choice of growth curve, and Gompertz's."""

from dataclasses import dataclass

import numpy as np

from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.growth import Curve, von_bertalanffy

_KEYS = (
    *(f"growth.exponential.{name}.sp#" for name in ("lstart", "ke", "thr.age")),
    *(f"growth.gompertz.{name}.sp#" for name in ("linf", "kg", "tg", "thr.age")),
    "species.egg.size.sp#",
)


@dataclass(frozen=True)
class Gompertz:
    """Exponential growth of the larva, a straight line, then Gompertz's curve."""

    start: float
    larval_rate: float
    larval_end: float
    asymptote: float
    rate: float
    inflexion: float
    adult_start: float
    egg: float

    def larval_length(self, age: np.ndarray | float) -> np.ndarray:
        return self.start * np.exp(self.larval_rate * np.minimum(age, self.larval_end))

    def adult_length(self, age: np.ndarray | float) -> np.ndarray:
        return self.asymptote * np.exp(-np.exp(-self.rate * (age - self.inflexion)))

    @property
    def joints(self) -> tuple[np.ndarray, np.ndarray]:
        """The ages and the lengths at the two ends of the straight line."""
        lengths = [self.larval_length(self.larval_end), self.adult_length(self.adult_start)]
        return np.array([self.larval_end, self.adult_start]), np.array(lengths)

    def length(self, age: np.ndarray) -> np.ndarray:
        larva = np.maximum(self.larval_length(age), self.egg)
        return np.select(
            [age == 0, age < self.larval_end, age < self.adult_start],
            [self.egg, larva, np.interp(age, *self.joints)],
            self.adult_length(age),
        )

    def age(self, length: np.ndarray) -> np.ndarray:
        ages, lengths = self.joints
        with np.errstate(divide="ignore"):
            shortfall = np.abs(np.log(np.minimum(length / self.asymptote, 1)))
            adult = self.inflexion - np.log(shortfall) / self.rate
            larva = np.maximum(np.log(length / self.start) / self.larval_rate, 0)
        line = np.interp(length, lengths, ages)
        return np.select([length > lengths[1], length > lengths[0]], [adult, line], larva)


@section
def growth_curve(reader: Reader, index: int) -> Curve:
    if reader.get("growth.java.classname.sp#", index).endswith("VonBertalanffyGrowth"):
        return von_bertalanffy(reader, index)
    curve = Gompertz(*(reader.get(key, index) for key in _KEYS))
    larva, adult = curve.joints[1]
    if not 0 < larva <= curve.asymptote or adult <= 0:
        message = f"the larva reaches {larva:.4g} cm and the adult curve starts at {adult:.4g} cm"
        reader.error(_KEYS[2], index, message, "Both must lie between 0 and the asymptotic length.")
    elif adult < larva:
        detail = f"They go from {larva:.4g} to {adult:.4g} cm."
        reader.warn(_KEYS[2], index, "fish shrink between the two threshold ages", detail)
    return curve
