"""Loads the C++ kernels and calls them from inside a jitted step."""

import ctypes
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax

# Each library is built from the source file of the same name, and exports these handlers.
LIBRARIES = {
    "modern": ("osmose_modern_mortality",),
    "movement": ("osmose_move",),
    "classic": ("osmose_classic_forage", "osmose_classic_predate", "osmose_classic_roam"),
}


@functools.cache
def load() -> str | None:
    """Register the handlers with XLA. Return None, or why that is not possible."""
    for name, handlers in LIBRARIES.items():
        paths = sorted(Path(__file__).parent.glob(f"lib{name}.*"))
        if not paths:
            return "the native back end was not built"
        try:
            library = ctypes.CDLL(str(paths[0]))
            for handler in handlers:
                capsule = jax.ffi.pycapsule(getattr(library, handler))
                jax.ffi.register_ffi_target(handler, capsule, platform="cpu")
        except (OSError, AttributeError, RuntimeError) as error:
            return f"the native back end cannot be loaded ({error})"
    return None


def call(handler: str, results: Sequence[jax.ShapeDtypeStruct]) -> Callable[..., Any]:
    """Return the handler as a function of arrays (and of attributes, by keyword)."""
    if (failure := load()) is not None:
        raise RuntimeError(failure)
    return jax.ffi.ffi_call(handler, results, vmap_method="sequential")
