from pathlib import Path

import jax
import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

SHELF = Path(__file__).parents[2] / "experiments/models/ecotroph_shelf.csv"


def assert_gradient_matches_differences(function, point):
    """Compare `grad` in a float32 program with central differences of plain float64 calls."""
    point = np.array(point)
    steps = 1e-5 * np.diag(point)
    differences = [(function(point + h) - function(point - h)) / (2 * h.sum()) for h in steps]
    gradient = jax.jit(jax.grad(function))(point)
    assert gradient.dtype == np.float32
    assert np.all(gradient != 0)
    assert_allclose(gradient, differences, rtol=2e-5)


def ensemble():
    """Three replicates, in the ratios 1:2:3, of four half-year records. The first year is off."""
    coords = {"species": ["Sprat", "Hake", "Seal"], "trophic_class": np.arange(10, 61) / 10}
    values = {measure: np.zeros((3, 51)) for measure in ("biomass", "production", "catch")}
    cells = [0, 1, 1], [20, 20, 31]  # sprat and young hake at level 3, old hake at 4.1
    values["biomass"][cells] = 90, 10, 10
    values["production"][cells] = 100, 10, 1
    values["catch"][cells] = 0, 0, 2
    values["biomass"][2, 35], values["production"][2] = 5, np.nan  # a background species
    scale = xr.DataArray(
        np.outer([1, 2, 3], [7, 7, 1, 1]), {"replicate": [0, 1, 2], "time": [0.5, 1, 1.5, 2]}
    )
    variables = {
        f"{m}_by_trophic_level": scale * xr.DataArray(x, coords) for m, x in values.items()
    }
    return xr.Dataset(variables, attrs={"record_years": 0.5})
