"""The back end in C++, for CPUs. Its kernels run inside the same jitted step."""

from typing import Any

from osmose_jax.kernels.backends import devices
from osmose_jax.kernels.backends.native import calls, cores, library
from osmose_jax.kernels.backends.native.shortcuts import NativeShortcuts
from osmose_jax.kernels.backends.xla import Xla


class Native(Xla):
    remedy = library.remedy()
    shortcuts = NativeShortcuts()
    unrolls = True
    limited_by_width = frozenset()

    move = staticmethod(calls.move)
    feed_in_turns = staticmethod(calls.feed_in_turns)
    balance_rates = staticmethod(calls.balance_rates)
    forage = staticmethod(calls.forage)
    predate = staticmethod(calls.predate)
    roam = staticmethod(calls.roam)
    sharing = staticmethod(cores.sharing)

    def failure(self) -> str | None:
        return library.load()

    def devices(self) -> list[Any]:
        return devices.processors()
