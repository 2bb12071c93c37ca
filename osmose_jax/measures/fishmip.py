"""What FishMIP's files need beyond the maps of biomass: the catch at sea, and bins of weight."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from osmose_jax.kernels.segments import sum_by
from osmose_jax.measures.census import Census, Column
from osmose_jax.measures.measure import Measure
from osmose_jax.model.fishmip import WEIGHT_BINS
from osmose_jax.state import Cause

_EDGES = (np.array(WEIGHT_BINS) * 1e-6).astype(np.float32)  # t


def _catch_at_sea(step: Census) -> Column:
    return step.events.catch + step.events.deaths[Cause.DISCARDS] * step.start.weight


def _in_bins(
    step: Census, tonnes: Column, weight: Column, cell: Array, counted: Bool[Array, " school"]
) -> Float[Array, "cell bin"]:
    """Add up the focal species. Fish below the first bin are left out."""
    structure, bins = step.model.structure, len(_EDGES)
    rank = sum(((weight >= edge).astype(jnp.int32) for edge in _EDGES), jnp.int32(-1))
    counted &= (step.species < structure.species) & (cell >= 0) & (rank >= 0)
    segment = jnp.where(counted, cell * bins + rank, -1)
    return sum_by(tonnes[:, None], segment, structure.cells * bins).reshape(-1, bins)


def _biomass_in_bins(step: Census) -> Float[Array, "cell bin"]:
    weighed = step.start if step.sampling.weighs_before_growth else step.end
    counted = step.end.alive & step.past_cutoff
    return _in_bins(step, step.biomass, weighed.weight, step.end.cell, counted)


def _catch_in_bins(step: Census) -> Float[Array, "cell bin"]:
    return _in_bins(step, _catch_at_sea(step), step.start.weight, step.grown.cell, step.start.alive)


# fmt: off
MEASURES = {
    "catch_at_sea": Measure(
        "t", "landings and discards, at the weight of the fish when caught", _catch_at_sea, "sum",
        moment="grown", covers_background=True),
    "biomass_log10": Measure(
        "t", "biomass in log10 bins of weight", _biomass_in_bins, per="cell", axis="weight_bin"),
    "catch_at_sea_log10": Measure(
        "t", "landings and discards in log10 bins of weight", _catch_in_bins, "sum",
        per="cell", axis="weight_bin"),
}
# fmt: on
