"""Fits the parameters of a model to observed biomass, catches and other targets."""

from osmose_jax.calibration.api import Calibration, calibrate

__all__ = ["Calibration", "calibrate"]
