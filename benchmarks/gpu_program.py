"""What XLA's GPU compiler makes of one step, and what NVIDIA's assembler makes of a kernel.

Neither needs a device. gpu_bound.py says what to install.
"""

import functools
import math
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import jax
from gpu_simulator import compile_kernel
from jax.experimental import topologies

from osmose_jax.kernels.backends import BACKENDS
from osmose_jax.kernels.backends.warp import library
from osmose_jax.model import Model
from osmose_jax.runtime.engine import programs, stepwise
from osmose_jax.state import Buffers

ARCHITECTURES = {
    80: """
shared_memory_per_core: 167936  shared_memory_per_block_optin: 166912
core_count: 108  fpus_per_core: 64  clock_rate_ghz: 1.41  cuda_compute_capability { major: 8 }
memory_bandwidth: 1555200000000  l2_cache_size: 41943040  device_memory_size: 42298834944
} device_description_str: "NVIDIA A100-SXM4-40GB"
""",
    90: """
shared_memory_per_core: 233472  shared_memory_per_block_optin: 232448
core_count: 132  fpus_per_core: 128  clock_rate_ghz: 1.98  cuda_compute_capability { major: 9 }
memory_bandwidth: 3352320000000  l2_cache_size: 52428800  device_memory_size: 84978434048
} device_description_str: "NVIDIA H100 80GB HBM3"
""",
}
_ANY_GPU = """
platform_name: "CUDA"  dnn_version_info { major: 9 minor: 10 }
gpu_device_info {
threads_per_block_limit: 1024  threads_per_warp: 32  threads_per_core_limit: 2048
block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
registers_per_core_limit: 65536  registers_per_block_limit: 65536  shared_memory_per_block: 49152
"""
_COMPUTATION = re.compile(r"^(ENTRY )?%(\S+) \(.*?^}", re.MULTILINE | re.DOTALL)
_INSTRUCTION = re.compile(r"^\s+(?:ROOT )?%(\S+) = (\(.*?\)|\S+) ([\w-]+)\((.*)$", re.MULTILINE)
_THUNK = re.compile(r"(\d+): (k\w+)(?:.*\] (\S+) grid: \[(.*?)\] threads: \[(.*?)\])?")
_CONTAINERS = ("kWhile", "kConditional", "kSequential")
_SPARSE_READS = re.compile(r" (gather|dynamic-slice)\(")


@dataclass(frozen=True)
class Launch:
    """A kernel or a copy, over a whole step and batch. XLA's kernels have no loops."""

    name: str
    runs: int
    instructions: int  # for warps of 32 threads, with every branch taken
    bytes: int


@dataclass(frozen=True)
class Step:
    launches: list[Launch]
    open_loops: int  # loops and branches that the data decide: each needs the host
    member_bytes: int
    planned_bytes: int  # what a run allows for each member, without compiling
    compiling: float  # seconds
    spills: int  # bytes, in all of XLA's kernels


@dataclass(frozen=True)
class Assembled:
    registers: int
    spills: int  # bytes
    code_length: int


def compile_step(model: Model, buffers: Buffers, members: int, architecture: int) -> Step:
    """Compile the very program that a run calls at each step, for an A100 (80) or an H100 (90)."""
    target = _ANY_GPU + ARCHITECTURES[architecture]
    topology = topologies.get_topology_desc("", "cuda", target_config=target, topology="1x1x1")
    shape, device = programs.Shape.of(model), topology.devices[0]
    signature = programs.Signature(shape, buffers, BACKENDS["warp"], device, members)
    compile_lowered = jax.stages.Lowered.compile
    with tempfile.TemporaryDirectory() as folder:

        def compile_and_dump(lowered: Any, options: dict | None) -> Any:
            return compile_lowered(lowered, (options or {}) | {"xla_dump_to": folder})

        started = time.process_time()
        with mock.patch.object(jax.stages.Lowered, "compile", compile_and_dump):
            program = stepwise.stepwise_program(signature)
        compiling = time.process_time() - started

        def dumped(pattern: str) -> list[Path]:
            return sorted(Path(folder).glob(f"*take_step*.{pattern}"))

        instructions, open_loops = _scheduled(program.step.as_text())
        lengths = {name: n for file in dumped("ptx") for name, n in _lengths(file.read_text())}
        names = re.findall(
            r'annotation: "(\S+)"\s+thunk_id: (\d+)', dumped("thunk_metadata.txt")[0].read_text()
        )
        name_of, launches = {int(number): name for name, number in names}, []
        thunks = _THUNK.findall(dumped("thunk_sequence.txt")[0].read_text())
        for number, kind, kernel, grid, block in thunks:
            if kind in _CONTAINERS:
                continue
            runs, moved = instructions[name := name_of[int(number)]]
            issued = _product(grid) * -(-_product(block) // 32) * lengths[kernel] if kernel else 0
            moved = 0 if kind == "kCustomCall" and name.startswith("ffi_call") else moved
            launches.append(Launch(name, runs, runs * issued, runs * moved))
        spills = sum(map(_spills, dumped("ptx")))
    need = program.step.memory_analysis()
    working = need.temp_size_in_bytes + 2 * need.output_size_in_bytes  # the state, in and out
    waiting = program.capacity * sum(sums.nbytes for sums in program.empty_record.values())
    planned = stepwise.MemberBytes.of(signature).stepping
    return Step(launches, open_loops, (working + waiting) // members, planned, compiling, spills)


def assemble(kernel: str, architecture: int) -> Assembled:
    """Compile one of the warp kernels to machine code."""
    return _assemble(kernel, architecture, library.source(kernel))


@functools.cache
def _assemble(kernel: str, architecture: int, source: str) -> Assembled:
    with tempfile.TemporaryDirectory() as folder:
        cubin = compile_kernel(kernel, architecture, Path(folder))
        usage, code = (_tool("cuobjdump", option, cubin) for option in ("-res-usage", "-sass"))
    used = {name: int(value) for name, value in re.findall(r"(REG|STACK|LOCAL):(\d+)", usage)}
    length = len(re.findall(r"/\*[0-9a-f]{4,}\*/\s+(?!NOP)[@A-Z]", code))
    return Assembled(used["REG"], used["STACK"] + used["LOCAL"], length)


def _scheduled(text: str) -> tuple[dict[str, tuple[int, int]], int]:
    """Return how often each instruction runs and the bytes that it moves; and the open loops."""
    bodies = {"ENTRY" if match[1] else match[2]: match[0] for match in _COMPUTATION.finditer(text)}
    found: dict[str, tuple[int, int]] = {}
    open_loops, waiting = 0, [("ENTRY", 1)]
    while waiting:
        computation, runs = waiting.pop()
        instructions = _INSTRUCTION.findall(bodies[computation])
        sizes = {name: _size(shape) for name, shape, _, _ in instructions}
        for name, _, operation, rest in instructions:
            called = re.findall(r"%([\w.-]+)", rest.partition(")")[2].partition("metadata")[0])
            called = [each for each in called if each in bodies]
            read = [sizes[each] for each in re.findall(r"%([\w.-]+)", rest.partition(")")[0])]
            if operation == "fusion" and _SPARSE_READS.search(bodies[called[0]]):
                read = [min(size, 8 * sizes[name]) for size in read]  # a sector for each value
            found[name] = runs, sizes[name] + sum(read)
            if operation in ("while", "conditional"):
                trips = re.search(r'known_trip_count":{"n":"(\d+)', rest)
                open_loops += trips is None
                waiting += [(each, runs * int(trips[1] if trips else 1)) for each in called]
    return found, open_loops


def _lengths(ptx: str) -> list[tuple[str, int]]:
    kernels = (text.partition("(") for text in ptx.split(".entry ")[1:])
    return [(name, len(re.findall(r"^\s+[@a-z].*;", code, re.M))) for name, _, code in kernels]


def _spills(ptx: Path) -> int:
    (target,) = re.findall(r"\.target (\w+)", ptx.read_text())
    report = _tool("ptxas", "-v", f"-arch={target}", ptx, "-o", ptx.with_suffix(".cubin"))
    return sum(map(int, re.findall(r"(\d+) bytes spill stores", report)))


def _tool(name: str, *arguments: object) -> str:
    """Run a program of NVIDIA's Python packages."""
    path = next(file for folder in sys.path for file in Path(folder).glob(f"nvidia/*/bin/{name}"))
    command = [path, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env={"PATH": str(path.parent)})
    done.check_returncode()
    return done.stdout + done.stderr


def _product(numbers: str) -> int:
    return math.prod(map(int, filter(None, numbers.split(","))))


def _size(shape: str) -> int:
    arrays = re.findall(r"[a-z]+(\d*)\[([\d,]*)\]", shape)
    return sum((int(bits) // 8 if bits else 1) * _product(axes) for bits, axes in arrays)
