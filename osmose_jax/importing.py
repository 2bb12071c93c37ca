"""Imports that are quick, and a record of the code that this process has imported."""

import contextlib
import gc
import importlib
import os
import sys
from types import ModuleType

PACKAGE = os.path.dirname(__file__)


def import_quickly(name: str) -> ModuleType:
    """Import a large module without searching it for garbage, again and again as it grows."""
    if name in sys.modules or not gc.isenabled() or gc.get_freeze_count():
        return importlib.import_module(name)
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        gc.freeze()
        gc.unfreeze()  # which leaves its objects among the old ones, and those are seldom searched
        gc.enable()


def code_files(folder: str = PACKAGE) -> dict[str, tuple[int, int]]:
    """Return the size and the time of each file of code in the package."""
    files: dict[str, tuple[int, int]] = {}
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith((".py", ".so", ".pyd", ".dll", ".dylib")):
                files[entry.path] = entry.stat().st_size, entry.stat().st_mtime_ns
            elif entry.name not in ("__pycache__", "presets") and entry.is_dir():
                files |= code_files(entry.path)
    return files


# A file that changes from here on may not be the code in memory, and must name no stored program.
CODE_AT_IMPORT = code_files()
