"""Between tables by species and fleet, and the schools with the few fleets that can catch each."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.segments import sum_by
from osmose_jax.model.modern import FisheryParams

BySchool = Float[Array, "listed school"]


class Listing:
    """The place of each school and listed fleet in a table by consumer, class and fleet."""

    def __init__(
        self,
        gear: FisheryParams,
        species: Int[Array, " school"],
        stage: Int[Array, " school"] | None = None,
        classes: int = 1,
    ) -> None:
        assert gear.catchers is not None
        listed, consumers = gear.catchers.shape
        self._shape = listed, consumers, classes
        self._is_fleet = gear.catchers[..., None, None] == jax.lax.iota("int32", len(gear.tiny))
        group = species if stage is None else species * classes + stage
        self._place = jnp.concatenate([group + k * consumers * classes for k in range(listed)])

    def look_up(self, table: Float[Array, "consumer class fleet"]) -> BySchool:
        short = jnp.where(self._is_fleet, table, 0.0).sum(axis=-1)
        short = jnp.broadcast_to(short, self._shape)
        return take(short.ravel(), self._place).reshape(self._shape[0], -1)

    def add_up(self, values: BySchool) -> Float[Array, "consumer class fleet"]:
        listed, consumers, classes = self._shape
        short = sum_by(values.ravel(), self._place, listed * consumers * classes)
        return jnp.where(self._is_fleet, short.reshape(*self._shape, 1), 0.0).sum(axis=0)
