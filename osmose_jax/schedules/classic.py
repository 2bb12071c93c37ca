"""One time step of Shin & Cury 2001 (their Figure 2).

It has the stages of the modern step, so that a user's process suits both. Its fish forage and grow
within "feed_and_die", in two half steps, and move to their areas within "age".
"""

from osmose_jax.schedules.modern import step
from osmose_jax.schedules.replacements import ClassicFunctions as Processes

__all__ = ["Processes", "step"]
