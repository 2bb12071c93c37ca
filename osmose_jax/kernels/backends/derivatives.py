"""A clear error for those who differentiate a compiled kernel."""

from collections.abc import Callable
from typing import Any, NoReturn

import jax

from osmose_jax.errors import InputError, Problem


def without_derivative(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function of arrays that computes the same, and refuses `jvp` and `grad`."""
    guarded = jax.custom_jvp(lambda *arrays: kernel(*arrays))
    guarded.defjvp(_refuse)
    return guarded


def _refuse(*_: Any) -> NoReturn:
    remedy = (
        "Compare runs instead, with sweep or calibrate. Over a few steps, jax.jvp or jax.jacfwd "
        "of step(..., backend='xla') may serve; jax.grad works on no back end. The manual's "
        "page on Python gives the limits."
    )
    raise InputError(Problem("a step cannot be differentiated on this back end", remedy))
