"""What the hot operations of the modern schedule take and give, on every back end."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.cells import bin_by_cell
from osmose_jax.model.modern import MovementParams
from osmose_jax.model.tables import pack_bits
from osmose_jax.pytree import pytree, static

MAX_PASSES = 50
TOLERANCE = 1e-5  # on the change in any total rate
MAX_SHARE = 1 - 2**-23  # of a prey that one predator takes: all of it would be an infinite rate


@pytree
class Moves:
    """What decides where each school goes."""

    map_index: Int[Array, " school"]  # or OUT_OF_DOMAIN
    origin: Int[Array, " school"]  # NOWHERE for a school that is placed afresh
    reach: Int[Array, " school"]  # cells
    pick: Float[Array, " school"]  # two uniform numbers
    toss: Float[Array, " school"]


@pytree
class Encounter:
    """What decides who can eat whom. It holds for a whole step."""

    cell: Int[Array, " school"]  # negative for a school that takes no part
    length: Float[Array, " school"]
    min_prey_length: Float[Array, " school"]  # included
    max_prey_length: Float[Array, " school"]  # excluded
    ingestion: Float[Array, " school"]  # body weights per step; 0 for a school that does not feed
    group: Int[Array, " school"]  # its row and column of `accessibility`
    accessibility: Float[Array, "prey predator"]  # the last rows are the resources
    resource_min_length: Float[Array, " resource"]
    resource_max_length: Float[Array, " resource"]


@pytree
class Labels:
    """What meals are added up by. A part that is None is not tracked."""

    trophic_level: Float[Array, " school"] | None
    resource_level: Float[Array, " resource"]
    diet_group: Int[Array, " school"] | None
    species: Int[Array, " school"] | None
    diet_groups: int = static()
    consumers: int = static()


@pytree
class Meals:
    """Tonnes that changed hands."""

    lost: Float[Array, " school"]  # to predators
    resource_lost: Float[Array, "cell resource"]
    eaten: Float[Array, " school"] | None
    eaten_level: Float[Array, " school"] | None  # the sum of tonnes times the prey's level
    diet: Float[Array, "school prey_group"] | None
    lost_to: Float[Array, "school consumer"] | None

    @classmethod
    def none(cls, schools: int, cells: int, labels: Labels) -> "Meals":
        def zeros(tracked: Array | None, *shape: int) -> Array | None:
            return None if tracked is None else jnp.zeros((schools, *shape), jnp.float32)

        resources = len(labels.resource_level)
        return cls(
            lost=jnp.zeros(schools, jnp.float32),
            resource_lost=jnp.zeros((cells, resources), jnp.float32),
            eaten=zeros(labels.trophic_level),
            eaten_level=zeros(labels.trophic_level),
            diet=zeros(labels.diet_group, labels.diet_groups + resources),
            lost_to=zeros(labels.species, labels.consumers),
        )

    @property
    def by_pair(self) -> bool:
        """Whether anything needs to know who ate whom."""
        return any(x is not None for x in (self.eaten, self.diet, self.lost_to))


@pytree
class Lag:
    """Weight that does not count yet, as food or for the ration, in the first sub-step of a run.

    It counts once the school has been eaten from, and in the turns from `until` on.
    """

    share: Float[Array, " school"]  # of its biomass
    until: Float[Array, " school"]  # on the scale of `priority`


@pytree
class Substeps:
    """A run of `count` sub-steps from number `first`, out of the `total` in a step."""

    bits: UInt32[Array, " school"]  # random and distinct; they decide the orders of feeding
    release: Float[Array, " school"]  # t of eggs exposed at the start of each sub-step
    # Shares that survive and die of other causes in half a sub-step. They add up to 1, but
    # either can be too small to be had from the other in float32.
    survival: Float[Array, " school"]
    death: Float[Array, " school"]
    first: Int[Array, ""]
    count: int = static()
    total: int = static()
    lag: Lag | None = None


@pytree
class Outcome:
    biomass: Float[Array, " school"]  # t left
    pool: Float[Array, "cell resource"]  # t left
    died: Float[Array, " school"]  # t, of causes other than predation
    success: Float[Array, " school"]  # the sum of the sub-steps' shares of their ration
    meals: Meals

    @classmethod
    def before(cls, biomass: Array, pool: Array, labels: Labels) -> "Outcome":
        nothing = jnp.zeros_like(biomass)
        return cls(biomass, pool, nothing, nothing, Meals.none(len(biomass), len(pool), labels))


@pytree
class Hazards:
    """What kills a school apart from predators."""

    fixed_rate: Float[Array, " school"]  # additional or larval mortality, and fishing
    max_starvation: Float[Array, " school"]  # 0 for eggs
    critical_success: Float[Array, " school"]


@pytree
class Balance:
    total_rate: Float[Array, " school"]
    starvation_rate: Float[Array, " school"]
    success: Float[Array, " school"]
    meals: Meals


def biased_pick(uniform: Float[Array, "..."], count: Int[Array, "..."]) -> Int[Array, "..."]:
    """Pick among `count` items as Java OSMOSE does: the first and last have half weight."""
    return (jnp.maximum(count - 1, 0).astype(jnp.float32) * uniform + 0.5).astype(jnp.int32)


def within_reach(params: MovementParams) -> UInt32[np.ndarray, "word reach"]:
    """Return the neighbours within each reach, as the bits of `Maps.exits`."""
    side = math.isqrt(params.neighbours.shape[1])
    offset = np.abs(np.arange(side) - side // 2)
    distance = np.maximum(offset[:, None], offset).ravel()
    return pack_bits(distance[:, None] <= np.arange(side // 2 + 1))


def seat_bits(bits: UInt32[Array, " school"], seat: Int[Array, "..."]) -> UInt32[Array, "..."]:
    """Return the random bits of a seat, which are the same in every cell.

    The schools of a cell take seats 0, 1, 2... by ascending `bits`. Each sub-step then calls the
    seats in one random order for the whole sea, so that many cells can feed in one vector. Within
    a cell, every order of schools is as likely as any other, whatever the earlier sub-steps drew.
    """
    return draws.mix(bits[0] + seat.astype(jnp.uint32) * draws.GOLDEN)


def order_bits(
    cell: Int[Array, " school"], bits: UInt32[Array, " school"], cells: int
) -> UInt32[Array, " school"]:
    """Return the bits of each school's seat."""
    bins = bin_by_cell(cell, cells, bits)
    place = jnp.zeros_like(cell).at[bins.members].set(jax.lax.iota("int32", len(cell)))
    return seat_bits(bits, place - bins.first.at[cell].get(mode="clip"))


def priority(bits: UInt32[Array, "..."], substep: Int[Array, ""]) -> Int[Array, "..."]:
    """Seats are called by ascending priority, given their `seat_bits`."""
    mixed = draws.mix(bits + (substep + 1).astype(jnp.uint32) * draws.GOLDEN)
    return jax.lax.bitcast_convert_type(mixed, jnp.int32)


def share_dying(rate: Array) -> Array:
    """Return 1 - exp(-Z) for Z >= 0, to float32's precision. XLA's `expm1` takes twice as long."""
    series = jnp.ones_like(rate)
    for term in range(7, 1, -1):
        series = 1.0 - series * rate * (1 / term)
    return jnp.where(rate < 0.4, rate * series, 1.0 - jnp.exp(-rate))


def share_dying_per_rate(rate: Array) -> Array:
    """Return (1 - exp(-Z)) / Z: a cause of rate r kills r times this share (Baranov)."""
    return jnp.where(rate > 0, share_dying(rate) / jnp.where(rate > 0, rate, 1.0), 0.0)
