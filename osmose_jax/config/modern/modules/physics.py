"""Temperature and oxygen: constants, or NetCDF fields by depth layer."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from osmose_jax.config.common.basics import focal_species, run_steps, species_names
from osmose_jax.config.common.rasters import fits_better_upside_down
from osmose_jax.config.common.series import as_float32, check_size
from osmose_jax.config.formats.files import DataFile
from osmose_jax.config.formats.netcdf import open_netcdf
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern import records
from osmose_jax.config.modern.growth.curves import lifespans
from osmose_jax.config.modern.movement.osmose4 import read_movement
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.energy import KELVIN, PhysicalField
from osmose_jax.model.modern import OUT_OF_DOMAIN, MovementParams
from osmose_jax.model.tables import Frames

LAYER = "species.zlayer.sp#"

_FILL = 1e19  # undeclared fill values lie above, and any real value far below
_SEA_CELSIUS = (-5.0, 45.0)
_LIKE_KELVIN = 200.0


@dataclass(frozen=True, eq=False)
class _Layers:
    """A variable, over all its files."""

    at_sea: Float[np.ndarray, "record layer cell"]  # NaN where it has no value
    defined: Bool[np.ndarray, "row column"]  # somewhere in the water column, on land too
    origins: tuple[tuple[str, int], ...]  # each record's file, and its place there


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


def describe_field(title: str, field: PhysicalField) -> str:
    felt, count = field.factor * (field.value.values + field.offset), len(field.value.values)
    if felt.size == 1:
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
    field, layer = read_layers(reader, source, grid), layers(reader, (name,))
    count = field.at_sea.shape[1]
    for index in np.compress(layer >= count, focal_species(reader)):
        message = f"{field.origins[0][0]} has {count} layer{'s' * (count > 1)} of {name}"
        reader.error(LAYER, int(index), message, "Layers are counted from 0.")
    record = records.record_of_step(reader, source, len(field.at_sea))
    reader.require()

    missing, met = np.isnan(field.at_sea), np.zeros(field.at_sea.shape, bool)
    for position, own in enumerate(layer):
        visited = _visited(reader, position, record, grid)
        met[:, own] |= visited
        if (gaps := visited & missing[:, own]).any():
            _refuse_gap(reader, source, field, grid, position, int(own), gaps)
    reader.require()
    _compare_masks(reader, source, field, grid)
    felt = field.at_sea[met]
    if not felt.size:  # every school is always out of the domain
        felt = np.zeros(1, np.float32)
    # Free slots and schools out of the domain look up a cell too, and must find a number.
    filled = np.where(met, field.at_sea, felt[0])
    return Frames(as_float32(filled), record), (float(felt.min()), float(felt.max()))


def _movement(reader: Reader, grid: Grid) -> MovementParams:
    movement = read_movement(reader, grid)
    assert movement is not None
    return movement


def _visited(
    reader: Reader, position: int, record: np.ndarray, grid: Grid
) -> Bool[np.ndarray, "record cell"]:
    """Return the cells that a species can occupy while each record applies."""
    movement = _movement(reader, grid)
    frame = movement.map_of.index
    steps = np.arange(min(np.lcm(len(frame), len(record)), max(len(record), 2 * run_steps(reader))))
    meets = np.zeros((record.max() + 1, len(movement.map_of.values)), np.float32)
    meets[record[steps % len(record)], frame[steps % len(frame)]] = 1
    in_map = movement.maps.keep > 0
    cells = [
        in_map[np.unique(maps[maps != OUT_OF_DOMAIN])].any(axis=0)
        for maps in movement.map_of.values[:, position]
    ]
    return meets @ np.array(cells, np.float32) > 0


def _refuse_gap(
    reader: Reader,
    source: records.Source,
    field: _Layers,
    grid: Grid,
    position: int,
    layer: int,
    gaps: Bool[np.ndarray, "record cell"],
) -> None:
    record, cell = np.argwhere(gaps)[0]
    (file, place), (row, column) = field.origins[record], np.argwhere(grid.sea)[cell]
    message = (
        f"{file} has no value in layer {layer} at row {row}, column {column} (latitude "
        f"{grid.latitude[row, column]:.4g}, longitude {grid.longitude[row, column]:.4g}), record "
        f"{place}, where {species_names(reader)[position]} can be"
    )
    remedy = (
        f"All count from 0. Cells of this species with a gap: {gaps.any(axis=0).sum()}. Fill them, "
        "take them out of its maps, or give it another layer."
    )
    if fits_better_upside_down(field.defined, grid):
        remedy += " The file fits the grid better upside down."
    reader.error(source.file_key, None, message, remedy)


def _compare_masks(reader: Reader, source: records.Source, field: _Layers, grid: Grid) -> None:
    """A deep layer is expected to have gaps, so a cell counts as sea if any layer has a value."""
    details = []
    if gaps := int((~field.defined[grid.sea]).sum()):
        details.append(f"{gaps} of {grid.sea.sum()} sea cells have no value, but no fish go there.")
    if not field.defined.all() and (stranded := int(field.defined[~grid.sea].sum())):
        details.append(f"{stranded} land cells have values, which are not used.")
    if details and fits_better_upside_down(field.defined, grid):
        details.append("It fits better upside down: rows are matched by position, not latitude.")
    if details:
        message = "the mask of this file differs from the grid's"
        reader.warn(source.file_key, None, message, " ".join(details))


@section
def read_layers(reader: Reader, source: records.Source, grid: Grid) -> _Layers:
    variable = reader.get(source.variable_key)
    files = records.matching_files(reader, source.file_key, source.number)
    reader.require()
    parts = reader.map(_stored, files, variable, grid)
    if len({part.at_sea.shape[1] for part in parts}) > 1:
        message = "the files that match this name do not have the same number of layers"
        raise InputError(reader.problem(source.file_key, None, message, "Narrow the pattern."))
    check_size(reader, sum(part.at_sea.size for part in parts))
    return _Layers(
        np.concatenate([part.at_sea for part in parts]),
        np.logical_or.reduce([part.defined for part in parts]),
        sum((part.origins for part in parts), ()),
    )


@section
def _stored(reader: Reader, file: DataFile, variable: str, grid: Grid) -> _Layers:
    with open_netcdf(file) as source:
        shape = source.shape(variable)
        if not 2 <= len(shape) <= 4 or shape[-2:] != grid.sea.shape or 0 in shape:
            message = f"its shape is {shape}, but the grid's is {grid.sea.shape}"
            raise source.error(variable, message, "Its axes must be (time, layer, row, column).")
        stored = source.values(variable, decode=True)
    stored = stored.reshape(-1, shape[1] if len(shape) == 4 else 1, *grid.sea.shape)
    stored = np.where(np.abs(stored) < _FILL, stored, np.nan)
    origins = tuple((file.name, place) for place in range(len(stored)))
    return _Layers(as_float32(stored[..., grid.sea]), ~np.isnan(stored).all(axis=(0, 1)), origins)
