"""Output regions and surveys: where each is at every step, and what a survey's gear selects."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Int

from osmose_jax.config.common.rasters import csv_map
from osmose_jax.config.formats import text
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern import records
from osmose_jax.config.modern.fishing.selectivity import read_selectivity
from osmose_jax.config.modern.movement.osmose4 import map_source
from osmose_jax.config.modern.simulation.species import plain
from osmose_jax.config.modern.timing import NO_ENTRY, aligned, entries_in_force, last_in_force
from osmose_jax.model import Grid
from osmose_jax.model.outputs import Regions
from osmose_jax.model.tables import Frames

_SURVEY_GEAR = "surveys.selectivity.{}.sr#"


class _Kind(NamedTuple):
    prefix: str
    word: str
    suffix: str

    def key(self, part: str) -> str:
        return f"{self.prefix}.{part}.{self.suffix}"


_REGION, _SURVEY = _Kind("output.regions", "region", "rg#"), _Kind("surveys", "survey", "sr#")


@section
def read_regions(reader: Reader, grid: Grid) -> Regions | None:
    """Return the regions, then the surveys; None if there is neither."""
    plots, surveys = (_numbers(reader, kind) for kind in (_REGION, _SURVEY))
    areas = [(_REGION, number) for number in plots] + [(_SURVEY, number) for number in surveys]
    if not areas:
        return None
    names: list[str] = []
    for kind, number in areas:
        name = plain(reader.get(kind.key("name"), number))
        if name.casefold() in map(str.casefold, names):
            message = f"the name {text.shorten(name)!r} is used twice, as _ and - do not count"
            reader.error(kind.key("name"), number, message, "Choose another.")
        names.append(name)
    maps, indices = zip(*reader.map(_calendar, areas, grid), strict=True)
    firsts = np.cumsum([0, *map(len, maps[:-1])], dtype=np.int32)
    gears = read_selectivity(reader, surveys, _SURVEY_GEAR) if surveys else None

    def after_regions(field: str, dimensions: int) -> np.ndarray:
        values = getattr(gears, field) if gears else np.zeros((1, 0)[-dimensions:], np.float32)
        return np.pad(values, [(0, 0), (len(plots), 0)][-dimensions:])

    dome, steps = (gears.dome, gears.steps) if gears else (None, None)
    return Regions(
        inside=Frames(np.concatenate(maps), firsts + aligned(reader, indices)),
        is_survey=np.arange(len(areas)) >= len(plots),
        selectivity=after_regions("selectivity", 2).astype(np.int32),
        l50=after_regions("l50", 2),
        l75=after_regions("l75", 2),
        tiny=after_regions("tiny", 1),
        curves=gears.curves if gears else (),
        names=tuple(names),
        dome=jax.tree.map(lambda x: np.pad(x, [(0, 0), (len(plots), 0)]), dome),
        steps=jax.tree.map(lambda x: np.pad(x, [(len(plots), 0), (0, 0)]), steps),
    )


def _numbers(reader: Reader, kind: _Kind) -> tuple[int, ...]:
    return tuple(n for n in reader.indices(kind.key("name")) if reader.get(kind.key("enabled"), n))


def _calendar(
    reader: Reader, area: tuple[_Kind, int], grid: Grid
) -> tuple[Bool[np.ndarray, "map cell"], Int[np.ndarray, " period"]]:
    """Return the maps of one area, and which of them holds at each step."""
    kind, number = area
    name, prefix = plain(reader.get(kind.key("name"), number)), f"{kind.prefix}.movement"
    owner, file = f"{prefix}.{kind.word}.map#", f"{prefix}.file.map#"
    entries = [n for n in reader.indices(owner) if plain(reader.get(owner, n)) == name]
    nowhere = np.zeros(grid.sea.sum(), bool)
    if not entries:
        message = f"this {kind.word} has no map, so its outputs are empty"
        reader.warn(kind.key("name"), number, message, f"Name it in a {owner}.")
        return nowhere[None], np.zeros(1, np.int32)
    if reader.get(f"{prefix}.netcdf.enabled"):
        source = map_source(prefix, entries[0])
        distinct, place = records.distinct_records(records.read_field(reader, source, grid))
        return distinct > 0, place[records.record_of_step(reader, source, len(place))]
    maps = [
        csv_map(reader, file, n, grid.sea.shape)[grid.sea] > 0 if reader.has(file, n) else nowhere
        for n in entries
    ]
    entry = last_in_force(entries_in_force(reader, entries, prefix, "map#"))
    return np.array([*maps, nowhere]), np.where(entry == NO_ENTRY, len(entries), entry)
