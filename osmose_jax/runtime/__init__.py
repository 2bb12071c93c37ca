"""Ensembles, checkpoints and sweeps, on cores, accelerators and clusters."""

from osmose_jax.runtime.api import resume, run
from osmose_jax.runtime.sweeps.api import sweep

__all__ = ["resume", "run", "sweep"]
