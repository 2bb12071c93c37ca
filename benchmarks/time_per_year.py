"""Print the seconds that a simulated year takes here, for against_java.py.

    python benchmarks/time_per_year.py CASE BACKEND REPLICATES

A short run is subtracted from a long one, which leaves out all that a run costs only once.
"""

import statistics
import sys
import time

from speed_cases import CASES, SPIN_UP, YEARS

import osmose_jax

REPEATS = 5


def main(case: str, backend: str, replicates: str) -> None:
    model = osmose_jax.load(*CASES[case])

    def seconds(years: int) -> float:
        started = time.perf_counter()
        osmose_jax.run(model, years=years, replicates=int(replicates), backend=backend)
        return time.perf_counter() - started

    seconds(SPIN_UP + YEARS)  # compiles
    differences = [seconds(SPIN_UP + YEARS) - seconds(SPIN_UP) for _ in range(REPEATS)]
    print(statistics.median(differences) / (int(replicates) * YEARS))


if __name__ == "__main__":
    main(*sys.argv[1:])
