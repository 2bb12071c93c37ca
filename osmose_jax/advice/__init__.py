"""Studies that turn a calibrated model into advice: reference points and scenarios."""

from osmose_jax.advice.comparison import scenarios
from osmose_jax.advice.live import Branch, LiveStudy
from osmose_jax.advice.reference import reference_points
from osmose_jax.analysis.studies import advice_table

__all__ = ["Branch", "LiveStudy", "advice_table", "reference_points", "scenarios"]
