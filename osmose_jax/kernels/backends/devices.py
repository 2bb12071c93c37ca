"""The devices that JAX finds. A GPU that JAX cannot start gives a reason, not a traceback."""

import functools
import logging
from typing import Any

import jax

_JAX_LOGGER = "jax._src.xla_bridge"


@functools.cache
def start_jax() -> str | None:
    """Have JAX look for devices. Return None, or why it gave up on a GPU that may be there."""
    complaints: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            complaints.append(str(record.exc_info[1]) if record.exc_info else record.getMessage())
        return record.levelno < logging.WARNING

    logging.getLogger(_JAX_LOGGER).addFilter(keep)
    try:
        jax.local_devices()
    except RuntimeError as error:
        settings: Any = jax.config
        if settings.jax_platforms:  # the user asked for that platform
            raise
        complaints.append(str(error))
        settings.update("jax_platforms", "cpu")  # or JAX would refuse all work
    finally:
        logging.getLogger(_JAX_LOGGER).removeFilter(keep)
    return first_line(complaints[0]) if complaints and not accelerators() else None


def accelerators() -> list[Any]:
    return [device for device in jax.local_devices() if device.platform != "cpu"]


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
