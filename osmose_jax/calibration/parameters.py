"""The values that a calibration may change, and the space in which it searches for them."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float

from osmose_jax.errors import InputError, Problem

Vector: TypeAlias = Float[np.ndarray, " parameter"]
Values: TypeAlias = dict[str, np.ndarray]  # by key, in the key's own units; 0-d for a scalar

NORMAL, WALK, UNIFORM = "normal", "walk", "uniform"
PRIORS = {"independent": NORMAL, NORMAL: NORMAL, WALK: WALK, UNIFORM: UNIFORM}


class Scale(NamedTuple):
    to_search: Callable
    to_model: Callable


SCALES = {
    "linear": Scale(np.asarray, np.asarray),
    "log": Scale(np.log, np.exp),
    "log10": Scale(np.log10, lambda x: np.power(10.0, x)),
    "logit": Scale(lambda p: np.log(p) - np.log1p(-p), lambda x: 1 / (1 + np.exp(-x))),
}


def split_scale(key: str) -> tuple[str, str]:
    """Return a key without its segment log, log10 or logit, and the scale that this named."""
    first, *segments, last = key.split(".") if "." in key else (key, "")
    for position, segment in enumerate(segments):
        if segment.lower() in SCALES.keys() - {"linear"}:
            del segments[position]
            return ".".join([first, *segments, last]), segment.lower()
    return key, "linear"


@dataclass(frozen=True)
class Parameter:
    """One number. Its guess, bounds and spread are on the scale searched; NaN is "not given"."""

    key: str  # without a scale segment
    element: int | None  # its position, if the key takes a vector
    scale: str
    guess: float
    minimum: float
    maximum: float
    phase: int  # below 1: fixed
    spread: float = math.nan
    place: Problem = field(default=Problem(""), repr=False)  # where it was written
    prior: str = ""  # one of PRIORS, if its row names one

    @property
    def name(self) -> str:
        return self.key if self.element is None else f"{self.key}[{self.element}]"

    def problem(self, message: str, remedy: str = "") -> Problem:
        return dataclasses.replace(self.place, message=message, remedy=remedy)

    def completed(self, spread: float) -> "Parameter":
        """Fill in what was not given, as calibrar does. `spread` is a share of the range."""
        low = -math.inf if math.isnan(self.minimum) else self.minimum
        high = math.inf if math.isnan(self.maximum) else self.maximum
        guess = _default_guess(low, high) if math.isnan(self.guess) else self.guess
        width = high - low if math.isfinite(high - low) else max(1.0, abs(guess))
        spread = spread * width if math.isnan(self.spread) else self.spread
        return dataclasses.replace(self, guess=guess, minimum=low, maximum=high, spread=spread)


def _default_guess(low: float, high: float) -> float:
    if math.isfinite(low):
        return (low + high) / 2 if math.isfinite(high) else low + 0.1 * abs(low)
    return high - 0.1 * abs(high) if math.isfinite(high) else 0.0


class Space:
    """All the parameters of a calibration, as one vector on the scales searched."""

    def __init__(self, parameters: Sequence[Parameter], spread: float) -> None:
        self.parameters = tuple(parameter.completed(spread) for parameter in parameters)
        self.guess, self.minimum, self.maximum, self.spread, self.phase = (
            np.array([getattr(parameter, name) for parameter in self.parameters])
            for name in ("guess", "minimum", "maximum", "spread", "phase")
        )
        self._scales = np.array([parameter.scale for parameter in self.parameters])
        self.positions: dict[str, list[int]] = {}  # of each key's elements
        for position, parameter in enumerate(self.parameters):
            self.positions.setdefault(parameter.key, []).append(position)
        if problems := list(dict.fromkeys(self._problems())):
            raise InputError(*problems)

    @property
    def phases(self) -> int:
        return int(self.phase.max())

    def active(self, phase: int) -> np.ndarray:
        """Return the positions of the parameters that a phase searches."""
        return np.flatnonzero((self.phase >= 1) & (self.phase <= phase))

    def first(self, key: str) -> Parameter:
        return self.parameters[self.positions[key][0]]

    def inside(self, vectors: Float[np.ndarray, "... parameter"]) -> np.ndarray:
        """Mirror values at the bounds. Clipping would leave a search flat ground to get lost on."""
        low, high = self.minimum, self.maximum
        with np.errstate(invalid="ignore"):
            folded = high - np.abs((vectors - low) % (2 * (high - low)) - (high - low))
            mirrored = np.where(vectors < low, 2 * low - vectors, 2 * high - vectors)
        moved = np.clip(np.where(np.isfinite(high - low), folded, mirrored), low, high)
        return np.where((vectors < low) | (vectors > high), moved, vectors)

    def in_model_units(self, vectors: Float[np.ndarray, "... parameter"]) -> np.ndarray:
        numbers = np.empty_like(vectors, float)
        with np.errstate(over="ignore"):  # the model refuses an infinite value
            for name, scale in SCALES.items():
                numbers[..., self._scales == name] = scale.to_model(
                    vectors[..., self._scales == name]
                )
        return numbers

    def values(self, vectors: Float[np.ndarray, "... parameter"]) -> Values:
        numbers = self.in_model_units(vectors)
        return {
            key: numbers[..., positions[0] if self.first(key).element is None else positions]
            for key, positions in self.positions.items()
        }

    def _problems(self) -> list[Problem]:
        problems = []
        for each in self.parameters:
            low, guess, high = (
                f"{value:g}"
                for value in (each.minimum, each.guess, each.maximum)  # as searched
            )
            on_scale = "" if each.scale == "linear" else f" on the {each.scale} scale"
            if each.minimum >= each.maximum:
                message = f"the lower bound {low} is not below the upper bound {high}{on_scale}"
                remedy = "Swap or widen them; a phase of 0 fixes a value."
                problems.append(each.problem(message, remedy))
            elif not each.minimum <= each.guess <= each.maximum:
                message = f"the guess {guess} is outside its bounds, {low} to {high}{on_scale}"
                problems.append(each.problem(message, "Move it, or widen them."))
            elif not each.spread > 0:
                problems.append(each.problem("parsd must be positive", "Or leave it empty."))
            elif each.prior == UNIFORM and not math.isfinite(each.maximum - each.minimum):
                problems.append(each.problem("a uniform prior needs both bounds", "Give them."))
            elif each.prior == WALK and each.element is None:
                remedy = "Give it a length, or ask for osmose.user.deviate.KEY."
                problems.append(each.problem("a walk needs a series of values", remedy))
        used = sorted({int(phase) for phase in self.phase if phase >= 1})
        place = dataclasses.replace(self.parameters[0].place, line=None, key=None)
        if not used:
            message, remedy = "every parameter is fixed", "Give some of them the phase 1."
            problems.append(dataclasses.replace(place, message=message, remedy=remedy))
        elif used[-1] != len(used):
            message = f"the phases are {', '.join(map(str, used))}"
            remedy = "Number them from 1 without gaps."
            problems.append(dataclasses.replace(place, message=message, remedy=remedy))
        return problems
