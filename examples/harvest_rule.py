"""Drive `step` with a harvest rule: fish less when last year's spawning stock was low.

Usage: python examples/harvest_rule.py
"""

import jax
import jax.numpy as jnp

import osmose_jax
from osmose_jax.schedules import initial_buffers

STOCK = 2  # species3
YEARS, BURN_IN, REPLICATES = 60, 20, 8

model = osmose_jax.load("shin-cury-2001", {f"mortality.fishing.rate.sp{STOCK}": 1.2})
buffers = initial_buffers(model)


@jax.jit
def simulate(model, highest_effort, trigger):
    """Effort falls in proportion to the spawning biomass, once that is below `trigger` (t)."""

    def one_year(carry, _):
        state, last_seen = carry
        effort = highest_effort * jnp.minimum(last_seen / trigger, 1.0)
        state, events = osmose_jax.step(model, state, effort=effort)
        spawners = events.spawning_biomass[STOCK]
        return (state, spawners), (spawners, events.catch.sum())

    def one_replicate(replicate):
        state = osmose_jax.init(model, seed=0, replicate=replicate, buffers=buffers)
        (state, _), (spawners, catch) = jax.lax.scan(one_year, (state, trigger), length=YEARS)
        return spawners[BURN_IN:], catch[BURN_IN:], state.overflowed

    return jax.vmap(one_replicate)(jnp.arange(REPLICATES))


def try_rule(name, highest_effort, trigger):
    spawners, catch, overflowed = simulate(model, jnp.float32(highest_effort), jnp.float32(trigger))
    if overflowed.any():
        raise RuntimeError("a buffer was too small: see docs/python.md")
    print(f"{name:<16}{spawners.mean():>14,.0f}{catch.mean():>14,.0f}")
    return spawners.mean()


print(f"{'':<16}{'Spawners (t)':>14}{'Catch (t)':>14}")
unfished = try_rule("No fishing", 0, trigger=1)
try_rule("Constant effort", 1, trigger=1)
try_rule("Harvest rule", 1, trigger=unfished)
