"""Variables as the figures need them: read in blocks, with sums and rates given per year."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from osmose_jax.analysis.records import after_burn_in, blocks_of_points, ratio, require
from osmose_jax.errors import InputError, Problem
from osmose_jax.model.variables import Over
from osmose_jax.output.plots.style import ALL_SPECIES

BLOCK_VALUES = 2**22  # read at once
OUTER = ("point", "replicate", "time")
GRID = ["row", "column"]
CLASSES = {
    "age_class": "Age (years)",
    "size_class": "Length (cm)",
    "weight_class": "Weight (g)",
    "trophic_class": "Trophic level",
}
_RECORD_KEYS = {"output.recordfrequency.ndt", "simulation.time.ndtperyear"}
_TITLES = {"yield": "Catch", "mean_size": "Mean length", "catch": "Catch, as weighed when caught"}


def variable_of(results: xr.Dataset, name: str, sweeps: bool = False) -> xr.DataArray:
    """Return a variable that is still unread. Only with `sweeps` may it have points."""
    if "point" in results.dims and not sweeps:
        raise InputError(Problem("this figure is of one run", "Pass results.sel(point=N)."))
    return require(results, name)[name]


def own_dims(values: xr.DataArray) -> list[str]:
    return [str(dim) for dim in values.dims if dim not in OUTER]


def with_rows(values: xr.DataArray) -> xr.DataArray:
    """Give a variable of the whole sea, or a single map, the one row that figures go by."""
    if own_dims(values) not in ([], GRID):
        return values
    return values.expand_dims(area=["The whole sea"], axis=sum(dim in OUTER for dim in values.dims))


def misfit(name: str, needed: str) -> InputError:
    return InputError(
        Problem(f"this figure needs a variable {needed}", "Choose another.", key=name)
    )


def varied_keys(results: xr.Dataset) -> list[str]:
    return results.attrs.get("varied_keys", "").splitlines()


def adds_up(values: xr.DataArray) -> bool:
    """Whether a sum over species or classes means something."""
    return values.attrs.get("over_record") in (Over.MEAN.value, Over.TOTAL.value, Over.LAST.value)


def with_total(values: xr.DataArray) -> xr.DataArray:
    """Add the sum of the species, if there are several."""
    if values.sizes.get("species", 0) < 2:
        return values
    total = values.sum("species", skipna=False).expand_dims(species=[ALL_SPECIES])
    return xr.concat([values, total], "species")


def per_year(results: xr.Dataset, name: str) -> float | None:
    """Return the records in a year if the variable is summed over a record, and they are known."""
    is_sum = results[name].attrs.get("over_record") in (Over.TOTAL.value, Over.RATE.value)
    if not is_sum or _RECORD_KEYS & {key.lower() for key in varied_keys(results)}:
        return None
    return 1 / float(results.attrs.get("record_years", 1))


def heading(results: xr.Dataset, name: str) -> str:
    """Return a title with the unit in which this module gives the variable."""
    measure, *groupings = name.split("_by_")
    title = " by ".join([_TITLES.get(measure, measure.capitalize()), *groupings]).replace("_", " ")
    attrs = results[name].attrs
    unit = attrs.get("units", "1").removesuffix("per record")
    if attrs.get("over_record") in (Over.TOTAL.value, Over.RATE.value):
        unit += " per record" if per_year(results, name) is None else " per year"
    return title if unit in ("1", title.lower()) else f"{title} ({unit.strip()})"


def blocks(values: xr.DataArray, dim: str) -> Iterator[xr.DataArray]:
    """Cut an unread variable along one dimension, into pieces that are still unread."""
    size = max(1, BLOCK_VALUES * values.sizes[dim] // max(1, values.size))
    for first in range(0, values.sizes[dim], size):
        yield values.isel({dim: slice(first, first + size)})


def overall_mean(results: xr.Dataset, name: str, burn_in: float | None) -> xr.DataArray:
    """Average a run's replicates and later records, skipping what is missing.

    As in `analysis.mortality`, a rate is missing where a class has no fish.
    """
    variable_of(results, name)
    values = after_burn_in(results, burn_in)[name]
    is_rate = values.attrs.get("over_record") == Over.RATE.value and "cause" in values.dims
    total = count = xr.DataArray(0.0)
    for replicates in blocks(values, "replicate"):
        for unread in blocks(replicates, "time"):
            block = unread.astype(float)
            block = block.where(block.sum("cause") > 0) if is_rate else block
            total = total + block.sum(["replicate", "time"])
            count = count + block.count(["replicate", "time"])
    return (ratio(total, count) * (per_year(results, name) or 1)).assign_attrs(values.attrs)


def replicate_means(results: xr.Dataset, name: str, burn_in: float | None) -> xr.DataArray:
    """Average the later records of each point and replicate."""
    parts = []
    for block in blocks_of_points(require(results, name), BLOCK_VALUES):
        parts.append(after_burn_in(block, burn_in)[name].astype(float).mean("time"))
    means = xr.concat(parts, "point") if len(parts) > 1 else parts[0]
    return means * (per_year(results, name) or 1)


def percentiles(values: np.ndarray, *ranks: float) -> np.ndarray:
    """Along the first axis, skipping NaN. `np.nanpercentile` loops in Python, column by column."""
    ordered, last = np.sort(values, axis=0), np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0)
    place = np.multiply.outer(np.array(ranks) / 100, last)
    below, above = (
        np.take_along_axis(ordered, whole(place).astype(int), 0) for whole in (np.floor, np.ceil)
    )
    return below + (above - below) * (place % 1)
