"""Writes Java's NetCDF files, and lays out those of maps and of catches by fishery."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from osmose_jax.disk.netcdf import LOCK, new_netcdf
from osmose_jax.model import Model
from osmose_jax.model.variables import BACKGROUND, CLASS_WORDS, GROUPINGS, Variable
from osmose_jax.output.java import twins
from osmose_jax.output.java.sheets import numbers
from osmose_jax.recording.restart import indexed_names

_LAND = np.float32(-99)
_DAYS_PER_YEAR = 360
_VALUES_AT_ONCE = 4_000_000


@dataclasses.dataclass(frozen=True)
class Layout:
    name: str  # Folder/name
    sources: list[str]  # variables of results.nc
    convert: Callable[[xr.Dataset], xr.Dataset]  # some records of them, to Java's form


def write(layout: Layout, run: xr.Dataset, classic: bool, path: Path) -> None:
    """Convert and append a few records at a time, as maps can be far larger than memory."""
    sources, records = run[layout.sources], max(run.sizes["time"], 1)
    values = sum(sources[name].size for name in layout.sources)
    at_once = max(1, _VALUES_AT_ONCE * records // max(values, 1))
    with new_netcdf(path, classic) as file:
        for first in range(0, records, at_once):
            with LOCK.set_aside():
                block = layout.convert(sources.isel(time=slice(first, first + at_once))).compute()
            if not first:
                _define(file, block)
            end = len(file.dimensions["time"])
            for name, variable in block.variables.items():
                if "time" in variable.dims and variable.size:
                    file[str(name)][end : end + len(variable)] = variable.fillna(_LAND).values


def _define(file: netCDF4.Dataset, block: xr.Dataset) -> None:
    file.setncatts(block.attrs)
    for dim, size in block.sizes.items():
        file.createDimension(str(dim), None if dim == "time" else size)
    for name, variable in block.variables.items():
        fill = _LAND if "time" in variable.dims and name != "time" else None
        kind = "i4" if name in block.dims and variable.dtype.kind == "i" else "f4"
        stored = file.createVariable(str(name), kind, variable.dims, fill_value=fill)  # type: ignore[arg-type]
        stored.setncatts(variable.attrs)
        if "time" not in variable.dims:
            stored[:] = variable.values


def step_maps(model: Model, sources: Sequence[Variable], block: xr.Dataset) -> xr.Dataset:
    steps, (*of_species, resource) = _by_step(model, block), sources
    maps = {each.measure_name: _map(steps[each.name], "species") for each in of_species}
    if model.description.resources:
        maps["ltl_biomass"] = _map(steps[resource.name], "ltl")
    return _map_file(model, maps, _days(steps["time"].values), "ltl")


def resource_maps(model: Model, block: xr.Dataset) -> xr.Dataset:
    word = "rsc" if model.structure.outputs.files.style.plankton_as_resources else "ltl"
    steps = _by_step(model, block)
    before = _map(steps["resource_biomass_by_cell_by_step"], word)
    after = (before - _map(steps["resource_eaten_by_cell_by_step"], word)).clip(min=0)
    after.attrs = {"units": "t", "description": "resource biomass after predation"}
    maps = {f"{word}_biomass": before, f"{word}_biomass_pred": after} if before.shape[1] else {}
    return _map_file(model, maps, _days(steps["time"].values, first_year=1), word)


def record_map(model: Model, source: str, name: str, block: xr.Dataset) -> xr.Dataset:
    maps = {name: _map(block[source], "species")}
    return _map_file(model, maps, _mid_record(model, block), "rsc")


def class_map(model: Model, source: Variable, block: xr.Dataset) -> xr.Dataset:
    classes = GROUPINGS[source.groupings[0]][0]
    data = block[source.name].transpose("time", classes, ...)
    maps = {source.measure_name: _map(data, "class", "species")}
    file = _map_file(model, maps, _mid_record(model, block), "rsc")
    return file.assign_coords({"class": block[classes].values})


def _mid_record(model: Model, block: xr.Dataset) -> xr.Variable:
    """The maps of whole records are dated by the mean of their steps' ends."""
    lag = (model.structure.outputs.record_steps - 1) / 2 / model.structure.steps_per_year
    return _days(np.maximum(block["time"].values - lag, 0))


def by_fishery(model: Model, sources: Mapping[str, Variable], block: xr.Dataset) -> xr.Dataset:
    """As in Java, the accessible biomass is 0 without the economic module."""
    steps, names = _by_step(model, block), model.description
    labels, groupings = _fishery_labels(model), next(iter(sources.values())).groupings
    shape = [steps.sizes["time"], len(names.species + names.background), len(names.fisheries)]
    for grouping in groupings:
        bounds = numbers(model.recording.classes[grouping].labels)
        labels["class_names"] = f"{CLASS_WORDS[grouping]}:{','.join(bounds)}"
        shape.append(len(bounds))
    dims, catches = ("time", "species", "fishery", *["class"] * len(groupings)), {}
    for name, source in sources.items():
        values = np.zeros(shape, np.float32)
        about = {"units": "t", "description": "0, as only the economic module counts it"}
        if source.name in steps:
            parts = _with_background(steps, source.name)
            values[:, : parts.shape[1]], about = parts, twins.about(steps[source.name])
        catches[name] = xr.Variable(dims, values, about | labels)
    return xr.Dataset(catches, {"time": _days(steps["time"].values)})


def fishery_maps(model: Model, sources: Mapping[str, Variable], block: xr.Dataset) -> xr.Dataset:
    dims, labels = ("time", "species", "fishery", "y", "x"), _fishery_labels(model)
    variables = {
        name: xr.Variable(
            dims, _with_background(block, source.name), twins.about(block[source.name]) | labels
        )
        for name, source in sources.items()
    }
    variables |= _degrees(model, dims[-2:])
    return xr.Dataset(variables, {"time": _days(block["time"].values)})


def _with_background(block: xr.Dataset, name: str) -> np.ndarray:
    """Return a variable as (time, species and background, fishery, ...)."""
    parts = [block[key].values for key in (name, BACKGROUND + name) if key in block]
    return np.moveaxis(np.concatenate(parts, axis=1), -1, 2)


def _fishery_labels(model: Model) -> dict[str, str]:
    names = model.description
    return {
        "species_names": ", ".join(names.species + names.background),
        "fisheries_names": ", ".join(names.fisheries),
    }


def _by_step(model: Model, block: xr.Dataset) -> xr.Dataset:
    """Lay the steps of the records end to end, without those that were not sampled."""
    outputs, per_year = model.structure.outputs, model.structure.steps_per_year
    record_ends = np.rint(block["time"].values * per_year)[:, None]
    ends = record_ends + np.arange(1 - outputs.record_steps, 1)
    sampled = ends > max(outputs.start_step, model.description.first_step)
    sampled |= (record_ends == 0) & (ends == 0)
    variables = {
        name: (("time", *data.dims[2:]), data.values[sampled], data.attrs)
        for name, data in block.data_vars.items()
    }
    return xr.Dataset(variables, {"time": ends[sampled] / per_year})


def _map(data: xr.DataArray, *layers: str) -> xr.Variable:
    return xr.Variable(("time", *layers, "ny", "nx"), data.values, twins.about(data))


def _map_file(
    model: Model, maps: dict[str, xr.Variable], time: xr.Variable, word: str
) -> xr.Dataset:
    """Sea cells without fish hold 0, also for a mean."""
    names, cutoffs = model.description, model.recording
    sea = xr.Variable(("ny", "nx"), names.grid.sea)
    variables = {name: values.where(values.notnull() | ~sea, 0) for name, values in maps.items()}
    for name, values in variables.items():
        values.attrs = maps[name].attrs
    variables |= _degrees(model, sea.dims)
    has_cutoff = np.any(cutoffs.cutoff_age) or np.any(cutoffs.cutoff_length)
    attrs = {
        f"dimension_{word}": indexed_names(names.resources),
        "dimension_species": indexed_names(names.species),
        "include_age_class_zero": "false" if has_cutoff else "true",
    }
    return xr.Dataset(variables, {"time": time}, attrs)


def _degrees(model: Model, dims: tuple) -> dict[str, xr.Variable]:
    grid = model.description.grid
    degrees = {"latitude": grid.latitude, "longitude": grid.longitude}
    return {name: xr.Variable(dims, each, {"units": "degree"}) for name, each in degrees.items()}


def _days(years: np.ndarray, first_year: int = 0) -> xr.Variable:
    attrs = {"units": f"days since {first_year}-1-1 0:0:0", "calendar": "360_day"}
    return xr.Variable("time", years * _DAYS_PER_YEAR, attrs)
