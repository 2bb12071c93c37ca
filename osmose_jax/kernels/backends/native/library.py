"""Loads the C++ kernels that suit this processor, and calls them from inside a jitted step."""

import ctypes
import functools
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax

from osmose_jax.kernels.backends.derivatives import without_derivative

VECTORS_VARIABLE = "OSMOSE_JAX_VECTORS"
# Each library holds all the kernels, for registers of so many lanes. All give the same bits.
REGISTER_WIDTHS = {"avx512": 16, "avx2": 8, "neon": 4, "portable": 1}
HANDLERS: tuple[str, ...] = ("move", "feed_in_turns", "balance_rates", "forage", "predate", "roam")
HANDLERS += ("take", "keep", "fill_free", "running_count", "sum_columns", "sum_rows")
_COMPILERS = {
    "win32": "Microsoft's free Build Tools for Visual Studio, with 'Desktop development with C++'",
    "darwin": "Apple's command line tools (xcode-select --install)",
}
_UNIX_COMPILER = "g++ 9 or later (on a cluster, try: module load gcc)"
_registered: list[ctypes.CDLL] = []


def remedy() -> str:
    compiler = _COMPILERS.get(sys.platform, _UNIX_COMPILER)
    return f"Install osmose-jax from a wheel, or install {compiler} and reinstall osmose-jax"


def usable() -> dict[str, Path]:
    """Return the libraries that were built and that this processor can run, the fastest first."""
    built = {
        name: path
        for name in REGISTER_WIDTHS
        for path in Path(__file__).parent.iterdir()
        if path.name.startswith(f"lib{name}.")
    }
    if "portable" not in built:
        return {}
    width = ctypes.CDLL(str(built["portable"])).osmose_register_width()
    return {name: path for name, path in built.items() if REGISTER_WIDTHS[name] <= width}


@functools.cache
def load() -> str | None:
    """Register the handlers with XLA. Return None, or why that is not possible."""
    try:
        if not (libraries := usable()):
            return "the native back end was not built"
        name = os.environ.get(VECTORS_VARIABLE) or next(iter(libraries))
        if name not in libraries:
            return f"{VECTORS_VARIABLE} is {name!r}, but this computer has {', '.join(libraries)}"
        register(libraries[name], "osmose")
    except (OSError, AttributeError, RuntimeError) as error:
        return f"the native back end cannot be loaded ({error})"
    return None


def set_threads(threads: int) -> None:
    """Let each call of a handler use so many of XLA's threads, its own included."""
    for library in _registered:
        library.osmose_set_threads(threads)


def register(path: Path, prefix: str) -> None:
    library = ctypes.CDLL(str(path))
    library.osmose_set_threads.restype = None
    _registered.append(library)
    for handler in HANDLERS:
        capsule = jax.ffi.pycapsule(getattr(library, f"osmose_{handler}"))
        jax.ffi.register_ffi_target(f"{prefix}_{handler}", capsule, platform="cpu")


def call(
    handler: str,
    results: Sequence[jax.ShapeDtypeStruct],
    batches: str = "sequential",
    in_place: dict[int, int] | None = None,
) -> Callable[..., Any]:
    """Return the handler as a function of arrays.

    Args:
        batches: JAX's `vmap_method`.
        in_place: For some arguments, the result that may take the same memory.
    """
    if (failure := load()) is not None:
        raise RuntimeError(failure)
    name = f"osmose_{handler}"
    kernel = jax.ffi.ffi_call(name, results, vmap_method=batches, input_output_aliases=in_place)
    return without_derivative(kernel)
