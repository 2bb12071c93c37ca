"""Compare single features with Java OSMOSE, each on a small synthetic configuration.

    OSMOSE_JAVA="java -jar osmose.jar" python -m experiments.java.features [FEATURE ...]
    OSMOSE_JAVA4="java -jar osmose.jar" python -m experiments.java.features --release 4.4

OSMOSE_JAVA is the command of 3.3.3, and OSMOSE_JAVA4 that of 4.4. Both programs run the same
folder. For each species, biomass and yield are averaged over each half of the run, and the two
ensemble means are compared in standard errors of their difference. The last column shows that the
comparison would notice the feature's absence: it is the same distance to Java's run without the
feature. For a change of 4.4 that has no switch, it is from Java's run to ours under 4.3.3's rules.
"""

import argparse
import functools
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import osmose_jax
from experiments.java import features_44
from experiments.models import SEA, calm_three_species, write_rows

YEARS, STEPS = 4, 12
VARIABLES = ("biomass", "yield")
COMMANDS = {"3.3.3": "OSMOSE_JAVA", "4.4": "OSMOSE_JAVA4"}
STANDARD_ERRORS = 4.0  # about one false alarm in fifty runs of this script


def every_species(stem: str, values: tuple) -> dict[str, object]:
    return {f"{stem}.sp{index}": value for index, value in enumerate(values)}


FEATURES: dict[str, dict[str, object]] = {
    "plain": {},
    "catches": {
        "mortality.fishing.type": "catches",
        **every_species("mortality.fishing.catches", (1000, 300, 500)),
        "mortality.fishing.catches.byYear.file.sp1": "catches.csv",
        "mortality.fishing.season.distrib.file.sp1": "season.csv",
    },
    "protected-area": {
        "mpa.file.mpa0": "east.csv",
        "mpa.start.year.mpa0": 1,
        "mpa.end.year.mpa0": 2,
    },
    "incoming-flux": {
        "flux.incoming.byDt.byAge.file.sp0": "entering-by-age.csv",
        "flux.incoming.byDt.bySize.file.sp2": "entering-by-size.csv",
    },
    "mortality-by-class": {
        "mortality.natural.rate.byDt.byAge.file.sp0": "rate-by-age.csv",
        "mortality.natural.rate.byDt.bySize.file.sp1": "rate-by-size.csv",
        "mortality.fishing.rate.byDt.byAge.file.sp1": "rate-by-age.csv",
        "mortality.fishing.rate.byDt.bySize.file.sp2": "rate-by-size.csv",
    },
    "random-movement": {
        **every_species("movement.distribution.method", ("random",) * 3),
        **every_species("movement.distribution.ncell", (3, 6, 2)),
        **every_species("movement.randomwalk.range", (1, 2, 0)),
    },
    "varying-mortality": {
        "mortality.natural.larva.rate.bytDt.file.sp0": "larvae.csv",
        "mortality.natural.rate.bytDt.file.sp1": "season.csv",
        "mortality.natural.spatial.distrib.file.sp2": "factors.csv",
    },
    "migration": {
        "movement.species.map4": "Mackerel",
        "movement.age.min.map4": 0.5,
        "movement.age.max.map4": 3,
        "movement.season.map4": "3;4;5;6;7",
        "movement.file.map4": "null",
        "mortality.out.rate.sp1": 1.5,
    },
    "java-restart": {  # every replicate goes on from one state, which Java wrote
        "simulation.restart.file": "snapshot.nc",
        "simulation.time.nyear": 2 * YEARS,
    },
    "iterative": {"mortality.algorithm": "iterative"},
}

# Set with and without the feature: an area hardly matters to fish that roam and are seldom caught.
SCENES = {
    "protected-area": {
        **every_species("mortality.fishing.rate", (1.5,) * 3),
        **every_species("movement.randomwalk.range", (0,) * 3),
    }
}


def write_series(path: Path, values: list[float]) -> None:
    write_rows(path, [("Time", "Value"), *enumerate(values)])


def write_classes(path: Path, bounds: list[float], rows: np.ndarray | list[float]) -> None:
    """Write a file by step and class. One row stands for every step of a year."""
    rows = np.broadcast_to(rows, (STEPS, len(bounds)))
    write_rows(path, [("Time", *bounds), *((step, *row) for step, row in enumerate(rows))])


def write_configuration(folder: Path, changes: dict[str, object], replicates: int) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    spring = np.arange(STEPS) == 3
    write_series(folder / "catches.csv", [0, 200, 600, 100])
    write_series(folder / "season.csv", [0.2] * 4 + [0.025] * 8)
    write_series(folder / "larvae.csv", [4.5] * 12 + [6] * 12)
    write_rows(folder / "east.csv", SEA * np.array([0, 0, 1, 1, 1]))
    write_rows(folder / "factors.csv", SEA * np.array([0, 1, 2, 6, 6]))
    write_classes(folder / "entering-by-age.csv", [0.25, 1], np.outer(spring, [600, 300]))
    write_classes(folder / "entering-by-size.csv", [10, 30], np.outer(spring, [200, 400]))
    write_classes(folder / "rate-by-age.csv", [0.25, 1, 1.5], [0.15, 0.02, 0.9])
    write_classes(folder / "rate-by-size.csv", [5, 15, 25], [0.01, 0.08, 0.03])
    common = {
        "simulation.time.nyear": YEARS,
        "simulation.nsimulation": replicates,
        "simulation.nschool": 10,
        "simulation.ncpu": 1,
        "mortality.subdt": 10,
        "output.restart.enabled": "true",
    }
    return calm_three_species(folder, common | changes)


@functools.cache
def run_java(main: Path, replicates: int, release: str) -> np.ndarray:
    """Return yearly values by (replicate, variable, year, species)."""
    out = main.parent / "java"
    arguments = [main] if release == "4.4" else [main, out]
    command = [*shlex.split(os.environ[COMMANDS[release]]), *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    species = list(osmose_jax.load(main).description.species)
    return np.array(
        [
            [
                pd.read_csv(out / f"tiny_{variable}_Simu{rank}.csv", skiprows=1)[species]
                for variable in VARIABLES
            ]
            for rank in range(replicates)
        ]
    )


def run_ours(main: Path) -> np.ndarray:
    results = osmose_jax.run(osmose_jax.load(main))
    return np.stack([results[variable].values for variable in VARIABLES], axis=1)


def differences(ours: np.ndarray, java: np.ndarray) -> tuple[float, float]:
    """Return the largest difference of the means in standard errors, and that in per cent."""
    halves = [
        v.reshape(len(v), len(VARIABLES), 2, -1, v.shape[-1]).mean(axis=3) for v in (ours, java)
    ]
    gap = abs(halves[0].mean(axis=0) - halves[1].mean(axis=0))
    size = np.maximum(halves[1].mean(axis=0), 1e-6)
    error = np.sqrt(sum(half.var(axis=0, ddof=1) / len(half) for half in halves))
    # A prescribed catch hardly varies, and float32 then sets the precision.
    return float((gap / np.maximum(error, 1e-4 * size)).max()), float((100 * gap / size).max())


def compare(root: Path, feature: str, replicates: int, release: str) -> bool:
    """Print one row, and return whether the two programs agree."""
    changes, scene, write = FEATURES.get(feature), SCENES.get(feature, {}), write_configuration
    if release == "4.4":
        changes, scene = features_44.FEATURES[feature], features_44.SCENES.get(feature, {})
        write = functools.partial(features_44.write_configuration, years=YEARS)
    baseline = write(root / (f"{feature}-off" if scene else "plain"), scene, replicates)
    without = run_java(baseline, replicates, release)
    main = write(root / feature, scene | changes, replicates)
    snapshot = min(baseline.parent.glob("java/restart/*.nc.0"))
    for rank in range(replicates):
        shutil.copyfile(snapshot, main.parent / f"snapshot.nc.{rank}")
    ours, java = run_ours(main), run_java(main, replicates, release)
    distance, percent = differences(ours, java)
    pair = ours, without
    if release == "4.4" and feature in features_44.WITHOUT_A_SWITCH:
        earlier = run_ours(write(main.parent, changes | features_44.AS_433, replicates))
        pair = earlier, java[:, :, -earlier.shape[2] :]  # a restart that keeps its clock is shorter
    contrast = f"{differences(*pair)[0]:.0f}" if changes else ""
    print(f"| {feature} | {percent:.1f}% | {distance:.1f} | {contrast} |", flush=True)
    return distance < STANDARD_ERRORS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("features", nargs="*", metavar="FEATURE", help="default: all")
    parser.add_argument("--release", choices=COMMANDS, default="3.3.3")
    parser.add_argument("--replicates", type=int, default=40)
    arguments = parser.parse_args()
    release = arguments.release
    features = features_44.FEATURES if release == "4.4" else FEATURES
    if COMMANDS[release] not in os.environ or not set(arguments.features) <= set(features):
        parser.error(f"set {COMMANDS[release]}, and choose among {', '.join(features)}")
    print("| Feature | Largest difference | In standard errors | Without the feature |")
    print("| --- | --- | --- | --- |")
    agree = True
    with tempfile.TemporaryDirectory() as folder:
        for feature in arguments.features or features:
            agree &= compare(Path(folder), feature, arguments.replicates, release)
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
