"""Temperature and oxygen: constants, or NetCDF fields by depth layer."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Int

from osmose_jax.config.common.basics import focal_species, run_steps, species_names
from osmose_jax.config.common.forcing import FILL, Adjusted, Joined, Variable, digest, frames_of
from osmose_jax.config.common.rasters import fits_better_upside_down
from osmose_jax.config.common.series import as_float32
from osmose_jax.config.formats.notes import Findings, noted
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern import records
from osmose_jax.config.modern.growth.curves import lifespans
from osmose_jax.config.modern.movement.osmose4 import read_movement
from osmose_jax.config.modern.movement.placing import distinct_rows
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.energy import KELVIN, PhysicalField
from osmose_jax.model.modern import OUT_OF_DOMAIN, MovementParams
from osmose_jax.model.tables import Frames

LAYER = "species.zlayer.sp#"

_SEA_CELSIUS = (-5.0, 45.0)
_LIKE_KELVIN = 200.0


@dataclass(frozen=True, eq=False)
class _Visits:
    """Where fish can be. Records during which the same maps apply share a pattern."""

    pattern: Int[np.ndarray, " record"]
    cells: Bool[np.ndarray, "species pattern cell"]
    layer: Int[np.ndarray, " species"]

    def by_layer(self, count: int) -> Bool[np.ndarray, "pattern layer cell"]:
        return np.stack([self.cells[self.layer == own].any(axis=0) for own in range(count)], axis=1)


def source_of(reader: Reader, name: str) -> records.Source | None:
    """Return the keys of `temperature` or `oxygen`, or None if it is a constant."""
    if reader.has(f"{name}.value"):
        return None
    if not reader.has(f"{name}.filename"):
        remedy = f"Name its NetCDF file, or give a constant in {name}.value."
        raise InputError(reader.problem(f"{name}.filename", None, f"the {name} is not set", remedy))
    return records.Source(f"{name}.filename", f"{name}.varname", f"{name}.nsteps.year", 0)


@section
def physical_field(reader: Reader, name: str, grid: Grid) -> PhysicalField:
    """The values are kept as they are stored, so that another offset or factor copies nothing."""
    factor, offset = reader.get(f"{name}.factor"), reader.get(f"{name}.offset")
    if source_of(reader, name) is None:
        constant = reader.get(f"{name}.value")
        value = Frames(np.full((1, 1, 1), constant, np.float32), np.zeros(1, np.int32))
        key, felt = f"{name}.value", (constant, constant)
    else:
        key, (value, felt) = f"{name}.filename", _checked_records(reader, name, grid)
    lowest, highest = (factor * (extreme + offset) for extreme in felt)
    if name == "temperature":
        _check_celsius(reader, key, lowest, highest)
    elif lowest < 0:
        message = "the oxygen is negative in places, where it counts as 0"
        reader.warn(key, None, message, f"It falls to {lowest:.4g}.")
    return PhysicalField(value, np.asarray(factor, np.float32), np.asarray(offset, np.float32))


def describe_field(reader: Reader, name: str, field: PhysicalField, grid: Grid) -> str:
    values, title = field.value.values, name.capitalize()
    extremes = (
        values[:] if values.size == 1 else as_float32(_checked_records(reader, name, grid)[1])
    )
    felt, count = field.factor * (extremes + field.offset), len(values)
    if values.size == 1:
        return f"{title}: {felt.item():.4g} in every cell and at every step"
    span = f"from {felt.min():.4g} to {felt.max():.4g} where fish can be"
    return f"{title}: {count} record{'s' * (count > 1)}, {span}"


@section
def layers(reader: Reader, names: tuple[str, ...]) -> Int[np.ndarray, " species"]:
    """A species needs no layer if the fields of these names are all constants."""
    species = focal_species(reader)
    if all(reader.has(f"{name}.value") for name in names):
        return np.zeros(len(species), np.int32)
    return reader.each(LAYER, species).astype(np.int32)


@section
def leaves_domain(reader: Reader, grid: Grid) -> Bool[np.ndarray, " species"]:
    """Return which species are out of the domain at some age and step."""
    map_of = _movement(reader, grid).map_of.values
    lives = np.arange(map_of.shape[2]) < lifespans(reader)[:, None]
    return ((map_of == OUT_OF_DOMAIN) & lives).any(axis=(0, 2))


def _check_celsius(reader: Reader, key: str, lowest: float, highest: float) -> None:
    span = f"After the offset and the factor, it runs from {lowest:.4g} to {highest:.4g}."
    if lowest <= -KELVIN + 1:
        remedy = f"{span} Check temperature.offset, and the file's mark for missing values."
        reader.error(key, None, "the temperature reaches absolute zero", remedy)
    elif lowest > _LIKE_KELVIN:
        remedy = f"{span} Set temperature.offset to -273.15."
        reader.warn(key, None, "the temperature looks like kelvin, not degrees Celsius", remedy)
    elif lowest < _SEA_CELSIUS[0] or highest > _SEA_CELSIUS[1]:
        reader.warn(key, None, "the temperature is not that of a sea in degrees Celsius", span)


@section
def _checked_records(reader: Reader, name: str, grid: Grid) -> tuple[Frames, tuple[float, float]]:
    """Return a field without gaps, and the lowest and highest values that fish can meet."""
    source = source_of(reader, name)
    assert source is not None
    parts, layer = records.variables(reader, source, grid, by_layer=True), layers(reader, (name,))
    if len({part.shape[1] for part in parts}) > 1:
        message = "the files that match this name do not have the same number of layers"
        raise InputError(reader.problem(source.file_key, None, message, "Narrow the pattern."))
    field, count = Joined(parts), parts[0].shape[1]
    for index in np.compress(layer >= count, focal_species(reader)):
        message = f"{parts[0].file.name} has {count} layer{'s' * (count > 1)} of {name}"
        reader.error(LAYER, int(index), message, "Layers are counted from 0.")
    record = records.record_of_step(reader, source, len(field))
    reader.require()

    visits = _visits(reader, record, layer, grid)
    question = (
        "layers",
        parts[0].name,
        *map(digest, (grid.sea, visits.pattern, visits.cells, layer)),
    )
    found = noted([part.file for part in parts], question, lambda: _survey(parts, visits, grid))
    for position in np.flatnonzero(found["gaps"].any(axis=1)).tolist():
        _refuse_gap(reader, source, parts, found, grid, position, int(layer[position]))
    reader.require()
    _compare_masks(reader, source, found["defined"], grid)
    first, lowest, highest = found["felt"]
    filled = Adjusted(field, _fill_unmet, ~visits.by_layer(count), visits.pattern, np.array(first))
    return frames_of(filled, record), (float(lowest), float(highest))


def read_layers(reader: Reader, source: records.Source, grid: Grid) -> Joined:
    """Return the values by record, layer and sea cell, read on demand. A gap is NaN."""
    return Joined(records.variables(reader, source, grid, by_layer=True))


def _fill_unmet(
    frames: np.ndarray, first: int, unmet: np.ndarray, pattern: np.ndarray, value: np.ndarray
) -> None:
    """Free slots and schools out of the domain look up a cell too, and must find a number."""
    np.copyto(frames, value, where=unmet[pattern[first : first + len(frames)]])


def _survey(parts: tuple[Variable, ...], visits: _Visits, grid: Grid) -> Findings:
    """Go through the records once.

    Returns:
        defined: The cells with a value somewhere in the water column, on land too.
        gaps: By species and sea cell, whether it can meet a missing value there.
        first_gap: By species, the file, its record and the cell.
        felt: The first, lowest and highest value that fish can meet; 0 if they meet none.
    """
    defined, gaps = np.zeros(grid.sea.shape, bool), np.zeros_like(visits.cells[:, 0])
    first_gap, extremes = np.zeros((len(gaps), 3), int), []
    met, cells, start = visits.by_layer(parts[0].shape[1]), np.flatnonzero(grid.sea), 0
    for rank, part in enumerate(parts):
        for place, block in part.rasters():
            defined |= (np.abs(block) < FILL).any(axis=(0, 1))
            at_sea = np.take(block.reshape(*block.shape[:2], -1), cells, axis=2)
            pattern = visits.pattern[start + place :][: len(block)]
            if not (felt := at_sea[met[pattern]]).size:
                continue
            extremes.append((felt[0], felt.min(), felt.max()))
            if (np.abs(extremes[-1]) < FILL).all():
                continue
            for position, own in enumerate(visits.layer):
                found = visits.cells[position, pattern] & ~(np.abs(at_sea[:, own]) < FILL)
                if found.any() and not gaps[position].any():
                    record, cell = np.argwhere(found)[0]
                    first_gap[position] = rank, place + record, cell
                gaps[position] |= found.any(axis=0)
        start += len(part)
    firsts, lowest, highest = np.transpose(extremes or [(0, 0, 0)])
    felt = as_float32([firsts[0], lowest.min(), highest.max()])
    return {"defined": defined, "gaps": gaps, "first_gap": first_gap, "felt": felt}


def _movement(reader: Reader, grid: Grid) -> MovementParams:
    movement = read_movement(reader, grid)
    assert movement is not None
    return movement


def _visits(reader: Reader, record: np.ndarray, layer: np.ndarray, grid: Grid) -> _Visits:
    movement = _movement(reader, grid)
    frame = movement.map_of.index
    steps = np.arange(min(np.lcm(len(frame), len(record)), max(len(record), 2 * run_steps(reader))))
    meets = np.zeros((record.max() + 1, len(movement.map_of.values)), np.float32)
    meets[record[steps % len(record)], frame[steps % len(frame)]] = 1
    distinct, pattern = distinct_rows(meets)
    in_map = movement.maps.keep > 0

    def visited(map_of: Int[np.ndarray, "frame age"]) -> Bool[np.ndarray, "pattern cell"]:
        cells = [in_map[np.unique(maps[maps != OUT_OF_DOMAIN])].any(axis=0) for maps in map_of]
        return distinct @ np.array(cells, np.float32) > 0

    by_species = movement.map_of.values.swapaxes(0, 1)[: len(layer)]
    return _Visits(pattern, np.array([visited(map_of) for map_of in by_species]), layer)


def _refuse_gap(
    reader: Reader,
    source: records.Source,
    parts: tuple[Variable, ...],
    found: Findings,
    grid: Grid,
    position: int,
    layer: int,
) -> None:
    rank, place, cell = found["first_gap"][position]
    file, (row, column) = parts[rank].file.name, np.argwhere(grid.sea)[cell]
    message = (
        f"{file} has no value in layer {layer} at row {row}, column {column} (latitude "
        f"{grid.latitude[row, column]:.4g}, longitude {grid.longitude[row, column]:.4g}), record "
        f"{place}, where {species_names(reader)[position]} can be"
    )
    remedy = (
        f"All count from 0. Cells of this species with a gap: {found['gaps'][position].sum()}. "
        "Fill them, take them out of its maps, or give it another layer."
    )
    if fits_better_upside_down(found["defined"], grid):
        remedy += " The file fits the grid better upside down."
    reader.error(source.file_key, None, message, remedy)


def _compare_masks(reader: Reader, source: records.Source, defined: np.ndarray, grid: Grid) -> None:
    """A deep layer is expected to have gaps, so a cell counts as sea if any layer has a value."""
    details = []
    if gaps := int((~defined[grid.sea]).sum()):
        details.append(f"{gaps} of {grid.sea.sum()} sea cells have no value, but no fish go there.")
    if not defined.all() and (stranded := int(defined[~grid.sea].sum())):
        details.append(f"{stranded} land cells have values, which are not used.")
    if details and fits_better_upside_down(defined, grid):
        details.append("It fits better upside down: rows are matched by position, not latitude.")
    if details:
        message = "the mask of this file differs from the grid's"
        reader.warn(source.file_key, None, message, " ".join(details))
