"""Runs the code that NVIDIA's compiler makes of the warp kernels, without a GPU.

The code is PTX, the last form before machine code. Its threads can run in lockstep, which counts
what a device would do, or one after another in any order, which exposes a race. A launch fails on
an address outside its tables, on two threads that write one address, and on a missed barrier.
"""

import contextlib
import ctypes
import functools
import re
import struct
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import jax
import numpy as np
import warp as wp

from osmose_jax.kernels.backends.warp import launch, library

ORDERS = ("lockstep", "forwards", "backwards", "shuffled")
OUTSIDE, INPUT, UNWRITTEN = -3, -2, -1
SHARED_WORDS, ALIGNMENT = 12288, 64  # words
_STATEMENT = re.compile(r"^(\$\w+):|^\s+(?:@(!?)(%\w+) )?([a-z][\w.]*)\s*([^;]*);", re.MULTILINE)
_TYPE = re.compile(r"[usbf](8|16|32|64)|pred")
_SPELLINGS = {"cvta": "mov", "cvt.sat": "sat", "cvt.rn.f32": "tofloat"}
_UNKNOWN = {"hi", "local", "const", "idx", "up", "down", "all", "ballot"}  # variants of operations


@dataclass(frozen=True)
class Work:
    """What one launch did. The arrays have a value for each warp of 32 threads."""

    kernel: str
    instructions: np.ndarray
    lane_instructions: np.ndarray
    loads: np.ndarray
    sectors_loaded: np.ndarray  # of 32 bytes
    sectors_stored: np.ndarray
    bytes_touched: int
    code_length: int  # the instructions in the kernel's PTX


def compile_kernel(name: str, architecture: int, folder: Path, as_ptx: bool = False) -> Path:
    """Compile a kernel as Warp would for such a device, and return the file."""
    module = library.kernel(name).module
    library.start()
    return wp.compile_aot_module(module, arch=architecture, module_dir=folder, use_ptx=as_ptx)[0]


@contextlib.contextmanager
def simulated(orders: Sequence[str] = ("lockstep",)) -> Iterator[list[Work]]:
    """Send the launches that are traced meanwhile to the simulator, and collect their work.

    Each launch runs in each of the `orders`, and fails unless they all give the same bits.
    """
    done: list[Work] = []

    def intercept(name, threads, scalars, tables, shapes):
        ptx = _ptx(name, library.source(name))

        def run(*tables):
            (outputs, work), *others = (
                simulate(name, ptx, threads, scalars, tables, shapes, order) for order in orders
            )
            if not all(all(map(np.array_equal, outputs, other)) for other, _ in others):
                raise RuntimeError(f"{name}: the result depends on the order of threads")
            done.append(work)
            return outputs

        _interpreter()
        results = [jax.ShapeDtypeStruct(shape, np.uint32) for shape in shapes]
        return jax.pure_callback(run, results, *tables)

    with mock.patch.object(library, "launch", intercept):
        yield done


def simulate(
    name: str,
    ptx: str,
    threads: int,
    scalars: Sequence[int],
    tables: Sequence[np.ndarray],
    shapes: Sequence[tuple[int, ...]],
    order: str,
) -> tuple[list[np.ndarray], Work]:
    """Return the output tables of a launch. What it leaves unwritten is random."""
    shapes = [*(table.shape for table in tables), *shapes]
    sizes = np.prod(shapes, axis=1)
    starts = SHARED_WORDS + ALIGNMENT * np.cumsum([1, *(sizes // ALIGNMENT + 2)])
    memory = np.random.default_rng(0).integers(2**32, size=starts[-1], dtype="u4")
    owners, touched = np.full(len(memory), OUTSIDE, np.int32), np.zeros(len(memory) // 8, np.uint8)
    places = [slice(start, start + size) for start, size in zip(starts, sizes, strict=False)]
    for number, place in enumerate(places):
        owners[place] = INPUT if number < len(tables) else UNWRITTEN
    for table, place in zip(tables, places, strict=False):
        memory[place] = np.ravel(table)

    # Warp's launch_bounds_t, the scalars, and an array_t for each table.
    parameters = [struct.pack("IQQ", threads, threads, 1), *(struct.pack("i", x) for x in scalars)]
    for place, shape in zip(places, shapes, strict=True):
        parameters.append(struct.pack("QQ3i28x", 4 * place.start, 0, *shape))
    code, registers = _assemble(ptx, parameters, threads // launch.BLOCK)
    tallies = np.zeros((threads // 32, 5), np.int64)
    arrays = (code, registers, memory, owners, touched, tallies)
    numbers = (len(registers), len(memory), SHARED_WORDS, threads // launch.BLOCK, launch.BLOCK)
    fault = _interpreter()(
        *(ctypes.c_void_p(array.ctypes.data) for array in arrays),
        *map(ctypes.c_int64, (*numbers, ORDERS.index(order))),
    )
    if fault:
        raise RuntimeError(f"{name}: {fault.decode()}")
    outputs = [memory[place].reshape(shape) for place, shape in zip(places, shapes, strict=True)]
    bytes_touched = 32 * int(touched[SHARED_WORDS // 8 :].sum())
    return outputs[len(tables) :], Work(name, *tallies.T, bytes_touched, (code[:, 7] == 0).sum())


def _assemble(ptx: str, parameters: list[bytes], blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of gpu_simulator.cc's `Instruction`, and the first values of registers."""
    body = ptx[ptx.index(".entry") :]
    known = {"%tid.x": 0, "%ctaid.x": 0, "%ntid.x": launch.BLOCK, "%nctaid.x": blocks}
    known |= {"%nctaid.y": 1, "%ctaid.y": 0, "%ctaid.z": 0}
    shared = 0
    for name, size in re.findall(r"\.shared .* (\w+)\[(\d+)\]", body):
        known[name], shared = shared, shared + -(-int(size) // 16) * 16
    registers = {name: number for number, name in enumerate(known)}

    def register(name: str) -> int:
        return registers.setdefault(name, len(registers))

    rows, block = [], 0
    for label, negated, guard, opcode, text in _STATEMENT.findall(body):
        if label:  # numbered in the source's order, whatever the layout
            known[label], block = len(rows), int(label.rpartition("_")[2])
            continue
        for op, mode, kind, bits, operands in _decode(opcode, text, parameters):
            head = [_packed(op), _packed(mode), ord(kind), bits]
            head += [register(guard) if guard else -1, bool(negated), block << 20 | len(rows)]
            head += [opcode.startswith(("ld.param", "cvta")), len(operands)]
            rows.append([*head, *map(register, operands), *[0] * (7 - len(operands))])
    values = [known.get(name) or _constant(name) for name in registers]
    return np.array(rows, np.int64), np.array([value % 2**64 for value in values], np.uint64)


def _decode(opcode: str, text: str, parameters: list[bytes]) -> Iterator[tuple]:
    """Yield (operation, mode, kind, bits, operands) for one statement."""
    op, *words = opcode.split(".")
    if _UNKNOWN.intersection(words):
        raise NotImplementedError(f"the simulator lacks {opcode}")
    op = next((name for start, name in _SPELLINGS.items() if opcode.startswith(start)), op)
    of_source = next((word for word in reversed(words) if _TYPE.fullmatch(word)), "b64")
    kind, bits = ("u", 1) if of_source == "pred" else (of_source[0], int(of_source[1:]))
    operands = re.findall(r"[^\s,{}]+", re.sub(r"\[.*\]|\|%\w+", "", text))
    if op not in ("ld", "st"):
        yield op, words[0] if words else "", kind, bits, operands
        return
    base, _, offset = text[text.index("[") + 1 : text.index("]")].partition("+")
    if words[0] != "param":
        yield op, words[0], kind, bits, [base, offset or "0", *operands]
        return
    data = parameters[int(base.rpartition("_")[2])][int(offset or 0) :]
    for number, target in enumerate(operands):
        part = data[number * bits // 8 : (number + 1) * bits // 8]
        value = int.from_bytes(part, "little", signed=kind == "s")
        yield "mov", "", kind, bits, [target, str(value)]


def _constant(name: str) -> int:
    if name.startswith("0f"):
        return int(name[2:], 16)
    return int(name.rstrip("U"), 0) if re.match(r"-?\d", name) else 0


def _packed(name: str) -> int:
    return int.from_bytes(name.encode()[:8], "little")


@functools.cache
def _ptx(name: str, source: str) -> str:
    """`source` only tells apart the variants of a kernel."""
    with tempfile.TemporaryDirectory() as folder:
        return compile_kernel(name, 80, Path(folder), as_ptx=True).read_text()


@functools.cache
def _interpreter() -> ctypes._CFuncPtr:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_suffix(".cc"), f"{folder}/simulator.so"
        flags = ["-std=c++17", "-O2", "-ffp-contract=off", "-shared", "-fPIC"]
        subprocess.run(["c++", *flags, source, "-o", built], check=True)
        function = ctypes.CDLL(built).Launch
    function.restype = ctypes.c_char_p
    return function
