"""Times a simulated year here whenever against_java.py asks, with a line on stdin.

    python benchmarks/time_per_year.py CASE BACKEND REPLICATES

A short run is subtracted from a long one, which leaves out all that a run costs only once.
"""

import sys
import time

from speed_cases import CASES, SPIN_UP, YEARS

import osmose_jax


def main(case: str, backend: str, replicates: str) -> None:
    model = osmose_jax.load(*CASES[case])

    def seconds(years: int) -> float:
        started = time.perf_counter()
        osmose_jax.run(model, years=years, replicates=int(replicates), backend=backend)
        return time.perf_counter() - started

    for _ in sys.stdin:
        difference = seconds(SPIN_UP + YEARS) - seconds(SPIN_UP)
        print(difference / (int(replicates) * YEARS), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
