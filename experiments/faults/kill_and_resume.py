"""Kill a run with SIGKILL again and again, resume it each time, and compare with a whole run.

    python -m experiments.faults.kill_and_resume [CONFIG] [--kills 20] [--quick]

One kill in three falls at a random moment from the start of the process, one at a random moment
of the simulation, and one as soon as a half-written checkpoint is seen.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import xarray as xr

COMMAND = [sys.executable, "-m", "osmose_jax"]
SMALL = [
    "shin-cury-2001-pair",
    "--set=simulation.nschool=4",
    "--set=grid.nlon=3",
    "--set=mortality.starvation.rate.max=1",
    "--set=simulation.time.ndtPerYear=2",
    "--set=output.recordfrequency.ndt=3",  # checkpoints fall inside records
]
YEARS_PER_KILL = 20


def newest_step(folder: Path) -> int:
    return max((int(path.name[5:]) for path in folder.glob("step-*[0-9]")), default=-1)


def half_written(folder: Path) -> set[tuple[str, int]]:
    return {(path.name, path.stat().st_mtime_ns) for path in folder.glob("*.part")}


def wait_until(process: subprocess.Popen, condition: Callable[[], bool]) -> None:
    while not condition():
        if process.poll() is not None:
            sys.exit(f"the run ended before its kill, with status {process.returncode}")
        time.sleep(0.003)


def kill_once(arguments: list[str], folder: Path, kind: int, draws: random.Random) -> bool:
    """Return whether the kill left a half-written file."""
    before, earlier = max(0, newest_step(folder)), half_written(folder)
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.DEVNULL) as process:
        try:
            if kind == 2:
                time.sleep(draws.uniform(0, 3))
            else:
                wait_until(process, lambda: newest_step(folder) > before)
                time.sleep(draws.uniform(0, 0.3))
            if kind == 1:
                wait_until(process, lambda: any(folder.glob("*.part")))
        finally:
            process.kill()
    return bool(half_written(folder) - earlier)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", default="shin-cury-2001")
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--quick", action="store_true", help="3 kills of a small model")
    options = parser.parse_args()
    model, kills = (SMALL, 3) if options.quick else ([options.config], options.kills)
    run = ["run", *model, "--replicates=2", f"--years={YEARS_PER_KILL * kills}"]
    draws = random.Random(1)

    with tempfile.TemporaryDirectory() as scratch:
        whole, killed, folder = (Path(scratch, name) for name in ("whole", "killed", "checkpoints"))
        subprocess.run([*COMMAND, *run, f"--out={whole}"], check=True, capture_output=True)
        first = [*run, f"--out={killed}", f"--checkpoint={folder}", "--checkpoint-every=1"]
        resume, during_writes = ["resume", str(folder)], 0
        for kill in range(kills):
            during_writes += kill_once(resume if kill else first, folder, kill % 3, draws)
            print(f"kill {kill + 1}: the newest checkpoint is at step {newest_step(folder)}")
        subprocess.run(
            [*COMMAND, *resume, "--checkpoint-every=100"], check=True, capture_output=True
        )
        results, expected = (xr.load_dataset(each / "results.nc") for each in (killed, whole))
    xr.testing.assert_identical(results, expected)
    print(
        f"{kills} kills, {during_writes} of which left a half-written file: bit-identical results"
    )


if __name__ == "__main__":
    main()
