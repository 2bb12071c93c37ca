"""Look-up tables that parameters are made of.

Arrays are float32, int32 or bool. An axis named `period` is indexed by the step and loops.
"""

import enum
from typing import Any, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Shaped, UInt32

from osmose_jax.pytree import pytree

Table: TypeAlias = Any  # a NumPy array as loaded, a JAX array inside a step


def at_step(series: Shaped[Array, "period ..."], step: Int[Array, ""]) -> Array:
    """Return the row of a looping series that applies at `step`."""
    return series[0] if len(series) == 1 else series[step % len(series)]


@pytree
class Frames:
    """Large values that change in time: each is stored once, and an index selects it."""

    values: Shaped[Table, "frame ..."]
    index: Int[Table, "period ..."]

    def at(self, step: Int[Array, ""]) -> Array:
        frames = self.for_step(step)
        return frames.values[at_step(frames.index, step)]

    def for_step(self, step: Int[Array, ""]) -> "Frames":
        """Return frames whose values are an array, and which are right at this step at least."""
        return self


class Metric(enum.IntEnum):
    """What a stage is measured in."""

    AGE = 0  # time steps
    LENGTH = 1  # cm
    WEIGHT = 2  # t
    TROPHIC_LEVEL = 3


@pytree
class Stages:
    """Stages of each species. A school's stage is the number of thresholds that it has reached.

    Thresholds ascend and are padded with infinity. Ages are whole steps, converted on loading.
    Stages of all species laid end to end are called groups.
    """

    thresholds: Float[Table, "consumer threshold"]
    metric: Int[Table, " consumer"]

    @property
    def first_group(self) -> Int[Array, " consumer"]:
        counts = 1 + jnp.isfinite(self.thresholds).sum(axis=1, dtype=jnp.int32)
        return jnp.cumsum(counts) - counts


@pytree
class ClassSeries:
    """A value by step, species and class of age or length; 0 below the first class.

    A constant is one class with bound 0. A recruitment age or size is one class with that bound.
    """

    values: Float[Table, "period species class"]
    bounds: Float[Table, "species class"]  # ascending lower bounds (steps or cm), padded with inf
    by_length: Bool[Table, " species"]


@pytree
class Maps:
    """Distribution maps over the sea cells, as alias tables (Vose 1991) for constant-time draws."""

    keep: Float[Table, "map cell"]  # chance of keeping a uniformly drawn cell
    alias: Int[Table, "map cell"]  # the cell taken otherwise
    # Where a walk from a cell may go: bit k of word w is set if neighbour 32 w + k is in the map.
    exits: UInt32[Table, "word map cell"]

    @classmethod
    def from_weights(
        cls, weights: Float[np.ndarray, "map cell"], neighbours: Int[np.ndarray, "cell neighbour"]
    ) -> "Maps":
        """Build maps that place schools in proportion to `weights`; each needs a positive one."""
        maps, cells = weights.shape
        mass = weights * (cells / weights.sum(axis=1, keepdims=True, dtype=np.float64))
        order = np.argsort(mass, axis=1, kind="stable")
        keep = np.ones((maps, cells), np.float32)
        alias = np.tile(np.arange(cells, dtype=np.int32), (maps, 1))
        # All maps advance together. The heaviest open cell tops up the lightest, until it falls
        # below 1 and is itself topped up by the next heaviest.
        rows, light, heavy = np.arange(maps), np.zeros(maps, int), np.full(maps, cells - 1)
        for _ in range(cells - 1):
            spent = mass[rows, order[rows, heavy]] < 1
            taker = order[rows, np.where(spent, heavy, light)]
            light, heavy = light + ~spent, heavy - spent
            giver = order[rows, heavy]
            keep[rows, taker], alias[rows, taker] = mass[rows, taker], giver
            mass[rows, giver] -= 1 - mass[rows, taker]
        in_map = np.pad(weights > 0, ((0, 0), (0, 1)))  # the last column stands for land
        return cls(keep, alias, pack_bits(in_map[:, neighbours.T].swapaxes(0, 1)))


def pack_bits(flags: Bool[np.ndarray, "flag ..."]) -> UInt32[np.ndarray, "word ..."]:
    """Put flag 32 w + k in bit k of word w."""
    words = np.zeros((-(-len(flags) // 32), *flags.shape[1:]), np.uint32)
    for index, flag in enumerate(flags):
        words[index // 32] |= flag.astype(np.uint32) << index % 32
    return words
