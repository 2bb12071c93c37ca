"""What a species' life history leads one to expect of its length and natural mortality at age."""

import math

import numpy as np

from osmose_jax.calibration.penalties import Stages
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.model.modern import ReproductionParams

MOST_STAGES = 20


def mid_years(reader: Reader, index: int) -> np.ndarray:
    """Return the age in the middle of each year of life."""
    return np.arange(max(1, int(reader.get("species.lifespan.sp#", index)))) + 0.5


def von_bertalanffy(reader: Reader, index: int, ages: np.ndarray, early: str = "") -> np.ndarray:
    """Return lengths (cm) at ages (years).

    Args:
        early: Below the threshold age, "line" goes straight from the egg to the curve, as the
            model does. "cubic" also meets the curve's slope and curvature there.
    """
    limit, rate, origin = (reader.get(f"species.{name}.sp#", index) for name in ("lInf", "K", "t0"))
    curve = np.maximum(-limit * np.expm1(-rate * (ages - origin)), 0)
    threshold = reader.get("species.vonbertalanffy.threshold.age.sp#", index) if early else 0
    if not threshold:
        return curve
    egg, left = (
        reader.get("species.egg.size.sp#", index),
        limit * math.exp(rate * (origin - threshold)),
    )
    back = ages - threshold
    taylor = [limit - left] + [left * rate, -left * rate**2 / 2] * (early == "cubic")
    at_birth = np.polynomial.polynomial.polyval(-threshold, taylor)
    start = np.polynomial.polynomial.polyval(back, taylor)
    return np.where(back < 0, start + (egg - at_birth) * (-back / threshold) ** len(taylor), curve)


def gnomonic_rates(daughters: float, egg_stage: float, lifespan: float) -> tuple[np.ndarray, ...]:
    """Return the ages that end each stage of life, and each stage's natural mortality (1/year).

    In Caddy's gnomonic model each stage lasts a fixed multiple of the age at which it begins, and
    kills the same share. Of a female's daughters, one survives them all. There are as many stages
    as can each be longer than the one before, which is the choice of the R package of OSMOSE.
    """
    count = int(np.clip(math.ceil(math.log2(lifespan / egg_stage)), 2, MOST_STAGES))
    ends = np.geomspace(egg_stage, lifespan, count)
    return ends, math.log(daughters) / count / np.diff(ends, prepend=0)


def caddy_stages(model: Model, reader: Reader, species: int, index: int) -> Stages:
    """Return the gnomonic schedule by length, from the fecundity of a fish that lives in full."""
    spawning, year = model.params.reproduction, model.structure.steps_per_year
    remedy = "Set calibrate to FALSE, or write penalty.mortality.SPECIES with rates by age in file."
    if (
        not isinstance(spawning, ReproductionParams)
        or getattr(model.params, "energy", None) is not None
    ):
        raise InputError(Problem("Caddy's schedule needs a fixed fecundity", remedy))
    lifespan = reader.get("species.lifespan.sp#", index)
    steps = np.arange(round(lifespan * year))
    lengths = von_bertalanffy(reader, index, (steps + 0.5) / year, "cubic")
    is_mature = lengths >= spawning.maturity_length[species]
    is_mature &= steps >= spawning.maturity_age[species]
    factor, power = (
        reader.get(f"species.length2weight.{name}.sp#", index)
        for name in ("condition.factor", "allometric.power")
    )
    by_number = spawning.per_fish is not None and spawning.per_fish[species]
    spawners = is_mature.sum() if by_number else (factor * lengths[is_mature] ** power).sum() / 1e6
    daughters = float(spawners * np.mean(spawning.eggs_per_tonne[:, species], dtype=float))
    if not daughters > 1:
        name = model.description.species[species]
        raise InputError(Problem(f"even with no deaths, {name} would not replace itself", remedy))
    egg_stage = reader.get("species.egg.stage.duration.sp#", index) / 365
    ends, rates = gnomonic_rates(daughters, min(egg_stage, lifespan / 4), lifespan)
    bounds = np.maximum.accumulate(von_bertalanffy(reader, index, ends[:-1], "cubic"))
    return Stages(tuple(bounds.tolist()), tuple(rates.tolist()), len(mid_years(reader, index)))
