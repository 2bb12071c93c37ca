"""Plankton groups: uniform, or read as LTLFastForcing reads them."""

import numpy as np

from osmose_jax.config.common.basics import steps_per_year
from osmose_jax.config.common.forcing import (
    FILL,
    Adjusted,
    Variable,
    digest,
    frames_of,
    warn_of_chunks,
)
from osmose_jax.config.common.rasters import fits_better_upside_down
from osmose_jax.config.common.series import as_float32, warn_if_looping
from osmose_jax.config.formats.netcdf import open_netcdf
from osmose_jax.config.formats.notes import Findings, noted
from osmose_jax.config.keys import REQUIRED
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.resources.traits import Naming, resource_traits
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.modern import ResourceParams
from osmose_jax.model.tables import Frames

PLANKTON = Naming("plankton", "plk#")

_FILE, _RECORDS, _VARIABLE = "ltl.netcdf.file", "ltl.nstep", "ltl_biomass"
_TOTAL, _MULTIPLIER = PLANKTON.key("biomass.total"), PLANKTON.key("multiplier")
_EXPORT = (
    "Make such a file with osmose-jax forcing, or export Java's own values. "
    "Run Java OSMOSE over the forcing's period with output.spatial.ltl.enabled;true and "
    "output.start.year;0. Give its planktonBiomass/*.nc file as ltl.netcdf.file, with "
    "ltl.java.classname;fr.ird.osmose.ltl.LTLFastForcing and multipliers of 1."
)


@section
def plankton_groups(reader: Reader) -> tuple[int, ...]:
    return tuple(range(reader.get("simulation.nplankton")))


@section
def plankton(reader: Reader, grid: Grid | None) -> ResourceParams | None:
    """Without a grid, only check the keys."""
    groups = plankton_groups(reader)
    traits = reader.attempt(resource_traits, PLANKTON, groups)
    forced = tuple(not reader.has(_TOTAL, index) for index in groups)
    if any(forced):
        reader.attempt(_check_forcing_keys)
    if grid is None:
        return None
    multiplier = [_multiplier(reader, index, grid) for index in groups]
    field = plankton_field(reader, grid, forced)
    reader.require()
    return ResourceParams(field, as_float32(multiplier), *traits)


@section
def _multiplier(reader: Reader, index: int, grid: Grid) -> float:
    multiplier = reader.get(_MULTIPLIER, index)
    if not reader.has(_TOTAL, index):
        return multiplier
    if multiplier != 1:
        message = "as in Java 3, a uniform group ignores its multiplier"
        reader.warn(_MULTIPLIER, index, message, f"Change {_TOTAL}.")
    return reader.get(_TOTAL, index) / grid.sea.sum()


@section
def _forcing_records(reader: Reader) -> int:
    key = "ltl.java.classname"
    kind = reader.get(key).rpartition(".")[2]
    if kind.lower() != "ltlfastforcing":
        message = f"{kind} is not supported: osmose-jax reads only fields on the model's grid"
        raise InputError(reader.problem(key, None, message, _EXPORT))
    return reader.get(_RECORDS, default=REQUIRED)


@section
def _check_forcing_keys(reader: Reader) -> None:
    records, per_year = _forcing_records(reader), steps_per_year(reader)
    warn_if_looping(reader, _RECORDS, None, records)
    if records > 1 and records % per_year:
        message = "the forcing loops out of step with the year"
        reader.warn(_RECORDS, None, message, f"One record is used at each of its {per_year} steps.")


@section
def plankton_field(reader: Reader, grid: Grid, forced: tuple[bool, ...]) -> Frames:
    if not any(forced):
        return Frames(np.ones((1, len(forced), grid.sea.sum()), np.float32), np.zeros(1, np.int32))
    records = _forcing_records(reader)
    values = Adjusted(_forcing(reader, grid, records, forced), _fill_uniform, ~np.array(forced))
    return frames_of(values, np.arange(records, dtype=np.int32))


def _fill_uniform(frames: np.ndarray, first: int, is_uniform: np.ndarray) -> None:
    frames[:, is_uniform] = 1


def _forcing(reader: Reader, grid: Grid, records: int, forced: tuple[bool, ...]) -> Variable:
    """Return the biomass by record, group and sea cell. That of a uniform group means nothing."""
    groups, file = np.flatnonzero(forced), reader.file(_FILE)
    needed = (records, int(groups.max()) + 1, *grid.sea.shape)
    with open_netcdf(file) as source:
        shape, attributes = source.shape(_VARIABLE), source.attributes(_VARIABLE)
        if shape[2:] != needed[2:] or shape[0] < records or shape[1] < needed[1]:
            message = f"{_VARIABLE} has shape {shape}, but the model needs {needed}"
            remedy = "Its axes are (time, group, row, column); see ltl.nstep and the groups' count."
            raise InputError(reader.problem(_FILE, None, message, remedy))
        layers = [group * is_forced for group, is_forced in enumerate(forced)]
        stored = Variable(file, source, _VARIABLE, grid, layers, records=records, decodes=False)
        stored.keep_if_small(source)
    warn_of_chunks(reader, _FILE, None, [stored])
    if shape[0] > records:
        detail = f"The file has {shape[0]}."
        reader.warn(_RECORDS, None, "records beyond this number are never used", detail)
    if attributes.get("scale_factor", 1) != 1 or attributes.get("add_offset", 0) != 0:
        message = "as in Java 3, scale_factor and add_offset are not applied"
        reader.warn(_FILE, None, message, "Store the values unpacked.")
    question = "plankton", records, forced, digest(grid.sea)
    found = noted([file], question, lambda: _survey(stored, groups, grid))
    turned = fits_better_upside_down(found["positive"], grid)
    if found["bad"].any():
        value, record, group = found["first"]
        message = (
            f"{_VARIABLE} is NaN, negative or a fill value in {found['bad'].sum()} sea "
            f"cells, first {value:g} in record {record:.0f} of plk{group:.0f}"
        )
        remedy = (
            "It fits the mask better upside down." if turned else "Write 0 where there is none."
        )
        raise InputError(reader.problem(_FILE, None, message, remedy))
    if turned:
        message = "the forcing fits the land mask better upside down; it is read as Java reads it"
        empty = ~found["positive"][grid.sea]
        detail = f"{empty.sum()} of {len(empty)} sea cells never have plankton. Row 0 is the south."
        reader.warn(_FILE, None, message, detail)
    return stored


def _survey(stored: Variable, groups: np.ndarray, grid: Grid) -> Findings:
    """Find the cells that ever have plankton, the sea cells with a bad value, and the first one."""
    positive, bad, first = (
        np.zeros(grid.sea.shape, bool),
        np.zeros(grid.sea.shape, bool),
        np.zeros(3),
    )
    for start, block in stored.rasters():
        block = block if len(groups) == block.shape[1] else block[:, groups]
        is_real = block < FILL
        positive |= ((block > 0) & is_real).any(axis=(0, 1))
        is_sound = (block >= 0) & is_real
        if (cells := grid.sea & ~is_sound.all(axis=(0, 1))).any() and not bad.any():
            record, group, *_ = place = np.argwhere(grid.sea & ~is_sound)[0]
            first = np.array([block[tuple(place)], start + record, groups[group]], float)
        bad |= cells
    return {"positive": positive, "bad": bad, "first": first}
