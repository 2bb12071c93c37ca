"""The one place that chooses a back end."""

import functools
import logging

import jax

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.backends.interface import Backend
from osmose_jax.kernels.backends.native import Native
from osmose_jax.kernels.backends.xla import Xla

XLA, NATIVE = Xla("xla"), Native("native")
BACKENDS: dict[str, Backend] = {str(backend): backend for backend in (XLA, NATIVE)}


def resolve_backend(name: str) -> Backend:
    """Return the back end of that name. "auto" takes native on a CPU, where it is available."""
    if isinstance(name, Backend):  # already chosen
        return name
    if name == "auto":
        return _automatic()
    if name not in BACKENDS:
        names = ("auto", *BACKENDS)
        raise InputError(Problem(f"unknown back end {name!r}", f"Use one of {names}."))
    backend = BACKENDS[name]
    if (failure := backend.failure()) is not None:
        raise InputError(Problem(failure, f"{backend.remedy}, or use --backend xla."))
    return backend


def _automatic() -> Backend:
    if jax.default_backend() != "cpu":
        return XLA
    if (failure := NATIVE.failure()) is None:
        return NATIVE
    _announce_fallback(failure)
    return XLA


@functools.cache
def _announce_fallback(failure: str) -> None:
    logging.getLogger("osmose_jax").warning(
        "%s; using xla, which is slower on a CPU. %s to get it.", failure, NATIVE.remedy
    )
