"""The forcing file: classic NetCDF with one record a step, as every release of Java reads it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from osmose_jax import __version__
from osmose_jax.building.ocean.destination import PACKED_VARIABLE, Destination, Present, Target
from osmose_jax.building.ocean.fields import Field
from osmose_jax.building.ocean.years import Plan
from osmose_jax.disk.netcdf import NewFile

MAKER = "osmose-jax forcing"
LAND = np.float32(-99)  # as in the files that Java writes

_PLANE = ("ny", "nx")
_DAYS = 360  # in a year, whose months are then twelfths


def write_forcing(
    path: Path,
    fields: Sequence[Field],
    kept: Mapping[Target, Present],
    plan: Plan,
    oxygen_unit: str | None,
    history: str,
) -> None:
    """Write the fields, and the groups that are `kept` as they are. One year is held at a time."""
    place = fields[0].destination
    with NewFile(path, classic=True) as new:
        with new.writing() as file:
            file.setncatts({"Conventions": "CF-1.8", "title": f"Forcing for OSMOSE: {plan}"})
            file.setncatts({"source": f"{MAKER} {__version__}", "history": history})
            _define(file, fields, place, plan, oxygen_unit)
            for target, present in kept.items():
                for year in range(plan.length):
                    _put(file, place, target, 0, year, present.year(year, place.steps))
        for field in fields:
            scale = place.sea.area if field.target.kind == "biomass" else 1
            total: Any = 0.0
            for count, (year, places) in enumerate(plan.places().items(), 1):
                values = field.year(year) * scale
                if plan.is_mean:
                    total = total + values
                    values = total / count
                with new.writing() as file:
                    for at in places:
                        _put(file, place, field.target, field.layer, at, values)
        new.finish()


def _put(
    file: Any, place: Destination, target: Target, layer: int, year: int, values: np.ndarray
) -> None:
    maps = np.full((place.steps, *place.sea.mask.shape), LAND)
    maps[:, place.sea.mask] = values
    variable, records = file[place.variable(target)], slice(*(place.steps * (year + np.r_[0, 1])))
    if variable.ndim == 3:
        variable[records] = maps
    else:
        variable[records, place.groups.index(target) if target in place.groups else layer] = maps


def _define(
    file: Any, fields: Sequence[Field], place: Destination, plan: Plan, oxygen_unit: str | None
) -> None:
    def add(name: str, kind: str, dims: tuple[str, ...], **attrs: Any) -> Any:
        variable = file.createVariable(name, kind, dims, fill_value=attrs.pop("fill", None))
        variable.setncatts({key: value for key, value in attrs.items() if value})
        return variable

    sizes = {"time": None, **dict(zip(_PLANE, place.sea.mask.shape, strict=True)), "edge": 2}
    for name, size in sizes.items():
        file.createDimension(name, size)
    mark = "climatology" if plan.repeats else "bounds"
    edges, origin = "climatology_bounds" if plan.repeats else "time_bounds", max(plan.first, 0)
    dated = {"units": f"days since {origin:04}-01-01 00:00:00", "calendar": "360_day", mark: edges}
    add("time", "f8", ("time",), standard_name="time", **dated)
    add(edges, "f8", ("time", "edge"))
    add("latitude", "f8", _PLANE, standard_name="latitude", units="degrees_north")
    add("longitude", "f8", _PLANE, standard_name="longitude", units="degrees_east")
    placed = {"coordinates": "latitude longitude", "fill": LAND}
    add("cell_area", "f4", _PLANE, standard_name="cell_area", units="km2", **placed)

    methods = "time: mean within years time: mean over years" if plan.repeats else "time: mean"
    placed |= {"cell_measures": "area: cell_area", "cell_methods": methods}
    for target in dict.fromkeys(field.target for field in fields):
        name, layers = place.variable(target), sum(field.target == target for field in fields)
        # Java 4 fails on an axis of one layer.
        axis = ("ltl",) if name == PACKED_VARIABLE else (f"{name}_layer",) * (layers > 1)
        if name in file.variables:
            continue
        for dim in axis:
            file.createDimension(dim, len(place.groups) if dim == "ltl" else layers)
        attrs: Any = {
            "biomass": {"long_name": "wet weight in the cell", "units": "t"},
            "temperature": {"standard_name": "sea_water_temperature", "units": "degree_C"},
            "oxygen": {"long_name": "dissolved oxygen", "units": oxygen_unit},
        }[target.kind]
        add(name, "f4", ("time", *axis, *_PLANE), **attrs, **placed)
    if PACKED_VARIABLE in file.variables:
        file.dimension_ltl = " ".join(f"{at}={group.name}" for at, group in enumerate(place.groups))

    days = _DAYS * (plan.first - origin + np.arange(plan.length * place.steps + 1) / place.steps)
    later = _DAYS * (len(plan.period) - 1) if plan.period and plan.is_mean else 0
    file["time"][:], file[edges][:] = (days[:-1] + days[1:]) / 2, np.c_[days[:-1], days[1:] + later]
    file["latitude"][:], file["longitude"][:] = place.grid.latitude, place.grid.longitude
    area = np.full(place.sea.mask.shape, LAND)
    area[place.sea.mask] = place.sea.area
    file["cell_area"][:] = area
