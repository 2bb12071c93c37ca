"""The biomass of resources and background species, which is given rather than simulated."""

import numpy as np

from osmose_jax.config.common.basics import species_of_type, steps_per_year
from osmose_jax.config.common.forcing import Adjusted, Joined, Values, frames_of
from osmose_jax.config.common.series import as_float32, check_size
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern import records
from osmose_jax.config.modern.resources.osmose3 import plankton_field
from osmose_jax.config.modern.resources.traits import Naming, resource_traits
from osmose_jax.config.modern.simulation.species import NAME
from osmose_jax.config.modern.timing import aligned
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.modern import ResourceParams
from osmose_jax.model.tables import Frames

SERIES = "species.biomass.sp#"

_FILE, _TOTAL = "species.file.sp#", "species.biomass.total.sp#"
_MODE, _VARIABLE = "species.biomass.mode.sp#", "species.biomass.varname.sp#"
_MULTIPLIER, _OFFSET = "species.multiplier.sp#", "species.offset.sp#"
_RATE, _OWN_RATE = "species.biomass.nsteps.year", "species.biomass.nsteps.year.sp#"


@section
def read_resources(reader: Reader, grid: Grid | None) -> ResourceParams | None:
    """Without a grid, only check the keys."""
    groups = species_of_type(reader, "resource")
    traits = reader.attempt(resource_traits, Naming("species", "sp#"), groups)
    read = _plankton_in_one_file if has_one_plankton_file(reader) else forced_biomass
    forced = read(reader, groups, grid)
    reader.require()
    return forced and ResourceParams(*forced, *traits)


def has_one_plankton_file(reader: Reader) -> bool:
    """Whether all the groups are in one variable, as they are in 4.0."""
    if not reader.reads("ltl.netcdf.file") or reader.indices(_FILE):
        return False
    return reader.has("ltl.netcdf.file")


@section
def _plankton_in_one_file(
    reader: Reader, groups: tuple[int, ...], grid: Grid | None
) -> tuple[Frames, np.ndarray] | None:
    """Return the field and the multiplier whose product is each group's tonnes in each cell."""
    if grid is None:
        return None
    forced = tuple(not reader.has(_TOTAL, index) for index in groups)
    field = plankton_field(reader, grid, forced)
    in_a_cell = np.where(forced, 1, reader.each(_TOTAL, groups, 0) / grid.sea.sum())
    return field, as_float32(in_a_cell * reader.each(_MULTIPLIER, groups))


def forced_biomass(
    reader: Reader, species: tuple[int, ...], grid: Grid | None
) -> tuple[Frames, np.ndarray] | None:
    """Return the field and the multiplier whose product is each species' tonnes in each cell."""
    reader.map(source_of, species)
    if grid is None:
        return None
    multipliers = [_multiplier(reader, index, grid) for index in species]
    return _fields(reader, species, grid), as_float32(multipliers)


@section
def source_of(reader: Reader, index: int) -> records.Source | None:
    """Return the keys of a species' maps of biomass, or None if it is spread evenly."""
    mode = reader.get(_MODE, index)
    if mode == "UNIFORM_BIOMASS" or (mode is None and reader.has(_TOTAL, index)):
        return None
    if follows_series(reader, index):
        return None
    if not reader.has(_FILE, index):
        kind = (
            "background species" if index in species_of_type(reader, "background") else "resource"
        )
        message = f"the {kind} {reader.get(NAME, index)} has no maps of its biomass"
        remedy = f"Name their NetCDF file, or give a total in {_TOTAL[:-1]}{index}."
        raise InputError(reader.problem(_FILE, index, message, remedy))
    variable = _VARIABLE if reader.has(_VARIABLE, index) else NAME
    return records.Source(_FILE, variable, reader.first_set([_OWN_RATE], index) or _RATE, index)


def follows_series(reader: Reader, index: int) -> bool:
    """Whether a species has the list of totals of OSMOSE 4.4, and nothing that beats it."""
    return reader.has(SERIES, index) and not reader.first_set([_TOTAL, _FILE], index)


@section
def biomass_series(reader: Reader, index: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the totals of that list (t), and which of them holds at each step of a loop."""
    totals, per_year = reader.get(SERIES, index), steps_per_year(reader)
    rate = reader.get(_OWN_RATE, index, default=1)
    reader.require()
    if per_year % rate:
        message = f"it does not divide the {per_year} steps in a year"
        raise InputError(reader.problem(_OWN_RATE, index, message, "Give a value for each step."))
    if len(totals) > 1 and not reader.has(_OWN_RATE, index):
        message = "as in Java, each of these values lasts a year"
        reader.warn(SERIES, index, message, f"If they do not, set {_OWN_RATE}.")
    check_size(reader, len(totals) * per_year // rate)
    return totals, np.arange(len(totals), dtype=np.int32).repeat(per_year // rate)


@section
def _multiplier(reader: Reader, index: int, grid: Grid) -> float:
    multiplier, offset = reader.get(_MULTIPLIER, index), reader.get(_OFFSET, index)
    if reader.has(logarithm := "species.multiplier.log.sp#", index):
        message = "as in Java, only a background species with a list of totals reads this key"
        reader.warn(logarithm, index, message, f"Use {_MULTIPLIER}.")
    if follows_series(reader, index):
        return multiplier
    if reader.has(SERIES, index):
        reader.warn(SERIES, index, "as in Java, this list gives way to a file or a constant total")
    if source_of(reader, index):
        if offset:
            reader.warn(_OFFSET, index, "as in Java, the offset is not added to NetCDF forcing")
        return multiplier
    in_a_cell = reader.get(_TOTAL, index) / grid.sea.sum() + offset
    if in_a_cell < 0:
        reader.error(_OFFSET, index, "it makes the biomass negative", "It is in tonnes a cell.")
    return multiplier * in_a_cell


@section
def _fields(reader: Reader, species: tuple[int, ...], grid: Grid) -> Frames:
    """Lay the records of all species end to end, after one of ones for the uniform species."""
    values: list[Values] = [np.ones((1, grid.sea.sum()), np.float32)]
    indices = []
    for part in reader.map(_records, species, grid):
        indices.append(np.zeros(1, int) if part is None else sum(map(len, values)) + part[1])
        values += [] if part is None else [part[0]]
    return frames_of(Adjusted(Joined(values), _zero_gaps), aligned(reader, indices))


def _zero_gaps(frames: np.ndarray, first: int) -> None:
    if not frames.min(initial=0) >= 0:  # a NaN fails this too, and looking is the quicker
        np.fmax(frames, 0, out=frames)


def _records(reader: Reader, index: int, grid: Grid) -> tuple[Values, np.ndarray] | None:
    if follows_series(reader, index):
        totals, record = biomass_series(reader, index)
        cells = int(grid.sea.sum())
        in_a_cell = as_float32((totals + reader.get(_OFFSET, index)) / cells)
        return np.broadcast_to(in_a_cell[:, None], (len(totals), cells)), record
    if (source := source_of(reader, index)) is None:
        return None
    field = records.read_field(reader, source, grid)
    records.compare_masks(reader, source, field, grid, "they hold no biomass")
    if not field.positive[grid.sea].any():
        reader.warn(_FILE, source.number, "the biomass is 0 in every sea cell", "Check the file.")
    return field.at_sea, records.record_of_step(reader, source, len(field.at_sea))
