"""A quick start and exit for a process that runs one command. A caller's process is left alone."""

import atexit
import gc
import sys
from collections.abc import Sequence

# A script may call these thousands of times, for runs that take less time than the imports.
_OFTEN_CALLED = ("run", "resume", "java")
_is_starting = False


def begin(arguments: Sequence[str]) -> None:
    """Spare this process the work that `arguments` have no use for."""
    global _is_starting
    atexit.register(gc.freeze)  # or Python searches all the modules for garbage before it exits
    if arguments and arguments[0] in _OFTEN_CALLED:
        # Wherever Dask is installed, xarray imports it to see that our arrays are not Dask's.
        # A program that runs us with `runpy` may have an xarray that counts on Dask.
        if "xarray" not in sys.modules:
            sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
        _is_starting = gc.isenabled()
        gc.disable()  # what the imports create stays to the end


def end() -> None:
    """Collect garbage again, now that the imports are done and the model is loaded."""
    global _is_starting
    if _is_starting:
        _is_starting = False
        gc.freeze()
        gc.enable()
