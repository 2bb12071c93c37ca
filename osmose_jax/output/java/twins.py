"""OSMOSE 4's `output.X.netcdf.enabled`: the numbers of a CSV table, as a NetCDF file."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import xarray as xr

from osmose_jax.measures import MEASURES
from osmose_jax.measures.deaths import JAVA_CAUSES
from osmose_jax.model import Model
from osmose_jax.model.variables import CLASS_WORDS, GROUPINGS, Variable
from osmose_jax.output.java.sheets import Sheet
from osmose_jax.output.java.tables import Tables

# By a measure's rows and axis: Java's dimension of the prey or causes, and its labels' stem.
_LAST_AXIS: dict[tuple[str | None, str | None], tuple[str, str]] = {
    ("species", "cause"): ("mortality_cause", "mortality_cause"),
    ("species", "prey"): ("prey_index", "prey"),
    ("predator_stage", "prey"): ("prey_index", "prey_index"),
    ("prey", None): ("class_prey", ""),
}


def files(
    model: Model, variable: Variable, run: xr.Dataset
) -> Iterator[tuple[str, Callable[[xr.Dataset], xr.Dataset]]]:
    """Yield the name of each file, with the function that turns some records into its form."""
    measure = MEASURES[variable.measure_name]
    if (measure.rows, measure.axis) in _LAST_AXIS:
        empty = run[[variable.name]].isel(time=slice(0))
        for rank, sheet in enumerate(_sheets(model, variable, empty)):
            name = sheet.name.replace("dietMatrixDistribBy", "dietMatrixby")
            yield name, functools.partial(_from_sheet, model, variable, rank)
    elif file := measure.java.file(variable):
        name = (measure.java.netcdf_name or variable.measure_name) if variable.groupings else file
        yield file, functools.partial(_by_species, model, variable, name)


def about(data: xr.DataArray) -> dict[str, str]:
    return {"units": data.attrs["units"], "description": data.attrs["long_name"]}


def _by_species(model: Model, variable: Variable, name: str, block: xr.Dataset) -> xr.Dataset:
    data = block[variable.name].transpose("time", ..., "species")
    axes = _axes(variable, block) | _numbered("species", "species", model.description.species)
    return xr.Dataset({name: (list(axes), data.values, about(data))}, axes)


def _from_sheet(model: Model, variable: Variable, rank: int, block: xr.Dataset) -> xr.Dataset:
    sheet, axes = _sheets(model, variable, block)[rank], _axes(variable, block)
    measure = MEASURES[variable.measure_name]
    name = measure.java.netcdf_name or variable.measure_name
    dim, stem = _LAST_AXIS[measure.rows, measure.axis]
    values, labels = sheet.values, sheet.header[-sheet.values.shape[-1] :]
    if measure.axis == "cause":
        labels = [cause.upper() for cause in JAVA_CAUSES[: len(labels)]]
    elif not sheet.row_labels:
        values = values[:, 0]
    elif not variable.groupings:  # the table has a column for each predator
        axes |= _numbered("pred_index", "pred_index", labels)
        values, labels = values.swapaxes(1, 2), sheet.row_labels
    axes |= _numbered(dim, stem, labels)
    attrs = about(block[variable.name]) | {"description": sheet.description}
    return xr.Dataset({name: (list(axes), values, attrs)}, axes)


def _sheets(model: Model, variable: Variable, block: xr.Dataset) -> Sequence[Sheet]:
    return Tables(model, block, variable, variable.name).sheets()


def _axes(variable: Variable, block: xr.Dataset) -> dict[str, xr.Variable]:
    """Return the time, and the lower bounds of the classes if there are any."""
    axes = {"time": xr.Variable("time", block["time"].values, {"units": "year"})}
    for grouping in variable.groupings:
        word = CLASS_WORDS[grouping]
        axes[word] = xr.Variable(word, block[GROUPINGS[grouping][0]].values)
    return axes


def _numbered(dim: str, stem: str, labels: Sequence[str]) -> dict[str, xr.Variable]:
    """Java numbers the items of an axis, and keeps their names in its attributes."""
    names = {f"{stem}{index}": label.strip('"') for index, label in enumerate(labels)}
    return {dim: xr.Variable(dim, np.arange(len(names)), names)}
