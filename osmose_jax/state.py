"""What changes during a run: the schools, the state of a replicate and the events of a step."""

import dataclasses
import enum
import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, UInt8, UInt32

from osmose_jax.pytree import pytree, static

NOWHERE = -1  # the cell of a school that is not placed yet, or is out of the domain
NO_SPECIES = -1  # the choke stock of a fleet that no quota has stopped
EGG_TROPHIC_LEVEL = 3.0
UNKNOWN = -1.0  # in the memory of harvest rules, before the first year has ended


@pytree
class Reserves:
    """What a fish carries under an energy budget. Masses are tonnes for one fish."""

    gonad: Float[Array, " school"]
    net: Float[Array, " school"]  # the net energy of its last step in the domain
    mean_net: Float[Array, " school"]  # over its life, in g ** (1 - exponent) a year
    gonad_share: Float[Array, " school"]  # of that step's net energy
    ingested: Float[Array, " school"]  # in its whole life
    maturity_age: Float[Array, " school"]  # years; 0 until it matures
    maturity_length: Float[Array, " school"]  # cm

    @classmethod
    def empty(cls, slots: int) -> "Reserves":
        return cls(*[jnp.zeros(slots, jnp.float32)] * len(dataclasses.fields(cls)))


@pytree
class Genes:
    """The genotype of a school. A trait is its species' mean + value + noise."""

    alleles: UInt8[Array, "school copy"]  # every locus from one parent, then from the other
    value: Float[Array, "school trait"]  # the sum of the effects of its alleles
    noise: Float[Array, "school trait"]  # drawn at birth

    @classmethod
    def empty(cls, slots: int, loci: tuple[int, ...]) -> "Genes":
        by_trait = jnp.zeros((slots, len(loci)), jnp.float32)
        return cls(jnp.zeros((slots, 2 * sum(loci)), jnp.uint8), by_trait, by_trait)


@pytree
class Schools:
    """A fixed number of slots, each holding one school. A slot with no fish is free."""

    species: Int[Array, " school"]
    age: Int[Array, " school"]  # time steps
    cell: Int[Array, " school"]  # index among the sea cells, or NOWHERE
    abundance: Float[Array, " school"]  # fish
    length: Float[Array, " school"]  # cm
    weight: Float[Array, " school"]  # t per fish
    trophic_level: Float[Array, " school"]
    starvation_rate: Float[Array, " school"]  # per step, from the previous step's feeding
    # Meals and weight gains of the last steps; only with tissue turnover (`turnover_steps`).
    recent_level: Float[Array, "school memory"] | None = None
    recent_gain: Float[Array, "school memory"] | None = None
    mature: Bool[Array, " school"] | None = None  # where maturity is for life
    since_spawning: Int[Array, " school"] | None = None  # steps, or 0; only with semelparity
    reserves: Reserves | None = None  # only with an energy budget
    genes: Genes | None = None  # only with genetics
    new_weight: Float[Array, " school"] | None = None  # the share gained last step; only with a lag
    own: dict[str, Array] | None = None  # the fields by school of a user's processes

    @classmethod
    def empty(cls, slots: int, memory: int = 0) -> "Schools":
        whole, real = jnp.zeros(slots, jnp.int32), jnp.zeros(slots, jnp.float32)
        recent = jnp.zeros((slots, memory), jnp.float32) if memory else None
        return cls(whole, whole, whole + NOWHERE, real, real, real, real, real, recent, recent)

    @property
    def alive(self) -> Bool[Array, " school"]:
        return self.abundance > 0

    @property
    def biomass(self) -> Float[Array, " school"]:
        """Tonnes."""
        return self.abundance * self.weight


@dataclasses.dataclass(frozen=True)
class Buffers:
    """Sizes of the fixed buffers. They change speed and memory, never a result."""

    schools: int  # slots in `Schools`
    cell_width: int  # most schools in one cell; a power of two; 0 for no limit (native)

    @staticmethod
    def slots_for(schools: float) -> int:
        """Round up to 4, 5, 6 or 7 times a power of two, so that few sizes are ever compiled."""
        unit = 2 ** max(4, int(schools).bit_length() - 3)
        return max(4, math.ceil(schools / unit)) * unit

    @staticmethod
    def width_for(schools: float) -> int:
        """Round up to a power of two."""
        return max(8, 1 << (math.ceil(schools) - 1).bit_length())


@pytree
class HarvestMemory:
    """What harvest rules know of the past years, and the sums of this one."""

    observed: Float[Array, "year species"]  # t of spawners, with error; the latest year first
    last_rate: Float[Array, " species"]  # last year's advice on F
    last_catch: Float[Array, " species"]  # t; last year's quota, or its landings if it had none
    steps: Int[Array, ""]
    spawners: Float[Array, " species"]  # t, summed over those steps
    landed: Float[Array, " species"]  # t
    owed: Float[Array, " species"]  # t by which the landings lag behind the quota


@pytree
class Preferences:
    """Where each fleet likes to fish, and the sums of this season, in tonnes or in money."""

    weight: Float[Array, "fleet cell"]  # on its map of effort
    advantage: Float[Array, "fleet cell"]  # what all its effort would have gained by going there
    turnover: Float[Array, " fleet"]


@pytree
class QuotaRecord:
    """This year's use of the shared quotas."""

    caught: Float[Array, "species fleet"]  # t, landed or discarded for want of quota
    choke: Int[Array, " fleet"]  # the species that stopped it, or NO_SPECIES


@pytree
class Capacity:
    """The size of each fleet, as a multiple of the configured one, and this year's money."""

    size: Float[Array, " fleet"]
    revenue: Float[Array, " fleet"]
    cost: Float[Array, " fleet"]


@pytree
class FleetMemory:
    preferences: Preferences | None = None  # only with choice
    quotas: QuotaRecord | None = None  # only with shared quotas
    capacity: Capacity | None = None  # only with entry and exit


@pytree
class State:
    """Everything that one replicate carries from a step to the next."""

    schools: Schools
    step: Int[Array, ""]  # the next step to take, from 0
    key: UInt32[Array, " 2"]  # threefry key data; a step draws from fold_in(key, step)
    # Distribution areas drawn once per replicate. Each schedule has its own layout.
    habitat: Array | None
    # The most that any step has asked of each buffer.
    peak_schools: Int[Array, ""]
    peak_cell_width: Int[Array, ""]
    cell_width: int = static()
    # What each allele adds to its trait, in standard deviations. Drawn once; only with genetics.
    allele_effects: Float[Array, "species locus allele"] | None = None
    harvest: HarvestMemory | None = None  # only with harvest rules
    roaming: Int[Array, " background"] | None = None  # cells; only if background schools move
    own: dict[str, Array] | None = None  # the other fields of a user's processes
    fleets: FleetMemory | None = None  # only with fleets

    @property
    def buffers(self) -> Buffers:
        return Buffers(self.schools.species.shape[-1], self.cell_width)

    @property
    def overflowed(self) -> Bool[Array, ""]:
        """Whether a buffer was too small. If so, go back to an earlier state and enlarge it."""
        crowded = (self.peak_cell_width > self.cell_width) & (self.cell_width > 0)
        return (self.peak_schools > self.buffers.schools) | crowded

    def resized(self, buffers: Buffers) -> "State":
        """Return the same state in larger buffers. Leading batch axes are kept."""
        axis = self.step.ndim
        extra = buffers.schools - self.buffers.schools

        def pad(values: Array) -> Array:
            widths = [(0, extra if index == axis else 0) for index in range(values.ndim)]
            return jnp.pad(values, widths)

        schools = jax.tree.map(pad, self.schools)
        return dataclasses.replace(self, schools=schools, cell_width=buffers.cell_width)


class Cause(enum.IntEnum):
    """The rows of `Events.deaths`."""

    PREDATION = 0
    STARVATION = 1
    ADDITIONAL = 2  # with larval and foraging mortality; the carrying capacity in the 2001 model
    FISHING = 3  # landings
    OUT = 4  # out of the domain
    DISCARDS = 5


@pytree
class Budget:
    """One step's energy, in tonnes for one fish. Out of the domain, only the last two are not 0."""

    ingested: Float[Array, " school"]
    mobilised: Float[Array, " school"]
    maintenance: Float[Array, " school"]
    growth: Float[Array, " school"]
    gonads: Float[Array, " school"]


@pytree
class FleetEvents:
    """What each fleet did in one step. Tonnes are those of the output `yield`."""

    effort: Float[Array, " fleet"]
    effort_by_cell: Float[Array, "fleet cell"]
    landed: Float[Array, "consumer fleet"]
    landed_by_cell: Float[Array, "fleet cell"]
    revenue: Float[Array, " fleet"]
    cost: Float[Array, " fleet"]
    quota: Float[Array, " species"]  # of the year; NaN without a shared one
    allowance: Float[Array, "species fleet"]  # what each fleet may draw on; NaN without a quota
    caught: Float[Array, "species fleet"]  # so far in the year, if there are shared quotas
    excess: Float[Array, "species fleet"]  # caught above the quota in this step
    choke: Int[Array, " fleet"]  # as in `QuotaRecord`


@pytree
class Hauls:
    """The fish killed by the few fisheries that can catch each school."""

    fishery: Int[Array, "listed school"]
    landed: Float[Array, "listed school"]
    discarded: Float[Array, "listed school"]


@pytree
class Events:
    """What happened in one step, slot by slot. A field that nobody reads is never computed.

    Background schools follow the slots of the state, with species indices after the focal ones.
    Values in slots that were free at the start are finite, and their deaths and meals are 0.
    """

    step: Int[Array, ""]
    start: Schools  # before movement, incoming schools included
    # After mortality and growth, before ageing and spawning: what Java OSMOSE 3 samples.
    # In the 2001 model: after spawning, so a slot keeps its species but maybe not its school.
    end: Schools
    deaths: Float[Array, "cause school"]  # fish: the rows of `Cause`, then `Structure.causes`
    catch: Float[Array, " school"]  # t landed, at the weight that the fish had when caught
    success: Float[Array, " school"]  # food eaten as a fraction of the maximum ration
    mature: Bool[Array, " school"]  # of `end`
    spawning_biomass: Float[Array, " species"]  # t, without seeding
    eggs: Float[Array, " species"]
    # The schools of `start` after mortality and growth. None where that is `end`.
    survivors: Schools | None = None
    resource: Float[Array, "resource cell"] | None = None  # t, before accessibility
    resource_eaten: Float[Array, "resource cell"] | None = None  # t
    # Tonnes that each school ate of each diet stage (`ModernParams.diet_stages`, the prey
    # staged as it was when eaten), then of each resource. Only with `tracks_diet`.
    diet: Float[Array, "school prey_group"] | None = None
    # Tonnes that each school lost to each species. Only with `tracks_predators`.
    eaten_by: Float[Array, "school consumer"] | None = None
    # Fish killed by each fishery (OSMOSE 4).
    landed: Float[Array, "school fishery"] | None = None
    discarded: Float[Array, "school fishery"] | None = None
    # Only with an energy budget.
    budget: Budget | None = None
    laid: Float[Array, " school"] | None = None  # eggs
    foraging_deaths: Float[Array, " school"] | None = None  # fish, a part of `Cause.ADDITIONAL`
    eaten: Float[Array, " school"] | None = None  # t, of all prey. Only with trophic levels.
    own: dict[str, Array] | None = None  # `State.own` at the end of the step
    fleets: FleetEvents | None = None
    hauls: Hauls | None = None  # `landed` and `discarded` without their zeros
