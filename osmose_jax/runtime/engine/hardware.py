"""The devices and cores that a run may use, and how many members fit on a device at once."""

import contextlib
import dataclasses
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.backends import Backend, Job, Notice, choose_backend
from osmose_jax.model import Model
from osmose_jax.schedules import estimate_buffers

THREADS_VARIABLE = "OSMOSE_JAX_THREADS"
BATCH_VARIABLE = "OSMOSE_JAX_BATCH"
# Of a device's free memory: for the batch that is stepped, and for the states that rest between
# stretches. What remains is room for buffers to grow.
MEMORY_SHARE, RESTING_SHARE = 0.5, 0.25
UNKNOWN_MEMORY = 2**31  # bytes assumed of a device that reports nothing
OWN_CGROUPS, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class Worker:
    """One of `count` processes that share this machine."""

    index: int = 0
    count: int = 1

    def share_of(self, devices: tuple[Any, ...]) -> tuple[tuple[Any, ...], int]:
        """Return this worker's devices, and how many workers use each of them."""
        if self.count <= len(devices):
            return devices[self.index :: self.count], 1
        device = self.index % len(devices)
        return (devices[device],), len(range(device, self.count, len(devices)))


@dataclass(frozen=True)
class Hardware:
    backend: Backend
    devices: tuple[Any, ...]  # one for each thread that calls compiled programs
    batch_limit: int | None  # members in one call; None to follow the device's memory
    sharers: int = 1  # processes that plan on the memory of each device
    reason: str = ""  # for this back end
    notice: Notice | None = None

    @classmethod
    def detect(
        cls,
        backend: str = "auto",
        members: int = 1,
        worker: Worker | None = None,
        model: Model | None = None,
        steps: int | None = None,
    ) -> "Hardware":
        """One member a call and one thread a core on a CPU; else one thread for each device.

        On a CPU `vmap` is slower than a loop, and would make results depend on the batch.

        Args:
            backend: As the user gave it.
            members: The simulations of the whole job that could run at once.
            worker: This process's place among those that share the machine.
            model: That of a usual member.
            steps: Those of each member over the whole job; by default the model's.
        """
        threads, limit = _setting(THREADS_VARIABLE), _setting(BATCH_VARIABLE)
        worker = worker or Worker()
        job = Job(members, cores=min(usable_cores(), (threads or 10**6) * worker.count))
        if model is not None:
            steps = (
                model.description.steps - model.description.first_step if steps is None else steps
            )
            job = dataclasses.replace(job, steps=steps, slots=estimate_buffers(model).schools)
        choice = choose_backend(backend, job)
        devices, sharers = worker.share_of(choice.devices)
        if devices[0].platform == "cpu":
            threads = threads or max(1, len(range(worker.index, usable_cores(), worker.count)))
            devices = tuple(devices[thread % len(devices)] for thread in range(threads))
            limit = limit or 1
        return cls(choice.backend, devices, limit, sharers, choice.reason, choice.notice)

    @property
    def is_batched(self) -> bool:
        """Whether members are stepped together, as on an accelerator."""
        return self.batch_limit != 1 or self.devices[0].platform != "cpu"

    @property
    def attrs(self) -> dict[str, str]:
        device = self.devices[0].device_kind
        return {"backend": str(self.backend), "device": device, "backend_reason": self.reason}

    def announce(self) -> None:
        if self.notice is not None:
            self.notice.log()

    def members_that_fit(self, member_bytes: int) -> int:
        """Return the largest batch for this process's share of the fullest device."""
        free = min(_free_bytes(device, self.sharers) for device in self.devices)
        return max(1, int(MEMORY_SHARE * free / member_bytes))

    def can_hold(self, resting_bytes: int) -> bool:
        """Whether the devices together have room for states that wait for their turn."""
        free = min(_free_bytes(device, self.sharers) for device in self.devices)
        return resting_bytes / len(self.devices) <= RESTING_SHARE * free

    def even_batch(self, members: int, limit: int) -> int:
        """Return the batch size, at most `limit`, that gives each device an equal share."""
        rounds = math.ceil(members / (limit * len(self.devices)))
        return math.ceil(members / (rounds * len(self.devices)))


def usable_cores() -> int:
    """Return the cores left to this process by `taskset`, a container's quota and Slurm."""
    if hasattr(os, "sched_getaffinity"):
        limits = [len(os.sched_getaffinity(0))]
    else:
        limits = [os.cpu_count() or 1]
    if (slurm := os.environ.get("SLURM_CPUS_PER_TASK", "").strip()).isdecimal():
        limits.append(int(slurm))
    for folder in _cgroup_folders():
        with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # no quota here
            limits.append(math.ceil(_quota(folder)))
    return min(limit for limit in limits if limit > 0)


def _cgroup_folders() -> Iterator[Path]:
    """Yield the groups of this process and those above them, in both versions of cgroups."""
    try:
        lines = OWN_CGROUPS.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = Path(path.lstrip("/"))
            root = CGROUPS / "cpu" if controllers else CGROUPS
            yield from (root / each for each in (group, *group.parents))


def _quota(folder: Path) -> float:
    """Return a group's processor time, in cores. No limit is written as "max" or -1."""
    is_version_2 = (folder / "cpu.max").exists()
    names = ["cpu.max"] if is_version_2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
    quota, period = b" ".join((folder / name).read_bytes() for name in names).split()
    return int(quota) / int(period)


def _free_bytes(device: Any, sharers: int) -> float:
    """JAX reports what this process has taken, and a limit that takes no account of others."""
    statistics = device.memory_stats() or {}
    limit = statistics.get("bytes_limit", UNKNOWN_MEMORY)
    return limit / sharers - statistics.get("bytes_in_use", 0)


def _setting(variable: str) -> int | None:
    text = os.environ.get(variable, "").strip()
    if not text:
        return None
    if not text.isdecimal() or int(text) < 1:
        raise InputError(Problem(f"{text!r} is not a count", "Use 1 or more.", key=variable))
    return int(text)
