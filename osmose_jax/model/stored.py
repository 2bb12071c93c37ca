"""Forcing that is too long to hold: its frames stay in their files until a step needs them."""

import abc
import dataclasses
import functools
from collections.abc import Hashable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Int

from osmose_jax.model.core import Model
from osmose_jax.model.tables import Frames, at_step
from osmose_jax.pytree import pytree, static

Place = tuple[str, ...]  # the attributes that lead from a model to one of its `Frames`

_PLACES = (
    ("params", "resources", "field"),
    ("params", "background", "field"),
    ("params", "energy", "temperature", "value"),
    ("params", "energy", "oxygen", "field", "value"),
)


class Stored(abc.ABC):
    """A float32 array that is read on demand, along its first axis. It never changes."""

    shape: tuple[int, ...]
    dtype = np.dtype(np.float32)

    @abc.abstractmethod
    def read(self, first: int, out: np.ndarray) -> None:
        """Fill a contiguous array with the frames from `first` on. Any thread may call this."""

    @abc.abstractmethod
    def origin(self) -> Hashable:
        """Return all that the values depend on."""

    def gather(self, frames: Int[np.ndarray, " frame"], out: np.ndarray) -> None:
        """Fill the start of `out` with these frames, reading consecutive ones together."""
        start = 0
        for run in np.split(frames, np.flatnonzero(np.diff(frames) != 1) + 1):
            if len(run):
                self.read(int(run[0]), out[start : start + len(run)])
            start += len(run)

    def take(self, frames: ArrayLike) -> np.ndarray:
        return self[np.asarray(frames)]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=np.int64))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, frames: slice | int | np.ndarray) -> np.ndarray:
        wanted = np.arange(len(self))[frames]
        distinct, place = np.unique(wanted, return_inverse=True)
        out = np.empty((len(distinct), *self.shape[1:]), self.dtype)
        self.gather(distinct, out)
        return out if np.array_equal(distinct, wanted) else out[place.reshape(wanted.shape)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Stored) and self._origin == other._origin)

    def __hash__(self) -> int:
        return hash(self.shape)

    @functools.cached_property
    def _origin(self) -> Hashable:
        return type(self).__name__, self.shape, self.origin()


@pytree
class StoredFrames(Frames):
    """In a user's own loop, each step calls back to the host for its frames.

    The runtime does not: it replaces these with windows. See runtime/engine/forcing.py.
    """

    values: Stored = static()
    index: Int[Any, "period ..."]

    def for_step(self, step: Int[Array, ""]) -> Frames:
        wanted = jnp.asarray(at_step(self.index, step))
        shape = jax.ShapeDtypeStruct((wanted.size, *self.values.shape[1:]), self.values.dtype)
        values = jax.pure_callback(
            self.values.take, shape, wanted.ravel(), vmap_method="expand_dims"
        )
        return Frames(values, jnp.arange(wanted.size, dtype=jnp.int32).reshape(1, *wanted.shape))


def stored_frames(model: Model) -> dict[Place, StoredFrames]:
    """Return the forcing of a model that is not in memory."""
    found: dict[Place, StoredFrames] = {}
    for place in _PLACES:
        part: Any = model
        for name in place:
            part = getattr(part, name, None)
        if isinstance(part, StoredFrames):
            found[place] = part
    return found


def with_frames(model: Model, frames: Mapping[Place, Frames]) -> Model:
    def replaced(part: Any, place: Place, new: Frames) -> Any:
        inner = replaced(getattr(part, place[0]), place[1:], new) if place[1:] else new
        return dataclasses.replace(part, **{place[0]: inner})

    for place, new in frames.items():
        model = replaced(model, place, new)
    return model
