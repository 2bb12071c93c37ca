"""The OSMOSE marine ecosystem model as a JAX array simulation."""

import importlib
from typing import Any

__version__ = "0.2.0"

# Names are imported on first use, so that the command line starts without loading xarray.
_HOMES = {
    "InputError": "osmose_jax.errors",
    "Model": "osmose_jax.model",
    "Process": "osmose_jax.processes",
    "State": "osmose_jax.state",
    "Configuration": "osmose_jax.config",
    "check": "osmose_jax.runtime.checking",
    "load": "osmose_jax.config",
    "init": "osmose_jax.schedules",
    "step": "osmose_jax.schedules",
    "open_results": "osmose_jax.recording",
    "run": "osmose_jax.runtime",
    "resume": "osmose_jax.runtime",
    "iter_run": "osmose_jax.runtime",
    "iter_resume": "osmose_jax.runtime",
    "RunIterator": "osmose_jax.runtime",
    "load_checkpoint": "osmose_jax.runtime",
    "sweep": "osmose_jax.runtime",
    "calibrate": "osmose_jax.calibration",
    "forcing": "osmose_jax.building.ocean.api",
    "tune": "osmose_jax.calibration.tuning.api",
    "build": "osmose_jax.building.api",
    "with_posterior": "osmose_jax.config.replicates",
    "reference_points": "osmose_jax.advice",
    "scenarios": "osmose_jax.advice",
    "advice_table": "osmose_jax.advice",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
