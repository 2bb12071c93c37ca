"""The speed targets, as ratios from one run. Linux only; run it with nothing else running.

    OSMOSE_JAVA="java -cp ... fr.ird.osmose.Osmose" python benchmarks/against_java.py [PART...]

Both sides are pinned to one core and run 30 years from an empty sea. Each repeats the run in one
process and its fastest repeat counts, which leaves out start-up and both compilers.
Exits with status 1 if a target is missed.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from speed_cases import BIOMASS_AND_YIELD, CASES, WEST_FLORIDA

YEARS = 30
JAVA_REPEATS = 3
BENGUELA_OVER_WEST_FLORIDA = 7.8 / 1.3  # Java 4.3.3 over Java 3.3.3, measured on another machine
CORES = sorted(os.sched_getaffinity(0))
missed: list[str] = []


def report(name: str, value: float, at_least: float = 0, under: float = float("inf")) -> None:
    met = at_least <= value < under
    target = f"at least {at_least:g}" if at_least else f"under {under:g}"
    print(f"{name}: {value:.2f} (target: {target}){'' if met else '  MISSED'}", flush=True)
    if not met:
        missed.append(name)


def pinned(cores: int, *command: object) -> list[str]:
    return ["taskset", "-c", ",".join(map(str, CORES[:cores])), *map(str, command)]


def java_seconds_per_year(case: str) -> float:
    """Time Java from its log, on a copy of the configuration: it rewrites the files."""
    config, overrides = CASES[case]
    settings = {
        **overrides,
        "simulation.time.nyear": YEARS,
        "simulation.nsimulation": JAVA_REPEATS,
        "simulation.ncpu": 1,
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "config")
        shutil.copytree(Path(config).parent, folder, copy_function=shutil.copyfile)
        folder.chmod(0o700)
        main = folder / Path(config).name
        lines = "".join(f"{key};{value}\n" for key, value in settings.items())
        main.write_text(lines + main.read_text())  # the first definition of a key wins
        command = pinned(1, *shlex.split(os.environ["OSMOSE_JAVA"]), main, Path(scratch, "out"))
        began, seconds = 0.0, []
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as java:
            for line in java.stdout:
                if line.rstrip().endswith(b"- year 0"):
                    began = time.perf_counter()
                elif b"- Completed" in line:
                    seconds.append(time.perf_counter() - began)
    if len(seconds) != JAVA_REPEATS:
        raise SystemExit("Java did not finish its runs: check OSMOSE_JAVA")
    print(f"{case}, Java: {1e3 * min(seconds) / YEARS:.1f} ms per year", flush=True)
    return min(seconds) / YEARS


def seconds_per_year(case: str, backend: str, cores: int = 1, replicates: int = 1) -> float:
    script = Path(__file__).with_name("throughput.py")
    options = ["--backend", backend, "--replicates", replicates, "--years", YEARS]
    output = subprocess.check_output(pinned(cores, sys.executable, script, case, *options))
    seconds = json.loads(output)["seconds_per_year"]
    print(f"{case}, {backend}, {cores} core(s): {1e3 * seconds:.1f} ms per year", flush=True)
    return seconds


def command_line_run(cache: str, *options: object) -> tuple[float, float]:
    """Return the wall time (s) and peak memory (GB) of `osmose-jax run` on West Florida."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("JAX_")}
    environment["XDG_CACHE_HOME"] = cache
    command = [sys.executable, "-m", "osmose_jax", "run", WEST_FLORIDA, *options]
    started = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(list(map(str, command)), env=environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {command}")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9


def speed() -> None:
    java = java_seconds_per_year("west-florida")
    report("native over Java", java / seconds_per_year("west-florida", "native"), 25)
    report("xla over Java", java / seconds_per_year("west-florida", "xla"), 4)


def outputs() -> None:
    java = java_seconds_per_year("west-florida-outputs")
    ours = seconds_per_year("west-florida-outputs", "native")
    report("native over Java, shipped outputs", java / ours, 12)
    estimate = BENGUELA_OVER_WEST_FLORIDA * java / seconds_per_year("benguela", "native")
    report("native over Java 4.3.3 on Benguela, estimated", estimate, 15)


def cores() -> None:
    """Three rounds in turn, as a shared machine drifts; the fastest of each side counts."""
    rounds = [
        [seconds_per_year("west-florida", "native", n, replicates=8) for n in (1, 2)]
        for _ in range(3)
    ]
    one, two = map(min, zip(*rounds, strict=True))
    report("two cores over one", one / two, 1.7)


def start() -> None:
    """The whole command, for one replicate of one year."""
    settings = [f"--set={key}={value}" for key, value in BIOMASS_AND_YIELD.items()]
    for backend in ("native", "xla"):
        with tempfile.TemporaryDirectory() as cache:
            for name, limit in (("cold", 30), ("warm", 8)):
                options = ["--years=1", "--replicates=1", f"--backend={backend}", *settings]
                seconds, _ = command_line_run(cache, *options)
                report(f"{name} start, {backend} (s)", seconds, under=limit)


def memory() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        seconds, peak = command_line_run(scratch, "--replicates=10", f"--out={scratch}/results")
    print(f"10 x 134 years as shipped, cold, on {len(CORES)} cores: {seconds:.1f} s")
    report("its peak memory (GB)", peak, under=1.5)


PARTS = {part.__name__: part for part in (speed, outputs, cores, start, memory)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if {"speed", "outputs"} & set(parts) and "OSMOSE_JAVA" not in os.environ:
        parser.error("set OSMOSE_JAVA to the command that runs Java OSMOSE 3.3.3")
    for part in parts:
        PARTS[part]()
    sys.exit(1 if missed else 0)
