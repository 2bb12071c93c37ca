"""Ensembles, checkpoints and sweeps, on cores, accelerators and clusters."""

from osmose_jax.runtime.api import resume, run

__all__ = ["resume", "run"]
