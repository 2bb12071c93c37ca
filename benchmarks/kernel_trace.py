"""The kernels of a compiled CPU program: how often each ran, for how long, over how many bytes."""

import collections
import math
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import jax
import numpy as np

INSTRUCTION = re.compile(r"^\s+(?:ROOT )?%(\S+) = (\(.*?\)|\S+) ([\w-]+)\((.*)$", re.MULTILINE)
COMPUTATION = re.compile(r"^%(\S+) \(.*?^}", re.MULTILINE | re.DOTALL)
CONTAINERS = ("while", "conditional")  # their time is that of the kernels inside


@dataclass(frozen=True)
class Kernel:
    line: str  # its instruction in the compiled program
    body: str  # that and the instructions fused into it
    runs: int
    seconds: float
    bytes: int  # read and written in one run

    @property
    def loop_depth(self) -> int:
        return self.line.count("while/body")

    def does(self, *operations: str) -> bool:
        return _does(self.body, *operations)


def trace(program_text: str, execute: Callable[[], object]) -> list[Kernel]:
    """Run `execute` under JAX's profiler, and match what ran with the program's instructions."""
    with tempfile.TemporaryDirectory() as folder:
        with jax.profiler.trace(folder):
            jax.block_until_ready(execute())
        profile = jax.profiler.ProfileData.from_file(str(next(Path(folder).rglob("*.xplane.pb"))))
    durations = collections.defaultdict(list)
    for event in (e for plane in profile.planes for line in plane.lines for e in line.events):
        durations[event.name].append(event.duration_ns / 1e9)

    instructions = {match[1]: match for match in INSTRUCTION.finditer(program_text)}
    bodies = {match[1]: match[0] for match in COMPUTATION.finditer(program_text)}
    kernels = []
    for name, match in instructions.items():
        if name not in durations or match[3] in CONTAINERS:
            continue
        called = re.search(r"calls=%([\w.-]+)", match[0])
        body = match[0] + (bodies[called[1]] if called else "")
        operands = re.findall(r"%([\w.-]+)", match[4].partition(")")[0])
        moved = _bytes_moved(body, _size(match[2]), [_size(instructions[x][2]) for x in operands])
        runs = len(durations[name])
        kernels.append(Kernel(match[0], body, runs, runs * np.median(durations[name]), moved))
    return kernels


def _bytes_moved(body: str, written: int, read: list[int]) -> int:
    if _does(body, "scatter", "dynamic-update-slice"):  # in place: only the update moves
        return 2 * sum(size for size in read if size < written)
    if _does(body, "gather", "dynamic-slice") and not _does(body, "reduce"):
        return written + sum(min(size, written) for size in read)  # it reads what it picks
    return written + sum(read)


def _does(body: str, *operations: str) -> bool:
    return any(f" {operation}(" in body for operation in operations)


def _size(shape: str) -> int:
    return sum(
        (int(bits) // 8 if bits else 1) * math.prod(map(int, filter(None, axes.split(","))))
        for bits, axes in re.findall(r"[a-z]+(\d*)\[([\d,]*)\]", shape)
    )
