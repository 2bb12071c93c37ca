"""The grid and the distribution areas."""

import numpy as np
from jaxtyping import Int

from osmose_jax.config import basics, limits
from osmose_jax.config.classic.species import ages, by_species
from osmose_jax.config.reader import Reader, section
from osmose_jax.model import Grid
from osmose_jax.model.classic import AreaParams


@section
def grid(reader: Reader) -> Grid:
    columns = reader.get("grid.nlon")
    rows = reader.get("grid.nlat", default=columns)
    sea = np.ones((rows, columns), bool)
    row, column = np.indices(sea.shape, float)
    return Grid(sea, row, column)


@section
def neighbours(reader: Reader) -> Int[np.ndarray, "cell 9"]:
    sea = grid(reader).sea
    number = np.pad(np.where(sea, sea.cumsum().reshape(sea.shape), 0), 1).astype(np.int32) - 1
    return np.lib.stride_tricks.sliding_window_view(number, (3, 3))[sea].reshape(-1, 9)


@section
def areas(reader: Reader) -> AreaParams:
    sea = grid(reader).sea
    cells = sea.sum()
    n = len(basics.focal_species(reader))
    size = np.maximum(np.round(by_species(reader, "movement.distribution.share") * cells), 1)
    return AreaParams(
        area_of=np.tile(np.arange(n, dtype=np.int32)[None, :, None], (1, 1, len(ages(reader)))),
        drawn_size=size.astype(np.int32),
        drawn_as_patch=np.asarray(reader.get("movement.distribution.shape") == "patch"),
        position=np.argwhere(sea).astype(np.int32),
        maps=np.zeros((0, cells), bool),
        map_cells=np.zeros((0, cells), np.int32),
        redistributes=np.asarray(reader.get("movement.redistribution.enabled")),
    )
