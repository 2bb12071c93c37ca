"""What a checkpoint every 10 years costs on West Florida. The target is under 7%.

    python benchmarks/checkpoints.py [--years 134] [--replicates 10] [--repeats 3]

A shared machine drifts by more than the target from one run to the next. So whole commands run
at the same time on one core, where they take turns of milliseconds and meet the same drift. Each
is charged its processor time, and all its waiting for the disk. Two of the three commands are the
same, and their difference is the noise of the method. Orbax's library syncs its own files, so its
waiting is measured apart, by writing the last state again on the idle core. Linux only.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from speed_cases import WEST_FLORIDA

from osmose_jax.runtime.storage import checkpoints, orbax_states

TARGET = 0.07
COMMAND = """
import os, sys, time
from osmose_jax.cli import main

def timed(descriptor, fsync=os.fsync):
    started = time.perf_counter()
    fsync(descriptor)
    print("waited", time.perf_counter() - started)

os.fsync = timed
sys.exit(main())
"""


def side_by_side(*commands: list[str]) -> np.ndarray:
    """Return each command's seconds on the processor, and its seconds of waiting for the disk."""
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", COMMAND, *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        for arguments in commands
    ]
    seconds = []
    for process in processes:
        assert process.stdout is not None
        lines = process.stdout.readlines()
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("".join(lines))
        waits = (float(line.split()[1]) for line in lines if line.startswith("waited "))
        seconds.append((usage.ru_utime + usage.ru_stime, sum(waits)))
    return np.array(seconds)


def orbax_waiting(saved: Path) -> float:
    """Return the seconds that writing one state spends off the processor."""
    fields, waits = checkpoints.read_checkpoint(saved).fields, []
    for repeat in range(5):
        started = time.perf_counter() - time.process_time()
        orbax_states.write_state(saved.with_name(f"state-{repeat}"), fields)
        waits.append(time.perf_counter() - time.process_time() - started)
    return float(np.median(waits))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", default=str(WEST_FLORIDA))
    parser.add_argument("--years", type=int, default=134)
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if options.config == str(WEST_FLORIDA) and not WEST_FLORIDA.exists():
        sys.exit(f"{options.config} does not exist: set OSMOSE_REFERENCE_DATA")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    with tempfile.TemporaryDirectory() as scratch:
        model = ["run", options.config, f"--years={options.years}", "--overwrite"]
        side_by_side([*model, "--replicates=1"])  # stores the compiled programs
        plain, again, saving = (
            [*model, f"--replicates={options.replicates}", f"--out={scratch}/{name}"]
            for name in ("plain", "again", "saving")
        )
        saving += [f"--checkpoint={scratch}/saved", "--checkpoint-every=10"]
        seconds = np.array([side_by_side(plain, again, saving) for _ in range(options.repeats)])
        seconds[:, 2, 1] += -(-options.years // 10) * orbax_waiting(Path(scratch, "saved"))
        size = sum(path.stat().st_size for path in Path(scratch, "saved").rglob("*.*"))

    totals, (without, _, with_saves) = seconds.sum(axis=2), np.median(seconds, axis=0)
    noise, costs = (totals[:, 1:] / totals[:, :1] - 1).T
    print(f"{options.replicates} replicates of {options.years} years; processor + disk")
    print("without checkpoints  {:.2f} + {:.2f} s".format(*without))
    print("one every 10 years   {:.2f} + {:.2f} s".format(*with_saves))
    print(f"folder               {size / 1e6:.1f} MB")
    print(f"cost                 {np.median(costs):+.1%} (target under {TARGET:.0%})")
    print("  in each repeat    ", *(f"{each:+.1%}" for each in costs))
    print("  between equal runs", *(f"{each:+.1%}" for each in noise))
    return int(np.median(costs) >= TARGET)


if __name__ == "__main__":
    sys.exit(main())
