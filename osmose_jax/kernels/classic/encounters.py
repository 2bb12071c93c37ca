"""What foraging and predation know of the schools, and what predation gives back."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, UInt32

from osmose_jax.kernels import draws, native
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


def call_native(handler: str, like: Any, *arguments: Any, **attributes: Any) -> Any:
    """Call a handler on the leaves of `arguments`, for a result with the shapes of `like`."""
    leaves, structure = jax.tree.flatten(like)
    shapes = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves]
    results = native.call(handler, shapes)(*jax.tree.leaves(arguments), **attributes)
    return jax.tree.unflatten(structure, results)
