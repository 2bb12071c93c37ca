"""The layouts of Java's files for the bioenergetic, genetic and economic modules."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from osmose_jax.measures import MEASURES
from osmose_jax.model import Model
from osmose_jax.model.tables import Metric
from osmose_jax.model.variables import CLASS_WORDS, Variable
from osmose_jax.output.java.sheets import Sheet, numbers, quoted

_TONNES_PER_GRAM = 1e-6
_METRIC_WORDS = dict(zip(Metric, ("Age", "Size", "Weight", "TL"), strict=True))


def energy_table(model: Model, variable: Variable, file: str, data: xr.DataArray) -> Sheet:
    measure = MEASURES[variable.measure_name]
    units, header = measure.units, list(model.description.species)
    if not model.structure.outputs.files.style.spells_fecundity:
        file = file.replace("fecundity", "fecondity")
    if variable.each_step:
        data = data.max("step")
    if measure.java.in_tonnes:
        data, units = data * _TONNES_PER_GRAM, "t"
    values, labels = data.transpose("time", ..., "species").values, None
    for grouping in variable.groupings:
        header.insert(0, CLASS_WORDS[grouping])
        labels = numbers(model.recording.classes[grouping].labels)
    about = f"{measure.meaning} ({units})"
    return Sheet(file, about, [*map(quoted, header)], values if labels else values[:, None], labels)


def markets(model: Model, stem: str, data: xr.DataArray) -> Iterator[Sheet]:
    """These have no line of description. Without fisheries, each species has a fleet of its own."""
    names, classes = model.description, model.recording.market_classes
    units = {Metric.AGE: model.structure.steps_per_year, Metric.WEIGHT: _TONNES_PER_GRAM}
    for position, species in enumerate(names.species):
        metric, bounds = Metric(classes.metric[position]), np.asarray(classes.thresholds[position])
        lower = np.append(0, bounds[np.isfinite(bounds)] / units.get(metric, 1))
        values = data.values[:, position, : len(lower)]
        if not names.fisheries:
            values = values * np.eye(len(names.species))[position]
        header = ["Class", *(f"fishery{fleet:03d}" for fleet in range(values.shape[-1]))]
        name = f"{stem}{_METRIC_WORDS[metric]}-{species}"
        yield Sheet(name, "", [*map(quoted, header)], values, numbers(lower))


def traits(model: Model, source: str, block: xr.Dataset) -> xr.Dataset:
    data = block[source]
    if source == "trait_mean":
        data = data.transpose("time", "trait", "species")
    coords = {
        "species": _numbered("species", model.description.species),
        "trait": _numbered("trait", model.params.genetics.names),
    }
    return _file(source, data, data.dims, data.values).assign_coords(coords)


def loci(model: Model, source: str, species: int, block: xr.Dataset) -> xr.Dataset:
    """Java gives the loci of each trait a row, and leaves 0 where a trait has fewer."""
    genetics, data = model.params.genetics, block[source].isel(species=species)
    starts = np.cumsum(genetics.loci)[:-1]
    alleles = np.split(np.asarray(genetics.alleles[species]), starts)
    most_loci = max(1, *(int(np.count_nonzero(own)) for own in alleles))
    stored = data.values[..., : max(1, *map(np.max, alleles))] if data.ndim == 3 else data.values
    values = np.zeros((len(stored), len(alleles), most_loci, *stored.shape[2:]), np.float32)
    for trait, own in enumerate(np.split(stored, starts, axis=1)):
        used = np.count_nonzero(alleles[trait])
        values[:, trait, :used] = own[:, :used]
    file = _file(source, data, ("time", "trait", *data.dims[1:]), values)
    return file.assign_coords(trait=_numbered("trait", genetics.names))


def _file(source: str, data: xr.DataArray, dims: tuple, values: np.ndarray) -> xr.Dataset:
    name = MEASURES[source].java.netcdf_name or source
    about = {"units": data.attrs["units"], "description": data.attrs["long_name"]}
    time = xr.Variable("time", data["time"].values, {"units": "year"})
    return xr.Dataset({name: (dims, values, about)}, {"time": time})


def _numbered(dim: str, names: tuple[str, ...]) -> xr.Variable:
    labels = {f"{dim}{index}": name for index, name in enumerate(names)}
    return xr.Variable(dim, np.arange(len(names)), labels)
