"""Java OSMOSE 4 weighs a school as before its last growth, until a cause of death visits it.

That happens within the first sub-step, so young fish, which grow fast, are eaten a little less.
"""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Bool, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends.modern import Lag
from osmose_jax.state import Schools


def note_growth(grown: Schools, before: Schools) -> Schools:
    """Return the schools with the share of their weight that is new."""
    old_share = before.weight / jnp.where(grown.weight > 0, grown.weight, 1.0)
    return dataclasses.replace(grown, new_weight=jnp.where(grown.alive, 1 - old_share, 0.0))


def lag_of(
    schools: Schools, bits: UInt32[Array, " school"], starves: Bool[Array, " school"]
) -> Lag | None:
    """Fishing, additional mortality and any starvation each come at a random turn."""
    if schools.new_weight is None:
        return None
    fishing, additional, starvation = (
        draws.mix(bits ^ draws.mix(jnp.uint32(cause))).view(jnp.int32) for cause in (1, 2, 3)
    )
    until = jnp.minimum(jnp.minimum(fishing, additional), jnp.where(starves, starvation, fishing))
    return Lag(schools.new_weight, until.astype(jnp.float32))
