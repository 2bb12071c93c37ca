"""Where fishing takes place: maps of effort, and protected areas."""

import numpy as np
from jaxtyping import Float, Int

from osmose_jax.config.common.basics import focal_species
from osmose_jax.config.common.rasters import csv_map
from osmose_jax.config.common.series import as_float32, check_size
from osmose_jax.config.formats import text
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern import records
from osmose_jax.config.modern.fishing.by_species import protected_years, protection_phases
from osmose_jax.config.modern.fishing.osmose3 import unscaled_effort
from osmose_jax.config.modern.movement.osmose4 import map_source
from osmose_jax.config.modern.simulation.species import plain
from osmose_jax.config.modern.timing import NO_ENTRY, aligned, entries_in_force, last_in_force
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.tables import Frames

PREFIX = "fisheries.movement"
NETCDF = f"{PREFIX}.netcdf.enabled"

_FISHERY, _FILE = f"{PREFIX}.fishery.map#", f"{PREFIX}.file.map#"
_BY_SPECIES = "mortality.fishing.spatial.distrib.file.sp#"
_AREA, _BINDING = "mpa.file.mpa#", "simulation.protected.areas.fisheries"
_MEAN_TOLERANCE = 0.01  # Java leaves a species' map alone if its mean is this close to 1

# The maps of one fishery, and which of them holds at each step.
_Calendar = tuple[Float[np.ndarray, "map cell"], Int[np.ndarray, " period"]]


@section
def species_effort(reader: Reader, grid: Grid) -> Frames | None:
    """Return the factor on fishing by species and cell, or None if it is 1 throughout."""
    if not reader.release.scales_species_effort:
        return unscaled_effort(reader, grid)
    species = focal_species(reader)
    if not reader.indices(_AREA) and not any(reader.has(_BY_SPECIES, i) for i in species):
        return None
    maps = np.array(reader.map(_species_map, species, grid))
    return _protected(reader, grid, maps, list(np.arange(len(species))[:, None]))


@section
def fishery_effort(reader: Reader, names: tuple[str, ...], grid: Grid) -> Frames:
    """Return the factor on fishing by fishery and cell."""
    read = _netcdf_calendar if reader.get(NETCDF) else _csv_calendar
    maps, indices = zip(*reader.map(read, fishery_entries(reader, names), grid), strict=True)
    firsts = np.cumsum([0, *map(len, maps[:-1])])
    indices = tuple(first + index for first, index in zip(firsts, indices, strict=True))
    if not _areas_bind_fisheries(reader):
        return Frames(as_float32(np.concatenate(maps)), aligned(reader, indices))
    return _protected(reader, grid, np.concatenate(maps), list(indices))


def _areas_bind_fisheries(reader: Reader) -> bool:
    chosen, areas = reader.get(_BINDING), reader.indices(_AREA)
    by_default = reader.release.areas_bind_fisheries
    if chosen is None and areas and not by_default:
        message = "as in Java, protected areas do not apply to the fisheries"
        reader.warn(_AREA, areas[0], message, f"To apply them, set {_BINDING} to true.")
    elif chosen is None and areas:
        message = "protected areas apply to the fisheries, whereas Java 4 ignores them"
        reader.warn(_AREA, areas[0], message, f"For Java's results, set {_BINDING} to false.")
    return by_default if chosen is None else chosen


@section
def fishery_entries(reader: Reader, names: tuple[str, ...]) -> list[tuple[int, ...]]:
    """Return the numbers of the maps of each fishery."""
    numbers: dict[str, list[int]] = {plain(name): [] for name in names}
    for number in reader.indices(_FISHERY):
        if plain(name := reader.get(_FISHERY, number)) in numbers:
            numbers[plain(name)].append(number)
        else:
            message = f"no fishery is named {text.shorten(name)!r}, so the map is not used"
            reader.warn(_FISHERY, number, message, f"Use one of {', '.join(names)}.")
    if unmapped := ", ".join(name for name in names if not numbers[plain(name)]):
        remedy = f"Name it in a {_FISHERY}."
        if reader.get(NETCDF):
            raise InputError(reader.problem(NETCDF, None, f"{unmapped} has no map", remedy))
        message = f"{unmapped} has no map, so, as in Java, it never fishes"
        reader.warn("simulation.nfisheries", None, message, remedy)
    return [tuple(own) for own in numbers.values()]


@section
def _csv_calendar(reader: Reader, numbers: tuple[int, ...], grid: Grid) -> _Calendar:
    """The last map is empty, for the steps that have no entry."""
    maps = [*reader.map(_csv_effort, numbers, grid), np.zeros(grid.sea.sum())]
    entry = last_in_force(entries_in_force(reader, numbers, PREFIX, "map#"))
    return np.array(maps), np.where(entry == NO_ENTRY, len(numbers), entry)


@section
def _csv_effort(reader: Reader, number: int, grid: Grid) -> np.ndarray:
    if not reader.has(_FILE, number):
        return np.zeros(grid.sea.sum())
    at_sea = csv_map(reader, _FILE, number, grid.sea.shape)[grid.sea]
    return _relative_to_mean(reader, number, at_sea[None])[0]


@section
def _netcdf_calendar(reader: Reader, numbers: tuple[int, ...], grid: Grid) -> _Calendar:
    for number in numbers[1:]:
        message = "as in Java, only the first NetCDF map of a fishery is used"
        reader.warn(_FISHERY, number, message, "Put the calendar in its records.")
    source = map_source(PREFIX, numbers[0])
    distinct, place = records.distinct_records(records.read_field(reader, source, grid))
    record = records.record_of_step(reader, source, len(place))
    return _relative_to_mean(reader, numbers[0], distinct), place[record]


def _relative_to_mean(
    reader: Reader, number: int, maps: Float[np.ndarray, "map cell"]
) -> Float[np.ndarray, "map cell"]:
    """Divide by the mean over the sea, zeros included and cells without a value left out."""
    known, effort = maps >= 0, np.fmax(maps, 0, dtype=float)
    mean = effort.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    if not known.all():
        message = (
            "the map's mask differs from the grid's: sea cells that are missing or negative are "
            "neither fished nor part of the mean, whereas in Java they corrupt the rates"
        )
        reader.warn(_FILE, number, message, f"There are {(~known).any(axis=0).sum()}.")
    if not mean.all() and _is_scaled(reader):
        message = "a map with no effort closes the fishery, whereas Java loses the fish"
        reader.warn(_FILE, number, message)
    return effort / np.where(mean > 0, mean, 1) if _is_scaled(reader) else effort


def _is_scaled(reader: Reader) -> bool:
    key = f"{PREFIX}.normalisation.disabled"
    return not (reader.reads(key) and reader.get(key))


@section
def _species_map(reader: Reader, index: int, grid: Grid) -> np.ndarray:
    """Divide by the mean over the fished cells."""
    if not reader.has(_BY_SPECIES, index):
        return np.ones(grid.sea.sum())
    at_sea = csv_map(reader, _BY_SPECIES, index, grid.sea.shape)[grid.sea].astype(float)
    if not (at_sea >= 0).all():
        message = "the map's mask differs from the grid's: missing or negative sea cells count as 0"
        reader.warn(_BY_SPECIES, index, message, f"There are {(~(at_sea >= 0)).sum()}.")
    effort = np.fmax(at_sea, 0)
    if not effort.any():
        reader.warn(_BY_SPECIES, index, "no sea cell is positive, so the species is not fished")
        return effort
    mean = effort[effort > 0].mean()
    return effort / mean if _is_scaled(reader) and abs(mean - 1) > _MEAN_TOLERANCE else effort


def _protected(
    reader: Reader, grid: Grid, maps: Float[np.ndarray, "map cell"], indices: list[np.ndarray]
) -> Frames:
    """Take effort out of the active areas, and spread it in proportion to what is left."""
    numbers = reader.indices(_AREA)
    if not numbers:
        return Frames(as_float32(maps), aligned(reader, indices))
    areas, years = zip(*reader.map(_protected_area, numbers, grid), strict=True)
    active, phase = protection_phases(reader, years)
    check_size(reader, len(active) * maps.size)
    is_open = np.ones((len(active), 1, maps.shape[1]))
    for area, when in zip(areas, active.T, strict=True):  # the highest number wins an overlap
        is_open[when] = np.where(area > 0, 1 - area, is_open[when])
    effort = maps * is_open
    left = effort.sum(axis=2, keepdims=True)
    effort *= maps.sum(axis=1, keepdims=True) / np.where(left > 0, left, 1)
    table = aligned(reader, [phase, *indices])
    index = table[:, :1] * np.int32(len(maps)) + table[:, 1:]
    return Frames(as_float32(effort.reshape(-1, maps.shape[1])), index)


@section
def _protected_area(reader: Reader, number: int, grid: Grid) -> tuple[np.ndarray, tuple[int, int]]:
    """Return the protected share of each sea cell, and the first and last year."""
    first, last = protected_years(reader, number)
    if last < first:
        reader.warn("mpa.end.year.mpa#", number, "it is before the start: the two are swapped")
    share = np.fmax(csv_map(reader, _AREA, number, grid.sea.shape)[grid.sea], 0)
    if share.max() > 1:
        message = "the map has values above 1, but each is the protected share of a cell"
        reader.error(_AREA, number, message, "Write 1 for a closed cell.")
    if not share.any():
        reader.warn(_AREA, number, "this area protects nothing", "No sea cell is positive.")
    return share, (min(first, last), max(first, last))
