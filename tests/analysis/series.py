"""Results made from given numbers."""

import numpy as np
import xarray as xr


def results_of(biomass, per_year=1, **attrs):
    """`biomass` is on (replicate, time, species), after `point` if it has four axes."""
    biomass = np.asarray(biomass, float)
    dims = ("point", "replicate", "time", "species")[-biomass.ndim :]
    coords = {dim: np.arange(size) for dim, size in zip(dims, biomass.shape, strict=True)}
    coords["time"] = (coords["time"] + 1) / per_year
    coords["species"] = [f"fish{index}" for index in coords["species"]]
    return xr.Dataset({"biomass": (dims, biomass)}, coords, attrs)


def noise(*shape):
    return np.random.default_rng(0).gamma(4, 25, shape)
