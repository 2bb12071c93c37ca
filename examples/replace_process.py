"""Replace a process: fish with a net whose selectivity rises smoothly with length.

Usage: python examples/replace_process.py
"""

import jax
import jax.numpy as jnp

import osmose_jax
from osmose_jax.schedules import initial_buffers
from osmose_jax.schedules.classic import Processes
from osmose_jax.state import Cause

YEARS, BURN_IN = 100, 20
STEEPNESS = 0.3  # per cm

model = osmose_jax.load("shin-cury-2001", {"mortality.fishing.rate": 0.6})
state = osmose_jax.init(model, seed=0, buffers=initial_buffers(model))


@jax.jit
def simulate(model, state, half_length):
    """The net keeps half of the fish that are `half_length` (cm) long."""

    def selective_fishing(schools, rate):
        kept = jax.nn.sigmoid(STEEPNESS * (schools.length - half_length))
        return kept * Processes().fish(schools, rate)

    def one_year(state, _):
        state, events = osmose_jax.step(model, state, processes={"fish": selective_fishing})
        return state, (events.catch.sum(), events.deaths[Cause.FISHING].sum())

    return jax.lax.scan(one_year, state, length=YEARS)


print(f"{'L50 (cm)':>10}{'Catch (t)':>14}{'Mean fish (g)':>16}")
for half_length in (10, 30, 50):
    end, (tonnes, fish) = simulate(model, state, jnp.float32(half_length))
    if end.overflowed:
        raise RuntimeError("a buffer was too small: see docs/python.md")
    catch, caught = tonnes[BURN_IN:].mean(), fish[BURN_IN:].mean()
    print(f"{half_length:>10}{catch:>14,.0f}{1e6 * catch / caught:>16,.0f}")
