"""Distribution maps, from CSV or NetCDF files."""

import dataclasses
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from osmose_jax.config.common.basics import (
    focal_species,
    nearest_step,
    species_names,
    species_of_type,
    steps_per_year,
)
from osmose_jax.config.common.rasters import csv_map, first_cell, fits_better_upside_down
from osmose_jax.config.formats import text
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern import records
from osmose_jax.config.modern.movement import placing
from osmose_jax.config.modern.movement.gradient import METHOD, gradient_species, gradient_tables
from osmose_jax.config.modern.movement.placing import UNSET, MapUse
from osmose_jax.config.modern.simulation.species import NAME, plain, switched_off
from osmose_jax.config.modern.timing import applies
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.modern import OUT_OF_DOMAIN, MovementParams
from osmose_jax.model.tables import Frames, Maps

NETCDF, SPECIES = "movement.netcdf.enabled", "movement.species.map#"

_FILE, _STAY = "movement.file.map#", "movement.randomwalk.prob.sp#"
_FIRST_AGE, _LAST_AGE = "movement.initialAge.map#", "movement.lastAge.map#"


class _Map(NamedTuple):
    identity: object  # a school walks while this stays the same, and is otherwise placed afresh
    weights: Float[np.ndarray, " cell"]  # of Java's draws
    values: Float[np.ndarray, " cell"]  # as in the file, and 0 where they are not positive
    owner: int = 0


@section
def read_movement(reader: Reader, grid: Grid | None) -> MovementParams | None:
    """Without a grid, only check the keys."""
    if grid is None:
        reader.map(_ages, map_entries(reader))
        return None
    _warn_of_frozen_migrants(reader, grid)
    maps, atlas, _ = _atlas(reader, grid)
    params = placing.movement(reader, grid, maps, *_timetable(reader, grid))
    followers = gradient_species(reader)
    if reader.release.walk_leaves_cell:
        reach = params.walk_range[[one.owner for one in atlas]]
        params = dataclasses.replace(params, maps=placing.leaving(maps, reach, params.neighbours))
    species = focal_species(reader)
    if reader.reads(_STAY) and any(reader.has(_STAY, index) for index in species):
        stay = reader.each(_STAY, species) * ~np.array(placing.moves_at_random(reader))
        params = dataclasses.replace(params, stay_chance=stay.astype(np.float32))
    if not reader.release.has_gradient_movement:
        for index in followers:
            message = "gradient movement needs OSMOSE 4.4"
            reader.error(METHOD, index, message, "Use maps, or correct osmose.version.")
    elif followers and atlas:
        values = np.array([one.values for one in atlas])
        params = dataclasses.replace(params, gradient=gradient_tables(reader, values, grid))
    return params


def map_source(prefix: str, number: int) -> records.Source:
    """Return the keys of a numbered NetCDF map, of fish or of fishing."""
    file, variable, rate = (f"{prefix}.{word}.map#" for word in ("file", "variable", "nsteps.year"))
    return records.Source(file, variable, rate, number)


@section
def map_entries(reader: Reader) -> dict[int, int]:
    """Return the species of each entry that is in use, by ascending map number."""
    known, at_random = species_names(reader), placing.moves_at_random(reader)
    positions = {plain(name).casefold(): position for position, name in enumerate(known)}
    elsewhere = [*species_of_type(reader, "background"), *switched_off(reader)]
    skips_others = reader.release.skips_maps_of_others
    others = {plain(reader.get(NAME, i)).casefold() for i in elsewhere if skips_others}
    numbers, entries = reader.indices(SPECIES), {}
    for number in sorted(set(reader.indices(_FILE)) - set(numbers)):
        reader.warn(_FILE, number, "this map has no species, so it is not used", f"Set {SPECIES}.")
    for number in () if all(at_random) else numbers:
        name = reader.get(SPECIES, number)
        position = positions.get(plain(name).casefold())
        if plain(name).casefold() in others:
            continue
        if position is None:
            tell = reader.warn if reader.get(NETCDF) or skips_others else reader.error
            message = f"no focal species is named {text.shorten(name)!r}"
            tell(SPECIES, number, message, f"Use one of {', '.join(known)}.")
        elif not at_random[position]:
            entries[number] = position
    return entries


def distinct_maps(
    reader: Reader, owners: dict[int, int], grid: Grid
) -> tuple[list[_Map], dict[int, Int[np.ndarray, " record"]]]:
    """Return the distinct maps, and for each entry the map of each of its records.

    Args:
        owners: For each entry, a number. Entries share a map only if they share this number.
    """
    read = _netcdf_maps if reader.get(NETCDF) else _csv_maps
    places: dict[object, int] = {}
    atlas: list[_Map] = []
    of_entry = {}
    for (number, owner), maps in zip(owners.items(), reader.map(read, owners, grid), strict=True):
        for one in filter(None, maps):
            if places.setdefault((owner, one.identity), len(places)) == len(atlas):
                atlas.append(one._replace(owner=owner))
        found = [places[owner, one.identity] if one else OUT_OF_DOMAIN for one in maps]
        of_entry[number] = np.array(found)
    return atlas, of_entry


def maps_by_step(
    reader: Reader, number: int, places: Int[np.ndarray, " record"]
) -> Int[np.ndarray, " period"]:
    """Return the map of an entry at each step of a loop, or UNSET."""
    if not reader.get(NETCDF):
        return np.where(applies(reader, "movement", "map#", number), places[0], UNSET)
    _warn_of_unused_calendar(reader, number)
    return places[records.record_of_step(reader, map_source("movement", number), len(places))]


@section
def _atlas(reader: Reader, grid: Grid) -> tuple[Maps, list[_Map], dict[int, np.ndarray]]:
    """Where a walk leaves its cell, species share no map: its exits depend on their range."""
    entries = map_entries(reader)
    owners = entries if reader.release.walk_leaves_cell else dict.fromkeys(entries, 0)
    atlas, of_entry = distinct_maps(reader, owners, grid)
    return placing.alias_maps(reader, [one.weights for one in atlas], grid), atlas, of_entry


@section
def _timetable(reader: Reader, grid: Grid) -> tuple[Frames, Frames]:
    entries = map_entries(reader)
    _, atlas, of_entry = _atlas(reader, grid)

    def use(reader: Reader, number: int) -> MapUse:
        by_step = maps_by_step(reader, number, of_entry[number])
        return MapUse(entries[number], _ages(reader, number), by_step)

    return placing.timetable(reader, reader.map(use, entries), whole_sea=len(atlas))


@section
def _ages(reader: Reader, number: int) -> slice:
    """Both ends are included, but before 4.3.3 the last age of a CSV map is not."""
    years = [reader.get(key, number) for key in (_FIRST_AGE, _LAST_AGE)]
    if years[1] < years[0]:
        reader.warn(_LAST_AGE, number, "it is below the first age, so the map is never used")
    first, last = nearest_step(years, steps_per_year(reader))
    includes_last = reader.release.map_includes_last_age or reader.get(NETCDF)
    return slice(first, last + 1 if includes_last else last)


def _warn_of_frozen_migrants(reader: Reader, grid: Grid) -> None:
    """Java 4 refreshes a school's biomass only when some of its fish die."""
    key, of_entry = "mortality.out.rate.sp#", _atlas(reader, grid)[2]
    leaving = {rank for n, rank in map_entries(reader).items() if OUT_OF_DOMAIN in of_entry[n]}
    for index in (focal_species(reader)[rank] for rank in sorted(leaving)):
        if reader.get(key, index) == 0:
            message = (
                "fish out of the domain count at their current weight, whereas at a rate of 0 "
                "Java 4 keeps the biomass that they left with"
            )
            reader.warn(key, index, message, "Any rate above 0 makes the two agree.")


def _warn_of_unused_calendar(reader: Reader, number: int) -> None:
    keys = [f"movement.{name}.map#" for name in ("steps", "years", "initialYear", "lastYear")]
    if key := reader.first_set(keys, number):
        message = "as in Java, a NetCDF map applies at every step, whatever this key says"
        reader.warn(key, number, message, "Put the calendar in its records.")


@section
def _csv_maps(reader: Reader, number: int, grid: Grid) -> list[_Map | None]:
    """Entries that name one file are one map."""
    if not reader.has(_FILE, number):
        return [None]
    raster = csv_map(reader, _FILE, number, grid.sea.shape)
    stranded = (raster > 0) & ~grid.sea
    if stranded.any() and not fits_better_upside_down(raster > 0, grid):
        detail = f"There are {stranded.sum()}, first at {first_cell(stranded)}."
        message = "land cells with weight are left out, whereas Java places schools on them"
        if not reader.release.skips_weights_on_land:
            reader.warn(_FILE, number, message, detail)
        raster = np.where(stranded, 0 if raster.max() < 1 else np.nan, raster)
    return [_map(reader, number, reader.file(_FILE, number), raster, grid)]


@section
def _netcdf_maps(reader: Reader, number: int, grid: Grid) -> list[_Map | None]:
    """Records with equal values are one map. One that is 0 at sea is out of the domain."""
    source = map_source("movement", number)
    field = records.read_field(reader, source, grid)
    if fits_better_upside_down(field.positive, grid) and field.positive[~grid.sea].any():
        records.compare_masks(reader, source, field, grid, "no school goes there")
    distinct, place = records.distinct_records(field)
    maps: list[_Map | None] = []
    for position, values in enumerate(distinct):
        if (values > 0).any():
            raster = np.full(grid.sea.shape, np.nan, np.float32)
            raster[grid.sea] = values
            maps.append(_map(reader, number, values.tobytes(), raster, grid))
        elif values.any():
            message = f"record {(place == position).argmax()} has no positive value at sea"
            remedy = "For a species that is out of the domain, write 0 in every sea cell."
            raise InputError(reader.problem(_FILE, number, message, remedy))
        else:
            maps.append(None)
    return [maps[position] for position in place]


def _map(reader: Reader, number: int, identity: object, raster: np.ndarray, grid: Grid) -> _Map:
    positive = raster[raster > 0]
    followers = [focal_species(reader).index(index) for index in gradient_species(reader)]
    is_drawn = not followers or map_entries(reader).get(number) not in followers
    if is_drawn and not raster.max() < 1 and len(positive) and positive.min() < positive.max():
        message = "as in Java, this map gives presence only, and its weights are not used"
        remedy = "Weights need a CSV map with values below 1 and no NA: write -99 on land."
        reader.warn(_FILE, number, message, remedy)
    weights = placing.placement_weights(reader, number, raster, grid)
    return _Map(identity, weights, np.fmax(raster[grid.sea], 0))
