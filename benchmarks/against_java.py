"""The speed targets, as ratios from one run. Linux only; run it with nothing else running.

    OSMOSE_JAVA="java -cp ... fr.ird.osmose.Osmose" OSMOSE_JAVA4="java -jar osmose.jar" \
        python benchmarks/against_java.py [PART...] [--figures FILE.json]

Both sides are pinned to one core and start from an empty sea. The years 11 to 40 are timed, which
leaves out start-up and both compilers. Exits with status 1 if a target is missed.
"""

import argparse
import functools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from java_runs import CORES, java_command, java_seconds_per_year, pinned
from speed_cases import CASES, SPIN_UP, WEST_FLORIDA

LONG_RUN = 110  # years, of the longer of two whole commands
TARGETS = {
    ("west-florida", "native"): 50,
    ("west-florida", "xla"): 12,
    ("west-florida-outputs", "native"): 40,
    ("west-florida-iterative", "native"): 25,
    ("benguela", "native"): 45,
    ("channel", "native"): 45,
    ("biscay", "native"): 30,
    ("biscay-genetics", "native"): 20,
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


def seconds_per_year(case: str, backend: str, cores: int = 1, replicates: int = 1) -> float:
    script = Path(__file__).with_name("time_per_year.py")
    command = pinned(cores, sys.executable, script, case, backend, replicates)
    return float(subprocess.check_output(command, stderr=subprocess.DEVNULL))


@functools.cache
def ms_per_year(case: str, program: str) -> float:
    seconds = java_seconds_per_year(case) if program == "java" else seconds_per_year(case, program)
    figures.setdefault(case, {})[program] = round(1e3 * seconds, 2)
    print(f"{case}, {program}: {1e3 * seconds:.1f} ms per year", flush=True)
    return 1e3 * seconds


def times_java(case: str, backend: str) -> float:
    return ms_per_year(case, "java") / ms_per_year(case, backend)


def compare(*cases: str) -> None:
    for (case, backend), target in TARGETS.items():
        if case in cases:
            report(f"{case}, {backend} over Java", times_java(case, backend), target)


def whole_command(command: list[str]) -> tuple[float, float]:
    """Return the wall time (s) and peak memory (GB) of a command."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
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
    case, java = "west-florida", []
    for years in (SPIN_UP, LONG_RUN):
        with java_command(case, years) as command:
            java.append(whole_command(command)[0])
    print(f"whole commands of {SPIN_UP} and {LONG_RUN} years, Java: {java[0]:.2f}, {java[1]:.2f} s")
    settings = [f"--set={key}={value}" for key, value in CASES[case][1].items()]
    for backend, repeats in (("native", 5), ("xla", 3)):
        expected = times_java(case, backend)
        options = [f"--backend={backend}", "--replicates=1", *settings]
        rounds = [
            [our_command(1, f"--years={years}", *options)[0] for years in (SPIN_UP, LONG_RUN)]
            for _ in range(repeats)
        ]
        short, long = map(statistics.median, zip(*rounds, strict=True))
        ratio = (java[1] - java[0]) / (long - short)
        print(f"the same, {backend}: {short:.2f}, {long:.2f} s, which is {ratio:.1f} times Java")
        report(f"that over the ratio of {backend} in one process", ratio / expected, 0.9, 1.1)


def cores() -> None:
    one, two = (seconds_per_year("west-florida", "native", n, replicates=4) for n in (1, 2))
    report("two cores over one", one / two, 1.8)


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
