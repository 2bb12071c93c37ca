"""The values that a tuning may change, and the keys that hold them in any release."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax import config
from osmose_jax.calibration.parameters import Values
from osmose_jax.config import fishing_pressure
from osmose_jax.config.common import basics
from osmose_jax.config.common.series import class_keys
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.fishing.fisheries import fishery_numbers
from osmose_jax.config.modern.resources.osmose3 import plankton_groups
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.model.modern import FisheryParams

MOST_LARVAL = 30.0  # a step
MOST_SHARE = 0.99  # of a resource, which is where Java stops
LEAST_F, MOST_F = 1e-3, 5.0  # a year


class Setting(NamedTuple):
    """The levels of all levers. Each is a mean over the steps."""

    larval: Float[np.ndarray, " species"]  # for the step in which the eggs are laid
    food: Float[np.ndarray, " resource"]  # the accessible share
    fishing: Float[np.ndarray, " fleet"]  # F a year, of each fishery or else of each species


@dataclass(frozen=True)
class Knob:
    """A key whose value is in proportion to a level, or is the log or the logit of such a value."""

    key: str
    base: np.ndarray  # the value that gives `level`; never a logarithm
    form: Literal["plain", "log", "logit"] = "plain"
    level: float = 1.0

    def value(self, level: float) -> np.ndarray:
        value = self.base * level / self.level
        if self.form != "plain":
            value = np.log(value / (1 - value) if self.form == "logit" else value)
        return np.vectorize(lambda x: float(f"{x:.6g}"))(value)


@dataclass(frozen=True)
class Levers:
    given: Setting
    knobs: tuple[tuple[Knob | None, ...], ...]  # as `Setting`; None for what cannot be moved
    exposure: Float[np.ndarray, "species fleet"]  # whether, and how much, a fleet takes a species

    @classmethod
    def of(cls, model: Model) -> "Levers":
        reader = Reader(model.description.configuration)
        knobs = [list(each(reader, model)) for each in (_larval, _food, _fishing)]
        bases = {k.key: k.base for row in knobs for k in row if k and k.form == "plain"}
        at_base = _levels(config.with_overrides(model, bases))
        scaled = tuple(
            tuple(
                dataclasses.replace(knob, level=level) if knob and level > 0 else None
                for knob, level in zip(row, levels, strict=True)
            )
            for row, levels in zip(knobs, at_base, strict=True)
        )
        for knob, usable, name in zip(knobs[0], scaled[0], model.description.species, strict=True):
            if knob and not usable:
                message = f"the larval mortality of {name} is 0 whenever it spawns"
                raise InputError(Problem(message, "Give it a plain rate.", key=knob.key))
        return cls(_levels(model), scaled, _exposure(model))

    def within_bounds(self, setting: Setting) -> Setting:
        """A level that was given beyond the bounds may stay there."""
        bounds = (0, MOST_LARVAL), (0, MOST_SHARE), (LEAST_F, MOST_F)
        levels = []
        for row, new, old, ends in zip(self.knobs, setting, self.given, bounds, strict=True):
            moves = np.array([knob is not None for knob in row], bool) & (new != old)
            levels.append(np.where(moves, np.clip(new, *ends), old))
        return Setting(*levels)

    def fished(self, setting: Setting, overfishing: np.ndarray, catch: np.ndarray) -> Setting:
        """Lower each fleet's F by the mean log excess of the catches that it takes."""
        weights = self.exposure * np.isfinite(catch)[:, None]
        takes = weights.sum(axis=0)
        change = -np.clip(overfishing, -1, 1) @ weights / np.where(takes > 0, takes, 1)
        rates = np.where(takes > 0, np.maximum(setting.fishing, LEAST_F), setting.fishing)
        return self.within_bounds(setting._replace(fishing=rates * np.exp(change)))

    def overrides(self, setting: Setting, like: Setting | None = None) -> Values:
        """Return the keys that `setting` changes, or else those that `like` changes."""
        chosen = zip(self.knobs, setting, like or setting, self.given, strict=True)
        return {
            knob.key: knob.value(level)
            for rows in chosen
            for knob, level, other, given in zip(*rows, strict=True)
            if knob and other != given
        }


def _levels(model: Model) -> Setting:
    params, year = model.params, model.structure.steps_per_year
    larval, eggs = params.natural.larval, params.reproduction.eggs_per_tonne
    steps = np.arange(min(math.lcm(len(larval), len(eggs)), max(model.description.steps, year)))
    weights = eggs[(steps - 1) % len(eggs)].astype(float)  # eggs die in the step after spawning
    weights += ~weights.any(axis=0)
    rates = np.average(larval[steps % len(larval)].astype(float), axis=0, weights=weights)
    if isinstance(params.fishing, FisheryParams):
        most = params.fishing.catchability.values[:, : model.structure.species].max(axis=(0, 1))
        fishing = params.fishing.rate.mean(axis=0, dtype=float) * year * most
    else:
        fishing = fishing_pressure.summed_rates(model).mean(axis=0)
    return Setting(rates, params.resources.accessible_share.mean(axis=0, dtype=float), fishing)


def _exposure(model: Model) -> np.ndarray:
    species, fishing = model.structure.species, model.params.fishing
    if isinstance(fishing, FisheryParams):
        return fishing.catchability.values[:, :species].mean(axis=0, dtype=float)
    return np.diag(~fishing_pressure.fished_by_catch(model)).astype(float)


def _larval(reader: Reader, model: Model) -> Iterator[Knob | None]:
    prefix = reader.release.additional_mortality
    names = ("larva.rate.bytDt.file", "neonate.rate", "larva.rate")
    for index in basics.focal_species(reader):
        yield _knob(reader, [f"{prefix}.{name}.sp#" for name in names], index)


def _food(reader: Reader, model: Model) -> Iterator[Knob | None]:
    if not reader.release.has_species_types:
        stem, indices = "plankton.accessibility2fish{}.plk#", plankton_groups(reader)
    else:
        stem = "species.accessibility2fish{}.sp#"
        indices = basics.species_of_type(reader, "resource")
    for index in indices:
        yield _knob(reader, [stem.format(form) for form in (".file", ".logit", "")], index)


def _fishing(reader: Reader, model: Model) -> Iterator[Knob | None]:
    if isinstance(model.params.fishing, FisheryParams):
        switch = "fisheries.rate.base.log.enabled.fsh#"
        for number in fishery_numbers(reader):
            keys = ["fisheries.rate.base.log.fsh#", "fisheries.rate.base.fsh#"]
            yield _knob(reader, keys, number, reader.reads(switch) and reader.get(switch, number))
        return
    keys = [*class_keys("mortality.fishing.rate"), fishing_pressure.RATE_BY_YEAR]
    by_catch = fishing_pressure.fished_by_catch(model)
    for index, is_given in zip(basics.focal_species(reader), by_catch, strict=True):
        has_rate = reader.first_set([*keys, fishing_pressure.RATE], index) and not is_given
        yield _knob(reader, [*keys, fishing_pressure.RATE], index) if has_rate else None


def _knob(reader: Reader, keys: list[str], index: int, is_log: bool = False) -> Knob:
    """Take the first of the keys that is set, or else the last."""
    pattern = reader.first_set(filter(reader.reads, keys), index) or keys[-1]
    key = reader.configuration.canonical(pattern.replace("#", str(index)))
    if ".file." in key:
        factor = reader.edited(np.ones(()), pattern, index) if _is_scaled(reader, key) else 1.0
        return Knob(f"{key}[scale]", np.asarray(factor or 1.0, float))
    value = np.asarray(reader.get(pattern, index), float)
    value = value.reshape(()) if value.size == 1 else value
    if ".logit." in key:
        return Knob(key, 1 / (1 + np.exp(-value)), "logit")
    if ".log." in key or is_log:
        return Knob(key, np.exp(value), "log")
    if "accessibility" in key:
        value = np.minimum(value, MOST_SHARE)
    return Knob(key, value if value.any() else np.full(value.shape, 0.5))


def _is_scaled(reader: Reader, key: str) -> bool:
    return [each.key for each in reader.configuration.edits.get(key, ())] == [f"{key}[scale]"]
