"""EcoTroph: an ecosystem as biomass flowing up through trophic levels (Gascuel et al. 2011).

Everything is computed in float64, whatever JAX is set to, and works under `jit`, `vmap` and `grad`.
"""

import importlib
from typing import Any

# Names are imported on first use, so that only the tables load pandas and only the bridge xarray.
_EXPORTS = {
    "bridge": ("RUN_SETTINGS", "groups_from_run", "spectra_from_run"),
    "ctsa": ("Assumptions", "catch_up_to", "ctsa_backward"),
    "diagnosis": ("Control", "diagnose"),
    "forward": ("Logistic", "ctsa_forward"),
    "frames": ("diagnosis_frame", "main_frame"),
    "groups": ("Groups", "Smoothing", "trophic_spectra"),
    "reader": ("read_groups",),
    "spectra": ("Spectra",),
    "virtual": ("VirtualEcosystem", "simulate"),
    "yields": ("reference_efforts", "reference_points"),
}

__all__ = sorted(name for names in _EXPORTS.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
