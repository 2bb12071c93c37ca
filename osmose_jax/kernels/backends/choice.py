"""The one place that chooses a back end."""

import functools
import logging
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
# The fewest members for which "auto" takes an accelerator. With warp, an A100 is estimated to
# overtake eight cores there (docs/gpu.md). xla has thousands of launches a step to make up for.
WARP_MEMBERS, XLA_MEMBERS = 32, 1000
_NO_GPU = (
    "For an NVIDIA GPU, install the extra osmose-jax[cuda], or osmose-jax[cuda12] if it is a V100"
    " or its driver is older than 580"
)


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


def choose_backend(name: str, members: int) -> Choice:
    """Return what runs a job of so many members. Nothing is timed, so a command repeats."""
    require_backend(name)
    lost_gpu = devices.start_jax()
    if not (devices.accelerators() or devices.processors()):
        raise InputError(Problem(f"JAX cannot use a GPU ({lost_gpu})", f"{_NO_GPU}."))
    if name == AUTO:
        choice = _by_size(members)
    elif name == WARP and (failure := WARP.failure()) is not None:
        choice = _instead_of_warp(members, failure)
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


def _by_size(members: int) -> Choice:
    found = devices.accelerators()
    if not (found and devices.is_nvidia(found[0])):
        return _without_warp(members)
    if members < WARP_MEMBERS and devices.processors():
        return _on_cpu(_compared(members, WARP_MEMBERS))
    if (failure := WARP.failure()) is not None:
        return _instead_of_warp(members, failure)
    return Choice(WARP, tuple(found), _compared(members, WARP_MEMBERS))


def _instead_of_warp(members: int, failure: str) -> Choice:
    """After a failed launch, CUDA may refuse all other work in this process."""
    avoids_gpu = LAUNCH_FAILED in failure and devices.processors()
    return _instead(_on_cpu("") if avoids_gpu else _without_warp(members), failure, WARP.remedy)


def _without_warp(members: int) -> Choice:
    found = devices.accelerators()
    if found and (members >= XLA_MEMBERS or not devices.processors()):
        return Choice(XLA, tuple(found), _compared(members, XLA_MEMBERS))
    return _on_cpu(_compared(members, XLA_MEMBERS) if found else "no GPU was found")


def _on_cpu(reason: str) -> Choice:
    if (failure := NATIVE.failure()) is None:
        return Choice(NATIVE, tuple(devices.processors()), reason)
    return _instead(Choice(XLA, tuple(devices.processors()), reason), failure, NATIVE.remedy)


def _compared(members: int, least: int) -> str:
    if members < least and not devices.processors():
        return "JAX_PLATFORMS leaves out the CPU"
    return f"auto takes the GPU from {least:,} simulations at once, and this job has {members:,}"


def _instead(choice: Choice, failure: str, remedy: str) -> Choice:
    earlier = f"{choice.reason}. Also, " if choice.level == logging.WARNING else ""
    return Choice(choice.backend, choice.devices, f"{earlier}{failure}. {remedy}", logging.WARNING)


@functools.cache
def _warn_once(text: str) -> None:
    Notice(text, logging.WARNING).log()
