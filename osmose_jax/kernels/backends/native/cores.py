"""Shares a run's cores among the replicates that are stepping at this moment."""

import contextlib
import threading
from collections.abc import Iterator

from osmose_jax.kernels.backends.native import library

_lock = threading.Lock()
_limits: list[int] = []  # the cores that its run may use, for each replicate that is stepping


@contextlib.contextmanager
def sharing(cores: int) -> Iterator[None]:
    """Count one more replicate as stepping. With none, the kernels stay on the calling thread."""
    with _lock:
        _limits.append(cores)
        _share_out()
    try:
        yield
    finally:
        with _lock:
            _limits.remove(cores)
            _share_out()


def _share_out() -> None:
    library.set_threads(max(1, min(_limits) // len(_limits)) if _limits else 1)
