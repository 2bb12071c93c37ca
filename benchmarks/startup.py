"""How long a warm one-year run of West Florida takes, beside importing JAX and xarray.

    python benchmarks/startup.py [CONFIG] [--rounds 15]

The target for the command is at most 1.6 times. A script always traces the step, and is timed for
comparison. Each round times every case once, in a random order, and the figure is the median over
the rounds of a case's ratio to the imports of the same round.
"""

import argparse
import compileall
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from speed_cases import WEST_FLORIDA

import osmose_jax

TARGET = 1.6
IMPORTS = "import jax, xarray"
SCRIPT = "import sys, osmose_jax as o; o.run(o.load(sys.argv[1]), years=1, replicates=1)"


def timed(arguments: list[str]) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", default=str(WEST_FLORIDA))
    parser.add_argument("--rounds", type=int, default=15)
    options = parser.parse_args()
    if options.config == str(WEST_FLORIDA) and not WEST_FLORIDA.exists():
        sys.exit(f"{options.config} does not exist: set OSMOSE_REFERENCE_DATA")
    compileall.compile_dir(Path(osmose_jax.__file__).parent, quiet=2)  # as installing it does

    with tempfile.TemporaryDirectory() as scratch:
        run = ["run", options.config, "--years=1", "--replicates=1", "--overwrite"]
        cases = {
            IMPORTS: ["-c", IMPORTS],
            "osmose-jax run": ["-m", "osmose_jax", *run, f"--out={scratch}"],
            "load and run in Python": ["-c", SCRIPT, options.config],
            "osmose-jax --help": ["-m", "osmose_jax", "--help"],
        }
        timed(cases["osmose-jax run"])  # stores the compiled programs
        seconds: dict[str, list[float]] = {name: [] for name in cases}
        for _ in range(options.rounds):
            for name in random.sample(list(cases), len(cases)):
                seconds[name].append(timed(cases[name]))

    ratios = {name: np.divide(each, seconds[IMPORTS]) for name, each in seconds.items()}
    print(f"{'':24}seconds  ratio  quartiles")
    for name, each in ratios.items():
        low, median, high = np.percentile(each, [25, 50, 75])
        print(f"{name:24}{np.median(seconds[name]):7.2f}{median:7.2f}  {low:.2f} to {high:.2f}")
    return int(np.median(ratios["osmose-jax run"]) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
