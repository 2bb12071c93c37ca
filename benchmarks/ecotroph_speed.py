"""Time EcoTroph's diagnosis: 10,000 effort scenarios as one batch, against one NumPy call each.

    python benchmarks/ecotroph_speed.py [TABLE]

Exits with status 1 if the batch is not 100 times faster per scenario, or gives other results.
"""

import argparse
import sys
import time
from pathlib import Path

import ecotroph_numpy
import numpy as np

from osmose_jax import ecotroph

EXAMPLE = Path(__file__).parent.parent / "experiments/models/ecotroph_shelf.csv"
TARGET = 100
ROUNDS = 5


def timed(function):
    """Return a function's result, and its wall-clock and processor seconds."""
    start = np.array([time.perf_counter(), time.process_time()])
    result = function()
    return result, np.array([time.perf_counter(), time.process_time()]) - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", nargs="?", default=EXAMPLE)
    parser.add_argument("--scenarios", type=int, default=10_000)
    parser.add_argument("--sample", type=int, default=200, help="scenarios that NumPy solves")
    options = parser.parse_args()

    reference = ecotroph.trophic_spectra(ecotroph.read_groups(options.table))
    effort = np.random.default_rng(0).uniform(0, 5, (options.scenarios, len(reference.fleets)))
    sample = effort[: options.sample]
    _, first_call = timed(lambda: ecotroph.diagnose(reference, effort))
    batched, single = [], []
    for _ in range(ROUNDS):  # in turns, so that both meet the same load
        states, seconds = timed(lambda: ecotroph.diagnose(reference, effort))
        batched.append(seconds / len(effort))
        plain, seconds = timed(lambda: [ecotroph_numpy.diagnose(reference, m) for m in sample])
        single.append(seconds / len(sample))
    batched, single = np.median(batched, axis=0), np.median(single, axis=0)
    difference = abs(states.biomass[: len(sample)] / [result["B"] for result in plain] - 1).max()
    speed_up = single / batched

    print(f"{'microseconds a scenario':<32}{'wall':>10}{'processor':>11}")
    for label, (wall, processor) in {
        "NumPy, one call each": single * 1e6,
        f"JAX, a batch of {len(effort):,}": batched * 1e6,
        f"ratio (target {TARGET})": speed_up,
    }.items():
        print(f"{label:<32}{wall:>10.1f}{processor:>11.1f}")
    print(f"first call, with compilation: {first_call[0]:.1f} s")
    print(f"largest relative difference in biomass: {difference:.1e}")
    return int(not (speed_up[0] >= TARGET and difference < 1e-9))


if __name__ == "__main__":
    sys.exit(main())
