"""Parameters of the modern schedule (OSMOSE 3 and 4).

Units are settled on loading: rates are per time step, ages in steps, lengths in cm and masses
in tonnes. `species` axes cover the focal species; `consumer` axes add the background species.
A part that a model does not use is None, and costs nothing.
"""

import enum
from typing import TYPE_CHECKING

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.model.energy import EnergyParams, GeneticParams
from osmose_jax.model.tables import ClassSeries, Frames, Maps, Stages, Table
from osmose_jax.pytree import pytree, static

if TYPE_CHECKING:
    from osmose_jax.model.fleets import ClosureParams, FleetParams

OUT_OF_DOMAIN = -1  # in `MovementParams.map_of`
UPPER_QUARTILE = 0.674489750196082  # of the standard normal law


@pytree
class GrowthParams:
    lifespan: Int[Table, " species"]  # a school lives through ages 0 to lifespan - 1
    mean_gain: Float[Table, "species age"]  # rise of the growth curve from age a to a + 1
    max_growth_factor: Float[Table, " species"]
    max_length: Float[Table, " species"]  # infinite if unset
    condition_factor: Float[Table, " species"]  # weight (t) = factor * length ** power
    allometric_power: Float[Table, " species"]
    ignores_food: Bool[Table, " species"] | None = None  # always gains the rise of its curve
    by_weight: bool = static(default=False)  # `mean_gain` is in tonnes, and length follows


@pytree
class Ogive:
    """The normal law of the length at which a school matures."""

    is_drawn: Bool[Table, " species"]  # the other species have a threshold
    median: Float[Table, " species"]
    spread: Float[Table, " species"]  # the standard deviation


@pytree
class ReproductionParams:
    # A school is mature once it has reached both. The one that is not in use is 0.
    maturity_length: Float[Table, " species"]
    maturity_age: Int[Table, " species"]
    eggs_per_tonne: Float[Table, "period species"]  # sex ratio * fecundity * season * 1e6
    schools: Int[Table, " species"]  # new schools at each spawning
    egg_length: Float[Table, " species"]
    egg_weight: Float[Table, " species"]
    seeding_biomass: Float[Table, " species"]
    seeding_end: Int[Table, ""]  # the first step without seeding
    # Java OSMOSE 4 counts spawners at the weight that they had before the step's growth.
    weighs_before_growth: bool = static(default=False)
    ogive: Ogive | None = None
    # Species that spawn by their number: for them, the tonnes of the fields above are fish.
    per_fish: Bool[Table, " species"] | None = None
    spawning_steps: Int[Table, " species"] | None = None  # from its first spawning to its death


@pytree
class PatchParams:
    """Patches of the `random` method that are smaller than the sea, drawn for each replicate."""

    size: Int[Table, " species"]  # cells; 0 for a species without a patch
    # Chance of each cell to be the first; 0 where the connected water is smaller than the patch.
    seed_weight: Float[Table, "species cell"]
    largest: int = static()


@pytree
class GradientParams:
    """Gradient movement. The two layers of a map are its presence and its values."""

    # The sum of each layer over the rows and the columns before these, in whole units.
    sums: Int[Table, "layer map row_edge column_edge"]
    cell_at: Int[Table, "row column"]
    row: Int[Table, " cell"]
    column: Int[Table, " cell"]
    search_radius: Int[Table, " species"]  # cells; -1 for a species with another method
    reach: Int[Table, " species"]
    randomness: Float[Table, " species"]


@pytree
class MovementParams:
    """The `random` method is a map of the whole sea, which a patch replaces for placing."""

    maps: Maps  # Java's biased pick and its presence rule are already in the weights
    map_of: Frames  # at a step: Int["species age"], an index into `maps` or OUT_OF_DOMAIN
    redraws: Frames  # at a step: Bool["species age"], placed afresh even when it has a cell
    # The square of side 2 r + 1 around each sea cell, where r >= 1 is the largest walk range:
    # columns (i) in the outer loop, rows (j) in the inner one; -1 on land or off the grid.
    neighbours: Int[Table, "cell neighbour"]
    walk_range: Int[Table, " species"]  # cells
    patches: PatchParams | None = None
    stay_chance: Float[Table, " species"] | None = None  # instead of walking
    gradient: GradientParams | None = None


@pytree
class FeedingParams:
    max_ingestion: Float[Table, " consumer"]  # body weights per step
    critical_success: Float[Table, " species"]  # strictly between 0 and 1
    first_feeding_age: Int[Table, " species"]  # younger schools are eggs; 1 in OSMOSE 3
    ratio_stages: Stages
    # Prey lengths lie in [length / smallest_prey_ratio, length / largest_prey_ratio).
    smallest_prey_ratio: Float[Table, "consumer stage"]  # sizeRatio.min
    largest_prey_ratio: Float[Table, "consumer stage"]  # sizeRatio.max
    access_stages: Stages
    # At a step: Float["prey predator"]. Both axes run over the groups of `access_stages`,
    # and the prey axis goes on with the resources.
    accessibility: Frames
    # The ration is max_ingestion * (weight in g) ** exponent grams. None where that is 1.
    ration_exponent: Float[Table, " consumer"] | None = None
    # Whether the share of a resource that fits a predator is measured in logarithms of length.
    log_overlap: bool = static(default=False)


@pytree
class ResourceParams:
    """Plankton and other forced prey. The `resource` axis may be empty."""

    field: Frames  # at a step: Float["resource cell"]; 0 where the file has no value
    multiplier: Float[Table, " resource"]  # t = multiplier * field; a uniform field is all ones
    accessible_share: Float[Table, "period resource"]
    min_length: Float[Table, " resource"]
    max_length: Float[Table, " resource"]  # above min_length
    trophic_level: Float[Table, " resource"]


@pytree
class NaturalMortalityParams:
    max_starvation: Float[Table, " species"]
    larval: Float[Table, "period species"]
    additional: ClassSeries
    out_of_domain: Float[Table, " species"]
    additional_factor: Float[Table, "species cell"] | None = None
    larval_per_tonne: Float[Table, " species"] | None = None  # of spawners, added to `larval`


@pytree
class FishingParams:
    """Fishing by species. An unfished model has amounts of 0."""

    amount: ClassSeries  # a rate, or a catch in tonnes, for the step
    # Bool["species"]: whose amount is a catch. None when every amount is a rate.
    is_catch: Bool[Table, " species"] | None = None
    # At a step: Float["species cell"], the effort map and protected areas as one factor.
    effort: Frames | None = None


class Selectivity(enum.IntEnum):
    KNIFE_EDGE = 0
    LOGISTIC = 1
    GAUSSIAN = 2
    LOG_NORMAL = 3
    AGE = 4  # knife edge on age: `l50` holds the first age caught, in steps
    DOUBLE_NORMAL = 5
    LEVELLED = 6  # the same, but `tiny` spares the level that it keeps beyond `l1`
    STEPS = 7


@pytree
class Dome:
    """What a double normal curve needs besides `l50` and `l75`."""

    l0: Float[Table, "period gear"]  # shorter fish escape
    l25: Float[Table, "period gear"]
    plateau: Float[Table, "period gear"]  # selectivity is 1 from l50 to l50 + plateau
    l1: Float[Table, "period gear"]  # longer fish count as this long


@pytree
class Steps:
    """A selectivity for each class of length."""

    breaks: Float[Table, "gear break"]  # padded with infinity
    values: Float[Table, "gear class"]


@pytree
class FisheryParams:
    """Fishing by fisheries (OSMOSE 4)."""

    rate: Float[Table, "period fishery"]  # base * period * seasonality
    selectivity: Int[Table, "period fishery"]
    l50: Float[Table, "period fishery"]
    l75: Float[Table, "period fishery"]  # read by the smooth curves only
    tiny: Float[Table, " fishery"]
    effort: Frames  # at a step: Float["fishery cell"], normalised
    catchability: Frames  # at a step: Float["consumer fishery"]
    discard_share: Frames  # at a step: Float["consumer fishery"]
    curves: tuple[int, ...] = static()  # the values that `selectivity` takes, ascending
    dome: Dome | None = None
    steps: Steps | None = None
    # Distinct fisheries for each consumer, with all that ever catch it. None lists them all.
    catchers: Int[Table, "listed consumer"] | None = None


@pytree
class BackgroundParams:
    """Forced populations (OSMOSE 4): one school for each class in each cell, reset every step."""

    field: Frames  # at a step: Float["background cell"]
    multiplier: Float[Table, " background"]  # t = multiplier * field
    species: Int[Table, " class"]  # consumer index: focal species count + background index
    share: Float[Table, "period class"]  # of its species' biomass
    age: Int[Table, " class"]
    length: Float[Table, " class"]
    weight: Float[Table, " class"]
    trophic_level: Float[Table, " class"]


@pytree
class RoamingParams:
    """Forced populations of OSMOSE 4.4: a fixed set of moving schools, refilled every step."""

    kind: Int[Table, " school"]  # its class
    movement: MovementParams  # each class stands for a species that has a single age
    biomass: Float[Table, "period class"]  # t in one school
    species: Int[Table, " class"]  # this and the next four as in `BackgroundParams`
    age: Int[Table, " class"]
    length: Float[Table, " class"]
    weight: Float[Table, " class"]
    trophic_level: Float[Table, " class"]


@pytree
class InfluxParams:
    """Schools that enter the domain. The classes of all species are laid end to end."""

    species: Int[Table, " class"]
    age: Int[Table, " class"]  # below the lifespan
    length: Float[Table, " class"]
    weight: Float[Table, " class"]
    schools: Int[Table, "period class"]
    abundance: Float[Table, "period class"]  # fish in each of those schools


@pytree
class InitialSchools:
    """The first schools. Replicate k takes variant k. Schools of abundance 0 pad the variants."""

    species: Int[Table, "variant school"]
    age: Int[Table, "variant school"]  # below the lifespan
    cell: Int[Table, "variant school"]  # or NOWHERE
    abundance: Float[Table, "variant school"]
    length: Float[Table, "variant school"]
    weight: Float[Table, "variant school"]
    trophic_level: Float[Table, "variant school"]
    # Where positive, length is drawn in [length, length + spread). Weight then follows from
    # it, and abundance is set to keep the school's biomass at abundance * weight as given.
    length_spread: Float[Table, "variant school"]
    step: Int[Table, ""]  # the first step of the run
    gonad: Float[Table, "variant school"] | None = None  # t, if stored; NaN for an immature school
    goes_round: bool = static(default=True)  # otherwise the last variant serves all further ones

    def variant(self, replicate: Int[Array, ""]) -> Int[Array, ""]:
        count = len(self.species)
        return replicate % count if self.goes_round else jnp.minimum(replicate, count - 1)


@pytree
class ModernParams:
    growth: GrowthParams
    reproduction: ReproductionParams
    movement: MovementParams
    feeding: FeedingParams
    resources: ResourceParams
    natural: NaturalMortalityParams
    fishing: FishingParams | FisheryParams
    diet_stages: Stages  # the prey groups of `Events.diet`
    diet_groups: int = static()  # their number, without the resources
    substeps: int = static()
    iterative: bool = static(default=False)  # mortality.algorithm
    # Trophic level follows the meals of this many steps, weighted by growth; 0: the last meal.
    turnover_steps: int = static(default=0)
    background: BackgroundParams | RoamingParams | None = None
    influx: InfluxParams | None = None
    initial: InitialSchools | None = None
    # A budget replaces the growth curve, starvation, the thresholds of maturity and fecundity.
    energy: EnergyParams | None = None
    genetics: GeneticParams | None = None
    weight_lags: bool = static(default=False)  # see kernels/modern/weight_lag.py
    closures: "ClosureParams | None" = None
    fleets: "FleetParams | None" = None
