"""Runs of Java OSMOSE on the benchmarks' cases, timed from its log."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from speed_cases import CASES, SPIN_UP, WEST_FLORIDA, YEARS

CORES = sorted(os.sched_getaffinity(0))


def pinned(cores: int, *command: object) -> list[str]:
    return ["taskset", "-c", ",".join(map(str, CORES[:cores])), *map(str, command)]


@contextlib.contextmanager
def java_command(case: str, years: int) -> Iterator[list[str]]:
    """Yield the command for one core, on a copy of the configuration: Java rewrites the files."""
    config, overrides = CASES[case]
    variable = "OSMOSE_JAVA" if config == WEST_FLORIDA else "OSMOSE_JAVA4"
    if variable not in os.environ:
        raise SystemExit(f"set {variable} to the command that runs Java OSMOSE on {case}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "config")
        shutil.copytree(Path(config).parent, folder, copy_function=shutil.copyfile)
        folder.chmod(0o700)
        main = folder / Path(config).name
        _simplify_fishery_names(main)
        settings = {
            **overrides,
            "simulation.time.nyear": years,
            "simulation.nsimulation": 1,
            "simulation.ncpu": 1,
            "output.dir.path": Path(scratch, "out"),
        }
        java = shlex.split(os.environ[variable])
        if variable == "OSMOSE_JAVA4":
            yield pinned(1, *java, *(f"-P{key}={value}" for key, value in settings.items()), main)
        else:
            lines = "".join(f"{key};{value}\n" for key, value in settings.items())
            main.write_text(lines + main.read_text())  # the first definition of a key wins
            yield pinned(1, *java, main, settings["output.dir.path"])


def java_seconds_per_year(case: str) -> float:
    """Time the years after the spin-up, by which Java has compiled its hot code."""
    began, log = {}, []
    with (
        java_command(case, SPIN_UP + YEARS + 1) as command,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as java,
    ):
        for line in java.stdout:
            log.append(line.decode(errors="replace"))
            if year := re.search(rb"\byear (\d+)\s*$", line):
                began[int(year[1])] = time.perf_counter()
    if java.returncode or SPIN_UP + YEARS not in began:
        raise SystemExit(f"Java did not finish {case}:\n{''.join(log[-10:])}")
    return (began[SPIN_UP + YEARS] - began[SPIN_UP]) / YEARS


def _simplify_fishery_names(main: Path) -> None:
    """Java 4.3.3 accepts only letters and digits in them."""
    names = re.findall(rb"(?m)^fisheries\.name\.fsh\d+\s*=\s*(\S+)", main.read_bytes())
    for path in {main, *main.parent.rglob("*.csv")} if names else ():
        text = path.read_bytes()
        for name in names:
            text = re.sub(rb"(?<![\w.])" + re.escape(name), re.sub(rb"[\W_]", b"", name), text)
        path.write_bytes(text)
