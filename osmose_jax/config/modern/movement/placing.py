"""Which map holds for each species, age and step; the random method; and random walks."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from osmose_jax.config.common.basics import focal_species, species_names, steps_per_year
from osmose_jax.config.common.rasters import first_cell, fits_better_upside_down
from osmose_jax.config.common.series import check_size, common_period
from osmose_jax.config.formats import limits, text
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.growth.curves import lifespans
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.modern import OUT_OF_DOMAIN, MovementParams, PatchParams
from osmose_jax.model.tables import Frames, Maps, pack_bits

UNSET = -2  # in a table of maps, beside OUT_OF_DOMAIN

_BLOCK = 2400  # steps
_METHOD = "movement.distribution.method.sp#"
_PATCH = "movement.distribution.ncell.sp#"


class MapUse(NamedTuple):
    """One numbered entry of the movement keys."""

    species: int  # position among the focal species
    ages: slice  # steps
    maps: Int[np.ndarray, " period"]  # at each step, in a loop: a map, OUT_OF_DOMAIN or UNSET


@section
def moves_at_random(reader: Reader) -> tuple[bool, ...]:
    """Return, for each focal species, whether it has no maps."""
    return tuple(reader.get(_METHOD, index) == "random" for index in focal_species(reader))


def species_of_map(reader: Reader, number: int) -> int:
    """Return the position of the focal species that an entry names, in any case."""
    key, known = "movement.species.map#", species_names(reader)
    name = reader.get(key, number)
    for position, candidate in enumerate(known):
        if candidate.casefold() == name.casefold():
            return position
    message = f"no species is named {text.shorten(name)!r}"
    raise InputError(reader.problem(key, number, message, f"Use one of {', '.join(known)}."))


def placement_weights(
    reader: Reader, number: int, raster: np.ndarray, grid: Grid
) -> Float[np.ndarray, " cell"]:
    """Return the chance of each sea cell under Java's draws, for the map of an entry.

    A map with a value of 1 or more, or with a NaN, gives presence alone.
    """
    key, present = "movement.file.map#", raster > 0
    if (on_land := present & ~grid.sea).any():
        message = (
            f"the map has weight on {on_land.sum()} land cells, first at {first_cell(on_land)}"
        )
        turned = not (present[::-1] & ~grid.sea).any() or fits_better_upside_down(present, grid)
        remedy = "It fits better upside down." if turned else "Set those cells to 0."
        raise InputError(reader.problem(key, number, message, remedy))
    if not present.any():
        remedy = "For a species that is out of the domain, set the key to null."
        raise InputError(reader.problem(key, number, "the map has no positive value", remedy))
    weights = np.where(present, raster, 0.0) if raster.max() < 1 else present
    return (weights * _biased(raster.size).reshape(raster.shape))[grid.sea]


def alias_maps(reader: Reader, weights: Sequence[np.ndarray], grid: Grid) -> Maps:
    """Return the maps with these weights, then that of the whole sea for the random method."""
    whole_sea = np.zeros(grid.sea.shape)
    whole_sea.T[grid.sea.T] = _biased(int(grid.sea.sum()))  # Java lists it column by column
    neighbours, _ = walks(reader, grid, focal_species(reader))
    return Maps.from_weights(np.array([*weights, whole_sea[grid.sea]]), neighbours)


def leaving(maps: Maps, reach: Int[np.ndarray, " map"], neighbours: np.ndarray) -> Maps:
    """Return maps on which a walk leaves its cell, unless no other is within that map's reach.

    The last map, that of the random method, has no `reach` and is left as it is.
    """
    side = math.isqrt(neighbours.shape[1])
    offset = np.abs(np.arange(side) - side // 2)
    distance = np.maximum(offset[:, None], offset).reshape(-1, 1)
    others = pack_bits((distance > 0) & (distance <= np.append(reach, 0)))
    can_leave = (maps.exits & others[..., None]).any(axis=0)
    own = pack_bits(distance == 0)[..., None]
    return dataclasses.replace(maps, exits=np.where(can_leave, maps.exits & ~own, maps.exits))


def timetable(reader: Reader, uses: Sequence[MapUse], whole_sea: int) -> tuple[Frames, Frames]:
    """Return `map_of` and `redraws`. Later uses win, and every age and step must have a map."""
    lifespan, at_random = lifespans(reader), np.array(moves_at_random(reader))
    per_year = steps_per_year(reader)
    period = common_period(reader, [per_year, *(len(use.maps) for use in uses)])
    check_size(reader, period * len(uses))
    distinct, frame = _distinct_steps([use.maps for use in uses], period)
    check_size(reader, len(distinct) * len(lifespan) * int(lifespan.max()))
    table = np.full((len(distinct), len(lifespan), lifespan.max()), UNSET, np.int32)
    for use, maps in zip(uses, distinct.T, strict=True):
        table[maps != UNSET, use.species, use.ages] = maps[maps != UNSET, None]
    table[:, at_random] = whole_sea
    table[:, np.arange(lifespan.max()) >= lifespan[:, None]] = OUT_OF_DOMAIN
    _check_coverage(reader, table, frame)

    # A school walks if it was on the same map a step ago, or at that step of year 0.
    loop = period if reader.release.walks_by_previous_step else per_year
    before = (np.arange(period) - 1) % loop
    pairs, pair = _distinct_steps([frame, frame[before]], period)
    redraws = np.ones((len(pairs), *table.shape[1:]), bool)
    redraws[:, :, 1:] = table[pairs[:, 0], :, 1:] != table[pairs[:, 1], :, :-1]
    redraws[:, at_random] = False
    return Frames(table, frame), Frames(redraws, pair)


def movement(
    reader: Reader, grid: Grid, maps: Maps, map_of: Frames, redraws: Frames
) -> MovementParams:
    """Add the walks and the patches to the maps."""
    neighbours, reach = walks(reader, grid, focal_species(reader))
    return MovementParams(maps, map_of, redraws, neighbours, reach, _patches(reader, grid))


def _biased(count: int) -> np.ndarray:
    """Weights of Java's pick among `count` items: the first and the last have half."""
    weights = np.ones(count)
    weights[[0, -1]] = 0.5
    return weights


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows in order of appearance, and the place of each row among them."""
    places: dict[bytes, int] = {}
    place = np.array([places.setdefault(row.tobytes(), len(places)) for row in rows], np.int32)
    return rows[np.unique(place, return_index=True)[1]], place


def _distinct_steps(series: Sequence[np.ndarray], period: int) -> tuple[np.ndarray, np.ndarray]:
    """Return `distinct_rows` of looping series side by side. A long run's blocks mostly repeat."""
    rows: dict[tuple[int, ...], int] = {}
    seen: dict[tuple, list[int]] = {}
    place = np.empty(period, np.int32)
    for start in range(0, period, _BLOCK):
        stop = min(start + _BLOCK, period)
        parts = (x[start:stop].tobytes() if len(x) >= stop else start % len(x) for x in series)
        if (key := (stop - start, *parts)) not in seen:
            block = np.array([x[np.arange(start, stop) % len(x)] for x in series], np.int32)
            steps = block.reshape(len(series), stop - start).T.tolist()
            seen[key] = [rows.setdefault(tuple(step), len(rows)) for step in steps]
        place[start:stop] = seen[key]
    return np.array(list(rows), np.int32), place


def _check_coverage(reader: Reader, table: np.ndarray, frame: np.ndarray) -> None:
    per_year, gaps = steps_per_year(reader), table == UNSET
    for position in np.flatnonzero(gaps.any(axis=(0, 2))):
        ages = np.flatnonzero(gaps[:, position].any(axis=0)) / per_year
        steps = np.flatnonzero(gaps[:, position].any(axis=1)[frame])
        listed = text.shorten(", ".join(map(str, np.unique(steps % per_year))))
        message = (
            f"{species_names(reader)[position]} has no map for ages {ages[0]:.3g} to "
            f"{ages[-1] + 1 / per_year:.3g} at steps {listed} of year {steps[0] // per_year}"
        )
        remedy = "Extend a map's ages, steps or years, or add one."
        reader.error(_METHOD, focal_species(reader)[position], message, remedy)


@section
def walks(reader: Reader, grid: Grid, species: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return the neighbours of each cell, and the range of each species."""
    key = "movement.randomwalk.range.sp#"
    reach = reader.each(key, species)
    reach = np.minimum(reach, max(grid.sea.shape) - 1).astype(np.int32)
    for position in np.flatnonzero(reach > limits.WALK_RANGE):
        message = f"on so large a grid, a walk is limited to {limits.WALK_RANGE} cells"
        reader.error(key, species[position], message, "Shorten it.")
    reader.require()
    return _neighbours(reader, grid, max(int(reach.max()), 1)), reach


@section
def _neighbours(reader: Reader, grid: Grid, reach: int) -> np.ndarray:
    side, cells = 2 * reach + 1, int(grid.sea.sum())
    check_size(reader, cells * side**2)
    number = np.full(grid.sea.shape, -1, np.int32)
    number[grid.sea] = np.arange(cells)
    framed = np.pad(number, reach, constant_values=-1)
    squares = np.lib.stride_tricks.sliding_window_view(framed, (side, side))[grid.sea]
    return np.ascontiguousarray(squares.transpose(0, 2, 1)).reshape(cells, -1)


@section
def _patches(reader: Reader, grid: Grid) -> PatchParams | None:
    species, cells = focal_species(reader), int(grid.sea.sum())
    asked = [
        reader.get(_PATCH, index) if at_random else None
        for index, at_random in zip(species, moves_at_random(reader), strict=True)
    ]
    if not any(asked):
        return None
    from scipy import ndimage

    size = np.array([count if count and count < cells else 0 for count in asked], np.int32)
    basin = ndimage.label(grid.sea, np.ones((3, 3)))[0][grid.sea]
    room = np.bincount(basin)[basin]
    for position in np.flatnonzero(size > room.max()):
        message = f"the largest connected water has only {room.max()} cells"
        reader.error(_PATCH, species[position], message, "Ask for fewer, or for the whole sea.")
    first = np.outer(*map(_biased, grid.sea.shape))[grid.sea]
    # Any patch fits in `cells`, so that another size does not recompile.
    return PatchParams(size, (first * (room >= size[:, None])).astype(np.float32), cells)
