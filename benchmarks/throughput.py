"""Seconds per simulated year on whatever device JAX finds, compilation left out.

    python benchmarks/throughput.py [CASE] [--replicates R] [--years N] [--backend B]

The default case is West Florida, or its preset where the reference data are absent. On a GPU,
raise the replicates until the figure stops falling.
"""

import argparse
import json
import time

from speed_cases import CASES, WEST_FLORIDA

import osmose_jax
from osmose_jax.runtime.engine.hardware import Hardware

REPLICATES = {"cpu": 4, "accelerator": 512}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = "west-florida" if WEST_FLORIDA.exists() else "west-florida-preset"
    parser.add_argument("case", nargs="?", choices=CASES, default=default)
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--years", type=int, default=30)
    parser.add_argument("--backend", default="auto")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    hardware = Hardware.detect(options.backend)
    on_cpu = hardware.devices[0].platform == "cpu"
    replicates = options.replicates or REPLICATES["cpu" if on_cpu else "accelerator"]
    model = osmose_jax.load(*CASES[options.case])

    seconds = []
    for _ in range(1 + options.repeats):  # the first run compiles
        started = time.perf_counter()
        osmose_jax.run(model, years=options.years, replicates=replicates, backend=options.backend)
        seconds.append(time.perf_counter() - started)
    figures = {
        "case": options.case,
        **hardware.attrs,
        "threads": len(hardware.devices),
        "replicates": replicates,
        "seconds_per_year": min(seconds[1:]) / (replicates * options.years),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
