"""Parameters of the classic schedule (Shin & Cury 2001).

Units are settled on loading: ages are in time steps, lengths in cm and masses in tonnes. A step
has two halves, and a `half` axis is indexed by twice the age, plus 1 in the second half.
Most open points of the paper are values here, so that a sweep over them compiles only once.
"""

from typing import Literal

from jaxtyping import Bool, Float, Int

from osmose_jax.model.tables import Table
from osmose_jax.pytree import pytree, static

# All move at once and then feed; one moves after another, then all feed; each moves and feeds.
ForagingOrder = Literal["simultaneous", "sequential", "interleaved"]


@pytree
class CapacityParams:
    """capacity = mean * (1 + amplitude * sin(2 pi t / period)) * yearly noise * anomaly."""

    mean: Float[Table, ""]  # t of non-piscivores in the whole sea
    amplitude: Float[Table, ""]  # in [0, 1]
    period: Float[Table, ""]  # steps
    log_deviation: Float[Table, ""]  # of the noise, which is log-normal with mean 1
    anomaly_factor: Float[Table, ""]
    anomaly_start: Int[Table, ""]  # first step
    anomaly_end: Int[Table, ""]  # first step after it
    each_half: Bool[Table, ""]  # applied before both halves of a step, not only the first
    least_weight: Float[Table, " species"] | None = None  # t; no fish counts for less than this


@pytree
class AreaParams:
    """Distribution areas. Area s < species is the one drawn for species s; the maps follow."""

    area_of: Int[Table, "period species age"]
    drawn_size: Int[Table, " species"]  # cells
    drawn_as_patch: Bool[Table, ""]  # the cells nearest to a random one, or scattered cells
    position: Int[Table, "cell 2"]  # row and column
    maps: Bool[Table, "map cell"]
    map_cells: Int[Table, "map cell"]  # the cells of each map, then the others
    redistributes: Bool[Table, ""]  # every school is placed afresh at the end of each year


@pytree
class FeedingParams:
    piscivorous: Bool[Table, "species age"]
    size_ratio: Float[Table, " species"]  # prey are at most length / ratio long; above 1
    max_ingestion: Float[Table, " species"]  # body weights per half step
    neighbours: Int[Table, "cell 9"]  # the 3 x 3 square; -1 on land or off the grid
    confined: Bool[Table, ""]  # foraging never leaves the distribution area
    herding: Float[Table, ""]  # share of the schools that choose alike among equally rich cells
    order: ForagingOrder = static()


@pytree
class GrowthParams:
    mean_gain: Float[Table, "species half"]  # cm
    # Weight after the half step where it does not follow from length (age 0); otherwise 0.
    fixed_weight: Float[Table, "species half"]
    condition_factor: Float[Table, " species"]  # weight (t) = factor * length ** power
    allometric_power: Float[Table, " species"]
    critical_success: Float[Table, " species"]  # strictly between 0 and 1
    max_starvation: Float[Table, " species"]  # per half step


@pytree
class ReproductionParams:
    lifespan: Int[Table, " species"]  # a school lives through ages 0 to lifespan - 1
    maturity_age: Int[Table, " species"]
    ages_first: Bool[Table, ""]  # schools age, and the oldest go, before they spawn
    eggs_per_tonne: Float[Table, "period species"]  # sex ratio * fecundity * season * 1e6
    schools: Int[Table, " species"]  # in a cohort
    birth_length: Float[Table, " species"]
    birth_weight: Float[Table, " species"]


@pytree
class InitialCohorts:
    abundance: Float[Table, "species age"]  # of the whole cohort
    length: Float[Table, "species age"]
    weight: Float[Table, "species age"]


@pytree
class ClassicParams:
    capacity: CapacityParams
    areas: AreaParams
    feeding: FeedingParams
    growth: GrowthParams
    fishing_rate: Float[Table, "period species age"]  # per step
    reproduction: ReproductionParams
    initial: InitialCohorts
    cohort_slots: int = static()  # the most schools in a cohort of any species

    @property
    def layout(self) -> tuple[int, int, int]:
        """The slots as (species, cohort, school). Newborns take the oldest cohort's place."""
        species, cohorts = self.feeding.piscivorous.shape[-2:]
        return species, cohorts, self.cohort_slots
