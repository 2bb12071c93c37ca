"""The cost of a simulated year of the 2001 community on each back end.

    taskset -c 0 python benchmarks/classic.py

Target: native takes at most 6 ms a year, three times what a compiled scalar version takes. The
figure is the processor time of `run`, records included, after a run that compiles.
"""

import argparse
import sys
import time

import osmose_jax

TARGET_MS = 6.0
REPLICATES = {"native": 10, "xla": 2}


def milliseconds_per_year(backend: str, order: str, years: int) -> float:
    model = osmose_jax.load("shin-cury-2001", {"foraging.order": order})
    options = {"years": years, "replicates": REPLICATES[backend], "backend": backend}
    osmose_jax.run(model, **options)
    started = time.process_time()
    osmose_jax.run(model, **options)
    return 1e3 * (time.process_time() - started) / (years * REPLICATES[backend])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=200)
    parser.add_argument("--order", default="simultaneous", help="the key foraging.order")
    options = parser.parse_args()
    cost = {name: milliseconds_per_year(name, options.order, options.years) for name in REPLICATES}
    for backend, milliseconds in cost.items():
        print(f"{backend:6} {milliseconds:7.2f} ms per simulated year")
    met = cost["native"] <= TARGET_MS
    print(f"Target, native within {TARGET_MS:g} ms: {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
