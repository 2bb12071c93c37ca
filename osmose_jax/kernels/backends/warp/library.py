# mypy: disable-error-code="valid-type, empty-body, no-untyped-def"
"""Has Warp compile the kernels for a GPU or the CPU, and hands them to XLA.

Only this module imports Warp. The kernels are the C++ headers beside it.
"""

import functools
import hashlib
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import warp as wp

from osmose_jax.kernels.backends import modern
from osmose_jax.kernels.backends.devices import first_line
from osmose_jax.kernels.backends.warp import layout

# The headers that each kernel needs after team.h. Its own has its name.
HEADERS = {
    "turns": "prey",
    "rates": "prey",
    "foraging": "meals",
    "predation": "meals",
    "roaming": "meals",
}
RESIDENT_BLOCKS = 5  # as many as an A100's shared memory holds; it leaves 96 registers a thread
Table = wp.array3d[wp.uint32]
_TRACING = threading.Lock()  # Warp numbers its launches without one


@wp.func_native(
    "osmose::Run({thread, large, medium, small, extra, count, flags,"
    " {a, b, c, d, e, f, g, h, i}, {p, q, r, s, t, u, v, w}});"
)
def _run(
    thread: int, large: int, medium: int, small: int, extra: int, count: int, flags: int,
    a: Table, b: Table, c: Table, d: Table, e: Table, f: Table, g: Table, h: Table, i: Table,
    p: Table, q: Table, r: Table, s: Table, t: Table, u: Table, v: Table, w: Table,
): ...  # fmt: skip


def _quietly() -> Any:
    """Warp greets, and reports each kernel that it loads, on stdout."""
    return wp.ScopedLogLevel(max(wp.config.log_level, wp.LOG_ERROR))


@functools.cache
def start() -> None:
    with _quietly():
        wp.init()


def failure_on(device: Any) -> str | None:
    """Return None, or why Warp cannot run on one of JAX's devices."""
    try:
        start()
    except (OSError, RuntimeError) as error:
        return f"Warp does not start ({first_line(error)})"
    if device.platform == "cpu":
        return None if wp.is_cpu_available() else "this build of Warp has no compiler for it"
    driver, toolkit = wp.get_cuda_driver_version(), wp.get_cuda_toolkit_version()
    if toolkit is None:
        return "this build of Warp has no CUDA"
    if driver is None or driver[0] < toolkit[0]:
        return f"update the NVIDIA driver for CUDA {toolkit[0]}, or install osmose-jax[cuda12]"
    if not wp.is_cuda_available():
        return "Warp does not see it"
    oldest = min(wp.get_cuda_supported_archs(), default=0) / 10
    is_too_old = float(getattr(device, "compute_capability", oldest)) < oldest
    if is_too_old:
        return f"it needs compute capability {oldest} or later; try the extra osmose-jax[cuda12]"
    return None


def versions() -> dict[str, str]:
    """Return what decides the code that a GPU runs, apart from JAX."""
    sources = hashlib.sha256("".join(map(source, HEADERS)).encode()).hexdigest()
    driver = ".".join(map(str, wp.get_cuda_driver_version() or ["none"]))
    return {"warp": wp.config.version, "CUDA driver": driver, "kernels": sources[:12]}


def source(name: str) -> str:
    small, medium, large = layout.TEAMS
    constants = f"""
constexpr int kBlock = {layout.BLOCK}, kItemsPerLane = {layout.ITEMS_PER_LANE};
constexpr int kSmall = {small}, kMedium = {medium}, kLarge = {large};
constexpr int kMaxPasses = {modern.MAX_PASSES};
constexpr float kTolerance = {modern.TOLERANCE!r}f, kMaxShare = {modern.MAX_SHARE!r}f;
"""
    files = (Path(__file__).with_name(f"{part}.h") for part in ("team", HEADERS[name], name))
    return constants + "".join(file.read_text(encoding="utf-8") for file in files)


@functools.cache
def kernel(name: str) -> Any:
    """Each kernel is a module of its own, so that a model compiles only those that it uses."""

    def entry(  # type: ignore[no-untyped-def]
        large: int, medium: int, small: int, extra: int, count: int, flags: int,
        a: Table, b: Table, c: Table, d: Table, e: Table, f: Table, g: Table, h: Table, i: Table,
        p: Table, q: Table, r: Table, s: Table, t: Table, u: Table, v: Table, w: Table,
    ):  # fmt: skip
        _run(
            wp.tid(), large, medium, small, extra, count, flags,
            a, b, c, d, e, f, g, h, i, p, q, r, s, t, u, v, w,
        )  # fmt: skip

    entry.__qualname__ = f"osmose_{name}"  # names the custom call
    module, text = wp.get_module(f"osmose_jax_{name}"), source(name)
    options = {
        "extra_build_options": wp.ModuleBuildOptions(
            extra_cuda_preamble=text, extra_cpu_preamble=text
        ),
        "enable_backward": False,
        "block_dim": layout.BLOCK,
        "fuse_fp": False,  # a fused multiply-add would leave crumbs of a prey that is eaten whole
    }
    wp.set_module_options(options, module)
    bounds = layout.BLOCK, RESIDENT_BLOCKS
    return wp.kernel(entry, name=name, module=module, launch_bounds=bounds, grid_stride=False)


def launch(
    name: str, threads: int, scalars: Sequence[int], tables: Sequence[Any], shapes: Sequence[tuple]
) -> Sequence[Any]:
    """Add a launch to the program that is being traced, and return its output tables."""
    with _TRACING, _quietly():
        start()
        call = wp.jax_kernel(kernel(name), num_outputs=layout.OUTPUTS, block_dim=layout.BLOCK)
        outputs = dict(zip("pqrstuvw", shapes, strict=True))
        return call(*scalars, *tables, launch_dims=threads, output_dims=outputs)
