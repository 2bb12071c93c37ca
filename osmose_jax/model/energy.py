"""Parameters of the bioenergetic and genetic modules (OSMOSE 4).

Energy is counted as wet mass. A rate "by mass" is in grams per step for a fish of 1 g, and scales
with (weight in g) ** exponent. A part that a model does not use is None.
"""

from jaxtyping import Bool, Float, Int

from osmose_jax.model.tables import Frames, Table
from osmose_jax.pytree import pytree, static

BOLTZMANN = 8.62e-5  # eV/K, as Java rounds it
KELVIN = 273.15
REFERENCE_CELSIUS = 10.0  # where `EnergyParams.maintenance` holds


@pytree
class PhysicalField:
    """Temperature or oxygen: factor * (value + offset). A constant has one layer and one cell."""

    value: Frames  # at a step: Float["layer cell"]
    factor: Float[Table, ""]
    offset: Float[Table, ""]


@pytree
class ThermalDome:
    """The share of the assimilated energy that a fish can mobilise, which is 1 at `peak`."""

    rise: Float[Table, " species"]  # activation energy, eV
    fall: Float[Table, " species"]  # deactivation energy less `rise`, eV; positive
    peak: Float[Table, " species"]  # degrees Celsius


@pytree
class ThermalWindow:
    """The lite budget's response: 0 at `cold` and at `hot`, and 1 at `best` (degrees Celsius)."""

    applies: Bool[Table, " species"]
    cold: Float[Table, " species"]
    best: Float[Table, " species"]
    hot: Float[Table, " species"]


@pytree
class OxygenResponse:
    """The factor ceiling * O / (O + half_saturation) on the mobilised energy."""

    field: PhysicalField
    ceiling: Float[Table, " species"]
    half_saturation: Float[Table, " species"]


@pytree
class MigrantGrowth:
    """The curve on which schools grow while they are out of the domain."""

    larval_years: Float[Table, " species"]  # whole years
    juvenile_grams: Float[Table, " species"]  # the weight at that age
    net_rate: Float[Table, " species"]  # by mass, but per year


@pytree
class Traits:
    """The four values that genes can set. An axis covers the species, or else the schools."""

    imax: Float[Table, " owner"]  # largest ration: by mass, but per year
    r: Float[Table, " owner"]  # gonad built in a year, over the body weight
    m0: Float[Table, " owner"]  # a fish matures at a length of m0 + m1 * age: cm and cm/year
    m1: Float[Table, " owner"]


@pytree
class EnergyParams:
    traits: Traits  # `imax` covers all consumers
    exponent: Float[Table, " consumer"]
    larval_age: Int[Table, " species"]  # younger fish are larvae
    larval_ratio: Float[Table, " species"]  # a larva's net energy over an adult's, by mass
    larval_ration: Float[Table, " species"]  # added to a larva's `imax`
    assimilation: Float[Table, " species"]
    maintenance: Float[Table, " species"]  # by mass
    maintenance_activation: Float[Table, " species"]  # eV
    temperature: PhysicalField  # degrees Celsius
    layer: Int[Table, " species"]  # of the physical fields
    # Foraging kills at the rate foraging * exp(foraging_slope * (a school's imax - its species')).
    foraging: Float[Table, " species"]
    foraging_slope: Float[Table, " species"]
    gonad_density: Float[Table, " species"]  # eta: gonad mass for one of body mass
    gonad_gain: Float[Table, " species"]  # gonad built from one of energy: 1, or eta from 4.4
    spawned_share: Float[Table, "period species"]  # of the gonad
    females: Float[Table, " species"]
    steps_per_year: int = static()
    dome: ThermalDome | None = None
    window: ThermalWindow | None = None
    oxygen: OxygenResponse | None = None
    migrants: MigrantGrowth | None = None


@pytree
class GeneticParams:
    """The loci of all traits are laid end to end. A species that has fewer leaves some unused."""

    mean: Float[Table, "species trait"]
    noise_sd: Float[Table, "species trait"]
    effect_sd: Float[Table, "species locus"]  # of one allele; 0 for an unused locus
    alleles: Int[Table, "species locus"]  # at the start; 0 for an unused locus
    inherits_from: Int[Table, ""]  # before this step, genotypes are drawn from the first alleles
    names: tuple[str, ...] = static()
    loci: tuple[int, ...] = static()  # of each trait
    most_alleles: int = static()
    most_new_schools: int = static()  # that one spawning, or one step's influx, can add
