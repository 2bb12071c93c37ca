"""Java's files for the bioenergetic, genetic and economic modules."""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from osmose_jax.model import Model
from osmose_jax.model.tables import Metric
from osmose_jax.model.variables import Variable
from osmose_jax.output.java.netcdf import Layout
from osmose_jax.output.java.sheets import Sheet, numbers, quoted
from osmose_jax.output.java.tables import CLASS_WORDS

_TONNES_PER_GRAM = 1e-6
# Folder/name of the CSV files, by variable. The names are Java's, with their doubled words.
_TABLES = {
    "maturity_age": "Bioen/ageMature",
    "maturity_size": "Bioen/sizeMature",
    "school_ingestion": "Bioen/ingestion",
    "lifetime_ingestion": "Bioen/ingestionTot",
    "school_maintenance": "Bioen/maintenance",
    "school_net_energy": "Bioen/meanEnet",
    "largest_size_by_step": "Bioen/sizeInf",
    "gonad_share": "Bioen/rho",
    "gonad_share_by_age": "BioenIndicators/meanRhoDistribByDistribByAge",
    "gonad_share_by_size": "BioenIndicators/meanRhoDistribBySize",
    "somatic_weight_by_age": "BioenIndicators/meanSomaticWeightDistribByAge",
    "gonad_index_by_age": "BioenIndicators/meanGonadWeightDistribByAge",
    **{
        f"{measure}_by_{word.lower()}": f"{stem.format(word)}DistribBy{word}"
        for word in ("Age", "Size")
        for measure, stem in {
            "ingestion": "BioenIndicators/meanIngestDistribBy",
            "net_energy": "BioenIndicators/meanEnet",
            "maintenance": "BioenIndicators/meanMaint",
            "fecundity": "{}Indicators/fecundity",
        }.items()
    },
}
_MARKETS = {
    "accessible_biomass_by_market_class": "Econ/accessBiomassBy",
    "harvested_biomass_by_market_class": "Econ/HarvestedBiomassBy",
}
_METRIC_WORDS = dict(zip(Metric, ("Age", "Size", "Weight", "TL"), strict=True))
# The NetCDF files: each one's Folder/name, and the name of its variable.
_TRAITS = {
    "trait_mean": ("EvolvingTrait", "trait_mean"),
    "newborn_trait": ("Genetic/meanTraitsNewborn", "meanGenotype"),
    "parent_trait": ("Genetic/meanTraitsParents", "meanGenotype"),
}
_LOCI = {
    "allele_frequency": ("Genetic/alleleFrequency", "allele_occurrence_frequency"),
    "expected_heterozygosity": ("Genetic/expectedHtz", "expected_heterozygosity"),
    "observed_heterozygosity": ("Genetic/observedHtz", "observed_heterozygosity"),
}


def sheets(model: Model, run: xr.Dataset) -> Iterator[Sheet]:
    """Yield the tables of one replicate."""
    for name in sorted(model.structure.outputs.files.variables):
        whole = name.removesuffix("_by_region")
        if name in _MARKETS:
            yield from _markets(model, _MARKETS[name], run[name])
        elif name in _TABLES:
            yield _table(model, name, run[name])
        elif whole in _TABLES:
            for region in model.recording.regions.names:
                sheet = _table(model, whole, run[name].sel(region=region))
                yield dataclasses.replace(sheet, name=f"{sheet.name}-{region}")


def layouts(model: Model) -> Iterator[Layout]:
    """Yield the NetCDF files of traits and of loci."""
    wanted = model.structure.outputs.files.variables
    for source in sorted(wanted & _TRAITS.keys()):
        yield Layout(_TRAITS[source][0], [source], functools.partial(_traits, model, source))
    for source in sorted(wanted & _LOCI.keys()):
        for position, species in enumerate(model.description.species):
            convert = functools.partial(_loci, model, source, position)
            yield Layout(f"{_LOCI[source][0]}-{species}", [source], convert)


def _table(model: Model, name: str, data: xr.DataArray) -> Sheet:
    variable, file = Variable.named(name), _TABLES[name]
    units, header = variable.measure.units, list(model.description.species)
    if not model.structure.outputs.late_4:
        file = file.replace("fecundity", "fecondity")
    if variable.each_step:
        data = data.max("step")
    if variable.measure_name == "somatic_weight":
        data, units = data * _TONNES_PER_GRAM, "t"
    values, labels = data.transpose("time", ..., "species").values, None
    for grouping in variable.groupings:
        header.insert(0, CLASS_WORDS[grouping])
        labels = numbers(model.recording.classes[grouping].labels)
    about = f"{variable.measure.meaning} ({units})"
    return Sheet(file, about, [*map(quoted, header)], values if labels else values[:, None], labels)


def _markets(model: Model, stem: str, data: xr.DataArray) -> Iterator[Sheet]:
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


def _traits(model: Model, source: str, block: xr.Dataset) -> xr.Dataset:
    data = block[source]
    if source == "trait_mean":
        data = data.transpose("time", "trait", "species")
    coords = {
        "species": _numbered("species", model.description.species),
        "trait": _numbered("trait", model.params.genetics.names),
    }
    return _file(_TRAITS[source][1], data, data.dims, data.values).assign_coords(coords)


def _loci(model: Model, source: str, species: int, block: xr.Dataset) -> xr.Dataset:
    """Java gives the loci of each trait a row, and leaves 0 where a trait has fewer."""
    genetics, data = model.params.genetics, block[source].isel(species=species)
    starts = np.cumsum(genetics.loci)[:-1]
    alleles = np.split(np.asarray(genetics.alleles[species]), starts)
    loci = max(1, *(int(np.count_nonzero(own)) for own in alleles))
    stored = data.values[..., : max(1, *map(np.max, alleles))] if data.ndim == 3 else data.values
    values = np.zeros((len(stored), len(alleles), loci, *stored.shape[2:]), np.float32)
    for trait, own in enumerate(np.split(stored, starts, axis=1)):
        used = np.count_nonzero(alleles[trait])
        values[:, trait, :used] = own[:, :used]
    file = _file(_LOCI[source][1], data, ("time", "trait", *data.dims[1:]), values)
    return file.assign_coords(trait=_numbered("trait", genetics.names))


def _file(name: str, data: xr.DataArray, dims: tuple, values: np.ndarray) -> xr.Dataset:
    about = {"units": data.attrs["units"], "description": data.attrs["long_name"]}
    time = xr.Variable("time", data["time"].values, {"units": "year"})
    return xr.Dataset({name: (dims, values, about)}, {"time": time})


def _numbered(dim: str, names: tuple[str, ...]) -> xr.Variable:
    labels = {f"{dim}{index}": name for index, name in enumerate(names)}
    return xr.Variable(dim, np.arange(len(names)), labels)
