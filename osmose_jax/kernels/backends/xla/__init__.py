"""The back end in pure JAX, for any device. The others are tested against it."""

from osmose_jax.kernels.backends.interface import Backend
from osmose_jax.kernels.backends.xla import (
    foraging,
    iterative,
    movement,
    predation,
    roaming,
    turns,
)


class Xla(Backend):
    limited_by_width = frozenset({"feed_in_turns", "balance_rates", "predate"})

    move = staticmethod(movement.move)
    feed_in_turns = staticmethod(turns.feed_in_turns)
    balance_rates = staticmethod(iterative.balance_rates)
    forage = staticmethod(foraging.forage)
    predate = staticmethod(predation.predate)
    roam = staticmethod(roaming.roam)
