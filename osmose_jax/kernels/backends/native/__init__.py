"""The back end in C++, for CPUs. Its kernels run on one thread, inside the same jitted step."""

from typing import Any

import jax

from osmose_jax.kernels.backends.native import calls, library
from osmose_jax.kernels.backends.xla import Xla


class Native(Xla):
    """An operation that has no C++ kernel is inherited."""

    remedy = "Install a C++17 compiler and reinstall osmose-jax"
    unrolls = True
    limited_by_width = frozenset({"balance_rates"})

    move = staticmethod(calls.move)
    feed_in_turns = staticmethod(calls.feed_in_turns)
    forage = staticmethod(calls.forage)
    predate = staticmethod(calls.predate)
    roam = staticmethod(calls.roam)

    def failure(self) -> str | None:
        return library.load()

    def devices(self) -> list[Any]:
        return jax.local_devices(backend="cpu")
