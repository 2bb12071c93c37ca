"""Rations and the size windows of predators."""

import numpy as np

from osmose_jax.config.common.basics import focal_species, java_round, steps_per_year
from osmose_jax.config.common.stages import stage_counts, stages
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.modules.budget import has_budget
from osmose_jax.errors import InputError
from osmose_jax.model.tables import Stages

_SMALLEST_PREY = "predation.predPrey.sizeRatio.min.sp#"
_LARGEST_PREY = "predation.predPrey.sizeRatio.max.sp#"
_TINY_RATIO = 1e-20  # stands for 0, so that length / ratio stays finite


@section
def per_step(reader: Reader, key: str, species: tuple[int, ...]) -> np.ndarray:
    """Return a yearly rate of each species as a rate per step."""
    return (reader.each(key, species) / steps_per_year(reader)).astype(np.float32)


@section
def critical_success(reader: Reader) -> np.ndarray:
    if has_budget(reader):  # which has its own maintenance, so that any value will do
        return np.full(len(focal_species(reader)), 0.5, np.float32)
    key = "predation.efficiency.critical.sp#"
    return reader.each(key, focal_species(reader)).astype(np.float32)


@section
def size_windows(
    reader: Reader, consumers: tuple[int, ...]
) -> tuple[Stages, np.ndarray, np.ndarray]:
    """Return the stages of the size ratios, then `sizeRatio.min` and `.max` by stage."""
    staging = stages(reader, "predation.predPrey.stage", consumers)
    counts = stage_counts(staging)
    pairs = reader.map(_ratios, zip(consumers, counts.tolist(), strict=True))
    table = [np.pad(pair, [(0, 0), (0, counts.max() - pair.shape[1])], "edge") for pair in pairs]
    smallest, largest = np.maximum(np.stack(table, axis=1), _TINY_RATIO).astype(np.float32)
    return staging, smallest, largest


@section
def turnover_steps(reader: Reader) -> int:
    months = reader.get("simulation.trophiclevel.turnover.months")
    return max(int(java_round(months * steps_per_year(reader) / 12)), 1) if months else 0


@section
def _ratios(reader: Reader, species: tuple[int, int]) -> np.ndarray:
    index, count = species
    lists = {key: reader.get(key, index) for key in (_SMALLEST_PREY, _LARGEST_PREY)}
    reader.require()
    for key, ratios in lists.items():
        detail = f"It has {len(ratios)}; predation.predPrey.stage.threshold makes {count} stages."
        if len(ratios) < count:
            raise InputError(reader.problem(key, index, "each stage needs a ratio", detail))
        if len(ratios) > count:
            reader.warn(key, index, "ratios beyond the last stage are not used", detail)
    pair = np.array([ratios[:count] for ratios in lists.values()])
    if (pair[0] < pair[1]).any():
        swaps = reader.release.swaps_size_ratios
        outcome = "they are swapped back" if swaps else "the stage finds no prey"
        remedy = "sizeRatio.min is for the smallest prey, so it is the larger number."
        reader.warn(_SMALLEST_PREY, index, f"the size ratios are swapped: {outcome}", remedy)
        return np.sort(pair, axis=0)[::-1] if swaps else pair
    return pair
