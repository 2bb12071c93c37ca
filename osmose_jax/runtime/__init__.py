"""Ensembles, checkpoints and sweeps, on cores, accelerators and clusters."""

from osmose_jax.runtime.api import iter_resume, iter_run, load_checkpoint, resume, run
from osmose_jax.runtime.iterator import RunIterator
from osmose_jax.runtime.sweeps.api import sweep

__all__ = ["RunIterator", "iter_resume", "iter_run", "load_checkpoint", "resume", "run", "sweep"]
