"""The persistent compilation cache of the command line. The Python API leaves JAX's alone."""

import logging
import os
import tempfile
from pathlib import Path
from typing import Any

import jax

SHORTEST_COMPILATION = 0.2  # seconds; JAX's own threshold would leave out the initialisation


def enable_compilation_cache() -> None:
    """Keep compiled programs in the user's cache folder, unless JAX already has one."""
    settings: Any = jax.config
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        settings.update("jax_persistent_cache_min_compile_time_secs", SHORTEST_COMPILATION)
    if settings.jax_compilation_cache_dir or not settings.jax_enable_compilation_cache:
        return
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "osmose-jax"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError) as error:
        logging.getLogger("osmose_jax").warning(
            "compiled programs cannot be kept (%s); set JAX_COMPILATION_CACHE_DIR", error
        )
    else:
        settings.update("jax_compilation_cache_dir", str(folder))
