"""Fishing and protected areas as OSMOSE 3 has them, and OSMOSE 4 before 4.3.3."""

import numpy as np
from jaxtyping import Float

from osmose_jax.config.common.basics import (
    NEVER,
    focal_species,
    java_round,
    nearest_step,
    steps_per_year,
)
from osmose_jax.config.common.rasters import positive_map
from osmose_jax.config.common.series import (
    ByClass,
    as_float32,
    check_size,
)
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.fishing.by_species import (
    fishing_amount,
    protected_years,
    protection_phases,
)
from osmose_jax.config.modern.growth.curves import von_bertalanffy
from osmose_jax.config.modern.mortality.rates import classes_by_species
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.modern import FishingParams
from osmose_jax.model.tables import Frames

_AREA = "mpa.file.mpa#"
_EFFORT = "mortality.fishing.spatial.distrib.file.sp#"


@section
def read_fishing(reader: Reader, grid: Grid | None) -> FishingParams:
    """Without a grid, only check the keys."""
    by_catch = reader.get("mortality.fishing.type") == "catches"
    reader.require()
    return FishingParams(
        amount=reader.attempt(classes_by_species, _fishing_amount),
        is_catch=np.ones(len(focal_species(reader)), bool) if by_catch else None,
        effort=protection(reader, grid) if grid else None,
    )


@section
def recruitment_ages(reader: Reader) -> tuple[int, ...]:
    """Return the age in steps from which the mortality outputs count a school as recruited."""
    per_year, ages = steps_per_year(reader), []
    for index in focal_species(reader):
        if (age := reader.get("mortality.fishing.recruitment.age.sp#", index)) is not None:
            ages.append(nearest_step(age, per_year))
        elif (size := reader.get("mortality.fishing.recruitment.size.sp#", index)) is not None:
            years = von_bertalanffy(reader, index).age(np.array(size))
            ages.append(java_round(np.minimum(years * per_year, NEVER)))
        else:
            ages.append(per_year)
    return tuple(map(int, ages))


def _fishing_amount(reader: Reader, index: int) -> ByClass:
    return fishing_amount(reader, index, reader.get("mortality.fishing.type"))


@section
def protection(reader: Reader, grid: Grid) -> Frames | None:
    """Fishing stops in the active areas, and its effort moves to the other cells."""
    numbers = reader.indices(_AREA)
    if not numbers:
        return None
    areas, years = zip(*reader.map(_protected_area, numbers, grid), strict=True)
    active, phase = protection_phases(reader, years)
    species, cells = len(focal_species(reader)), int(grid.sea.sum())
    check_size(reader, len(active) * species * cells)
    is_open = ~(active @ np.array([area[grid.sea] for area in areas]))
    # Java adds up the areas' cells, so those of an overlap count twice, and those on land too.
    left = cells - active @ np.array([area.sum() for area in areas])
    if (left != is_open.sum(axis=1)).any():
        remedy = "Keep the areas apart and off land."
        if ((left <= 0) & is_open.any(axis=1)).any():
            message = "the areas add up to more cells than the sea has"
            raise InputError(reader.problem(_AREA, numbers[0], message, remedy))
        message = "as in Java, cells on land or in two areas add to the effort that is displaced"
        reader.warn(_AREA, numbers[0], message, remedy)
    factor = (is_open * (cells / np.maximum(left, 1))[:, None]).astype(np.float32)
    return Frames(factor[:, None].repeat(species, axis=1), phase)


def _protected_area(reader: Reader, number: int, grid: Grid) -> tuple[np.ndarray, tuple[int, int]]:
    first, last = protected_years(reader, number)
    area = positive_map(reader, _AREA, number, grid) > 0
    if last < first or not area[grid.sea].any():
        cause = "It ends before it starts." if last < first else "No sea cell is positive."
        reader.warn(_AREA, number, "this area protects nothing", cause)
    return area, (first, last)


@section
def unscaled_effort(reader: Reader, grid: Grid) -> Frames | None:
    """Protected areas are closed, as in OSMOSE 3, and a map of effort is used as it is."""
    species = focal_species(reader)
    areas = protection(reader, grid)
    if not any(reader.has(_EFFORT, index) for index in species):
        return areas
    maps = as_float32(reader.map(_effort_map, species, grid))
    if areas is None:
        return Frames(maps[None], np.zeros(1, np.int32))
    return Frames(areas.values * maps, areas.index)


def _effort_map(reader: Reader, index: int, grid: Grid) -> Float[np.ndarray, " cell"]:
    if not reader.has(_EFFORT, index):
        return np.ones(grid.sea.sum())
    effort = positive_map(reader, _EFFORT, index, grid)[grid.sea]
    message = "as in this release of Java, the map multiplies the fishing rate as it is"
    detail = f"Its mean is {effort.mean():.3g}. From 4.3.3 on, it is scaled to a mean of 1."
    reader.warn(_EFFORT, index, message, detail)
    return effort
