"""The hot operations behind one interface, and the back ends that implement it."""

from osmose_jax.kernels.backends.choice import (
    BACKENDS,
    Job,
    Notice,
    choose_backend,
    require_backend,
    resolve_backend,
)
from osmose_jax.kernels.backends.interface import Backend, Feeding

__all__ = [
    "BACKENDS",
    "Backend",
    "Feeding",
    "Job",
    "Notice",
    "choose_backend",
    "require_backend",
    "resolve_backend",
]
