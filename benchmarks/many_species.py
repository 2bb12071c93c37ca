"""One large sea: 108 species and 900,000 schools. Linux only; run it with nothing else running.

    python benchmarks/many_species.py [--before FOLDER] [--turns N]

The model is the West Florida preset, with nine copies of each species on a finer grid. One
replicate runs on one core and on two, in turns, and each target is a ratio of those runs. FOLDER is
a built checkout of an earlier release, which then takes turns too. Exits with status 1 if a target
is missed.
"""

import argparse
import contextlib
import hashlib
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from subprocess import PIPE
from typing import NamedTuple

import numpy as np
from against_java import missed, report
from java_runs import pinned

ROOT = Path(__file__).parents[1]
PRESET = ROOT / "osmose_jax/config/presets/west-florida"
COPIES, FINER, SCHOOLS = 9, 12, 900  # of each species; along each side; spawned in a step
YEARS = 4  # the sea is full after three
TWO_CORES, PROCESSOR_TIME = 1.6, 2  # times faster than one core, and than release 7f3c5c4


class Run(NamedTuple):
    wall: float  # s
    processor: float  # s
    digest: str  # of its results


def write_model(folder: Path) -> Path:
    """Write the model, and return its main file. That file's values win over the preset's."""
    shutil.copytree(PRESET, folder)
    preset: dict[str, str] = {}
    for file in sorted(folder.glob("*.csv"), key=lambda file: file.stem != "calibrated"):
        for key, value in re.findall(r"^([a-z]\w*\.[\w.]+);(.*)$", file.read_text(), re.MULTILINE):
            preset.setdefault(key, value)
    species = int(preset["simulation.nspecies"])
    counts = {"sp": species, "map": sum(key.startswith("movement.file.map") for key in preset)}
    keys: dict[str, object] = {
        "osmose.version": preset["osmose.version"],
        "simulation.nspecies": COPIES * species,
        "simulation.nschool": SCHOOLS,
        **{key: FINER * int(preset[key]) for key in ("grid.nlat", "grid.nlon")},
    }
    for key, value in preset.items():
        if key.startswith("plankton.biomass.total"):
            keys[key] = COPIES * float(value)
        elif indexed := re.fullmatch(r"(.+\.(sp|map))(\d+)", key):
            is_name = indexed[1] in ("species.name.sp", "movement.species.map")
            for copy in range(1, COPIES):
                number = int(indexed[3]) + copy * counts[indexed[2]]
                keys[f"{indexed[1]}{number}"] = f"{value}{copy}" if is_name else value
    keys["osmose.configuration.preset"] = "parameters.csv"
    (main := folder / "many.csv").write_text("".join(f"{k};{v}\n" for k, v in keys.items()))

    for file in (folder / "maps").iterdir():
        finer = np.loadtxt(file, delimiter=";").repeat(FINER, axis=0).repeat(FINER, axis=1)
        np.savetxt(file, finer, "%g", ";")
    table = np.loadtxt(folder / "accessibility.csv", str, delimiter=";")
    fish = list(range(1, table.shape[1])) * COPIES
    rows = [0, *fish, *range(table.shape[1], len(table))]
    np.savetxt(folder / "accessibility.csv", table[np.ix_(rows, [0, *fish])], "%s", ";")
    return main


def serve(main: Path, checkout: Path) -> None:
    """Run the model with the package of a checkout, once for each line on stdin."""
    sys.path.insert(0, str(checkout))
    import osmose_jax

    model = osmose_jax.load(main)
    for _ in sys.stdin:
        wall, processor = time.perf_counter(), time.process_time()
        results = osmose_jax.run(model, years=YEARS, replicates=1, backend="native")
        wall, processor = time.perf_counter() - wall, time.process_time() - processor
        values = b"".join(results[name].values.tobytes() for name in sorted(results.data_vars))
        print(wall, processor, hashlib.sha256(values).hexdigest(), flush=True)


@contextlib.contextmanager
def runner(main: Path, checkout: Path, cores: int) -> Iterator[Callable[[], Run]]:
    command = pinned(cores, sys.executable, __file__, "--serve", main, checkout)
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True) as process:

        def run() -> Run:
            print(file=process.stdin, flush=True)
            wall, processor, digest = process.stdout.readline().split()
            return Run(float(wall), float(processor), digest)

        run()  # compiles
        yield run


def compare(before: Path | None, turns: int) -> None:
    sides = {"one core": (ROOT, 1), "two cores": (ROOT, 2)}
    sides |= {"before": (before, 1)} if before else {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        main = write_model(Path(scratch, "model"))
        runners = {name: stack.enter_context(runner(main, *side)) for name, side in sides.items()}
        rounds = [{name: run() for name, run in runners.items()} for _ in range(turns)]
    for name in sides:
        times = (f"{each[name].wall:.1f} ({each[name].processor:.1f})" for each in rounds)
        print(f"{YEARS} years, {name}: {', '.join(times)} s (of processor time)")
    digests = {run.digest for each in rounds for run in each.values()}
    report("different results among all these runs", len(digests) - 1, under=1)
    gains = [each["one core"].wall / each["two cores"].wall for each in rounds]
    report("two cores over one", float(np.median(gains)), TWO_CORES)
    if before:
        gains = [each["before"].processor / each["one core"].processor for each in rounds]
        report("processor time before, over now", float(np.median(gains)), PROCESSOR_TIME)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--before", type=Path, metavar="FOLDER")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--serve", type=Path, nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        serve(*options.serve)
    else:
        compare(options.before, options.turns)
        sys.exit(1 if missed else 0)
