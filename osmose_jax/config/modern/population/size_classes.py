"""The first schools: from a restart file, or from the biomass of each size class."""

import numpy as np

from osmose_jax.config.common.basics import NEVER, focal_species, steps_per_year
from osmose_jax.config.formats import limits
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.growth.curves import TONNES_PER_GRAM, allometry, lifespans
from osmose_jax.config.modern.modules.budget import egg_length
from osmose_jax.config.modern.population.restart import (
    INITIALIZATION,
    RESTART,
    initial_schools,
    stored_schools,
)
from osmose_jax.config.modern.timing import plain_or_log
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.modern import InitialSchools
from osmose_jax.state import NOWHERE

SIZE_CLASSES = "population.initialization.relativebiomass.enabled"
_BIOMASS, _EDGES, _SHARE, _AGE, _SCHOOLS = (
    f"population.initialization.{name}.sp#"
    for name in ("biomass", "size", "relativebiomass", "age", "nschool")
)
_TROPHIC_LEVEL = 3.0  # of any new school
_SHORTEST = 1e-3  # cm: a fish of length 0 would have no weight


@section
def read_initial(reader: Reader, grid: Grid | None) -> InitialSchools | None:
    if reader.first_set([RESTART, INITIALIZATION]) or not reader.get(SIZE_CLASSES):
        return stored_schools(reader, grid) if grid else None
    parts = reader.map(_size_classes, range(len(focal_species(reader))))
    copies = np.concatenate([count for _, count in parts])
    if copies.sum() > limits.SCHOOLS:
        message = f"the run would start with more than {limits.SCHOOLS:,} schools"
        raise InputError(reader.problem(SIZE_CLASSES, None, message, f"Lower {_SCHOOLS}."))
    schools = {
        name: np.concatenate([fields[name] for fields, _ in parts]).repeat(copies)
        for name in parts[0][0]
    }
    return initial_schools(reader, [schools])


@section
def _size_classes(reader: Reader, position: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return one school of each class, and their number. An empty class keeps its slots."""
    index = focal_species(reader)[position]
    edges, share, years, count = _lists(reader, index)
    age = np.minimum(years * steps_per_year(reader), NEVER).astype(int)
    biomass = plain_or_log(reader, _BIOMASS, index) * share
    lifespan = lifespans(reader)[position]
    for key, lost, cause in (
        (_AGE, age >= lifespan, "are as old as the lifespan"),
        (_SCHOOLS, count == 0, "have no school"),
    ):
        if tonnes := biomass[lost].sum():
            reader.warn(
                key, index, f"classes that {cause} are left out", f"They hold {tonnes:g} t."
            )
            biomass = np.where(lost, 0, biomass)

    is_egg = age == 0
    shortest, longest = np.sort(np.maximum([edges[:-1], edges[1:]], _SHORTEST), axis=0)
    (factor,), (power,) = allometry(reader, (index,))
    egg_weight = reader.get("species.egg.weight.sp#", index) * TONNES_PER_GRAM
    # The weight of a school's drawn length replaces this one, and the biomass is kept.
    weight = np.where(is_egg, egg_weight, float(factor) * longest ** float(power))
    fields = {
        "species": np.full(len(age), position),
        "age": np.minimum(age, lifespan - 1),
        "cell": np.full(len(age), NOWHERE),
        "abundance": biomass / np.maximum(count, 1) / weight,
        "length": np.where(is_egg, egg_length(reader, index), shortest),
        "weight": weight,
        "trophic_level": np.full(len(age), _TROPHIC_LEVEL),
        "length_spread": np.where(is_egg, 0, longest - shortest),
    }
    return fields, count


def _lists(reader: Reader, index: int) -> tuple[np.ndarray, ...]:
    edges = reader.get(_EDGES, index)
    lists = {key: reader.get(key, index) for key in (_SHARE, _AGE, _SCHOOLS)}
    if len(edges) < 2:
        reader.error(_EDGES, index, "there is one edge", "Give both edges of every class.")
        reader.require()
    if (edges < 0).any():  # R's initialize_osmose extrapolates the last edges with a spline
        message = "each negative edge is replaced by the largest edge before it"
        reader.warn(_EDGES, index, message, "Correct them if their classes hold many fish.")
        edges = np.where(edges < 0, np.maximum.accumulate(edges.clip(0)), edges)
    for first in np.flatnonzero(np.diff(edges) < 0)[:1]:
        message = "the edges do not ascend: as in Java, lengths are drawn between each pair"
        detail = f"The first such pair is {edges[first]:g} and {edges[first + 1]:g} cm."
        reader.warn(_EDGES, index, message, detail)
    for key, listed in lists.items():
        if len(listed) != len(edges) - 1:
            message = f"it has {len(listed)} values for {len(edges) - 1} classes"
            reader.error(key, index, message, f"Give one fewer than {_EDGES[:-1]}{index} has.")
    reader.require()
    return edges, lists[_SHARE], lists[_AGE], lists[_SCHOOLS].astype(int)
