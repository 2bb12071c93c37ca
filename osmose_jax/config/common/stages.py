"""Stages of age, size, weight or trophic level."""

import numpy as np

from osmose_jax.config.common.basics import first_step_at, padded, steps_per_year
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.model.tables import Metric, Stages

_METRICS = {
    "age": Metric.AGE,
    "size": Metric.LENGTH,
    "weight": Metric.WEIGHT,
    "tl": Metric.TROPHIC_LEVEL,
}


@section
def stages(reader: Reader, prefix: str, species: tuple[int, ...]) -> Stages:
    """Read `<prefix>.structure` (by species too, where that is a key) and `.threshold.sp#`."""
    by_species = reader.release.stages_by_species and reader.accepts(f"{prefix}.structure.sp#")
    metrics, rows = [], []
    for index in species:
        own = by_species and reader.has(f"{prefix}.structure.sp#", index)
        key = f"{prefix}.structure.sp#" if own else f"{prefix}.structure"
        matters = reader.has(f"{prefix}.threshold.sp#", index) or reader.has(key, index)
        word = reader.get(key, index) if matters else "age"
        metrics.append(_METRICS[word])
        rows.append(_thresholds(reader, f"{prefix}.threshold.sp#", index, metrics[-1]))
    return Stages(padded(rows, np.inf), np.array(metrics, np.int32))


def stage_counts(staging: Stages) -> np.ndarray:
    """Return the number of stages of each species."""
    return 1 + np.isfinite(staging.thresholds).sum(axis=1)


def _thresholds(reader: Reader, key: str, index: int, metric: Metric) -> np.ndarray:
    written = reader.get(key, index, default=np.zeros(0))
    # Java stops counting at the first threshold that is not reached.
    thresholds = np.maximum.accumulate(written)
    if (thresholds != written).any():
        message = "the thresholds do not ascend, so a stage is never used"
        reader.warn(key, index, message, "Sort them; if one has a decimal comma, write a point.")
    if metric == Metric.AGE:
        return first_step_at(thresholds, steps_per_year(reader))
    return thresholds * 1e-6 if metric == Metric.WEIGHT else thresholds
