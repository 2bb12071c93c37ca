"""Plankton groups: uniform, or read as LTLFastForcing reads them."""

import numpy as np

from osmose_jax.config.common.basics import steps_per_year
from osmose_jax.config.common.rasters import fits_better_upside_down
from osmose_jax.config.common.series import as_float32, warn_if_looping
from osmose_jax.config.formats.netcdf import open_netcdf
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
_FILL = 1e19  # t in a cell: NetCDF's fill values lie above, and any real biomass far below
_EXPORT = (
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
    records = _forcing_records(reader) if any(forced) else 1
    groups = np.flatnonzero(forced)
    stored = _forcing(reader, grid, records, groups) if any(forced) else None
    values = np.ones((records, len(forced), grid.sea.sum()), np.float32)
    if stored is not None:
        values[:, groups] = stored
    return Frames(values, np.arange(records, dtype=np.int32))


def _forcing(reader: Reader, grid: Grid, records: int, groups: np.ndarray) -> np.ndarray:
    """Return the biomass by record, forced group and sea cell, as it is stored."""
    needed = (records, int(groups.max()) + 1, *grid.sea.shape)
    with open_netcdf(reader.file(_FILE)) as source:
        shape, attributes = source.shape(_VARIABLE), source.attributes(_VARIABLE)
        if shape[2:] != needed[2:] or shape[0] < records or shape[1] < needed[1]:
            message = f"{_VARIABLE} has shape {shape}, but the model needs {needed}"
            remedy = "Its axes are (time, group, row, column); see ltl.nstep and the groups' count."
            raise InputError(reader.problem(_FILE, None, message, remedy))
        stored = source.values(_VARIABLE, part=np.s_[:records, : needed[1]])
    if shape[0] > records:
        detail = f"The file has {shape[0]}."
        reader.warn(_RECORDS, None, "records beyond this number are never used", detail)
    if attributes.get("scale_factor", 1) != 1 or attributes.get("add_offset", 0) != 0:
        message = "as in Java 3, scale_factor and add_offset are not applied"
        reader.warn(_FILE, None, message, "Store the values unpacked.")
    stored = stored[:, groups]
    turned = fits_better_upside_down(((stored > 0) & (stored < _FILL)).max(axis=(0, 1)), grid)
    at_sea = stored[:, :, grid.sea]
    if (bad := ~((at_sea >= 0) & (at_sea < _FILL))).any():
        record, group, _ = first = np.argwhere(bad)[0]
        message = (
            f"{_VARIABLE} is NaN, negative or a fill value in {bad.any(axis=(0, 1)).sum()} sea "
            f"cells, first {at_sea[tuple(first)]:g} in record {record} of plk{groups[group]}"
        )
        remedy = (
            "It fits the mask better upside down." if turned else "Write 0 where there is none."
        )
        raise InputError(reader.problem(_FILE, None, message, remedy))
    if turned:
        message = "the forcing fits the land mask better upside down; it is read as Java reads it"
        empty = (~at_sea.any(axis=(0, 1))).sum()
        detail = f"{empty} of {at_sea.shape[2]} sea cells never have plankton. Row 0 is the south."
        reader.warn(_FILE, None, message, detail)
    return at_sea
