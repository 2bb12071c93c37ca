"""The figures of the report. Each function returns a `matplotlib.figure.Figure`.

No window is opened and no setting of matplotlib is changed. Where a function takes `burn_in`, it
averages the replicates and the years after it, by default those of `osmose-jax stability`.
"""

from osmose_jax.output.plots.calibration import fit, parameter_paths, posterior, search
from osmose_jax.output.plots.classes import breakdown, distribution, size_spectrum
from osmose_jax.output.plots.fleets import fleet_changes, fleet_curves, fleet_maps
from osmose_jax.output.plots.modules import energy_budget, size_at_age, trait_drift
from osmose_jax.output.plots.rasters import diet_matrix, maps, matrix
from osmose_jax.output.plots.reference import all_fishing, kobe, yield_curves
from osmose_jax.output.plots.scenarios import scenario_changes, scenario_paths, trade_offs
from osmose_jax.output.plots.series import time_series, trophic_levels, variability
from osmose_jax.output.plots.sweeps import responses, sensitivity
from osmose_jax.output.plots.time_fits import catch_at_length, hindcast, length_residuals, residuals

__all__ = [
    "all_fishing",
    "breakdown",
    "catch_at_length",
    "diet_matrix",
    "distribution",
    "energy_budget",
    "fit",
    "fleet_changes",
    "fleet_curves",
    "fleet_maps",
    "hindcast",
    "kobe",
    "length_residuals",
    "maps",
    "matrix",
    "parameter_paths",
    "posterior",
    "residuals",
    "responses",
    "scenario_changes",
    "scenario_paths",
    "search",
    "sensitivity",
    "size_at_age",
    "size_spectrum",
    "time_series",
    "trade_offs",
    "trait_drift",
    "trophic_levels",
    "variability",
    "yield_curves",
]
