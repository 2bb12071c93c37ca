"""The one place that chooses a back end."""

import functools
import logging
import math
from dataclasses import dataclass
from typing import Any

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.backends import devices
from osmose_jax.kernels.backends.interface import Backend
from osmose_jax.kernels.backends.native import Native
from osmose_jax.kernels.backends.warp import Warp
from osmose_jax.kernels.backends.warp.launch import LAUNCH_FAILED
from osmose_jax.kernels.backends.xla import Xla

XLA, NATIVE, WARP = Xla("xla"), Native("native"), Warp("warp")
BACKENDS: dict[str, Backend] = {str(backend): backend for backend in (XLA, NATIVE, WARP)}
AUTO = "auto"
_NO_GPU = (
    "For an NVIDIA GPU, install the extra osmose-jax[cuda], or osmose-jax[cuda12] if it is a V100"
    " or its driver is older than 580"
)


@dataclass(frozen=True)
class Job:
    """The work that "auto" chooses for. The defaults are 30 years of West Florida on 8 cores."""

    members: int  # simulations that could run at once
    steps: int = 360  # of each, over the whole job
    slots: int = 5120  # for the schools of each
    cores: int = 8


@dataclass(frozen=True)
class Pace:
    """The estimated seconds of a back end on one core or device. See docs/gpu.md."""

    setup: float  # to start the device and to compile
    step: float  # whatever the members
    slot: float  # for each step of each slot of each member

    def seconds(self, job: Job, units: int) -> float:
        slots = math.ceil(job.members / units) * job.slots
        return self.setup + job.steps * (self.step + slots * self.slot)


# native is measured, and warp is estimated for an A100 (benchmarks/gpu_bound.py). That of xla on
# an accelerator is a cautious guess: it has thousands of launches a step.
CPU_PACE = Pace(setup=5.0, step=0.0, slot=100e-9)
WARP_PACE = Pace(setup=13.0, step=0.5e-3, slot=3.4e-9)
XLA_PACE = Pace(setup=40.0, step=15e-3, slot=7e-9)


@dataclass(frozen=True)
class Notice:
    """The line that says what runs a job, and why."""

    text: str
    level: int

    def log(self) -> None:
        logging.getLogger("osmose_jax").log(self.level, "%s", self.text)


@dataclass(frozen=True)
class Choice:
    backend: Backend
    devices: tuple[Any, ...]
    reason: str
    level: int = logging.INFO  # a warning if something better could not be had

    @property
    def notice(self) -> Notice:
        first, count = self.devices[0], len(self.devices)
        place = "the CPU" if first.platform == "cpu" else f"{count} x {first.device_kind}"
        return Notice(f"using {self.backend} on {place}: {self.reason}.", self.level)


def require_backend(name: str) -> None:
    """Refuse a name that is unknown, or a back end that is missing and has no stand-in."""
    if name != AUTO and name not in BACKENDS:
        names = (AUTO, *BACKENDS)
        raise InputError(Problem(f"unknown back end {name!r}", f"Use one of {names}."))
    if name == NATIVE and (failure := NATIVE.failure()) is not None:
        raise InputError(Problem(failure, f"{NATIVE.remedy}, or use --backend xla."))


def choose_backend(name: str, members: int | Job) -> Choice:
    """Return what runs a job, or a usual one of so many members.

    Nothing is timed and no cache is looked at, so a command repeats.
    """
    job = members if isinstance(members, Job) else Job(members)
    require_backend(name)
    lost_gpu = devices.start_jax()
    if not (devices.accelerators() or devices.processors()):
        raise InputError(Problem(f"JAX cannot use a GPU ({lost_gpu})", f"{_NO_GPU}."))
    if name == AUTO:
        choice = _by_work(job)
    elif name == WARP and (failure := WARP.failure()) is not None:
        choice = _instead_of_warp(job, failure)
    elif name == NATIVE and not devices.processors():
        raise InputError(Problem("native needs the CPU", "Add cpu to it.", key="JAX_PLATFORMS"))
    else:
        found = tuple(BACKENDS[name].devices())
        choice = Choice(BACKENDS[name], found, "it was asked for", logging.DEBUG)
    if lost_gpu is not None and name != NATIVE:
        return _instead(choice, f"JAX cannot use a GPU ({lost_gpu})", _NO_GPU)
    return choice


def resolve_backend(name: str) -> Backend:
    """Return the back end for a step that the caller runs, on JAX's default device."""
    if isinstance(name, Backend):  # already chosen
        return name
    require_backend(name)
    if name not in (AUTO, WARP):
        return BACKENDS[name]
    devices.start_jax()
    device = devices.default_device()
    wanted: list[Backend] = [WARP] if name == WARP or devices.is_nvidia(device) else []
    wanted += [NATIVE] if device.platform == "cpu" else []
    usable = next((backend for backend in wanted if backend.failure() is None), XLA)
    if wanted and usable != wanted[0]:
        _warn_once(f"using {usable}: {wanted[0].failure()}. {wanted[0].remedy}.")
    return usable


def _by_work(job: Job) -> Choice:
    found = devices.accelerators()
    if not (found and devices.is_nvidia(found[0])):
        return _without_warp(job)
    is_quicker, reason = _compared(job, WARP_PACE, len(found))
    if not is_quicker:
        return _on_cpu(reason)
    if (failure := WARP.failure()) is not None:
        return _instead_of_warp(job, failure)
    return Choice(WARP, tuple(found), reason)


def _instead_of_warp(job: Job, failure: str) -> Choice:
    """After a failed launch, CUDA may refuse all other work in this process."""
    avoids_gpu = LAUNCH_FAILED in failure and devices.processors()
    return _instead(_on_cpu("") if avoids_gpu else _without_warp(job), failure, WARP.remedy)


def _without_warp(job: Job) -> Choice:
    if not (found := devices.accelerators()):
        return _on_cpu("no GPU was found")
    is_quicker, reason = _compared(job, XLA_PACE, len(found))
    return Choice(XLA, tuple(found), reason) if is_quicker else _on_cpu(reason)


def _on_cpu(reason: str) -> Choice:
    if (failure := NATIVE.failure()) is None:
        return Choice(NATIVE, tuple(devices.processors()), reason)
    return _instead(Choice(XLA, tuple(devices.processors()), reason), failure, NATIVE.remedy)


def _compared(job: Job, pace: Pace, accelerators: int) -> tuple[bool, str]:
    """Return whether to take the accelerators, and the reason."""
    if not devices.processors():
        return True, "JAX_PLATFORMS leaves out the CPU"
    on_gpu, on_cpu = pace.seconds(job, accelerators), CPU_PACE.seconds(job, job.cores)
    cores = f"{job.cores} core{'s' * (job.cores > 1)}"
    return on_gpu < on_cpu, (
        f"with compilation, {job.members:,} x {job.steps:,} steps are estimated at"
        f" {on_gpu:,.0f} s on the GPU and {on_cpu:,.0f} s on {cores}"
    )


def _instead(choice: Choice, failure: str, remedy: str) -> Choice:
    earlier = f"{choice.reason}. Also, " if choice.level == logging.WARNING else ""
    return Choice(choice.backend, choice.devices, f"{earlier}{failure}. {remedy}", logging.WARNING)


@functools.cache
def _warn_once(text: str) -> None:
    Notice(text, logging.WARNING).log()
