"""The choice of growth curve, and Gompertz's."""

from dataclasses import dataclass, replace

import numpy as np

from osmose_jax.config.common.basics import focal_species, steps_per_year
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.growth.curves import Curve, growth, von_bertalanffy
from osmose_jax.errors import InputError
from osmose_jax.model.modern import GrowthParams

_CLASS, _MODEL = "growth.java.classname.sp#", "species.growth.model.sp#"
_LIMIT, _BY_WEIGHT = "species.lmax.sp#", "simulation.growth.byWeight"
_IGNORES_FOOD = "species.growth.predation.success.disabled.sp#"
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
def read_growth(reader: Reader) -> GrowthParams:
    params, species = growth(reader, growth_curve), focal_species(reader)
    if not reader.release.limits_length:
        for index in reader.indices(_LIMIT):
            message = "as in Java 4.4, there is no limit on length"
            reader.warn(_LIMIT, index, message, "Remove the key.")
        params = replace(params, max_length=np.full(len(species), np.inf, np.float32))
    if reader.reads(_IGNORES_FOOD) and (ignores_food := reader.each(_IGNORES_FOOD, species)).any():
        params = replace(params, ignores_food=ignores_food)
    if not (reader.reads(_BY_WEIGHT) and reader.get(_BY_WEIGHT)):
        return params
    gain = np.zeros_like(params.mean_gain)
    for rank, (index, steps) in enumerate(zip(species, params.lifespan, strict=True)):
        length = growth_curve(reader, index).length(np.arange(steps) / steps_per_year(reader))
        weight = params.condition_factor[rank] * length ** params.allometric_power[rank]
        gain[rank, : steps - 1] = np.diff(weight)
    return replace(params, mean_gain=gain, by_weight=True)


@section
def growth_curve(reader: Reader, index: int) -> Curve:
    if not _is_gompertz(reader, index):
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


def _is_gompertz(reader: Reader, index: int) -> bool:
    by_class = reader.get(_CLASS, index).endswith("GompertzGrowth")
    if not reader.reads(_MODEL):
        return by_class
    name = reader.get(_MODEL, index)
    remedy = "Write VonBertalanffy or Gompertz, in this case."
    if name == "QBD":
        raise InputError(reader.problem(_MODEL, index, "Java 4.4 has no such curve either", remedy))
    if name not in ("VonBertalanffy", "Gompertz"):
        reader.warn(_MODEL, index, "as in Java, an unknown curve is von Bertalanffy's", remedy)
    if reader.has(_CLASS, index) and by_class != (name == "Gompertz"):
        reader.warn(_CLASS, index, "as in Java 4.4, this key is not read", f"Use {_MODEL}.")
    return name == "Gompertz"
