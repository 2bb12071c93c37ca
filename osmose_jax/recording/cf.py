"""What results.nc adds so as to follow the CF conventions, and other programs can place it.

All of it follows from the results themselves. `without_conventions` takes it off again, since
bounds would add dimensions to every table that is made of a whole dataset.
"""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax.model import Grid, cells
from osmose_jax.model.dates import Dates
from osmose_jax.model.variables import Over

if TYPE_CHECKING:
    import xarray as xr

CONVENTIONS = "CF-1.8"
DATE, AREA = "date", "cell_area"
CELL_DEGREES = "cell_degrees"  # of `AREA`, where the centres do not tell a cell's size
RECORDED_FROM = "recorded_from"  # years; only where the first record is cut short
CLASS_UNITS = {"age": "years", "size": "cm", "weight": "g", "trophic_level": "1"}

_OWN_UNITS = "original_units"  # of a variable, where UDUNITS lacks them
_ADDED = "cf_additions"  # of a variable or the file: the attributes that are only for CF
_CALENDAR = "proleptic_gregorian"
_ENDS, _CORNERS = "bounds", "corners"  # dimensions
_METHODS = {Over.MEAN: "mean", Over.RATIO: "mean", Over.TOTAL: "sum", Over.RATE: "sum"}
_OF_COORDINATES: dict[str, dict[str, str]] = {
    "replicate": {"standard_name": "realization", "units": "1"},
    "point": {"long_name": "point of the sweep", "units": "1"},
    "step": {"units": "1"},
    "latitude": {"standard_name": "latitude"},
    "longitude": {"standard_name": "longitude"},
    "age_class": {"units": CLASS_UNITS["age"]},
    "size_class": {"units": CLASS_UNITS["size"]},
    "trophic_class": {"units": CLASS_UNITS["trophic_level"]},
    "weight_class": {"units": CLASS_UNITS["weight"]},
}
_FACTOR = (
    r"(?:[nuµmcdhkMG]?(?:g|m|s|l|L|mol|J|W|Pa)|[kM]?t|K|degree_C|degC|ha|h|d|%|1|"
    r"(?:tonne|gram|year|month|week|day|hour|degree)s?)(?:\^?-?[0-9])?"
)
_UDUNITS = re.compile(rf"{_FACTOR}(?:(?: per | ?/ ?|[ .]){_FACTOR})*")


def record_spans(time: np.ndarray, attrs: Mapping[Any, Any]) -> np.ndarray | None:
    """Return when each record begins and ends, in years. The points of a sweep may disagree."""
    if "window" in attrs:
        return np.tile(np.asarray(attrs["window"], float), (len(time), 1))
    if "record_years" not in attrs:
        return None
    begin = np.clip(time - attrs["record_years"], attrs.get(RECORDED_FROM, 0), time)
    follows = np.isclose(begin[1:], time[:-1], rtol=0, atol=1e-9)
    begin[1:][follows] = time[:-1][follows]  # to the last bit
    return np.stack([begin, time], axis=-1)


def with_dates(results: "xr.Dataset") -> "xr.Dataset":
    """Add the date of the middle of each record, if the run has a start."""
    dates = Dates.of_results(results.attrs)
    if dates.start is None or DATE in results.data_vars:
        return results
    middle = dates.instants(_middles(results["time"].values, results.attrs))
    return results.assign_coords({DATE: ("time", middle, {"long_name": "middle of the record"})})


def without_dates(results: "xr.Dataset") -> "xr.Dataset":
    return results.drop_vars(DATE) if DATE in results.coords else results


def encoding_of(coordinate: "xr.Variable") -> dict[str, Any]:
    """CF has no axes of strings, and in this version no 64-bit integers."""
    if coordinate.dtype.kind in "UO":
        return {"dtype": "S1"}
    return {"dtype": "i4"} if coordinate.dtype == np.int64 else {}


def add_conventions(file: Any) -> None:
    """Complete an open `netCDF4.Dataset` of results."""
    from osmose_jax import __version__

    attrs = {name: file.getncattr(name) for name in file.ncattrs()}
    labels = attrs.get("coordinates", "").split()
    values = [name for name in file.variables if name not in (*labels, *file.dimensions)]
    for name, variable in file.variables.items():
        named = {} if name in _OF_COORDINATES else {"long_name": name.replace("_", " ")}
        _add(variable, named | _OF_COORDINATES.get(name, {}))
        if not _UDUNITS.fullmatch(units := getattr(variable, "units", "1")) and name in values:
            variable.setncatts({"units": "1", _OWN_UNITS: units})  # a count, or money
    added = _add_times(file, attrs) if "time" in file.variables else []
    added += _add_corners(file) if {AREA, "latitude", "longitude"} <= {*labels} else []
    # The keys of a sweep have dots in their names, which CF's lists cannot hold.
    words = [dim for dim in file.dimensions if dim in file.variables and file[dim].ndim > 1]
    placing = [name for name in (*words, *labels) if re.fullmatch(r"\w+", name, re.A)]
    placing += [DATE] * (DATE in added)
    for name in values:
        _add(file[name], _placing(file, file[name], placing, "window" in attrs) | {"units": "1"})
    if listed := " ".join(dict.fromkeys(labels + added)):
        file.setncattr("coordinates", listed)  # by which xarray tells them from the results
    source = f"osmose-jax {attrs.get('osmose_jax_version', __version__)}"
    about = {"title": "Results of the OSMOSE ecosystem model", "history": f"Written by {source}"}
    _add(file, {"Conventions": CONVENTIONS, "source": source} | about)


def without_conventions(stored: "xr.Dataset") -> "xr.Dataset":
    """Return stored results as they were given to the writer, and with their dates."""
    bounds = [each.attrs["bounds"] for each in stored.coords.values() if "bounds" in each.attrs]
    results = without_dates(stored.drop_vars(bounds, errors="ignore"))
    owners: list[Any] = [results, *results.variables.values()]
    for owner in owners:
        added = {_ADDED, *owner.attrs.get(_ADDED, "").split()}
        owner.attrs = {name: value for name, value in owner.attrs.items() if name not in added}
        if _OWN_UNITS in owner.attrs:
            owner.attrs["units"] = owner.attrs.pop(_OWN_UNITS)
        owner.encoding.pop("coordinates", None)
    for name, each in dict(results.coords).items():
        if wide := {"int32": np.int64, "object": str}.get(each.dtype.name):
            results.coords[name] = each.dims, each.values.astype(wide), each.attrs
    results = with_dates(results)
    results.set_close(stored.close)
    return results


def _middles(time: np.ndarray, attrs: Mapping[Any, Any]) -> np.ndarray:
    spans = record_spans(time, attrs)
    return time if spans is None else spans.mean(axis=-1)


def _add(owner: Any, attrs: Mapping[str, str]) -> None:
    """Set the attributes that a variable or a file lacks, and note their names."""
    if new := {name: value for name, value in attrs.items() if name not in owner.ncattrs()}:
        owner.setncatts(new | {_ADDED: " ".join([*getattr(owner, _ADDED, "").split(), *new])})


def _placing(file: Any, variable: Any, labels: list[str], is_summary: bool) -> dict[str, str]:
    dims = set(variable.dimensions)
    own = [name for name in labels if dims.issuperset(_dimensions(file[name]))]
    attrs = {"cell_measures": f"area: {AREA}"} if AREA in own else {}
    if coordinates := [name for name in own if name != AREA]:
        attrs["coordinates"] = " ".join(coordinates)
    over = getattr(variable, "over_record", None)
    method = next((method for each, method in _METHODS.items() if each.value == over), None)
    if method and "time" in dims and "bounds" in file["time"].ncattrs() and not is_summary:
        attrs["cell_methods"] = f"time: {method}"
    return attrs


def _dimensions(variable: Any) -> tuple[str, ...]:
    """The last one of a text is that of its characters."""
    return variable.dimensions[:-1] if variable.dtype == "S1" else variable.dimensions


def _add_times(file: Any, attrs: Mapping[str, Any]) -> list[str]:
    time, dates = np.asarray(file["time"][:], float), Dates.of_results(attrs)
    # UDUNITS reads "since" in either case. xarray turns only the lower one into dates, and
    # users' programs count on `time` being a number.
    units = f"years SINCE {dates.start or 1:04d}-01-01 00:00:00"
    axis = {"standard_name": "time", "axis": "T", "units": units, "calendar": _CALENDAR}
    _add(file["time"], axis)
    spans = record_spans(time, attrs)
    added = [] if spans is None else _add_bounds(file, "time", _ENDS, spans)
    if dates.start is None or DATE in file.variables:
        return added

    def days(years: np.ndarray) -> np.ndarray:
        return (dates.instants(years) - dates.instants(np.zeros(()))) / np.timedelta64(1, "D")

    date = file.createVariable(DATE, "f8", ("time",))
    date[:] = days(_middles(time, attrs))
    date.setncatts(
        {
            "standard_name": "time",
            "long_name": "middle of the record",
            "units": f"days since {dates.start:04d}-01-01 00:00:00",
            "calendar": _CALENDAR,
            "units_metadata": "leap_seconds: none",
        }
    )
    return [*added, DATE, *([] if spans is None else _add_bounds(file, DATE, _ENDS, days(spans)))]


def _add_corners(file: Any) -> list[str]:
    latitude, longitude = (np.asarray(file[name][:]) for name in ("latitude", "longitude"))
    _add(file[AREA], {"coordinates": "latitude longitude"})
    degrees = getattr(file[AREA], CELL_DEGREES, None)
    size = None if degrees is None else (degrees[0], degrees[1])
    grid = Grid(np.ones(latitude.shape, bool), latitude, longitude, size)
    corners = cells.grid_corners(grid).anticlockwise()._asdict()
    return [new for name in corners for new in _add_bounds(file, name, _CORNERS, corners[name])]


def _add_bounds(file: Any, of: str, dim: str, values: np.ndarray) -> list[str]:
    name = f"{of}_bounds"
    if name in file.variables or dim in file.variables:  # taken by an output of the user's
        return []
    if dim not in file.dimensions:
        file.createDimension(dim, values.shape[-1])
    file.createVariable(name, "f8", (*file[of].dimensions, dim))[:] = values
    _add(file[of], {"bounds": name})
    return [name]
