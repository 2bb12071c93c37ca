"""The processes of a time step, the package's and the user's alike."""

from osmose_jax.config.keys import Key
from osmose_jax.measures import Measure
from osmose_jax.processes.protocol import STAGES, Field, Process
from osmose_jax.processes.sea import Sea
from osmose_jax.processes.sources import identity, named

__all__ = ["STAGES", "Field", "Key", "Measure", "Process", "Sea", "identity", "named"]
