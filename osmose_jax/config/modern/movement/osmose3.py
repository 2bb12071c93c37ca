"""The numbered CSV maps of OSMOSE 3."""

import numpy as np

from osmose_jax.config.common import dates
from osmose_jax.config.common.basics import nearest_step, run_steps, run_years, steps_per_year
from osmose_jax.config.common.rasters import positive_map
from osmose_jax.config.formats.files import DataFile
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.movement import placing
from osmose_jax.config.modern.movement.placing import UNSET, MapUse
from osmose_jax.model import Grid
from osmose_jax.model.modern import OUT_OF_DOMAIN, MovementParams
from osmose_jax.model.tables import Frames, Maps

_SPECIES, _FILE, _SEASON = "movement.species.map#", "movement.file.map#", "movement.season.map#"
_FIRST_YEAR, _END_YEAR = "movement.year.min.map#", "movement.year.max.map#"


@section
def read_movement(reader: Reader, grid: Grid | None) -> MovementParams | None:
    """Without a grid, only check the keys."""
    tables = reader.attempt(_timetable)
    if grid is None:
        return None
    maps = _maps(reader, grid)
    reader.require()
    return placing.movement(reader, grid, maps, *tables)


@section
def _entries(reader: Reader) -> dict[int, int]:
    """Return the species of each entry that is in use, by ascending map number."""
    numbers, at_random = reader.indices(_SPECIES), placing.moves_at_random(reader)
    for number in sorted(set(reader.indices(_FILE)) - set(numbers)):
        reader.warn(_FILE, number, "this map has no species, so it is not used", f"Set {_SPECIES}.")
    if all(at_random):
        return {}
    species = reader.map(placing.species_of_map, numbers)
    return {n: s for n, s in zip(numbers, species, strict=True) if not at_random[s]}


@section
def _file(reader: Reader, number: int) -> DataFile | None:
    return reader.file(_FILE, number) if reader.has(_FILE, number) else None


@section
def _weights(reader: Reader, number: int, grid: Grid) -> np.ndarray:
    raster = positive_map(reader, _FILE, number, grid)
    if raster.max() >= 1 and len(np.unique(raster[raster > 0])) > 1:
        message = "as in Java, a map with a value of 1 or more gives presence only"
        reader.warn(_FILE, number, message, "For weights, scale the values to below 1.")
    return placing.placement_weights(reader, number, raster, grid)


def _first_entries(reader: Reader) -> dict[DataFile, int]:
    """Entries that name one file are one map. Return the first entry of each."""
    firsts: dict[DataFile, int] = {}
    for number in _entries(reader):
        if file := reader.attempt(_file, number):
            firsts.setdefault(file, number)
    return firsts


@section
def _maps(reader: Reader, grid: Grid) -> Maps:
    weights = reader.map(_weights, _first_entries(reader).values(), grid)
    return placing.alias_maps(reader, weights, grid)


@section
def _timetable(reader: Reader) -> tuple[Frames, Frames]:
    entries = _entries(reader)
    extents = reader.map(_extent, entries)
    places = {file: place for place, file in enumerate(_first_entries(reader))}
    uses = []
    for (number, species), (ages, applies) in zip(entries.items(), extents, strict=True):
        # A missing file is reported, and its entry still covers its ages.
        file = reader.attempt(_file, number)
        place = OUT_OF_DOMAIN if file is None else places[file]
        uses.append(MapUse(species, ages, np.where(applies, place, UNSET)))
    return placing.timetable(reader, uses, whole_sea=len(places))


@section
def _extent(reader: Reader, number: int) -> tuple[slice, np.ndarray]:
    """Return an entry's ages, and the steps when it applies: of a year, or of the whole run."""
    per_year = steps_per_year(reader)
    ages = [reader.get(f"movement.age.{end}.map#", number) for end in ("min", "max")]
    steps = reader.get(_SEASON, number)
    if (steps >= per_year).any():
        message = f"step {steps.max()} is not in the year"
        reader.error(_SEASON, number, message, f"Steps count from 0 to {per_year - 1}.")
    applies = np.isin(np.arange(per_year), steps)
    first, end = dates.span(reader, _FIRST_YEAR, _END_YEAR, number)
    if first > 0 or (end is not None and end * per_year < run_steps(reader)):
        year = np.arange(run_years(reader))
        applies = np.outer((year >= first) & (end is None or year < end), applies).ravel()
        if first > 0:
            message = "as in Java 3, schools on a map that year 0 lacks are placed afresh each step"
            reader.warn(_FIRST_YEAR, number, message)
    return slice(*nearest_step(ages, per_year)), applies
