"""The parts of a model that both schedules share."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, cast

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.errors import Problem
from osmose_jax.model.dates import Dates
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
    processes: tuple[Any, ...] = ()  # each a `processes.Process`, in the order in which they act
    causes: tuple[str, ...] = ()  # of death, beyond those of `state.Cause`


@dataclass(frozen=True, eq=False)
class Grid:
    """The raster. Row 0 is Java's j = 0; sea cells are numbered row by row from there."""

    sea: Bool[np.ndarray, "row column"]
    latitude: Float[np.ndarray, "row column"]
    longitude: Float[np.ndarray, "row column"]
    cell_degrees: tuple[float, float] | None = None  # height and width, where keys give them

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and all(
            mine is theirs or np.array_equal(mine, theirs, equal_nan=True)
            for mine, theirs in (
                (self.sea, other.sea),
                (self.latitude, other.latitude),
                (self.longitude, other.longitude),
            )
        )

    def __hash__(self) -> int:
        return hash(np.shape(self.sea))


@dataclass(frozen=True)
class Description:
    """Names, run length and provenance, none of which a step reads.

    `jit` traces a user's function again for other names, another grid or another length.
    `configuration` and `warnings` differ with every parameter value, so they are not compared:
    read them outside `jit`.
    """

    species: tuple[str, ...]  # focal
    background: tuple[str, ...]
    resources: tuple[str, ...]
    fisheries: tuple[str, ...]
    grid: Grid
    steps: int  # the run ends before this step
    replicates: int  # simulation.nsimulation
    osmose_version: tuple[int, ...]  # whose conventions apply: (3, 3, 3), (4, 3, 3)...; () for 2001
    configuration: Any = field(compare=False)  # the `config.Configuration` behind the model
    warnings: tuple[Problem, ...] = field(default=(), compare=False)
    first_step: int = 0  # later than 0 from a Java restart file
    start_year: int | None = None  # simulation.time.start


@dataclass(frozen=True)
class _NoDescription:
    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"`description.{name}` cannot be read during a run, whose compiled program serves "
            "models of any names and length. Put the value among the parameters."
        )


@pytree
class Model:
    """A pytree whose leaves are the parameters, so a model can be passed to `jit` and `vmap`."""

    params: Any  # ModernParams or ClassicParams, by `structure.schedule`
    recording: Any  # RecordingParams: cutoffs and class bounds of the outputs
    structure: Structure = static()
    description: Description = static()
    harvest: Any = None  # HarvestParams, if fishing has a multiplier or a rule
    process_params: dict[str, Any] | None = None  # of the user's processes, by name

    @property
    def dates(self) -> Dates:
        years = -(-self.description.steps // self.structure.steps_per_year)
        return Dates(self.description.start_year, years)

    def without_description(self) -> "Model":
        """Return the model as a step sees it: one pytree structure for all names and lengths."""
        return replace(self, description=cast(Description, _NoDescription()))
