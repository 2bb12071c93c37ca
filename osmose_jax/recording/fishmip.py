"""FishMIP's files: monthly maps in g m-2, from the maps that a run records at each step."""

import contextlib
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float

from osmose_jax.disk import netcdf, prove_writable, user_path, write_errors
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Grid, Model, cells
from osmose_jax.model.fishmip import FOLDER, REFERENCE_YEARS, WEIGHT_BINS, FishMIP, Output
from osmose_jax.model.variables import BACKGROUND
from osmose_jax.recording.results import open_results

if TYPE_CHECKING:
    import xarray as xr

MISSING = np.float32(1e20)

_FORMAT = "NETCDF4_CLASSIC"
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])  # days
_PREFIXES = {"species": "", "background": BACKGROUND, "resource": "resource_"}
_BLOCK_VALUES = 2**22  # of one variable, read at once
_NOTABLE_SHARE = 1e-3

logger = logging.getLogger("osmose_jax")


def write_fishmip_files(
    model: Model, directory: str | os.PathLike[str], results: "xr.Dataset | None" = None
) -> list[Path]:
    """Write FishMIP's files to `directory/fishmip`, and return them.

    A run does so itself. Call this to write them again under other names, or with other marks.

    Args:
        model: The model that was run, with `output.fishmip.enabled`.
        directory: The folder of the results.
        results: Of one run or sweep point; by default those in `directory`.
    """
    if (settings := model.structure.outputs.fishmip) is None:
        remedy = "Load it with output.fishmip.enabled set to true."
        raise InputError(Problem("the model does not ask for FishMIP's files", remedy))
    folder = user_path(directory)
    with contextlib.ExitStack() as stack:
        results = stack.enter_context(open_results(folder)) if results is None else results
        steps = _Steps(model, results, settings)
        if not steps.years:
            logger.warning("no whole year was recorded, so there are no FishMIP files")
            return []
        target, first = prove_writable(folder / FOLDER), model.dates.start or 1
        years = range(first + steps.years.start, first + steps.years.stop)
        period = f"{years[0]:04d}_{years[-1]:04d}"
        files = {
            each: netcdf.NewFile(target / settings.file_name(each.name, period), form=_FORMAT)
            for each in settings.outputs
        }
        raster = _Raster(model.description.grid)
        for output, new in files.items():
            with stack.enter_context(new).writing() as file:
                _define(file, output, raster, settings, years)
                file[output.name].comment = _comment(model, output, settings, results)
                file.setncatts(_attributes(settings, results))
        for month, maps in steps.monthly_tonnes():
            for output, tonnes in maps.items():
                with files[output].writing() as file:
                    file[output.name][month : month + len(tonnes)] = raster.densities(tonnes)
        written = [new.finish() for new in files.values()]
        _note_fish_outside(model, steps, results)
    with write_errors(target):  # those of an earlier run of this experiment
        for stale in set(target.glob(settings.file_name("*", "*"))) - set(written):
            stale.unlink()
    return written


def month_shares(steps_per_year: int) -> Float[np.ndarray, "month step"]:
    """Return the share of each step that lies in each twelfth of the year."""
    months, steps = np.arange(13)[:, None] * steps_per_year / 12, np.arange(steps_per_year)
    return np.diff(np.clip(months - steps, 0, 1), axis=0)


class _Steps:
    """The recorded maps as one series of steps, averaged over the replicates."""

    def __init__(self, model: Model, results: "xr.Dataset", settings: FishMIP) -> None:
        self._settings, self._year = settings, model.structure.steps_per_year
        needed = {self._source(each, kind) for each, kind in self._parts()}
        if lacking := sorted(needed - set(map(str, results.data_vars))):
            remedy = "Run again with the keys output.fishmip.* as they are now."
            raise InputError(Problem(f"the results have no {lacking[0]}", remedy))
        if "point" in results.dims:
            raise InputError(Problem("these results are a sweep's", "Pass results.sel(point=N)."))
        self._results = results[sorted(needed)].isel(time=results["time"].values > 0)
        self._record = results.sizes["step"]
        ends = np.rint(self._results["time"].values * self._year).astype(int)
        self._first = ends[0] - self._record if len(ends) else 0  # the step of the first place
        begin = max(self._first, model.structure.outputs.start_step, model.description.first_step)
        self.years = range(-(-begin // self._year), ends.max(initial=0) // self._year)
        self.mapped = 0.0  # t of the focal species, the mean of the steps that were read

    def monthly_tonnes(self) -> Iterator[tuple[int, dict[Output, np.ndarray]]]:
        """Yield the number of a month, and the maps of whole years from there on."""
        widest = max(each[0, 0, 0].size for each in self._results.data_vars.values())
        count = max(1, _BLOCK_VALUES // (widest * self._year))
        shares = month_shares(self._year)
        for year in self.years[::count]:
            block = range(year, min(year + count, self.years.stop))
            read = {str(name): self._read(str(name), block) for name in self._results.data_vars}
            self.mapped += np.nansum(read["biomass_by_cell_by_step"]) / self._year / len(self.years)
            read = {name: _by_month(shares, values) for name, values in read.items()}
            maps = {output: self._total(output, read) for output in self._settings.outputs}
            yield 12 * (year - self.years.start), maps

    def _total(self, output: Output, sums: dict[str, np.ndarray]) -> np.ndarray:
        """A catch is summed over the steps of a month, and a biomass is their mean."""
        factor = 1 if output.is_catch else 12 / self._year
        if output.by_weight:
            return factor * np.moveaxis(sums[self._source(output, "species")], -1, 1)
        total = 0 * sums[self._source(output, "species")][:, 0]  # NaN on land
        for consumer in filter(output.counts, self._settings.consumers):
            rank = self._results.indexes[consumer.kind].get_loc(consumer.name)
            total += sums[self._source(output, consumer.kind)][:, rank]
        return factor * total

    def _read(self, name: str, years: range) -> np.ndarray:
        """Return the axes (year, step, ...)."""
        begin, end = (year * self._year - self._first for year in (years.start, years.stop))
        records = slice(begin // self._record, -(-end // self._record))
        stored = self._results[name].isel(time=records)
        total = sum(replicate.values.astype(float) for replicate in stored) / len(stored)
        steps = np.reshape(total, (-1, *stored.shape[3:]))[begin % self._record :][: end - begin]
        return steps.reshape(len(years), self._year, *stored.shape[3:])

    def _parts(self) -> Iterator[tuple[Output, str]]:
        for output in self._settings.outputs:
            yield output, "species"
            yield from ((output, c.kind) for c in filter(output.counts, self._settings.consumers))

    @staticmethod
    def _source(output: Output, kind: str) -> str:
        measure = "catch_at_sea" if output.is_catch else "biomass"
        if output.by_weight:
            return f"{measure}_log10_by_step"
        return f"{_PREFIXES[kind]}{measure}_by_cell_by_step"


def _by_month(shares: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Turn the axes (year, step, ...) into (month, ...)."""
    return (shares @ values.reshape(*values.shape[:2], -1)).reshape(-1, *values.shape[2:])


class _Raster:
    """The model's grid. A regular one runs from north to south and west to east, as ISIMIP asks."""

    def __init__(self, grid: Grid) -> None:
        self._areas, self._corners = cells.cell_areas(grid), cells.grid_corners(grid)
        self._centres = grid.latitude, grid.longitude
        self._is_regular = cells.is_regular(*self._centres)
        self.dims = ("lat", "lon") if self._is_regular else ("y", "x")
        self.shape = grid.sea.shape
        self._rows, self._columns = (np.arange(size) for size in self.shape)
        if self._is_regular:
            self._eastings = np.unwrap(grid.longitude[0], period=360)
            self._rows, self._columns = np.argsort(-grid.latitude[:, 0]), np.argsort(self._eastings)

    def densities(self, tonnes: Float[np.ndarray, "... row column"]) -> np.ndarray:
        """A tonne to the square kilometre is a gram to the square metre."""
        values = (tonnes / self._areas)[..., self._rows[:, None], self._columns]
        return np.where(np.isfinite(values), values, MISSING).astype(np.float32)

    def define(self, file: Any) -> None:
        for dim, size in zip(self.dims, self.shape, strict=True):
            file.createDimension(dim, size)
        centres = self._centres
        if self._is_regular:
            centres = centres[0][self._rows, 0], self._eastings[self._columns]
        axes = ("lat", "latitude", "degrees_north", "Y"), ("lon", "longitude", "degrees_east", "X")
        for (name, meaning, units, axis), values in zip(axes, centres, strict=True):
            variable = file.createVariable(name, "f8", (name,) if self._is_regular else self.dims)
            variable[:] = values
            variable.setncatts({"standard_name": meaning, "long_name": meaning, "units": units})
            if self._is_regular:
                variable.axis = axis
        if not self._is_regular:  # programs cannot tell the corners from the centres
            file.createDimension("corners", 4)
            for name, values in zip(("lat", "lon"), self._corners.anticlockwise(), strict=True):
                file[name].bounds = f"{name}_bnds"
                file.createVariable(f"{name}_bnds", "f8", (*self.dims, "corners"))[:] = values


def _define(file: Any, output: Output, raster: _Raster, settings: FishMIP, years: range) -> None:
    reference = REFERENCE_YEARS[settings.protocol]
    new_years = 365 * (np.array(years)[:, None] - reference)
    days = new_years + _MONTH_STARTS
    spans = np.stack([days[:, :-1].ravel(), days[:, 1:].ravel()], axis=1)
    file.createDimension("time", None)
    file.createDimension("bnds", 2)
    time = file.createVariable("time", "f8", ("time",))
    time.setncatts(
        {
            "standard_name": "time",
            "long_name": "time",
            "axis": "T",
            "units": f"days since {reference}-1-1 00:00:00",
            "calendar": "365_day",
            "bounds": "time_bnds",
        }
    )
    time[:] = spans[:, 0]
    file.createVariable("time_bnds", "f8", ("time", "bnds"), chunksizes=spans.shape)[:] = spans
    raster.define(file)
    if output.by_weight:
        file.createDimension("bins", len(WEIGHT_BINS))
        bins = file.createVariable("bins", "f8", ("bins",))
        bins[:] = np.arange(len(WEIGHT_BINS)) + 1
        bins.setncatts({"standard_name": "log10_weight_bins", "long_name": "log10 Weight Bins"})
        classes = "1-10g, 10-100g, 100g-1kg, 1-10kg, 10-100kg, >100kg"
        bins.setncatts({"units": "-", "axis": "Z", "classes": classes})
    dims = ("time", *["bins"] * output.by_weight, *raster.dims)
    chunk = (1,) * (len(dims) - 2) + raster.shape
    storage = {"compression": "zlib", "complevel": 5, "chunksizes": chunk, "chunk_cache": 2**16}
    variable = file.createVariable(output.name, "f4", dims, fill_value=MISSING, **storage)
    variable.setncatts({"long_name": output.long_name, "units": "g m-2", "missing_value": MISSING})
    if "lat" not in dims:
        variable.coordinates = "lat lon"


def _comment(model: Model, output: Output, settings: FishMIP, results: "xr.Dataset") -> str:
    counted = filter(output.counts, settings.consumers)
    names = [each.name for each in counted if each.kind == "species" or not output.by_weight]
    what = "Landings and discards of the month" if output.is_catch else "Mean of the month"
    has_cutoff = model.recording.cutoff_age.any() or model.recording.cutoff_length.any()
    young = " Fish below output.cutoff.* are left out." * bool(has_cutoff and not output.is_catch)
    return (
        f"{what}, in wet weight, of: {', '.join(names) or 'no species of this model'}.{young} "
        f"Replicates averaged: {results.sizes['replicate']}."
    )


def _attributes(settings: FishMIP, results: "xr.Dataset") -> dict[str, str]:
    source = f"osmose-jax {results.attrs.get('osmose_jax_version', '')}".strip()
    return {"source": source, **dict(settings.attributes)}


def _note_fish_outside(model: Model, steps: _Steps, results: "xr.Dataset") -> None:
    """Say why the maps add up to less than `biomass`, if they do."""
    if model.structure.steps_per_year % model.structure.outputs.record_steps:
        return  # the records do not make up the same years
    time = results["time"].values
    biomass = results["biomass"].isel(time=(time > steps.years.start) & (time <= steps.years.stop))
    total = biomass.sum("species").mean().item()
    if total - steps.mapped > _NOTABLE_SHARE * total:
        message = "%.1f%% of the biomass was out of the domain, and is not in FishMIP's maps."
        logger.info(message, 100 * (1 - steps.mapped / total))
