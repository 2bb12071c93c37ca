"""One time step of OSMOSE 3 and 4 (Grüss et al. 2015).

`config/processes.py` lists the processes of each stage, and `processes/` gives their equations.
"""

from osmose_jax.processes import Sea
from osmose_jax.schedules.replacements import ModernFunctions as Processes

__all__ = ["Processes", "step"]


def step(sea: Sea) -> Sea:
    sea = sea.through("arrive")  # Schools enter the domain from outside.
    sea = sea.through("move")  # Each school goes to a cell of its map.
    sea = sea.through("hazards")  # Fishing and each natural cause of death set their rates.
    sea = sea.through("feed_and_die")  # Predators feed, in competition with those causes.
    sea = sea.through("grow")  # The survivors grow by what they ate.
    sea = sea.through("mature")  # Some become spawners.
    sea = sea.through("spawn")  # The spawners lay eggs.
    return sea.through("age")  # All grow older, the oldest die, and the eggs become schools.
