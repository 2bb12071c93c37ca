"""A made-up coast, and builds that simulate nothing."""

import numpy as np
import xarray as xr

import osmose_jax

BOX = (0, 4, 50, 53)
TABLE = "species,linf,k,biomass\nsprat,15,0.8,90000\ncod,120,0.2,20000\n"


def write_depths(path, name="elevation", sign=-1, shift=0):
    """Land lies west of 1 degree. East of it the floor falls by 100 m a degree."""
    longitude, latitude = np.arange(-2, 7, 0.05) + 0.025, np.arange(56, 48, -0.05) - 0.025
    floor = np.tile(sign * 100 * (longitude - 1), (len(latitude), 1))
    coords = {"lat": latitude, "lon": (longitude + shift) % 360}
    xr.Dataset({name: (("lat", "lon"), floor)}, coords).to_netcdf(path)
    return path


def build(folder, table=TABLE, recipe="", out="sea", **options):
    (folder / "traits.csv").write_text(table, encoding="utf-8")
    (folder / "recipe.toml").write_text(f'species = "traits.csv"\n{recipe}', encoding="utf-8")
    if "depth" not in options:
        options["depth"] = write_depths(folder / "floor.nc")
    options = {"box": BOX, "resolution": 1} | options
    return osmose_jax.build(folder / "recipe.toml", out=folder / out, simulate=False, **options)


def traits(built, column="value"):
    return built.traits.set_index(["species", "trait"])[column]


def raster(built, name):
    """Return a map, with the north first."""
    return np.loadtxt(built.path.parent / "maps" / f"{name}.csv", delimiter=";")
