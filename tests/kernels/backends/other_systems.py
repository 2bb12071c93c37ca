"""Build the native kernels for other systems, and compare their bits with this computer's.

    python -m tests.kernels.backends.other_systems [SYSTEM...]

Needs an x86-64 Linux with Debian's g++-aarch64-linux-gnu, qemu-user and g++-mingw-w64-x86-64.
The arm64 kernels run under qemu. Those for Windows are compiled and linked, but not run.
Exits with status 1 if a library does not build, or a bit differs.
"""

import argparse
import collections
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import jax
import numpy as np

from osmose_jax import load, schedules
from osmose_jax.kernels.backends import BACKENDS
from osmose_jax.kernels.backends.native import library
from osmose_jax.kernels.backends.warp.check import TRIALS, trial_sea

ROOT = Path(__file__).parents[3]
SETUP = runpy.run_path(str(ROOT / "setup.py"))
SOURCES = ROOT / SETUP["NATIVE"]
TYPES = {"bool": 1, "int32": 4, "uint32": 8, "float32": 11}  # XLA's numbers
COUNTS = (*range(40), 128, 129, 1100)  # schools in each cell: every path through the kernels


def calls_of(function, *operands) -> list[tuple[str, list, list]]:
    """Return the handler, the arguments and the results of each native call that it makes."""
    handlers, call = [], library.call

    def traced(*operands):
        arrays = []

        def recording(handler, *options, **named):
            def run(*arguments):
                handlers.append(handler)
                results = call(handler, *options, **named)(*arguments)
                arrays.append((arguments, results))
                return results

            return run

        with mock.patch.object(library, "call", recording):
            function(*operands)
        return arrays

    arrays = jax.device_get(jax.jit(traced)(*operands))
    return [(handler, *pair) for handler, pair in zip(handlers, arrays, strict=True)]


def write_input(path: Path, arguments: list, results: list) -> None:
    """Write a call as native_driver.cc reads it."""
    with path.open("wb") as file:
        for arrays in (arguments, results):
            file.write(np.int64(len(arrays)).tobytes())
            for array in map(np.asarray, arrays):
                file.write(np.int64([TYPES[array.dtype.name], array.ndim, *array.shape]).tobytes())
                file.write(array.tobytes() if arrays is arguments else b"")


def sample_calls() -> list[tuple[str, list, list]]:
    """Return every operation on a random sea, and a step of the West Florida preset."""
    native, model = BACKENDS["native"], load("west-florida")
    step = jax.jit(lambda state: schedules.step(model, state, backend=native)[0])
    state = schedules.init(model, buffers=schedules.initial_buffers(model, native))
    for _ in range(60):
        state = step(state)
    sea = trial_sea(0, COUNTS)
    table, segment = sea["traits"].repeat(10, axis=1), sea["encounter"].cell

    def sums():
        for width, count in [(3, 12), (8, 40), (20, 40)]:
            native.shortcuts.sum_by(table[:, :width], segment, count, sea["biomass"])

    return [
        *calls_of(sums),
        *calls_of(lambda sea: [trial(native, sea) for trial in TRIALS.values()], sea),
        *calls_of(lambda state: schedules.step(model, state, backend=native), state),
    ]


def build(compiler: str, kind: str, name: str, *options: object) -> None:
    flags = SETUP["compile_flags"](name, kind)
    command = [compiler, *flags, "-Wall", "-static", f"-I{SOURCES}", SOURCES / f"{name}.cc"]
    subprocess.run([*command, *map(str, options)], check=True)


def arm64(folder: Path) -> bool:
    calls, same = sample_calls(), True
    driver, given, found = folder / "driver", folder / "input", folder / "output"
    for name in SETUP["libraries_for"]("linux-aarch64"):
        source = Path(__file__).with_name("native_driver.cc")
        build("aarch64-linux-gnu-g++", "unix", name, source, "-o", driver)
        agreeing, compared = collections.Counter(), collections.Counter()
        for handler, arguments, results in calls:
            write_input(given, arguments, results)
            command = ["qemu-aarch64", driver, handler, given, found]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            expected = b"".join(result.tobytes() for result in results)
            agreeing[handler] += found.read_bytes() == expected
            compared[handler] += 1
        for handler in library.HANDLERS:
            calls_alike = f"{agreeing[handler]} of {compared[handler]} calls"
            print(f"arm64, {name}, {handler}: the same bits in {calls_alike}")
        same &= agreeing == compared
    return same


def windows(folder: Path) -> bool:
    complete = True
    for name in SETUP["libraries_for"]("win-amd64"):
        path = folder / f"lib{name}.dll"
        build("x86_64-w64-mingw32-g++", "mingw32", name, "-shared", "-o", path)
        table = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", path], text=True)
        exported = all(f"osmose_{handler}" in table for handler in library.HANDLERS)
        needed = [line.split()[-1] for line in table.splitlines() if "DLL Name" in line]
        print(f"Windows, {name}: exports every handler: {exported}; needs {', '.join(needed)}")
        complete &= exported
    return complete


SYSTEMS = {"arm64": arm64, "windows": windows}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("systems", nargs="*", metavar="SYSTEM", help=f"of {', '.join(SYSTEMS)}")
    systems = parser.parse_args().systems or list(SYSTEMS)
    if unknown := set(systems) - set(SYSTEMS):
        parser.error(f"no such system: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = [SYSTEMS[system](Path(scratch)) for system in systems]
    sys.exit(0 if all(verdicts) else 1)
