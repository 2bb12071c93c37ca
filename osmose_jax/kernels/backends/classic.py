"""What the hot operations of the 2001 schedule take and give, on every back end."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.lookup import take
from osmose_jax.model.classic import FeedingParams
from osmose_jax.pytree import pytree
from osmose_jax.state import NOWHERE, Schools


@pytree
class Encounters:
    """native/classic.cc reads these fields in this order."""

    cell: Int[Array, " school"]  # NOWHERE in a free slot
    length: Float[Array, " school"]  # cm
    biomass: Float[Array, " school"]  # t
    reach: Float[Array, " school"]  # the longest prey (cm); negative in a school that does not hunt
    turn: UInt32[Array, " school"]  # schools act in ascending order

    @classmethod
    def of(cls, schools: Schools, key: UInt32[Array, " 2"], params: FeedingParams) -> "Encounters":
        # A caller may have edited the state, and the C++ must never see a cell that is not there.
        present = schools.alive & (schools.cell >= 0) & (schools.cell < len(params.neighbours))
        hunts = present & take(params.piscivorous, schools.species, schools.age)
        return cls(
            cell=jnp.where(present, schools.cell, NOWHERE),
            length=schools.length,
            biomass=schools.biomass,
            reach=jnp.where(hunts, schools.length / take(params.size_ratio, schools.species), -1.0),
            turn=draws.bits(key, len(schools.cell)),
        )


@pytree
class Meals:
    """The outcome of predation.

    Diets and trophic levels are followed through traits: any numbers that describe a school,
    such as 1 for its own species and 0 for the others. Without traits they cost nothing.
    """

    left: Float[Array, " school"]  # t
    success: Float[Array, " school"]  # food eaten as a fraction of the ration
    eaten: Float[Array, "school trait"]  # sum over its prey of tonnes * the prey's trait
    lost: Float[Array, "school trait"]  # sum over its predators of tonnes * the predator's trait

    @classmethod
    def none(cls, schools: Encounters, traits: Float[Array, "school trait"]) -> "Meals":
        nothing = jnp.zeros_like(traits)
        return cls(schools.biomass, jnp.zeros_like(schools.biomass), nothing, nothing)


@pytree
class Range:
    """Where schools may go. native/classic.cc reads these fields in this order."""

    neighbours: Int[Array, "cell 9"]
    open: Bool[Array, "area cell"]  # a school may always stay where it is
    area: Int[Array, " school"]
    taste: UInt32[Array, " school"]  # ranks the cells at random, to choose among equals
    tie_level: Float[Array, ""]

    def options(self, school: Int[Array, "..."], cell: Int[Array, "..."]) -> Int[Array, "... 9"]:
        """Return the cells that each school may move to, and -1 for the other neighbours."""
        square = self.neighbours[cell]
        is_open = take(self.open, self.area[school][..., None], square) | (
            square == cell[..., None]
        )
        return jnp.where(is_open, square, -1)

    def richest(
        self, school: Int[Array, "..."], options: Int[Array, "... 9"], prey: Float[Array, "... 9"]
    ) -> Int[Array, "..."]:
        """Return the option with the most prey, drawn at random among equals."""
        prey = jnp.where(options < 0, -1.0, prey)
        tied = prey >= prey.max(axis=-1, keepdims=True) * self.tie_level
        liking = draws.mix(self.taste[school][..., None] + options.astype("uint32") * draws.GOLDEN)
        # The low bits name the option, and the next one puts it above those that do not tie.
        liking = (liking >> 4 << 4) | 16 | jax.lax.iota("uint32", 9)
        favourite = jnp.where(tied, liking, 0).max(axis=-1, keepdims=True) & 15
        return jnp.take_along_axis(options, favourite.astype("int32"), axis=-1)[..., 0]


Roamed = tuple[Int[Array, " school"], Meals]


def prey_order_seed(turn: UInt32[Array, "..."]) -> UInt32[Array, "..."]:
    return draws.mix(turn + draws.GOLDEN)
