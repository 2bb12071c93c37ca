"""The choice between the two back ends."""

import functools
import logging

import jax

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels import native

BACKENDS = ("auto", "xla", "native")
_REBUILD = "Install a C++17 compiler and reinstall osmose-jax"


def resolve_backend(backend: str) -> str:
    """Return "xla" or "native". "auto" takes native on a CPU, where it is available."""
    if backend not in BACKENDS:
        raise InputError(Problem(f"unknown back end {backend!r}", f"Use one of {BACKENDS}."))
    if backend == "xla" or (backend == "auto" and jax.default_backend() != "cpu"):
        return "xla"
    failure = native.load()
    if failure is None:
        return "native"
    if backend == "native":
        raise InputError(Problem(failure, f"{_REBUILD}, or use --backend xla."))
    _announce_fallback(failure)
    return "xla"


@functools.cache
def _announce_fallback(failure: str) -> None:
    logging.getLogger("osmose_jax").warning(
        "%s; using xla, which is slower on a CPU. %s to get it.", failure, _REBUILD
    )
