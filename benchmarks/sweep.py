"""A sweep of 10,000 short runs of the 2001 community, beside a plain ensemble and 1,000 points.

    python benchmarks/sweep.py [--points 10000] [--years 20]

Targets: one compilation, 85% of the ensemble's throughput, under 1.3 times the smaller sweep's
peak memory. Each case has its own process and writes all its records to results.nc. The clock
starts after a run of one replicate, which compiles the programs. The ensemble is timed before and
after the sweeps, to allow for drift.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from typing import NamedTuple

import jax
import numpy as np

import osmose_jax

THROUGHPUT_TARGET, MEMORY_TARGET = 0.85, 1.3
LEVELS = 10  # of the carrying capacity; fishing takes the rest of the grid


class Figures(NamedTuple):
    per_second: float  # runs
    per_cpu_second: float
    megabytes: float
    compilations: int  # of the program that takes the steps


def measure(runs: int, years: int, swept: bool) -> Figures:
    compiled = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, _, **details: compiled.append((event, details.get("fun_name")))
    )
    model = osmose_jax.load("shin-cury-2001", {"simulation.time.nyear": years})
    grid = {
        "mortality.fishing.rate.sp0": np.linspace(0, 0.5, runs // LEVELS),
        "carryingcapacity.biomass": np.linspace(0.9e6, 1.1e6, LEVELS),
    }
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as out:
        osmose_jax.run(model, replicates=1, out=first).close()
        wall, cpu = time.perf_counter(), time.process_time()
        if swept:
            results = osmose_jax.sweep(model, grid, replicates=1, out=out)
        else:
            results = osmose_jax.run(model, replicates=runs, out=out)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        with results:
            assert results["biomass"].count() == runs * years * results.sizes["species"]
    count = sum("backend_compile" in event and "advance" in name for event, name in compiled)
    return Figures(
        runs / wall, runs / cpu, peak / (1e6 if sys.platform == "darwin" else 1e3), count
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10_000, help="a multiple of 100")
    parser.add_argument("--years", type=int, default=20)
    options = parser.parse_args()
    tenth = options.points // 10
    cases = [(tenth, False), (tenth, True), (options.points, True), (tenth, False)]
    found = []
    print(f"{f'runs of {options.years} years':<20}  runs/s  runs/CPU s  peak MB  compilations")
    for runs, swept in cases:
        with multiprocessing.get_context("spawn").Pool(1) as process:
            found.append(process.apply(measure, (runs, options.years, swept)))
        label = f"{runs:,} {'points' if swept else 'replicates'}"
        print("{:<20} {:7.1f} {:11.1f} {:8.0f} {:13}".format(label, *found[-1]))
    before, small, large, after = found
    plain = Figures(*np.mean([before, after], axis=0))
    throughput, memory = large.per_second / plain.per_second, large.megabytes / small.megabytes
    by_cpu = large.per_cpu_second / plain.per_cpu_second
    print(f"throughput {throughput:.0%} ({by_cpu:.0%} by CPU time; target {THROUGHPUT_TARGET:.0%})")
    print(f"memory {memory:.2f} times (target under {MEMORY_TARGET})")
    met = throughput >= THROUGHPUT_TARGET and memory < MEMORY_TARGET and large.compilations == 1
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
