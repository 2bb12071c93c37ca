"""Java's NetCDF outputs: maps, catches by fishery and the twins of tables."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from osmose_jax.disk.netcdf import LOCK, new_netcdf
from osmose_jax.model import Model
from osmose_jax.model.variables import GROUPINGS, Variable
from osmose_jax.output.java import twins
from osmose_jax.output.java.sheets import numbers
from osmose_jax.output.java.tables import CLASS_WORDS
from osmose_jax.recording.labels import BACKGROUND
from osmose_jax.recording.restart import indexed_names

_LAND = np.float32(-99)
_DAYS_PER_YEAR = 360
_VALUES_AT_ONCE = 4_000_000
_STEP_MAPS = "biomass", "abundance", "yield", "mean_size", "trophic_level"
_RECORD_MAPS = {
    "biomass_by_cell": "Biomass",
    "abundance_by_cell": "Abundance",
    "mean_size_by_cell": "Size",
    "egg_abundance_by_cell": "Egg",
    "trophic_level_by_cell": "TL",
    "yield_by_cell": "YieldBiomass",
    "yield_abundance_by_cell": "YieldAbundance",
    "grown_net_energy_by_cell": "Enet",
    "larval_net_energy_by_cell": "Enet_larvae",
    "juvenile_net_energy_by_cell": "Enet_juv",
    "mature_net_energy_by_cell": "dg",
}


@dataclasses.dataclass(frozen=True)
class Layout:
    name: str  # Folder/name
    sources: list[str]  # variables of results.nc
    convert: Callable[[xr.Dataset], xr.Dataset]  # some records of them, to Java's form


def layouts(model: Model, run: xr.Dataset) -> Iterator[Layout]:
    """Yield the files that the configuration asks for."""
    outputs = model.structure.outputs

    def layout(name: str, sources: list[str], convert: Callable, *details: object) -> list[Layout]:
        if not outputs.files.variables.issuperset(sources):
            return []
        others = [BACKGROUND + source for source in sources if BACKGROUND + source in run]
        return [Layout(name, sources + others, functools.partial(convert, model, *details))]

    maps = [f"{measure}_by_cell_by_step" for measure in (*_STEP_MAPS, "resource_biomass")]
    yield from layout("spatialized", maps, _step_maps)
    folder, word = ("resource", "rsc") if outputs.convention == 4 else ("plankton", "ltl")
    name = f"{folder}Biomass/{word}biomass_integrated"
    yield from layout(name, [maps[-1], "resource_eaten_by_cell_by_step"], _resource_maps, word)
    for source, java_name in _RECORD_MAPS.items():
        yield from layout(f"spatialized{java_name}", [source], _record_map, source)
    for grouping in ("size", "age"):
        name = f"spatialized{CLASS_WORDS[grouping]}Species"
        yield from layout(name, [f"abundance_by_{grouping}_by_cell"], _class_map, grouping)
    for name, sources in _fishery_files(model).items():
        recorded = [source for source in sources.values() if source in outputs.files.variables]
        convert = _fishery_maps if name.startswith("spatial") else _by_fishery
        yield from layout(name, recorded or ["landings_by_step"], convert, sources)
    for variable in map(Variable.named, sorted(outputs.files.netcdf_twins)):
        for name, twin in twins.files(model, variable, run):
            yield Layout(name, [variable.name], twin)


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


def _step_maps(model: Model, block: xr.Dataset) -> xr.Dataset:
    steps = _by_step(model, block)
    maps = {name: _map(steps[f"{name}_by_cell_by_step"], "species") for name in _STEP_MAPS}
    if model.description.resources:
        maps["ltl_biomass"] = _map(steps["resource_biomass_by_cell_by_step"], "ltl")
    return _map_file(model, maps, _days(steps["time"].values), "ltl")


def _resource_maps(model: Model, word: str, block: xr.Dataset) -> xr.Dataset:
    steps = _by_step(model, block)
    before = _map(steps["resource_biomass_by_cell_by_step"], word)
    after = (before - _map(steps["resource_eaten_by_cell_by_step"], word)).clip(min=0)
    after.attrs = {"units": "t", "description": "resource biomass after predation"}
    maps = {f"{word}_biomass": before, f"{word}_biomass_pred": after} if before.shape[1] else {}
    return _map_file(model, maps, _days(steps["time"].values, first_year=1), word)


def _record_map(model: Model, source: str, block: xr.Dataset) -> xr.Dataset:
    maps = {_RECORD_MAPS[source]: _map(block[source], "species")}
    return _map_file(model, maps, _mid_record(model, block), "rsc")


def _class_map(model: Model, grouping: str, block: xr.Dataset) -> xr.Dataset:
    classes = GROUPINGS[grouping][0]
    data = block[f"abundance_by_{grouping}_by_cell"].transpose("time", classes, ...)
    maps = {"abundance": _map(data, "class", "species")}
    file = _map_file(model, maps, _mid_record(model, block), "rsc")
    return file.assign_coords({"class": block[classes].values})


def _mid_record(model: Model, block: xr.Dataset) -> xr.Variable:
    """The maps of whole records are dated by the mean of their steps' ends."""
    lag = (model.structure.outputs.record_steps - 1) / 2 / model.structure.steps_per_year
    return _days(np.maximum(block["time"].values - lag, 0))


def _fishery_files(model: Model) -> dict[str, dict[str, str]]:
    """Return the files of the fisheries, each with the source of each of its variables."""

    def catches(suffix: str, accessible: bool = False) -> dict[str, str]:
        measures = "landings", "discards", *["accessible_biomass"] * accessible
        return {measure: measure + suffix for measure in measures}

    outputs = model.structure.outputs
    wanted, switches = outputs.files.variables, outputs.files.switches
    files = {
        "yieldByFisheryDistribByAge": catches("_by_age_by_step", accessible=True),
        "yieldByFisheryDistribBySize": catches("_by_size_by_step", accessible=True),
        "yieldNByFisheryBySpecies": catches("_abundance_by_step"),
        "spatialYieldByFishery": catches("_by_cell"),
    }
    # OSMOSE 4.4 has split yieldByFishery in two. Each name follows its own switch.
    if "fisheries.yield.biomass" in switches or outputs.late_4:
        files["yieldByFisheryBySpecies"] = catches("_by_step")
    if "fishery" in switches or "yieldByFisheryBySpecies" not in files:
        files["yieldByFishery"] = catches("_by_step", accessible=True)
    files = {
        name: sources
        for name, sources in files.items()
        if wanted.issuperset([sources["landings"], sources["discards"]])
    }
    if "fisheries.accessibleBiomass" in switches:
        files["accessibleBiomassByFishery"] = {"accessible_biomass": "accessible_biomass_by_step"}
    return files


def _by_fishery(model: Model, sources: dict[str, str], block: xr.Dataset) -> xr.Dataset:
    """As in Java, the accessible biomass is 0 without the economic module."""
    steps, names = _by_step(model, block), model.description
    labels, groupings = _fishery_labels(model), Variable.named(str(next(iter(block)))).groupings
    shape = [steps.sizes["time"], len(names.species + names.background), len(names.fisheries)]
    for grouping in groupings:
        bounds = numbers(model.recording.classes[grouping].labels)
        labels["class_names"] = f"{CLASS_WORDS[grouping]}:{','.join(bounds)}"
        shape.append(len(bounds))
    dims, catches = ("time", "species", "fishery", *["class"] * len(groupings)), {}
    for name, source in sources.items():
        values = np.zeros(shape, np.float32)
        about = {"units": "t", "description": "0, as only the economic module counts it"}
        if source in steps:
            parts = _with_background(steps, source)
            values[:, : parts.shape[1]], about = parts, twins.about(steps[source])
        catches[name] = xr.Variable(dims, values, about | labels)
    return xr.Dataset(catches, {"time": _days(steps["time"].values)})


def _fishery_maps(model: Model, sources: dict[str, str], block: xr.Dataset) -> xr.Dataset:
    dims, labels = ("time", "species", "fishery", "y", "x"), _fishery_labels(model)
    variables = {
        name: xr.Variable(
            dims, _with_background(block, source), twins.about(block[source]) | labels
        )
        for name, source in sources.items()
    }
    for name in ("latitude", "longitude"):
        degrees = getattr(model.description.grid, name)
        variables[name] = xr.Variable(dims[-2:], degrees, {"units": "degree"})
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
    for name in ("latitude", "longitude"):
        variables[name] = xr.Variable(sea.dims, getattr(names.grid, name), {"units": "degree"})
    has_cutoff = np.any(cutoffs.cutoff_age) or np.any(cutoffs.cutoff_length)
    attrs = {
        f"dimension_{word}": indexed_names(names.resources),
        "dimension_species": indexed_names(names.species),
        "include_age_class_zero": "false" if has_cutoff else "true",
    }
    return xr.Dataset(variables, {"time": time}, attrs)


def _days(years: np.ndarray, first_year: int = 0) -> xr.Variable:
    attrs = {"units": f"days since {first_year}-1-1 0:0:0", "calendar": "360_day"}
    return xr.Variable("time", years * _DAYS_PER_YEAR, attrs)
