"""Runs of Java OSMOSE on the benchmarks' cases, timed from its log."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Container, Iterator
from pathlib import Path

from speed_cases import CASES, WEST_FLORIDA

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


def time_java(
    case: str, years: int, pauses: Container[int] = (), meanwhile: Callable[[], object] = tuple
) -> list[float]:
    """Return the seconds that Java had run when each year began, and at its exit.

    As each year in `pauses` begins, Java is stopped while `meanwhile` runs.
    """
    began, log = [], []
    with java_command(case, years) as command:
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as java:
            for line in java.stdout:
                log.append(line.decode(errors="replace"))
                if not re.search(rb"\byear \d+\s*$", line):
                    continue
                began.append(time.perf_counter() - started)
                if len(began) - 1 in pauses:
                    java.send_signal(signal.SIGSTOP)
                    try:
                        meanwhile()
                    finally:
                        java.send_signal(signal.SIGCONT)
                    started = time.perf_counter() - began[-1]
        ended = time.perf_counter() - started
    if java.returncode or len(began) != years:
        raise SystemExit(f"Java did not finish {case}:\n{''.join(log[-10:])}")
    return [*began, ended]


def _simplify_fishery_names(main: Path) -> None:
    """Java 4.3.3 accepts only letters and digits in them."""
    names = re.findall(rb"(?m)^fisheries\.name\.fsh\d+\s*=\s*(\S+)", main.read_bytes())
    for path in {main, *main.parent.rglob("*.csv")} if names else ():
        text = path.read_bytes()
        for name in names:
            text = re.sub(rb"(?<![\w.])" + re.escape(name), re.sub(rb"[\W_]", b"", name), text)
        path.write_bytes(text)
