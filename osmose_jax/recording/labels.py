"""From summed samples to labelled variables with units, on the host."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jaxtyping import ArrayLike

from osmose_jax.measures import Measure, recorded
from osmose_jax.measures.deaths import causes
from osmose_jax.measures.energy import ENERGY_FLOWS
from osmose_jax.model import Grid, Model
from osmose_jax.model.cells import cell_areas
from osmose_jax.model.fishmip import WEIGHT_BINS
from osmose_jax.model.variables import (
    BACKGROUND,
    GROUPINGS,
    LIFE_STAGES,
    STAGES_BY_MATURITY,
    Over,
    Variable,
)
from osmose_jax.recording import cf
from osmose_jax.recording.sampling import STEP_PLACES, STEPS

if TYPE_CHECKING:
    import xarray as xr


def to_dataset(
    model: Model,
    sums: Mapping[str, ArrayLike],
    time: ArrayLike | Sequence[float],
    replicate: ArrayLike | Sequence[int] | None = None,
    leading: Sequence[str] = (),
) -> "xr.Dataset":
    """Turn samples, summed over the steps of each record, into labelled variables.

    Args:
        model: The model that was sampled.
        sums: Arrays with the axes (*leading, replicate, time, ...).
        time: The end of each record, in years.
        replicate: The replicates' numbers; from 0 by default.
        leading: Names of the dimensions before `replicate`.
    """
    import xarray as xr

    arrays = {key: np.asarray(value) for key, value in sums.items()}
    outer = (*leading, "replicate", "time")
    variables: dict[str, Any] = {}
    for variable, measure in recorded(model.structure).items():
        values = _values(variable, measure.over, arrays)
        variables |= _labelled(model, variable, measure, values, outer)
    if replicate is None:
        replicate = np.arange(arrays[STEPS].shape[-2])
    coords = {
        "replicate": np.asarray(replicate, np.int64),
        "time": ("time", np.asarray(time, float), {"long_name": "end of the record (years)"}),
        **_coordinates(model, {dim for dims, _, _ in variables.values() for dim in dims}),
    }
    year, outputs = model.structure.steps_per_year, model.structure.outputs
    # The grid of the 2001 model has no place on the Earth.
    if "latitude" in coords and model.structure.schedule == "modern" and cf.AREA not in variables:
        coords |= _cell_area(model.description.grid)
    attrs = {"steps_per_year": year, "record_years": outputs.record_steps / year}
    if outputs.start_step % outputs.record_steps:
        attrs[cf.RECORDED_FROM] = outputs.start_step / year
    return xr.Dataset(variables, coords, attrs | model.dates.attrs)


def _cell_area(grid: Grid) -> dict[str, Any]:
    if (areas := cell_areas(grid)) is None:
        return {}
    attrs: dict[str, Any] = {"standard_name": "cell_area", "units": "m2"}
    if 1 in areas.shape and grid.cell_degrees:
        attrs[cf.CELL_DEGREES] = np.array(grid.cell_degrees)
    return {cf.AREA: (("row", "column"), 1e6 * areas, attrs)}


def _values(variable: Variable, over: Over, sums: Mapping[str, np.ndarray]) -> np.ndarray:
    values = sums[variable.name]
    steps = sums[STEP_PLACES if variable.each_step else STEPS]
    with np.errstate(divide="ignore", invalid="ignore"):  # 0 / 0 is NaN: nothing to average
        if over is Over.RATIO:
            return values[..., 0] / values[..., 1]
        if over is Over.SHARE:
            return 100 * (values / values.sum(axis=-1, keepdims=True))
        if over is Over.VARIANCE:
            squares, mean = np.moveaxis(values[..., :2] / values[..., 2:], -1, 0)
            return np.maximum(squares - mean**2, 0)
        if over is Over.DIVERSITY:
            return 1 - ((values / values.sum(axis=-1, keepdims=True)) ** 2).sum(axis=-1)
        if over is Over.MEAN or variable.each_step:
            return values / steps.reshape(steps.shape + (1,) * (values.ndim - steps.ndim))
    return values


def _labelled(
    model: Model, variable: Variable, measure: Measure, values: np.ndarray, outer: tuple[str, ...]
) -> dict[str, tuple[list[str], np.ndarray, dict[str, str]]]:
    dims = [*outer, *["step"] * variable.each_step]
    rows = len(dims)
    dims += [measure.rows] if measure.rows else []
    for grouping in ("cell",) if measure.per == "cell" else variable.groupings:
        if grouping == "cell":
            values = _on_grid(values, len(dims), model.description.grid.sea)
        dims += GROUPINGS[grouping]
    dims += measure.axis.split() if measure.axis else []
    attrs = {"units": measure.units, "long_name": measure.meaning}
    if not variable.each_step:
        attrs["over_record"] = measure.over.value
    if measure.process:
        attrs["process"] = measure.process
    if measure.rows != "species":
        return {variable.name: (dims, values, attrs)}
    focal, background = np.split(values, [model.structure.species], axis=rows)
    labelled = {variable.name: (dims, focal, attrs)}
    if measure.covers_background and model.description.background:
        twin_dims = [*dims[:rows], "background", *dims[rows + 1 :]]
        labelled[BACKGROUND + variable.name] = (twin_dims, background, attrs)
    return labelled


def _on_grid(values: np.ndarray, axis: int, sea: np.ndarray) -> np.ndarray:
    """Replace the axis of sea cells by rows and columns, with NaN on land."""
    shape = (*values.shape[:axis], *sea.shape, *values.shape[axis + 1 :])
    gridded = np.full(shape, np.nan, np.float32)
    gridded[(slice(None),) * axis + (sea,)] = values
    return gridded


def _coordinates(model: Model, dims: set[str]) -> dict[str, Any]:
    names, outputs = model.description, model.structure.outputs
    stages = diet_stages(model)
    stage_labels = [stage.label for stage in stages]
    words = {
        "species": names.species,
        "background": names.background,
        "resource": names.resources,
        "fishery": names.fisheries,
        "predator": names.species + names.background,
        "predator_stage": stage_labels,
        "prey": [*stage_labels, *names.resources],
        "region": model.recording.regions and model.recording.regions.names,
        "cause": causes(model),
        "life_stage": STAGES_BY_MATURITY if outputs.sampling.stages_by_maturity else LIFE_STAGES,
        "flow": ENERGY_FLOWS,
        "fleet": names.fisheries or ("all",),
    }
    if dims & {"trait", "locus"}:
        genetics = model.params.genetics
        traits = zip(genetics.names, genetics.loci, strict=True)
        words["trait"] = genetics.names
        words["locus"] = [f"{name} {rank}" for name, loci in traits for rank in range(loci)]
    coords: dict[str, Any] = {
        dim: np.array(labels, dtype=str) for dim, labels in words.items() if dim in dims
    }
    owners = [stage.species for stage in stages]
    if "predator_stage" in dims:
        coords["predator_species"] = ("predator_stage", np.array(owners, dtype=str))
    if "prey" in dims:
        coords["prey_species"] = ("prey", np.array([*owners, *names.resources], dtype=str))
    for grouping, classes in model.recording.classes.items():
        if (dim := GROUPINGS[grouping][0]) in dims:
            attrs = {"long_name": f"lower bound of the class ({cf.CLASS_UNITS[grouping]})"}
            coords[dim] = (dim, _as_typed(classes.labels), attrs)
    if "row" in dims:
        coords["latitude"] = (("row", "column"), names.grid.latitude, {"units": "degrees_north"})
        coords["longitude"] = (("row", "column"), names.grid.longitude, {"units": "degrees_east"})
    if "weight_bin" in dims:
        attrs = {"long_name": "lower bound of the bin", "units": "g"}
        coords["weight_bin"] = ("weight_bin", np.array(WEIGHT_BINS), attrs)
    if "allele" in dims:
        coords["allele"] = np.arange(model.params.genetics.most_alleles)
    if "market_class" in dims:
        coords["market_class"] = np.arange(model.recording.market_classes.thresholds.shape[1] + 1)
    if "step" in dims:
        coords["step"] = ("step", np.arange(outputs.record_steps), {"long_name": "step of record"})
    return coords


def _as_typed(values: ArrayLike) -> np.ndarray:
    """Widen float32 without its rounding error, so that `.sel(size_class=14.8)` finds it."""
    return np.char.mod("%.6g", np.asarray(values)).astype(float)


class DietStage(NamedTuple):
    species: str
    lower: float  # years, cm or g
    upper: float
    rank: int  # within the species

    @property
    def is_alone(self) -> bool:
        return self.rank == 0 and self.upper == np.inf

    @property
    def label(self) -> str:
        return self.species if self.is_alone else f"{self.species} [{self.lower:g}, {self.upper:g})"


def diet_stages(model: Model) -> list[DietStage]:
    """Return the diet stages of the focal species, then those of the background species."""
    consumers = model.description.species + model.description.background
    stages = []
    for name, row in zip(consumers, _as_typed(model.recording.diet_labels), strict=True):
        bounds = [0.0, *row[np.isfinite(row)].tolist(), np.inf]
        stages += [DietStage(name, bounds[k], bounds[k + 1], k) for k in range(len(bounds) - 1)]
    return stages
