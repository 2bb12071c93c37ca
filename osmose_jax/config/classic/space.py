"""The grid and the distribution areas."""

import numpy as np
from jaxtyping import Bool, Int

from osmose_jax.config.classic.species import ages, by_species
from osmose_jax.config.common import basics
from osmose_jax.config.common.rasters import check_cell_count, checked_grid, csv_map, positive_map
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.classic import AreaParams

_MASK, _METHOD = "grid.mask.file", "movement.distribution.method"
_UNCOVERED = -1


@section
def grid(reader: Reader) -> Grid:
    """The 2001 model has no geography: the coordinates are the numbers of rows and columns."""
    columns = reader.get("grid.nlon")
    rows = reader.get("grid.nlat", default=columns)
    reader.require()
    check_cell_count(reader, "grid.nlon", rows * columns)
    shape = (rows, columns)
    mask = csv_map(reader, _MASK, None, shape) if reader.has(_MASK) else np.zeros(shape)
    if set(np.unique(mask)) == {0, 1}:
        reader.warn(_MASK, None, "0 is sea too: only negative and missing values are land")
    return checked_grid(reader, _MASK, mask >= 0, np.arange(rows), np.arange(columns))


@section
def neighbours(reader: Reader) -> Int[np.ndarray, "cell 9"]:
    sea = grid(reader).sea
    number = np.pad(np.where(sea, sea.cumsum().reshape(sea.shape), 0), 1).astype(np.int32) - 1
    return np.lib.stride_tricks.sliding_window_view(number, (3, 3))[sea].reshape(-1, 9)


@section
def areas(reader: Reader) -> AreaParams:
    area_of, maps = _timetable(reader)
    return AreaParams(
        area_of=area_of,
        drawn_size=_drawn_sizes(reader),
        drawn_as_patch=np.asarray(reader.get("movement.distribution.shape") == "patch"),
        position=np.argwhere(grid(reader).sea).astype(np.int32),
        maps=maps,
        map_cells=np.argsort(~maps, axis=1, kind="stable").astype(np.int32),
        redistributes=np.asarray(reader.get("movement.redistribution.enabled")),
    )


@section
def _drawn_sizes(reader: Reader) -> Int[np.ndarray, " species"]:
    key, cells = "movement.distribution.ncell.sp#", grid(reader).sea.sum()
    sizes = np.maximum(
        basics.java_round(by_species(reader, "movement.distribution.share") * cells), 1
    )
    for index in basics.focal_species(reader):
        sizes[index] = reader.get(key, index, default=sizes[index])
        if sizes[index] > cells:
            reader.error(key, index, f"the sea has only {cells} cells", "Lower it.")
    return sizes


@section
def _timetable(reader: Reader) -> tuple[np.ndarray, Bool[np.ndarray, "map cell"]]:
    """Return the area of each step of the year, species and age; and the distinct maps."""
    per_year, uses_maps = basics.steps_per_year(reader), by_species(reader, _METHOD) == "maps"
    area_of = np.empty((per_year, len(uses_maps), len(ages(reader))), np.int32)
    area_of[:] = np.arange(len(uses_maps))[:, None]
    lives = ages(reader) < by_species(reader, "species.lifespan")[:, None] * per_year
    area_of[:, lives & uses_maps[:, None]] = _UNCOVERED
    maps: dict[bytes, int] = {}  # a school does not move when it passes to an equal map
    for number in reader.indices("movement.species.map#"):
        species = _species_of(reader, number)
        if not uses_maps[species]:
            remedy = f"Set {_METHOD}.sp{species} to maps."
            reader.warn("movement.species.map#", number, "this map is not used", remedy)
            continue
        applies = _when(reader, number) & lives[species]
        if (area_of[:, species][applies] != _UNCOVERED).any():
            message = "an earlier map covers some of the same ages and steps"
            reader.error("movement.species.map#", number, message, "Narrow one of them.")
        area = len(uses_maps) + maps.setdefault(_cells_of(reader, number).tobytes(), len(maps))
        area_of[:, species][applies] = area
    for species in np.flatnonzero((area_of == _UNCOVERED).any(axis=(0, 2))).tolist():
        step, age = np.argwhere(area_of[:, species] == _UNCOVERED)[0]
        message = f"no map covers age {age / per_year:g} at step {step} of the year"
        reader.error(f"{_METHOD}.sp#", species, message, "Add a map, or widen one.")
    return area_of, np.frombuffer(b"".join(maps), bool).reshape(-1, grid(reader).sea.sum()).copy()


def _species_of(reader: Reader, number: int) -> int:
    key, names = "movement.species.map#", basics.species_names(reader)
    name, known = reader.get(key, number), [each.casefold() for each in names]
    if name.casefold() not in known:
        remedy = f"Use one of {', '.join(names)}."
        raise InputError(reader.problem(key, number, f"no species is named {name!r}", remedy))
    return known.index(name.casefold())


def _when(reader: Reader, number: int) -> Bool[np.ndarray, "step age"]:
    per_year = basics.steps_per_year(reader)
    bounds = [reader.get(f"movement.age.{end}.map#", number) for end in ("min", "max")]
    first, end = basics.first_step_at(bounds, per_year)
    if end <= first:
        message = "the map covers no age"
        reader.error("movement.age.max.map#", number, message, "Keep it above the first age.")
    steps = reader.get("movement.season.map#", number, default=np.arange(per_year))
    if steps.max() >= per_year:
        message = f"the steps of a year are 0 to {per_year - 1}"
        reader.error("movement.season.map#", number, message, "Remove the others.")
    in_season = np.isin(np.arange(per_year), steps)
    return in_season[:, None] & (ages(reader) >= first) & (ages(reader) < end)


def _cells_of(reader: Reader, number: int) -> Bool[np.ndarray, " cell"]:
    key = "movement.file.map#"
    weights = positive_map(reader, key, number, grid(reader))[grid(reader).sea]
    if not weights.any():
        message = "the map has no positive value at sea"
        raise InputError(reader.problem(key, number, message, "Write 1 in the cells of the area."))
    if len(np.unique(weights[weights > 0])) > 1:
        reader.warn(key, number, "an area is a set of cells, so the map's weights are not used")
    return weights > 0
