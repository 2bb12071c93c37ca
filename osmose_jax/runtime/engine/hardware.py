"""The devices and cores that a run may use, and how many members fit on a device at once."""

import math
import os
from dataclasses import dataclass
from typing import Any

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.backends import Backend, resolve_backend

THREADS_VARIABLE = "OSMOSE_JAX_THREADS"
BATCH_VARIABLE = "OSMOSE_JAX_BATCH"
MEMORY_SHARE = 0.5  # of a device's free memory; the rest is room for buffers to grow
UNKNOWN_MEMORY = 2**31  # bytes assumed of a device that reports nothing


@dataclass(frozen=True)
class Hardware:
    backend: Backend
    devices: tuple[Any, ...]  # one for each thread that calls compiled programs
    batch_limit: int | None  # members in one call; None to follow the device's memory

    @classmethod
    def detect(cls, backend: str = "auto") -> "Hardware":
        """One member a call and one thread a core on a CPU; else one thread for each device.

        On a CPU `vmap` is slower than a loop, and would make results depend on the batch.
        """
        backend = resolve_backend(backend)
        devices = backend.devices()
        on_cpu = devices[0].platform == "cpu"
        threads = _setting(THREADS_VARIABLE) or (usable_cores() if on_cpu else len(devices))
        return cls(
            backend,
            tuple(devices[thread % len(devices)] for thread in range(threads)),
            _setting(BATCH_VARIABLE) or (1 if on_cpu else None),
        )

    @property
    def attrs(self) -> dict[str, str]:
        return {"backend": str(self.backend), "device": self.devices[0].device_kind}

    def members_that_fit(self, program: Any) -> int:
        """Return the largest batch, from the memory that `program` needs for one member."""
        need = program.memory_analysis()
        each = need.temp_size_in_bytes + 2 * need.output_size_in_bytes  # the state is in and out
        free = min(_free_bytes(device) for device in self.devices) - need.argument_size_in_bytes
        return max(1, int(MEMORY_SHARE * free / each))

    def even_batch(self, members: int, limit: int) -> int:
        """Return the batch size, at most `limit`, that gives each device an equal share."""
        rounds = math.ceil(members / (limit * len(self.devices)))
        return math.ceil(members / (rounds * len(self.devices)))


def usable_cores() -> int:
    """Return the cores that this process may run on, as `taskset` or a scheduler left them."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _free_bytes(device: Any) -> int:
    statistics = device.memory_stats() or {}
    return statistics.get("bytes_limit", UNKNOWN_MEMORY) - statistics.get("bytes_in_use", 0)


def _setting(variable: str) -> int | None:
    text = os.environ.get(variable, "").strip()
    if not text:
        return None
    if not text.isdecimal() or int(text) < 1:
        raise InputError(Problem(f"{text!r} is not a count", "Use 1 or more.", key=variable))
    return int(text)
