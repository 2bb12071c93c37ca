"""Natural mortality, whatever the release."""

from collections.abc import Callable

import numpy as np

from osmose_jax.config.common.basics import focal_species
from osmose_jax.config.common.rasters import positive_map
from osmose_jax.config.common.series import (
    ByClass,
    class_series,
    stacked,
)
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.feeding.rations import per_step
from osmose_jax.config.modern.modules.budget import has_budget
from osmose_jax.model import Grid
from osmose_jax.model.modern import NaturalMortalityParams
from osmose_jax.model.tables import ClassSeries


@section
def natural_mortality(
    reader: Reader,
    grid: Grid | None,
    prefix: str,
    larval: Callable[[Reader, int], np.ndarray],
    additional: Callable[[Reader, int], ByClass],
) -> NaturalMortalityParams:
    """Gather the rates that `larval` and `additional` read for each species.

    Args:
        grid: None if it could not be read; the other keys are then still checked.
        prefix: `mortality.natural` or `mortality.additional`.
    """
    species = focal_species(reader)
    return NaturalMortalityParams(
        max_starvation=reader.attempt(_max_starvation),
        larval=reader.attempt(_series_by_species, larval),
        additional=reader.attempt(classes_by_species, additional),
        out_of_domain=reader.attempt(per_step, "mortality.out.rate.sp#", species),
        additional_factor=grid and _factors(reader, grid, f"{prefix}.spatial.distrib.file.sp#"),
    )


@section
def classes_by_species(reader: Reader, read: Callable[[Reader, int], ByClass]) -> ClassSeries:
    return class_series(reader, reader.map(read, focal_species(reader)))


@section
def _max_starvation(reader: Reader) -> np.ndarray:
    if has_budget(reader):  # under which fish starve of their deficit
        return np.zeros(len(focal_species(reader)), np.float32)
    return per_step(reader, "mortality.starvation.rate.max.sp#", focal_species(reader))


@section
def _series_by_species(reader: Reader, read: Callable[[Reader, int], np.ndarray]) -> np.ndarray:
    return stacked(reader, reader.map(read, focal_species(reader)))


@section
def _factors(reader: Reader, grid: Grid, key: str) -> np.ndarray | None:
    def factor(reader: Reader, index: int) -> np.ndarray:
        if reader.has(key, index):
            return positive_map(reader, key, index, grid)[grid.sea]
        return np.ones(grid.sea.sum(), np.float32)

    species = focal_species(reader)
    if not any(reader.has(key, index) for index in species):
        return None
    return np.array(reader.map(factor, species))
