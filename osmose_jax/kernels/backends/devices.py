"""The devices that JAX finds and can use. For a GPU that it cannot, there is a reason."""

import functools
import os
import re
from typing import Any

import jax

NVIDIA_DRIVER = "/dev/nvidiactl"
# The oldest compute capability that JAX compiles for, by the first version of CUDA that needs it.
OLDEST_GPU = {13: 7.5}


@functools.cache
def start_jax() -> str | None:
    """Have JAX look for devices. Return None, or why it cannot use a GPU that is there."""
    settings: Any = jax.config
    try:
        found = jax.local_devices()
    except RuntimeError as error:
        if settings.jax_platforms:  # the user asked for that platform
            raise
        jax.local_devices(backend="cpu")  # JAX keeps the platforms that it started before
        return first_line(error)
    if accelerators():
        return None
    if too_old := next(filter(None, map(_too_old, found)), None):
        return too_old
    is_hidden = settings.jax_platforms or os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    if os.path.exists(NVIDIA_DRIVER) and not is_hidden:
        return "it finds none, though NVIDIA's driver is there"
    return None


def accelerators() -> list[Any]:
    return [each for each in jax.local_devices() if each.platform != "cpu" and not _too_old(each)]


def _too_old(device: Any) -> str | None:
    """JAX lists such a GPU, and fails only when it compiles for it."""
    if not (version := re.search(r"cuda (\d+)\d{3}", device.client.platform_version.lower())):
        return None
    cuda = int(version[1])
    oldest = max((least for first, least in OLDEST_GPU.items() if cuda >= first), default=0)
    capability = float(getattr(device, "compute_capability", oldest))
    if capability >= oldest:
        return None
    return f"{device.device_kind} has compute capability {capability}; CUDA {cuda} needs {oldest}"


def processors() -> list[Any]:
    """Return the CPU as JAX's devices: none if JAX_PLATFORMS leaves it out."""
    try:
        return jax.local_devices(backend="cpu")
    except RuntimeError:
        return []


def default_device() -> Any:
    """Return the device on which a program of the user's own runs."""
    settings: Any = jax.config
    chosen = settings.jax_default_device
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str | None) else chosen


def is_nvidia(device: Any) -> bool:
    return "cuda" in device.client.platform_version.lower()


def first_line(text: object) -> str:
    return str(text).strip().partition("\n")[0].rstrip(".")
