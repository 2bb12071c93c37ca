"""Lets a back end do the look-ups and the sums that every process is made of.

Processes call `lookup.take`, `slots.fill_free`, `sums.running_count`, `segments.sum_by` and `kept`,
and know nothing of back ends. While a step is traced, those hand their work to the back end's
shortcuts, if it has any. A shortcut gives the same bits as the JAX code that it replaces.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Protocol

from jaxtyping import Array


class Shortcuts(Protocol):
    """None is the answer for arrays that are left to JAX."""

    def take(self, table: Array, index: Array) -> Array | None: ...

    def keep(self, values: Array) -> Array: ...

    def fill_free(
        self, is_free: Array, ends: Array, fields: list[tuple[Array, Array]]
    ) -> tuple[Array, list[Array]] | None: ...

    def running_count(self, flags: Array) -> Array: ...

    def sum_by(
        self, values: Array, segment: Array, count: int, factor: Array | None
    ) -> Array | None: ...


in_use: ContextVar[Shortcuts | None] = ContextVar("shortcuts", default=None)


def kept(values: Array) -> Array:
    """Return `values`, computed once. On a CPU, XLA repeats cheap arithmetic for each use."""
    faster = in_use.get()
    return values if faster is None else faster.keep(values)


@contextlib.contextmanager
def using(shortcuts: Shortcuts | None) -> Iterator[None]:
    token = in_use.set(shortcuts)
    try:
        yield
    finally:
        in_use.reset(token)
