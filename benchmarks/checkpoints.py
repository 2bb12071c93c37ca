"""What a checkpoint every 10 years costs on West Florida. The target is under 5%.

    python benchmarks/checkpoints.py [--years 134] [--replicates 10] [--repeats 7]

Whole commands are timed in pairs, with a warm compilation cache. The cost is the median over the
pairs, because a shared machine drifts by more than the target.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from speed_cases import WEST_FLORIDA

TARGET = 0.05


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(arguments: list[str], checkpoints: bool) -> tuple[float, float, int]:
    """Return the wall and CPU seconds of a run, and the bytes of its checkpoint folder."""
    with tempfile.TemporaryDirectory() as scratch:
        saved = Path(scratch, "checkpoints")
        command = [sys.executable, "-m", "osmose_jax", "run", *arguments, f"--out={scratch}"]
        command += [f"--checkpoint={saved}", "--checkpoint-every=10"] * checkpoints
        wall, cpu = time.perf_counter(), children_cpu()
        subprocess.run(command, check=True, capture_output=True)
        wall, cpu = time.perf_counter() - wall, children_cpu() - cpu
        return wall, cpu, sum(path.stat().st_size for path in saved.rglob("*") if path.is_file())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", default=str(WEST_FLORIDA))
    parser.add_argument("--years", type=int, default=134)
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    if options.config == str(WEST_FLORIDA) and not WEST_FLORIDA.exists():
        sys.exit(f"{options.config} does not exist: set OSMOSE_REFERENCE_DATA")
    model = [options.config, f"--years={options.years}"]

    timed([*model, "--replicates=1"], checkpoints=True)  # fills the compilation cache
    arguments = [*model, f"--replicates={options.replicates}"]
    pairs = [(timed(arguments, False), timed(arguments, True)) for _ in range(options.repeats)]
    plain, saving = np.median(pairs, axis=0)
    costs = np.array([np.divide(saves[:2], skips[:2]) - 1 for skips, saves in pairs])
    wall, cpu = np.median(costs, axis=0)
    print(f"{options.replicates} replicates of {options.years} years")
    print(f"without checkpoints  {plain[0]:6.1f} s  ({plain[1]:.1f} s of CPU)")
    print(f"one every 10 years   {saving[0]:6.1f} s  ({saving[1]:.1f} s of CPU)")
    print(f"folder               {saving[2] / 1e6:6.1f} MB")
    print(f"cost                 {wall:6.1%}    ({cpu:.1%} of CPU; target under {TARGET:.0%})")
    print(f"range of the pairs   {costs[:, 0].min():6.1%} to {costs[:, 0].max():.1%}")
    return int(wall >= TARGET)


if __name__ == "__main__":
    sys.exit(main())
