"""The `closure.*` keys: which share of each cell is open to each gear, step by step."""

import posixpath
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.config.common import dates
from osmose_jax.config.common.basics import focal_species, steps_per_year
from osmose_jax.config.common.rasters import csv_map
from osmose_jax.config.common.series import check_size
from osmose_jax.config.formats import polygons
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.fleets import areas, keys
from osmose_jax.config.modern.fleets.given import by_fleet, fleet_numbers, given, ranks_named
from osmose_jax.config.modern.fleets.names import fleet_rank
from osmose_jax.config.modern.timing import aligned, horizon, only_one
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.fleets import ClosureParams, Displacement
from osmose_jax.model.tables import Frames

DISPLACEMENT = "closure.displacement"

_FILE, _POLYGON, _FLEETS = "closure.file.cl#", "closure.polygon.cl#", "closure.fleets.cl#"
_STEPS, _YEARS = "closure.steps.cl#", "closure.years.cl#"
_FIRST, _LAST = "closure.start.year.cl#", "closure.end.year.cl#"
_MAPS_AT_ONCE = 5  # their number is rounded up, so that most closures share a compiled program


class _Area(NamedTuple):
    share: Float[np.ndarray, " cell"]
    outline: Any = None  # None for a map


@section
def read_closures(reader: Reader, grid: Grid) -> ClosureParams | None:
    if not given(reader, keys.CLOSURES):
        return None
    numbers = _numbers(reader)
    gears = len(fleet_numbers(reader) or focal_species(reader))
    displacement = reader.attempt(_displacements)
    closed = [reader.attempt(_area, number, grid) for number in numbers]
    kept_out = [reader.attempt(_kept_out, number, gears) for number in numbers]
    spans = [np.ones(steps_per_year(reader), bool), *reader.map(_in_force, numbers)]
    in_force = aligned(reader, spans)[:, 1:].astype(bool)
    phases, phase = np.unique(in_force, axis=0, return_inverse=True)
    binding = phases[:, None, :] & np.array(kept_out, bool).reshape(-1, gears).T
    sets, index = np.unique(binding.reshape(len(phases) * gears, -1), axis=0, return_inverse=True)
    shape = -(-len(sets) // _MAPS_AT_ONCE) * _MAPS_AT_ONCE, int(grid.sea.sum())
    check_size(reader, shape[0] * shape[1])
    open_share = np.ones(shape, np.float32)
    for row, members in zip(open_share, sets, strict=False):
        row -= _together([closed[k] for k in np.flatnonzero(members)], grid)
    index = index.reshape(len(phases), gears)[phase.ravel()].astype(np.int32)
    return ClosureParams(Frames(open_share, index), displacement)


def describe_closures(reader: Reader, grid: Grid) -> list[str]:
    lines = []
    for number in _numbers(reader):
        share, fleets = _area(reader, number, grid).share, reader.entry(_FLEETS, number)
        whom = fleets.uncommented.value.replace(";", ", ") if fleets else "all fishing"
        lines.append(f"Closure cl{number}: {share.sum():.4g} of {len(share)} sea cells, to {whom}")
    return lines


def _numbers(reader: Reader) -> list[int]:
    places = given(reader, keys.CLOSURES)
    return sorted({index or 0 for name, index in places if name.endswith(".cl#")})


def _displacements(reader: Reader) -> np.ndarray:
    if fleet_numbers(reader):
        words = by_fleet(reader, DISPLACEMENT)
    else:
        words = [reader.get(DISPLACEMENT)] * len(focal_species(reader))
    codes = np.array([keys.DISPLACEMENTS.index(word) for word in words], np.int32)
    if not fleet_numbers(reader) and Displacement.CHOICE in codes:
        message = "only fleets can choose, and this model has no fisheries"
        reader.error(DISPLACEMENT, None, message, "Use removed or proportional.")
    return codes


def _together(closed: list[_Area], grid: Grid) -> Float[np.ndarray, " cell"]:
    """Polygons are joined. A map does not say which part of a cell it closes, so it may overlap."""
    shares = [np.zeros(grid.sea.sum()), *(each.share for each in closed)]
    if len(outlines := [each.outline for each in closed if each.outline is not None]) > 1:
        import shapely

        shares.append(areas.covered_share(shapely.union_all(outlines), grid))
    return np.max(shares, axis=0)


@section
def _area(reader: Reader, number: int, grid: Grid) -> _Area:
    if (key := only_one(reader, [_FILE, _POLYGON], number)) == _POLYGON:
        parts = [_polygon(reader, number)]
    elif polygons.has_polygons((file := reader.file(key, number)).data, file.name):
        parts = polygons.read_polygons(file.data, file.name, _projection(reader, number))
    else:
        return _Area(_map(reader, number, grid))
    try:
        outline, missing = areas.on_grid(parts, grid)
    except InputError as error:
        first = error.problems[0]
        raise InputError(reader.problem(key, number, first.message, first.remedy)) from None
    if missing:
        message = "some polygons are outside the grid or on land, and close nothing"
        reader.warn(key, number, message, f"They are {missing} of {len(parts)}.")
    return _Area(areas.covered_share(outline, grid), outline)


def _polygon(reader: Reader, number: int) -> Any:
    import shapely

    corners = reader.get(_POLYGON, number)
    reader.require()
    if len(corners) % 2 or len(corners) < 6:
        message = f"it has {len(corners)} numbers"
        remedy = "Give a longitude and a latitude for each of three corners or more."
        raise InputError(reader.problem(_POLYGON, number, message, remedy))
    return shapely.Polygon(corners.reshape(-1, 2))


def _projection(reader: Reader, number: int) -> bytes | None:
    """Return the .prj file beside a shapefile, if there is one."""
    entry = reader.entry(_FILE, number)
    if entry is None or not polygons.is_shapefile(reader.file(_FILE, number).data):
        return None
    try:
        return reader.file(_FILE, number, f"{posixpath.splitext(entry.scalar)[0]}.prj").data
    except InputError:
        return None


def _map(reader: Reader, number: int, grid: Grid) -> Float[np.ndarray, " cell"]:
    share = np.fmax(csv_map(reader, _FILE, number, grid.sea.shape)[grid.sea], 0)
    if share.max() > 1:
        message = "the map has values above 1, but each is the closed share of a cell"
        reader.error(_FILE, number, message, "Write 1 for a closed cell.")
    if not share.any():
        reader.warn(_FILE, number, "this map closes nothing", "No sea cell is positive.")
    return share


def _kept_out(reader: Reader, number: int, gears: int) -> Bool[np.ndarray, " gear"]:
    ranks = ranks_named(reader, _FLEETS, number, lambda name: fleet_rank(reader, name))
    return np.isin(np.arange(gears), ranks) | (not ranks)


def _in_force(reader: Reader, number: int) -> Bool[np.ndarray, " period"]:
    """Return the steps of a year, or of the whole run if the closure names years."""
    per_year = steps_per_year(reader)
    steps = reader.get(_STEPS, number, default=np.arange(per_year))
    if steps.max() >= per_year:
        message = f"step {steps.max()} is not in the year"
        reader.error(_STEPS, number, message, f"Steps count from 0 to {per_year - 1}.")
    in_season = np.isin(np.arange(per_year), steps)
    if not (key := reader.first_set([_FIRST, _LAST, _YEARS], number)):
        return in_season
    year = np.arange(horizon(reader) // per_year)
    if (listed := dates.years(reader, _YEARS, number)) is not None:
        only_one(reader, [*dict.fromkeys([key, _YEARS])], number)
        is_closed = np.isin(year, listed)
    else:
        first, last = dates.span(reader, _FIRST, _LAST, number)
        if last is not None and last < first:
            reader.error(_LAST, number, "it is before the first year", "Swap the two.")
        is_closed = (year >= first) & (last is None or year <= last)
    if not is_closed.any():
        reader.warn(
            key, number, "the closure is in no year of the run", "Correct it, or run longer."
        )
    return np.outer(is_closed, in_season).ravel()
