"""The 2001 community with all its 2,800 schools in one cell, beside the usual 15 x 15 grid.

    taskset -c 0 python benchmarks/one_cell.py

In one cell the community soon eats itself, so the time is that of the first year, when it is
fullest. The memory is the peak of a process that also runs the whole simulation.
"""

import argparse
import multiprocessing
import resource
import sys

from stepping import seconds_per_step

import osmose_jax
from osmose_jax.schedules import initial_buffers


def measure(side: int, backend: str, years: int) -> tuple[float, float]:
    """Return the milliseconds of the first year, and the peak memory in MB."""
    model = osmose_jax.load("shin-cury-2001", {"grid.nlon": side})
    results = osmose_jax.run(model, years=years, replicates=1, backend=backend)
    assert results["biomass"].notnull().all()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    state = osmose_jax.init(model, buffers=initial_buffers(model, backend))
    seconds = seconds_per_step(model, state, 1, backend)
    return 1e3 * seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=200)
    parser.add_argument("--backends", nargs="+", default=["native", "xla"])
    parser.add_argument("--sides", nargs="+", type=int, default=[1, 15])
    options = parser.parse_args()
    print("back end  cells  first year (ms)  peak memory (MB)")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as processes:
        for backend in options.backends:
            for side in options.sides:
                milliseconds, megabytes = processes.apply(measure, (side, backend, options.years))
                print(f"{backend:8} {side**2:6} {milliseconds:16.2f} {megabytes:17.0f}", flush=True)


if __name__ == "__main__":
    main()
