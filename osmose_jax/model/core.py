"""The parts of a model that both schedules share."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.errors import Problem
from osmose_jax.model.outputs import Outputs
from osmose_jax.pytree import pytree, static


@dataclass(frozen=True)
class Structure:
    """The sizes and switches that select a compiled program. Values belong in the parameters."""

    schedule: Literal["classic", "modern"]
    steps_per_year: int
    species: int  # focal species
    cells: int  # sea cells
    outputs: Outputs


@dataclass(frozen=True, eq=False)
class Grid:
    """The raster. Row 0 is Java's j = 0; sea cells are numbered row by row from there."""

    sea: Bool[np.ndarray, "row column"]
    latitude: Float[np.ndarray, "row column"]
    longitude: Float[np.ndarray, "row column"]


@dataclass(frozen=True, eq=False)
class Description:
    """Names, run length and provenance: all that compiled code must not read.

    All descriptions compare equal, so that none of this recompiles anything.
    """

    species: tuple[str, ...]  # focal
    background: tuple[str, ...]
    resources: tuple[str, ...]
    fisheries: tuple[str, ...]
    grid: Grid
    steps: int  # the run ends before this step
    replicates: int  # simulation.nsimulation
    osmose_version: tuple[int, ...]  # whose conventions apply: (3, 3, 3), (4, 3, 3)...; () for 2001
    configuration: Any  # the `config.Configuration` that the model was built from
    warnings: tuple[Problem, ...] = ()
    first_step: int = 0  # later than 0 from a Java restart file

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Description)

    def __hash__(self) -> int:
        return 0


@pytree
class Model:
    """A pytree whose leaves are the parameters, so a model can be passed to `jit` and `vmap`."""

    params: Any  # ModernParams or ClassicParams, by `structure.schedule`
    recording: Any  # RecordingParams: cutoffs and class bounds of the outputs
    structure: Structure = static()
    description: Description = static()
    harvest: Any = None  # HarvestParams, if fishing has a multiplier or a rule
