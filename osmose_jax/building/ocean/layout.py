"""How a variable lies in its file: which axes it has, and what gives its places and times.

CF's attributes are tried first, and then the names that ocean models use without them.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from osmose_jax.building.ocean import calendars
from osmose_jax.building.ocean.calendars import Stamps
from osmose_jax.building.ocean.request import Reading
from osmose_jax.building.ocean.units import unit_of
from osmose_jax.errors import InputError, Problem

FILL = 1e19  # undeclared fill values lie above, and any real value far below

_NAMES = {
    "latitude": r"(nav_|t|geo)?lat(itude)?(_rho|_t)?|gphit|yt_ocean",
    "longitude": r"(nav_|t|geo)?lon(g|gitude)?(_rho|_t)?|glamt|xt_ocean",
}
_UNITS = {"latitude": r"degrees?[ _]?n(orth)?", "longitude": r"degrees?[ _]?e(ast)?"}
_TIME = re.compile(r".*time.*|t|months?", re.I)


class Layout:
    """A variable of an open file. `grids` are other files, with what this one lacks."""

    def __init__(
        self, file: str, dataset: xr.Dataset, name: str, grids: Sequence[xr.Dataset], how: Reading
    ) -> None:
        self.file, self.dataset, self.name, self.grids, self.how = file, dataset, name, grids, how
        self.variable = dataset.variables[name]
        self.dims = tuple(map(str, self.variable.dims))
        self.named = str(self.variable.encoding.get("coordinates", "")).split()
        if self.variable.dtype.kind not in "fiu" or len(self.dims) < 2 or not self.variable.size:
            raise self.error("it is not a map of numbers", "Choose another variable.")
        self.plane = self._plane()  # the dimensions of rows and columns
        self.shape = tuple(self.variable.sizes[dim] for dim in self.plane)
        others = [dim for dim in self.dims if dim not in self.plane]
        self.time = next(filter(self._is_time, others), None)
        others = [dim for dim in others if dim != self.time]
        several = [dim for dim in others if self.variable.sizes[dim] > 1]
        if len(several) > 1:
            message = f"beside its map and time, it has the axes {' and '.join(several)}"
            raise self.error(message, "Only one can be depth. Cut the other down to one value.")
        self.vertical = next(iter(several or others[::-1]), None)

    def error(self, message: str, remedy: str = "") -> InputError:
        return InputError(Problem(message, remedy, self.file, None, self.name))

    def coordinate(self, which: str) -> tuple[np.ndarray, np.ndarray | None]:
        """Return latitude or longitude, by row, by column or by both, and its bounds if any."""
        for dataset in (self.dataset, *self.grids):
            for name in self._candidates(dataset, which):
                variable = dataset.variables[name]
                bounds = dataset.variables.get(variable.attrs.get("bounds"))
                if dataset is self.dataset and set(variable.dims) <= set(self.plane):
                    order = [dim for dim in self.plane if dim in variable.dims]
                    fits = bounds is not None and set(order) < set(bounds.dims)
                    corners = bounds.transpose(*order, ...) if bounds is not None and fits else None
                    return numbers(variable.transpose(*order)), _numbers_if(corners)
                if variable.shape[-2:] == self.shape and variable.size == np.prod(self.shape):
                    return numbers(variable).reshape(self.shape), None
        remedy = f"Name the model's grid file too. It must have the shape {self.shape}."
        raise self.error(f"the file gives it no {which}", remedy)

    def field(self, *names: str) -> xr.Variable | None:
        """Return the first of these maps that fits, with the axes (level,) row and column."""
        levels = self.variable.sizes[self.vertical] if self.vertical else 1
        for dataset in (self.dataset, *self.grids):
            for variable in (dataset.variables[x] for x in names if x in dataset.variables):
                if set(self.plane) <= set(variable.dims):
                    variable = variable.transpose(..., *self.plane)
                if variable.shape[-2:] != self.shape:
                    continue
                if variable.ndim > 2 and _TIME.fullmatch(str(variable.dims[0])):
                    variable = variable[0]
                if variable.ndim == 3 and not self.vertical:
                    return variable[0]
                if variable.ndim == 2 or variable.shape[:-2] == (levels,):
                    return variable
        return None

    def constant(self, *names: str) -> Any:
        """Return the first of these small variables or attributes of a file, or None."""
        for dataset in (self.dataset, *self.grids):
            for name in names:
                if name in dataset.variables:
                    return dataset.variables[name].values
                if name in dataset.attrs:
                    return dataset.attrs[name]
        return None

    def stamps(self) -> Stamps:
        """Return the times of the records."""
        records = self.variable.sizes[self.time] if self.time else 1
        if (name := self._dated(self.time)) is None:
            return self._undated(records)
        axis = self.dataset.variables[name]
        units = unit_of(name, axis.attrs, self.how)
        calendar = str(axis.attrs.get("calendar") or axis.attrs.get("calendar_type") or "standard")
        edges = self.dataset.variables.get(axis.attrs.get("climatology", axis.attrs.get("bounds")))
        try:
            times = calendars.in_years(axis.values.ravel(), units, calendar)
            bounds = None
            if edges is not None and edges.size == 2 * records:
                bounds = calendars.in_years(edges.values.reshape(-1, 2), units, calendar)
        except (ValueError, OverflowError, TypeError) as error:
            message = (
                f"its times, in {units!r} of the calendar {calendar}, cannot be read ({error})"
            )
            raise self.error(message, _how_to_date(name)) from None
        if "climatology" not in axis.attrs and "cycle_length" not in axis.attrs:
            return Stamps(self.file, times if bounds is None else bounds.mean(axis=1), bounds)
        if bounds is None:
            return Stamps(self.file, times % 1, None, True)
        # These bounds run from a season's start in the first year to its end in the last.
        start, length = bounds[:, 0] % 1, 1 - (bounds[:, 0] - bounds[:, 1] + 1e-9) % 1
        return Stamps(self.file, start + length / 2, np.c_[start, start + length], True)

    def _undated(self, records: int) -> Stamps:
        axis = self.dataset.variables.get(self.time)
        units = "" if axis is None else str(axis.attrs.get("units", ""))
        is_monthly = records == 12 and "month" in f"{self.time} {units}".lower()
        if not (records == 1 or is_monthly or self.how.climatology):
            along = (x for x, own in self.dataset.variables.items() if own.dims == (self.time,))
            name = next(filter(_TIME.fullmatch, map(str, along)), None)
            remedy = _how_to_date(name) if name else "Add them."
            remedy += " If they make up one year, give --climatology."
            raise self.error(f"its {records} records have no dates", remedy)
        stamps = calendars.even_year(self.file, records)
        if is_monthly and axis is not None and sorted(axis.values) == [*range(1, 13)]:
            order = axis.values.astype(int) - 1
            return Stamps(self.file, stamps.times[order], np.asarray(stamps.bounds)[order], True)
        return stamps

    def _dated(self, dim: str | None) -> str | None:
        """Return the variable that has the dates along a dimension, or a lone record's date."""
        for name in (*self.named, dim, *self.dataset.variables):
            axis = self.dataset.variables.get(name)
            if axis is not None and axis.dims == ((dim,) if dim else ()):
                is_its = dim is not None or name in self.named
                if is_its and " since " in unit_of(str(name), axis.attrs, self.how):
                    return str(name)
        return None

    def _is_time(self, dim: str) -> bool:
        return bool(self._dated(dim) or _TIME.fullmatch(dim))

    def _candidates(self, dataset: xr.Dataset, which: str) -> list[str]:
        """Those that the variable names come first, as a file may hold several staggered grids."""
        found = [
            str(name)
            for name, variable in dataset.variables.items()
            if variable.ndim and variable.dtype.kind in "fiu"
            if variable.attrs.get("standard_name") == which
            or re.fullmatch(_UNITS[which], str(variable.attrs.get("units")), re.I)
            or re.fullmatch(_NAMES[which], str(name), re.I)
        ]
        usual = re.compile(_NAMES[which], re.I).fullmatch
        return sorted(found, key=lambda name: (name not in self.named, not usual(name)))

    def _plane(self) -> tuple[str, ...]:
        dims: list[str] = []
        for which in _NAMES:
            variables = (self.dataset.variables[x] for x in self._candidates(self.dataset, which))
            own = (x for x in variables if x.ndim <= 2 and set(x.dims) <= set(self.dims))
            dims += map(str, next((variable.dims for variable in own), ()))
        if len(dims) == 2 and dims[0] == dims[1]:
            message = "its grid is a list of points, with no rows and columns"
            raise self.error(message, "Use the model's output on a regular grid.")
        plane = tuple(dict.fromkeys(dims))
        return plane if len(plane) == 2 else self.dims[-2:]


def numbers(variable: xr.Variable) -> np.ndarray:
    """Return the values as float64, with NaN for any that is missing."""
    values = np.asarray(variable.values, float)
    return np.where(np.abs(values) < FILL, values, np.nan)


def _numbers_if(variable: xr.Variable | None) -> np.ndarray | None:
    return None if variable is None else numbers(variable)


def _how_to_date(name: str) -> str:
    return f'State their unit, as in --units {name}="days since 1990-01-01".'
