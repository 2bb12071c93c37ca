"""Made-up ocean models, and configurations that have no more than `forcing` reads."""

import itertools

import cftime
import netCDF4
import numpy as np
import xarray as xr

from osmose_jax import Configuration, forcing

RADIUS = 6371.0  # km
WET = {"units": "g wet m-2"}  # which is t/km2
LAT, LON = np.arange(37.0, 48.0), np.arange(-8.0, 4.0)  # around the default model
_NAMES = itertools.count()


def box_area(west, east, south, north):
    return RADIUS**2 * np.radians(east - west) * np.diff(np.sin(np.radians([south, north])))[0]


def model(lat=None, lon=None, sea=None, steps=12, **keys):
    """By default, 4 by 5 cells of one degree from 40 N and 5 W."""
    lat = np.arange(40.5, 44) if lat is None else lat
    lon = np.arange(-4.5, 0) if lon is None else lon
    if np.ndim(lat) == 1:
        lon, lat = np.meshgrid(lon, lat)
    fields = {"mask": np.ones(lat.shape) if sea is None else 1.0 * sea, "lat": lat, "lon": lon}
    values = {
        "osmose.version": "4.3.3",
        "simulation.time.ndtPerYear": steps,
        "grid.netcdf.file": xr.Dataset({k: (("y", "x"), v) for k, v in fields.items()}),
        **{f"grid.var.{name}": name for name in fields},
        **{f"species.type.sp{at}": "resource" for at in (1, 2)},
        "species.name.sp1": "copepods",
        "species.name.sp2": "krill",
    }
    return Configuration.from_mapping(values | {k.replace("_", "."): v for k, v in keys.items()})


def regular(values=1.0, lat=LAT, lon=LON, attrs=WET, time=None, depth=None):
    """Return a dataset with `zoo`. `time` and `depth` are (values, attributes)."""
    axes = {"time": time, "lev": depth, "lat": (lat, {}), "lon": (lon, {})}
    coords = {name: (name, *axis) for name, axis in axes.items() if axis is not None}
    shape = [len(axis[1]) for axis in coords.values()]
    return xr.Dataset({"zoo": (list(coords), np.broadcast_to(values, shape).copy(), attrs)}, coords)


def months(first, last, calendar="noleap", day=16):
    dates = [
        cftime.datetime(year, month, day, calendar=calendar)
        for year in range(first, last + 1)
        for month in range(1, 13)
    ]
    units = "days since 1850-01-01"
    return cftime.date2num(dates, units, calendar) * 1.0, {"units": units, "calendar": calendar}


def by_time(values):
    return np.asarray(values, float)[:, None, None]


def save(*datasets):
    paths = [f"source-{next(_NAMES)}.nc" for _ in datasets]
    for dataset, path in zip(datasets, paths, strict=True):
        dataset.to_netcdf(path)
    return paths


def make(sources, variables=("zoo=copepods",), config=None, **options):
    sources = sources if isinstance(sources, list) else [sources]
    files = [save(each)[0] if isinstance(each, xr.Dataset) else each for each in sources]
    out = f"forcing-{next(_NAMES)}.nc"
    return forcing(config or model(), files, variables, out, **{"figure": False} | options)


def stored(made, name="copepods"):
    with netCDF4.Dataset(made.path) as file:
        return file[name][:].astype(float).filled(np.nan)


def density(made, name="copepods"):
    """Return t/km2 by record, row and column."""
    return stored(made, name) / stored(made, "cell_area")
