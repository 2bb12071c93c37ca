"""What a run records."""

from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Bool, Float, Int

from osmose_jax.model.conventions import FileStyle, Sampling
from osmose_jax.model.fishmip import FishMIP
from osmose_jax.model.modern import Dome, Steps
from osmose_jax.model.tables import Frames, Stages, Table
from osmose_jax.model.variables import ALWAYS, Variable
from osmose_jax.pytree import pytree, static


@dataclass(frozen=True)
class JavaFiles:
    """The files of Java OSMOSE that a configuration asks for. Compiled code does not read this."""

    style: FileStyle = field(default_factory=FileStyle)
    prefix: str = "osmose"
    separator: str = ","
    variables: frozenset[str] = frozenset()  # those whose files are wanted
    netcdf_twins: frozenset[str] = frozenset()  # tables that are wanted as NetCDF files
    netcdf_classic: bool = True
    restart: bool | None = False  # None where the configuration does not say
    restart_every: int = 0  # steps; 0 for the end of the run only
    restart_from: int = 0  # no step before this one is followed by a restart file
    switches: frozenset[str] = frozenset()  # the X of each `output.X.enabled` that is on


@dataclass(frozen=True)
class Outputs:
    """The switches of the outputs. Hashable: an output that is off is not compiled."""

    record_steps: int  # steps in one record
    start_step: int = 0  # nothing is recorded before it
    # The schedules read these three, and compute trophic levels and diets only on demand.
    tracks_trophic_level: bool = False
    tracks_diet: bool = False
    tracks_predators: bool = False
    sampling: Sampling = field(default_factory=Sampling)
    variables: tuple[Variable, ...] = ALWAYS
    includes_start: bool = False  # a record at time 0
    files: JavaFiles = field(default=JavaFiles(), compare=False)  # recompiles nothing
    fishmip: FishMIP | None = field(default=None, compare=False)


@pytree
class Classes:
    """Classes of age, length, weight or trophic level. The last one is open-ended."""

    edges: Float[Table, " class"]  # ascending lower bounds, in the units of `Schools`
    labels: Float[Table, " class"]  # the same in years, cm or g


@pytree
class Regions:
    """Areas and surveys with outputs of their own (OSMOSE 4). They may overlap."""

    inside: Frames  # at a step: Bool["region cell"]
    # A survey's sums weight the schools by its selectivity, in place of the cutoff.
    is_survey: Bool[Table, " region"]
    selectivity: Int[Table, "period region"]  # this and the next four as in `FisheryParams`
    l50: Float[Table, "period region"]
    l75: Float[Table, "period region"]
    tiny: Float[Table, " region"]
    curves: tuple[int, ...] = static()
    names: tuple[str, ...] = static()
    dome: Dome | None = None
    steps: Steps | None = None


@pytree
class RecordingParams:
    """Thresholds of the outputs. They change the simulation only through a quota on `yield`."""

    # Younger (steps) or shorter (cm) schools are left out of the main outputs; 0 for no cutoff.
    cutoff_age: Int[Table, " consumer"]
    cutoff_length: Float[Table, " consumer"]
    # Life stages, unless by maturity: eggs, pre-recruits and, once past both of these, recruits.
    fished_age: Int[Table, " consumer"]
    fished_length: Float[Table, " consumer"]
    recruit_age: Int[Table, " consumer"]  # steps; `recruits` counts the fish that reach it
    classes: dict[str, Classes]  # by the name of the grouping
    # Thresholds of the diet stages as they were given, for labels; padded with infinity.
    diet_labels: Float[Table, "consumer threshold"]
    regions: Regions | None = None
    market_classes: Stages | None = None  # of the economic module

    @classmethod
    def default(cls, consumers: int, steps_per_year: int) -> "RecordingParams":
        """No cutoff, no classes, one diet stage, and recruitment at one year."""
        whole, real = np.zeros(consumers, np.int32), np.zeros(consumers, np.float32)
        year = whole + steps_per_year
        return cls(whole, real, year, real, year, {}, np.zeros((consumers, 0), np.float32))
