"""The speed targets, as ratios from one run. Linux only; run it with nothing else running.

    OSMOSE_JAVA="java -cp ... fr.ird.osmose.Osmose" OSMOSE_JAVA4="java -jar osmose.jar" \
        python benchmarks/against_java.py [PART...] [--figures FILE.json]

Both sides are pinned to one core and start from an empty sea. The years 11 to 40 are timed, which
leaves out start-up and both compilers. A shared machine changes its speed by half within a minute,
so the two take turns: Java is paused every few years while we do a whole run. Exits with status 1
if a target is missed.
"""

import argparse
import contextlib
import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from operator import call
from pathlib import Path
from subprocess import DEVNULL, PIPE

import numpy as np
from java_runs import CORES, pinned, time_java
from speed_cases import CASES, SPIN_UP, WEST_FLORIDA, YEARS

LONG_RUN = 110  # years, of the longer of two whole commands
TURNS = 10
TARGETS = {
    ("west-florida", "native"): 90,
    ("west-florida", "xla"): 16,
    ("west-florida-outputs", "native"): 40,
    ("west-florida-iterative", "native"): 40,
    ("benguela", "native"): 150,
    ("channel", "native"): 150,
    ("biscay", "native"): 50,
    ("biscay-genetics", "native"): 40,
    ("biscay-schools", "native"): 30,
}
missed: list[str] = []
figures: dict[str, dict[str, float]] = {}  # ms per simulated year, by case and program


def report(name: str, value: float, at_least: float = 0, under: float = float("inf")) -> None:
    met = at_least <= value < under
    limits = [f"at least {at_least:g}"] * (at_least > 0) + [f"under {under:g}"] * (under < 1e9)
    print(
        f"{name}: {value:.2f} (target: {', '.join(limits)}){'' if met else '  MISSED'}", flush=True
    )
    if not met:
        missed.append(name)


@contextlib.contextmanager
def timer(
    case: str, backend: str, cores: int = 1, replicates: int = 1
) -> Iterator[Callable[[], float]]:
    """Yield a function that makes one more run, and returns its seconds per simulated year."""
    script = Path(__file__).with_name("time_per_year.py")
    command = pinned(cores, sys.executable, script, case, backend, replicates)
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, text=True) as process:

        def seconds_per_year() -> float:
            print(file=process.stdin, flush=True)
            return float(process.stdout.readline())

        seconds_per_year()  # compiles
        yield seconds_per_year


@functools.cache
def ms_per_year(case: str) -> dict[str, float]:
    """Return the mean time of Java, and of each back end that has a target for this case."""
    with contextlib.ExitStack() as stack:
        timers = {
            name: stack.enter_context(timer(case, name)) for of, name in TARGETS if of == case
        }
        rounds: list[list[float]] = []
        last = SPIN_UP + YEARS
        pauses = range(SPIN_UP + 1, last, YEARS // TURNS)
        began = time_java(
            case, last + 1, pauses, lambda: rounds.append([*map(call, timers.values())])
        )
    seconds = {"java": (began[last] - began[SPIN_UP]) / YEARS}
    seconds |= dict(zip(timers, np.mean(rounds, axis=0), strict=True))
    figures[case] = {program: round(1e3 * float(each), 2) for program, each in seconds.items()}
    print(f"{case}, ms per year: {figures[case]}", flush=True)
    return figures[case]


def times_java(case: str, backend: str) -> float:
    return ms_per_year(case)["java"] / ms_per_year(case)[backend]


def compare(*cases: str) -> None:
    for (case, backend), target in TARGETS.items():
        if case in cases:
            report(f"{case}, {backend} over Java", times_java(case, backend), target)


def whole_command(command: list[str]) -> tuple[float, float]:
    """Return the wall time (s) and peak memory (GB) of a command."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=DEVNULL, stderr=DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {command}")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9


def our_command(cores: int, *options: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        run = [sys.executable, "-m", "osmose_jax", "run", WEST_FLORIDA, f"--out={scratch}/results"]
        return whole_command(pinned(cores, *run, *options))


def commands() -> None:
    """Whole commands of two lengths, subtracted, should give the ratios of the other parts."""
    case, lengths = "west-florida", (SPIN_UP, LONG_RUN)
    settings = [
        "--replicates=1",
        *(f"--set={key}={value}" for key, value in CASES[case][1].items()),
    ]
    rounds: dict[str, list[list[float]]] = {"native": [], "xla": []}

    def our_turn() -> None:
        for backend, times in rounds.items():
            options = [f"--backend={backend}", *settings]
            times.append([our_command(1, f"--years={years}", *options)[0] for years in lengths])

    our_turn()  # compiles
    pauses = range(SPIN_UP + 1, LONG_RUN, (LONG_RUN - SPIN_UP) // TURNS)
    java = time_java(case, SPIN_UP)[-1], time_java(case, LONG_RUN, pauses, our_turn)[-1]
    print(f"whole commands of {SPIN_UP} and {LONG_RUN} years, Java: {java[0]:.2f}, {java[1]:.2f} s")
    for backend, times in rounds.items():
        added = np.median(np.diff(times[1:]))
        ratio, short = (java[1] - java[0]) / added, np.median(times[1:], axis=0)[0]
        print(f"the same, {backend}: {short:.2f}, {short + added:.2f} s: {ratio:.1f} times Java")
        expected = times_java(case, backend)
        report(f"that over the ratio of {backend} in one process", ratio / expected, 0.9, 1.1)


def cores() -> None:
    with timer("west-florida", "native", 1, 4) as one, timer("west-florida", "native", 2, 4) as two:
        report("two cores over one", float(np.median([one() / two() for _ in range(TURNS)])), 1.8)


def memory() -> None:
    seconds, peak = our_command(len(CORES), "--replicates=10")
    print(f"10 x 134 years as shipped, on {len(CORES)} cores: {seconds:.1f} s")
    report("its peak memory (GB)", peak, under=1.5)


PARTS = {
    **{case: functools.partial(compare, case) for case, _ in TARGETS},
    **{part.__name__: part for part in (commands, cores, memory)},
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument(
        "--figures", type=Path, help="a file to add the times to, for speed_chart.py"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    for part in options.parts or PARTS:
        if part in CASES and not Path(CASES[part][0]).exists():
            print(f"{part}: not timed, as there is no {CASES[part][0]} (see speed_cases.py)")
            missed.append(part)
        else:
            PARTS[part]()
    if options.figures:
        earlier = json.loads(options.figures.read_text()) if options.figures.exists() else {}
        options.figures.write_text(json.dumps(earlier | figures, indent=1) + "\n")
    sys.exit(1 if missed else 0)
