"""The back end in fused kernels, for NVIDIA GPUs. The same kernels also run, slowly, on a CPU.

Warp is imported only when this back end is used.
"""

import functools
from typing import Any

from osmose_jax.kernels.backends import devices
from osmose_jax.kernels.backends.warp import classic, modern
from osmose_jax.kernels.backends.xla import Xla


class Warp(Xla):
    """Movement is inherited: XLA already makes it one kernel."""

    remedy = "The GPU page of the manual says what it needs"
    unrolls = True
    storable = False  # Warp learns of a launch only as it is traced
    limited_by_width = frozenset()

    feed_in_turns = staticmethod(modern.feed_in_turns)
    balance_rates = staticmethod(modern.balance_rates)
    forage = staticmethod(classic.forage)
    predate = staticmethod(classic.predate)
    roam = staticmethod(classic.roam)

    def failure(self) -> str | None:
        return _failure(self)

    def devices(self) -> list[Any]:
        return list(filter(devices.is_nvidia, devices.accelerators())) or devices.processors()


@functools.cache
def _failure(backend: Warp) -> str | None:
    try:
        from osmose_jax.kernels.backends.warp import check, library
    except (ImportError, AttributeError) as error:  # the second comes from an older Warp
        cause = devices.first_line(error)
        return f"warp needs the extra osmose-jax[cuda], or [warp] for the CPU alone ({cause})"
    devices.start_jax()
    for device in {device.device_kind: device for device in backend.devices()}.values():
        failure = library.failure_on(device)
        if failure is None and device.platform != "cpu":
            failure = check.remembered_failure(backend, device, library.versions())
        if failure is not None:
            return f"warp cannot be used on {device.device_kind}: {failure}"
    return None
