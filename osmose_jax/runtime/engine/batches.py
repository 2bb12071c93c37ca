"""Members that are stepped together, and how an ensemble is divided into such batches."""

import dataclasses
from collections.abc import Iterable, Sequence

import jax
import numpy as np

from osmose_jax.pytree import pytree
from osmose_jax.runtime.engine.records import Sums, Tree, concatenate, take
from osmose_jax.state import Buffers, State


@pytree
class Batch:
    """Members at the same step. Every array has a leading member axis.

    The arrays may be on a device. The state's step and peaks are always on the host.
    """

    state: State
    open_record: Sums | None = None  # the sums of the record that is not complete yet

    @classmethod
    def awaited(cls, state: State, open_record: Sums | None = None) -> "Batch":
        """Wait for a state, and fetch only what tells its step and whether it overflowed."""
        names = ("step", "peak_schools", "peak_cell_width")
        fetched = to_host({name: getattr(state, name) for name in names})
        return cls(dataclasses.replace(state, **fetched), open_record)

    @property
    def step(self) -> int:
        return int(self.state.step[0])

    def resized(self, buffers: Buffers) -> "Batch":
        if buffers == self.state.buffers:
            return self
        extra, schools = buffers.schools - self.state.buffers.schools, self.state.schools

        def pad(values: np.ndarray) -> np.ndarray:  # `State.resized` would compile for each field
            return np.pad(values, [(0, 0), (0, extra)] + [(0, 0)] * (values.ndim - 2))

        schools = jax.tree.map(pad, to_host(schools)) if extra else schools
        state = dataclasses.replace(self.state, schools=schools, cell_width=buffers.cell_width)
        return Batch(state, self.open_record)

    @classmethod
    def stack(cls, batches: Sequence["Batch"], members: int) -> "Batch":
        """Gather batches into one on the host, leaving out the last one's padding."""
        buffers = largest(batch.state.buffers for batch in batches)
        alike = [to_host(batch).resized(buffers) for batch in batches]
        return take(concatenate(alike), np.s_[:members])


def largest(buffers: Iterable[Buffers]) -> Buffers:
    sizes = [(each.schools, each.cell_width) for each in buffers]
    return Buffers(*map(max, zip(*sizes, strict=True)))


def split(members: int, size: int) -> list[np.ndarray]:
    """Return the members of each batch. The last member is repeated to fill the last batch."""
    starts = range(0, members, size)
    return [np.minimum(np.arange(start, start + size), members - 1) for start in starts]


def to_host(tree: Tree) -> Tree:
    """Half the cost of `jax.device_get` on a CPU, where nothing is copied."""
    return jax.tree.map(np.asarray, tree)
