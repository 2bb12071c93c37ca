"""A record of the code that this process has imported."""

import contextlib
import os

PACKAGE = os.path.dirname(__file__)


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
