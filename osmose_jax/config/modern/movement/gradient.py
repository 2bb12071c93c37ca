"""The tables of gradient movement, which the published OSMOSE 4.4.0 added."""

import numpy as np
from jaxtyping import Float

from osmose_jax.config.common.basics import focal_species
from osmose_jax.config.common.series import check_size
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.model import Grid
from osmose_jax.model.modern import GradientParams

METHOD = "movement.distribution.method.sp#"

_RADIUS, _RANDOMNESS = "movement.base.search.radius.sp#", "movement.random.walk.coef.sp#"
_WIDENING = 10  # cells that Java 4.4.1 adds to the radius once it has found the map there
_UNITS = 2**30  # what the values of a map add up to: sums of whole numbers subtract exactly


def gradient_species(reader: Reader) -> list[int]:
    return [index for index in focal_species(reader) if reader.get(METHOD, index) == "gradient"]


def gradient_tables(
    reader: Reader, values: Float[np.ndarray, "map cell"], grid: Grid
) -> GradientParams:
    """Return the tables for maps with these values, of which each has a positive one."""
    species, followers = focal_species(reader), gradient_species(reader)
    message = "gradient movement follows a description of Java 4.4.1, and was not compared with it"
    detail = f"A school that is near its map moves up to {_WIDENING} cells beyond its radius."
    reader.warn(METHOD, followers[0], message, detail)
    radius = np.array([reader.get(_RADIUS, i) if i in followers else -1 for i in species], np.int32)
    randomness = [reader.get(_RANDOMNESS, i) if i in followers else 0 for i in species]

    rows, columns = grid.sea.shape
    check_size(reader, 2 * len(values) * (rows + 1) * (columns + 1))
    units = np.ceil(values * (_UNITS / values.sum(axis=1, keepdims=True, dtype=float)))
    layers = np.zeros((2, len(values), rows + 1, columns + 1), np.int32)
    layers[..., 1:, 1:][..., grid.sea] = values > 0, units
    cell_at = np.zeros(grid.sea.shape, np.int32)
    cell_at[grid.sea] = np.arange(grid.sea.sum())
    row, column = np.array(np.nonzero(grid.sea), np.int32)
    return GradientParams(
        sums=layers.cumsum(axis=2, dtype=np.int32).cumsum(axis=3, dtype=np.int32),
        cell_at=cell_at,
        row=row,
        column=column,
        search_radius=radius,
        reach=radius + np.int32(_WIDENING),
        randomness=np.array(randomness, np.float32),
    )
