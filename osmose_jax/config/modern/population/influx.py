"""Schools that enter the domain."""

import numpy as np

from osmose_jax.config.common.basics import NEVER, focal_species, java_round, steps_per_year
from osmose_jax.config.common.series import as_float32, class_file, class_keys, stacked
from osmose_jax.config.formats import limits
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.growth.curves import (
    CurveReader,
    allometry,
    lifespans,
    von_bertalanffy,
)
from osmose_jax.config.modern.reproduction.spawning import schools_per_spawning
from osmose_jax.errors import InputError
from osmose_jax.model.modern import InfluxParams


@section
def influx(reader: Reader, curve_of: CurveReader = von_bertalanffy) -> InfluxParams | None:
    species = focal_species(reader)
    keys = [reader.first_set(class_keys("flux.incoming"), index) for index in species]
    sources = [(position, key) for position, key in enumerate(keys) if key]
    if not sources:
        return None
    parts = reader.map(_entrants, sources, curve_of)
    position, age, length, weight = (np.concatenate([p[i] for p in parts]) for i in range(4))
    # Java rounds to whole fish, and then to whole fish in each school.
    biomass = stacked(reader, [column for part in parts for column in part[4].T])
    fish = np.floor(biomass / weight + 0.5)
    asked = schools_per_spawning(reader)[position]
    schools = np.where(fish >= asked, asked, fish > 0)
    if schools.sum(axis=1).max() > limits.SCHOOLS:
        message = f"more than {limits.SCHOOLS:,} schools would enter in one step"
        reader.error("simulation.nschool", None, message, "Use fewer schools or classes.")
    return InfluxParams(
        species=position.astype(np.int32),
        age=age.astype(np.int32),
        length=as_float32(length),
        weight=as_float32(weight),
        schools=schools.astype(np.int32),
        abundance=as_float32(fish // np.maximum(schools, 1)),
    )


def _entrants(
    reader: Reader, source: tuple[int, str], curve_of: CurveReader
) -> tuple[np.ndarray, ...]:
    """Return the species, age, length, weight and biomass by step of one species' classes."""
    position, key = source
    species, per_year = focal_species(reader), steps_per_year(reader)
    index, lifespan = species[position], int(lifespans(reader)[position])
    biomass, bounds, by_length = class_file(reader, key, index)
    curve = curve_of(reader, index)
    if by_length:
        length = (bounds + np.append(bounds[1:], reader.get("species.lInf.sp#", index))) / 2
        steps = np.minimum(curve.age(length) * per_year, NEVER)
        age = steps.astype(int) if reader.release.truncates_entry_age else java_round(steps)
    else:
        low, year = bounds.astype(np.float32), np.float32(per_year)
        middles = np.append(year * (low[:-1] + low[1:]), year * low[-1] + np.float32(lifespan)) / 2
        age = np.minimum(middles, NEVER).astype(int)
        length = curve.length(age / per_year)
    if (too_old := (age >= lifespan) & biomass.any(axis=0)).any():
        message = f"the class from {bounds[too_old][0]:g} would enter older than the lifespan"
        raise InputError(reader.problem(key, index, message, "Lower its bounds, or remove it."))
    factor, power = (values[position] for values in allometry(reader, species))
    weight = np.maximum(float(factor) * length ** float(power), np.finfo(np.float32).tiny)
    return np.full(len(age), position), np.minimum(age, lifespan - 1), length, weight, biomass
