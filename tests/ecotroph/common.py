from pathlib import Path

import jax
import numpy as np
from numpy.testing import assert_allclose

SHELF = Path(__file__).parents[2] / "experiments/ecotroph_shelf.csv"


def assert_gradient_matches_differences(function, point):
    """Compare `grad` in a float32 program with central differences of plain float64 calls."""
    point = np.array(point)
    steps = 1e-5 * np.diag(point)
    differences = [(function(point + h) - function(point - h)) / (2 * h.sum()) for h in steps]
    gradient = jax.jit(jax.grad(function))(point)
    assert gradient.dtype == np.float32
    assert np.all(gradient != 0)
    assert_allclose(gradient, differences, rtol=2e-5)
