"""Which files a run has, and the layout of each, which follows from its variables' dimensions."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence

import xarray as xr

from osmose_jax.measures import MEASURES, Measure
from osmose_jax.model import Model
from osmose_jax.model.variables import ALWAYS, BACKGROUND, Variable
from osmose_jax.output.java import modules, netcdf, twins
from osmose_jax.output.java.netcdf import Layout
from osmose_jax.output.java.sheets import Sheet
from osmose_jax.output.java.tables import Tables

_GENETIC_AXES = ("trait", "locus", "locus allele")


def sheets(model: Model, run: xr.Dataset) -> Iterator[Sheet]:
    """Yield the CSV tables of one replicate."""
    for variable, measure in _wanted(model):
        whole = dataclasses.replace(variable, groupings=variable.classes)
        if not (file := measure.java.file(whole)) or _is_netcdf(whole, measure):
            continue
        if whole == variable:
            yield from _tables(model, run, whole, variable.name, file)
            continue
        for region in model.recording.regions.names if measure.axis != "fleet" else ():
            for sheet in _tables(model, run.sel(region=region), whole, variable.name, file):
                yield dataclasses.replace(sheet, name=f"{sheet.name}-{region}")


def netcdf_files(model: Model, run: xr.Dataset) -> Iterator[Layout]:
    """Yield the NetCDF files of one replicate."""
    files = model.structure.outputs.files

    def layout(name: str, sources: Sequence[Variable], convert: Callable, *more: object) -> Layout:
        names = [source.name for source in sources]
        names += [BACKGROUND + name for name in names if BACKGROUND + name in run]
        return Layout(name, names, functools.partial(convert, model, *more))

    for file, sources in _shared_files().items():
        first, measure = sources[0], MEASURES[sources[0].measure_name]
        if not _is_netcdf(first, measure) or measure.axis == "fishery":
            continue
        if measure.per == "resource":  # what was eaten is shown against what there was
            sources = [dataclasses.replace(first, measure_name="resource_biomass"), first]
        if not all(source.name in files.variables for source in sources):
            continue
        if measure.axis == "trait":
            yield layout(file, sources, modules.traits, first.name)
        elif measure.axis:
            for rank, species in enumerate(model.description.species):
                yield layout(f"{file}-{species}", sources, modules.loci, first.name, rank)
        elif measure.per == "resource":
            if not files.style.plankton_as_resources:
                file = file.replace("resource", "plankton").replace("rsc", "ltl")
            yield layout(file, sources, netcdf.resource_maps)
        elif first.each_step:
            yield layout(file, sources, netcdf.step_maps, sources)
        elif len(first.groupings) > 1:
            yield layout(file, sources, netcdf.class_map, first)
        else:
            name = file.removeprefix("spatialized")
            yield layout(file, sources, netcdf.record_map, first.name, name)
    for file, sources in _fishery_files(model).items():
        convert = netcdf.by_fishery if sources[0].each_step else netcdf.fishery_maps
        named = {MEASURES[x.measure_name].java.netcdf_name or x.measure_name: x for x in sources}
        # Without the economic module, the landings give its steps to the accessible biomass.
        known = [source for source in sources if source.name in files.variables]
        if (known := known or [Variable("landings", each_step=True)])[0].name in files.variables:
            yield layout(file, known, convert, named)
    for variable in map(Variable.named, sorted(files.netcdf_twins)):
        for name, twin in twins.files(model, variable, run):
            yield Layout(name, [variable.name], twin)


def _wanted(model: Model) -> Iterator[tuple[Variable, Measure]]:
    outputs = model.structure.outputs
    for variable in outputs.variables:
        if variable.name in outputs.files.variables and variable.measure_name in MEASURES:
            yield variable, MEASURES[variable.measure_name]


def _is_netcdf(variable: Variable, measure: Measure) -> bool:
    is_of_fisheries = measure.axis in ("fishery", "fleet") and variable.each_step
    return "cell" in variable.groupings or measure.axis in _GENETIC_AXES or is_of_fisheries


def _tables(
    model: Model, run: xr.Dataset, variable: Variable, source: str, file: str
) -> Sequence[Sheet]:
    match MEASURES[variable.measure_name].needs:
        case "energy":
            return [modules.energy_table(model, variable, file, run[source])]
        case "economy":
            return list(modules.markets(model, file, run[source]))
    return Tables(model, run, variable, source).sheets()


@functools.cache
def _shared_files() -> dict[str, list[Variable]]:
    """Return the variables of each file. As in Java's, those that every run records come first."""
    files: dict[str, list[Variable]] = {}
    for name in dict.fromkeys([*(variable.name for variable in ALWAYS), *MEASURES]):
        for suffix, file in MEASURES[name].java.files.items():
            files.setdefault(file, []).append(Variable.of(name, suffix))
    return files


def _fishery_files(model: Model) -> dict[str, list[Variable]]:
    """OSMOSE 4.4 splits yieldByFishery. Each part follows its own switch, in any release."""
    asked = model.structure.outputs.files
    splits = asked.style.splits_fishery_file
    files = {
        file: sources
        for file, sources in _shared_files().items()
        if MEASURES[sources[0].measure_name].axis == "fishery"
        if all(source.name in asked.variables for source in sources[:2])  # landings and discards
    }
    whole = MEASURES["landings"].java.files["by_step"]
    catches = files.pop(whole, None)
    parts: dict[str, list[Variable]] = {}
    for name, measure in MEASURES.items():
        source, is_catch = Variable(name, each_step=True), measure.axis == "fishery"
        for switch, file in measure.java.split_files.items():
            if is_catch and catches and (switch in asked.switches or splits):
                parts.setdefault(file, []).append(source)
            elif not is_catch and switch in asked.switches:
                files[file] = [source]
    if catches and (not parts or "fishery" in asked.switches):
        files[whole] = catches
    return files | parts
