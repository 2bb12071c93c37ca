"""Whether the code in memory is that of the package's files, as only an executable can know."""

import contextlib
import os
import sys

PACKAGE = os.path.dirname(__file__)
Files = dict[str, tuple[int, int]]  # the size and the time of each

_files_at_start: Files = {}


def start_executable() -> None:
    """Note that this process is one of our commands, in which no script has replaced anything.

    All code that is traced imports JAX. If JAX is there already, somebody else ran first.
    """
    if "jax" not in sys.modules:
        _files_at_start.update(_code_files(PACKAGE))


def note_foreign_code() -> None:
    """Call this before running a user's file, which may replace anything."""
    _files_at_start.clear()


def unchanged_files() -> list[str]:
    """Return the files of an executable's code. None at all in a script, or after an upgrade."""
    is_unchanged = _files_at_start and _code_files(PACKAGE) == _files_at_start
    return sorted(_files_at_start) if is_unchanged else []


def _code_files(folder: str) -> Files:
    files: Files = {}
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith((".py", ".so", ".pyd", ".dll", ".dylib")):
                files[entry.path] = entry.stat().st_size, entry.stat().st_mtime_ns
            elif entry.name not in ("__pycache__", "presets") and entry.is_dir():
                files |= _code_files(entry.path)
    return files
