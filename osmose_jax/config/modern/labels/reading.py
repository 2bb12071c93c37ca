"""The labels of one variable. Whatever is absent, unreadable or a mere index is None."""

import contextlib
import re
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from osmose_jax.config.formats.files import DataFile
from osmose_jax.config.formats.netcdf import NetCDF, open_netcdf
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.errors import InputError

Map = Float[np.ndarray, "row column"]

# The names of a coordinate, and its units.
_LATITUDE = r"(nav_|[tu])?lat(itude)?(_rho|_t)?", r"degrees?_?n(orth)?"
_LONGITUDE = r"(nav_|[tu])?lon(g|gitude)?(_rho|_t)?", r"degrees?_?e(ast)?"
_SINCE = re.compile(r"\s*([a-z]+?)s?\s+since\s+([0-9]+)(-.*)?", re.I)
_PER_DAY = {"day": 1, "hour": 24, "minute": 1440, "second": 86400}
_PER_YEAR = {"year": 1, "month": 12}
_YEAR_DAYS = {"360_day": 360, "365_day": 365, "noleap": 365, "366_day": 366, "all_leap": 366}


@dataclass(frozen=True, eq=False)
class Labels:
    file: str
    units: str
    latitude: Map | None
    longitude: Map | None
    years: Float[np.ndarray, " record"] | None  # the date of each record: 1990.5 is 2 July
    is_climatology: bool


@section
def read_labels(reader: Reader, file: DataFile, variable: str) -> Labels:
    with open_netcdf(file) as source:
        dims = source.dataset.variables[variable].dimensions
        units = str(source.attributes(variable).get("units", "")).strip()
        place = (_coordinate(source, variable, *kind) for kind in (_LATITUDE, _LONGITUDE))
        time = _time_of(source, dims[0]) if len(dims) > 2 else None
        years = None
        with contextlib.suppress(InputError, ValueError, OverflowError, TypeError):
            years = None if time is None else _years(source, time)
        repeats = time is not None and "climatology" in source.attributes(time)
        return Labels(file.name, units, next(place), next(place), years, repeats)


def _coordinate(source: NetCDF, variable: str, names: str, units: str) -> Map | None:
    """A staggered grid has several. Those that the variable names come first."""
    variables = source.dataset.variables
    dims, shape = variables[variable].dimensions[-2:], source.shape(variable)[-2:]
    named = str(source.attributes(variable).get("coordinates", "")).split()
    for name in sorted(variables, key=lambda name: name not in named):
        own, kind = variables[name].dimensions, np.dtype(variables[name].dtype).kind
        if own not in (dims, dims[:1], dims[1:]) or kind not in "fiu":
            continue
        attributes = source.attributes(name)
        in_degrees = re.fullmatch(units, str(attributes.get("units")), re.I)
        words = name, str(attributes.get("standard_name"))
        if in_degrees or any(re.fullmatch(names, word, re.I) for word in words):
            values = source.values(name, decode=True).astype(float)
            if values.size > 1 and not in_degrees and _is_no_place(values):
                continue
            return np.broadcast_to(values[:, None] if own == dims[:1] else values, shape)
    return None


def _is_no_place(values: np.ndarray) -> bool:
    lines = [values] if values.ndim == 1 else [values[0], values[:, 0]]
    return not values.any() or any(map(_is_index, lines))


def _is_index(values: np.ndarray) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _time_of(source: NetCDF, dim: str) -> str | None:
    variables = source.dataset.variables
    along = [name for name in variables if variables[name].dimensions == (dim,)]
    along.sort(key=lambda name: name != dim)
    units = {name: str(source.attributes(name).get("units")) for name in along}
    return next((name for name in along if _SINCE.fullmatch(units[name])), None)


def _years(source: NetCDF, time: str) -> np.ndarray | None:
    """Return the middle of each record, where the file has its bounds."""
    import cftime

    attributes = source.attributes(time)
    values = source.values(time, decode=True).astype(float)
    bounds = str(attributes.get("bounds"))
    if bounds in source.dataset.variables and source.shape(bounds) == (len(values), 2):
        values = source.values(bounds, decode=True).astype(float).mean(axis=1)
    since = _SINCE.fullmatch(str(attributes["units"]))
    assert since is not None
    unit, origin = since[1].lower(), since[2] + (since[3] or "-1-1")
    is_known = unit in _PER_YEAR or (unit in _PER_DAY and not _is_index(values))
    if not (is_known and np.isfinite(values).all()):
        return None
    calendar = str(attributes.get("calendar", "standard")).lower()
    calendar = calendar if calendar in _YEAR_DAYS else "proleptic_gregorian"  # within two weeks
    year_days = _YEAR_DAYS.get(calendar, 365.2425)
    first = cftime.num2date(0, f"days since {origin}", calendar, has_year_zero=True)
    per_year = _PER_YEAR.get(unit) or _PER_DAY[unit] * year_days
    return first.year + (first.dayofyr - 1) / year_days + values / per_year
