"""What fleets add to a step of the Southern Benguela, on `native`.

    taskset -c 0 python benchmarks/fleets.py [PART...]

Each part is switched on for all nine fleets, so gently that the seas keep about as many schools.
"""

import dataclasses
import sys
import time

import jax
import numpy as np
from speed_cases import CASES
from stepping import advance, spun_up

import osmose_jax

YEARS, STEPS, TURNS = 8, 12, 40


def each(keys):
    """Both the fished species and the fleets have the numbers 1 to 9."""
    return {f"{stem}{k}": value for stem, value in keys.items() for k in range(1, 10)}


CLOSURE = {"closure.polygon.cl0": [17, -33, 18, -33, 18, -32], "closure.steps.cl0": range(6)}
MONEY = each({"economic.price.sp": [1, 2], "economic.output.stage.threshold.sp": 20})
MONEY |= each({"economic.cost.distance.fsh": 1, "fleet.ports.fsh": [18.4, -33.9]})
CHOICE = {"fleet.choice": "profit", "fleet.inertia": 0.99, "fleet.entry": 0.001}
RULES = each({"harvest.rule.sp": "constant-catch", "harvest.catch.sp": 1e7})
QUOTAS = RULES | {"harvest.stop": "first-quota"}
PARTS = {
    "closure": CLOSURE,
    "money": CLOSURE | MONEY,
    "choice": CLOSURE | MONEY | CHOICE,
    "quotas": QUOTAS,
    "all": CLOSURE | MONEY | CHOICE | QUOTAS,
}


def with_part(off, state, keys):
    on = osmose_jax.load(off.description.configuration, keys)
    fresh = jax.jit(lambda: osmose_jax.init(on, buffers=state.buffers))()
    return on, dataclasses.replace(state, fleets=fresh.fleets, harvest=fresh.harvest)


def main(names):
    off = osmose_jax.load(*CASES["benguela"])
    state = spun_up(off, YEARS, "native")
    cases = jax.device_put([(off, state), *(with_part(off, state, PARTS[x]) for x in names)])
    seconds = np.zeros((TURNS + 1, len(cases)))
    for turn, case in np.ndindex(seconds.shape):  # in turns, as the machine's speed drifts
        started = time.process_time()
        jax.block_until_ready(advance(*cases[case], STEPS, "native"))
        seconds[turn, case] = time.process_time() - started
    print(f"Without fleets, a step takes {1e3 * np.median(seconds[1:, 0]) / STEPS:.2f} ms.")
    for name, ratios in zip(names, (seconds[1:, 1:] / seconds[1:, :1]).T, strict=True):
        middle, low, high = np.quantile(ratios, [0.5, 0.25, 0.75])
        print(f"{name}: {middle:.3f} times that (quartiles {low:.3f} and {high:.3f})")


if __name__ == "__main__":
    main(sys.argv[1:] or list(PARTS))
