"""What can be recorded. Each `Measure` is declared once, in the file of its subject."""

from osmose_jax.measures.catalogue import MEASURES, measures_with, recorded
from osmose_jax.measures.census import Census
from osmose_jax.measures.measure import Measure

__all__ = ["MEASURES", "Census", "Measure", "measures_with", "recorded"]
