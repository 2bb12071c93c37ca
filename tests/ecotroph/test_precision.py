import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from osmose_jax.ecotroph.precision import in_float64

# JAX warns whenever it truncates a float64.
pytestmark = pytest.mark.filterwarnings("error")


@in_float64
def _scaled_square(x, nearly_one):
    return jnp.dot(jnp.stack([x, x]), jnp.stack([x, x])) * (nearly_one - 1) * 2.0**39


def square(x):
    """Gives 0 if any part of it is rounded to float32."""
    return _scaled_square(x, 1 + 2.0**-40)


def test_plain_arguments_give_float64_and_leave_jax_as_it_was():
    result = square(0.1)
    assert isinstance(result, np.ndarray)
    assert result == pytest.approx(0.01, rel=1e-15)
    assert jnp.ones(1).dtype == np.float32


@pytest.mark.parametrize(
    ("transformed", "argument", "expected"),
    [
        (jax.jit(square), 3, 9),
        (jax.jit(lambda x: x * square(3.0)), 2.0, 18),
        (jax.vmap(jax.jit(square)), np.array([2.0, 3.0]), [4, 9]),
        (jax.grad(jax.jit(square)), 3.0, 6),
        (jax.jacfwd(square), 3.0, 6),
        (jax.jit(jax.vmap(jax.grad(square))), np.array([2.0, 3.0]), [4, 6]),
        (jax.grad(lambda x: jax.vmap(square)(x).sum()), np.array([2.0, 3.0]), [4, 6]),
        (jax.hessian(square), 3.0, 2),
    ],
)
def test_transformations_keep_float64_inside(transformed, argument, expected):
    result = transformed(argument)
    assert result.dtype == np.float32
    assert_allclose(result, expected, rtol=1e-7)


def test_a_caller_in_float64_gets_float64():
    with jax.enable_x64(True):
        assert jax.grad(square)(0.1).item() == pytest.approx(0.2, rel=1e-15)
