"""Hands long forcing to the compiled programs in windows of one size, which the threads share.

Window k holds the frames of steps k n to k n + n - 1, as ordinary `Frames` with a period of n.
A program cannot tell it from a forcing that repeats every n steps, so no call may cross its end.
"""

import math
import threading
from collections.abc import Hashable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor

import jax
import numpy as np

from osmose_jax.config.formats.netcdf import OpenFiles
from osmose_jax.model import Model
from osmose_jax.model.stored import Place, StoredFrames, stored_frames, with_frames
from osmose_jax.model.tables import Frames

WINDOW_BYTES = 2**24  # unless one step needs more
MOST_STEPS = 240
KEPT = 4  # the windows of the two stretches that are queued, the one before and the one after
_ALIGNMENT = 64  # bytes; XLA copies an argument that has less


def window_steps(model: Model) -> int | None:
    """Return the steps of a window, or None if all the forcing is in memory."""
    if not (stored := stored_frames(model)):
        return None
    return min(max(WINDOW_BYTES // _step_bytes(stored), 1), MOST_STEPS)


def window_end(model: Model, step: int, stop: int) -> int:
    """Return the step that follows the window of `step`, unless `stop` comes first."""
    steps = window_steps(model)
    return stop if steps is None else min(stop, (step // steps + 1) * steps)


def held_bytes(model: Model) -> int:
    """Return the memory that the windows take."""
    return KEPT * (window_steps(model) or 0) * _step_bytes(stored_frames(model))


def as_compiled(model: Model) -> Model:
    """Return the model as a program takes it: no description, and only the shapes of windows."""
    model = model.without_description()
    if (steps := window_steps(model)) is None:
        return model
    blank = {place: _shapes(frames, steps) for place, frames in stored_frames(model).items()}
    return with_frames(model, blank)


class Windows:
    """The latest windows. One thread reads them, so the next is ready when the steps reach it."""

    def __init__(self) -> None:
        self._files = OpenFiles()
        self._reader = ThreadPoolExecutor(1, "osmose-jax-forcing", self._files.serve_this_thread)
        self._lock = threading.Lock()
        self._kept: dict[Hashable, Future] = {}  # the one used longest ago comes first
        self._unused: set[Hashable] = set()  # those of them that were only read ahead
        self._read = self._wasted = 0

    def close(self) -> None:
        self._reader.shutdown(cancel_futures=True)
        self._files.close()
        self._kept.clear()

    def applied(self, models: Mapping[int, Model], step: int) -> dict[int, Model]:
        """Return the models with the windows of a step. Equal forcing gives the same arrays."""
        read: dict[Hashable, Future] = {}
        filled = dict(models)
        for number, model in models.items():
            if (steps := window_steps(model)) is not None:
                window = self._window(model, step - step % steps, steps, read)
                filled[number] = with_frames(model, window.result())
        return filled

    def read_ahead(self, model: Model, step: int) -> None:
        """Begin to read the window after that of `step`.

        Members with forcing of their own push such windows out unused, and then few are read.
        """
        end, steps = model.description.steps, window_steps(model)
        pays = self._wasted <= KEPT + self._read / 8
        if steps and pays and (first := window_end(model, step, end)) < end:
            self._window(model, first, steps, None)

    def _window(
        self, model: Model, first: int, steps: int, read: dict[Hashable, Future] | None
    ) -> Future:
        """`read` has the windows that the same call has taken, and is None when reading ahead."""
        rows = np.arange(first, first + steps)
        wanted = {
            place: StoredFrames(frames.values, np.asarray(frames.index)[rows % len(frames.index)])
            for place, frames in stored_frames(model).items()
        }
        key = tuple((place, x.values, x.index.tobytes()) for place, x in wanted.items())
        with self._lock:
            window = self._kept.pop(key, None) or (read or {}).get(key)
            if window is None or (window.done() and window.exception()):
                window, self._read = self._reader.submit(_read, wanted), self._read + 1
                self._unused.add(key)
            self._kept[key] = window
            if read is not None:
                read[key] = window
                self._unused.discard(key)
            if len(self._kept) > KEPT:
                del self._kept[oldest := next(iter(self._kept))]
                self._wasted += oldest in self._unused
                self._unused.discard(oldest)
        return window


def _read(wanted: Mapping[Place, StoredFrames]) -> dict[Place, Frames]:
    window = {}
    for place, frames in wanted.items():
        shapes = _shapes(frames, len(frames.index))
        distinct, index = np.unique(frames.index, return_inverse=True)
        values = _aligned(shapes.values)
        frames.values.gather(distinct, values)
        values[len(distinct) :] = 0
        window[place] = Frames(values, index.reshape(frames.index.shape).astype(np.int32))
    return window


def _shapes(frames: StoredFrames, steps: int) -> Frames:
    """Each item of each step has room for a frame of its own, whichever files a model reads."""
    index = (steps, *frames.index.shape[1:])
    values = jax.ShapeDtypeStruct((math.prod(index), *frames.values.shape[1:]), frames.values.dtype)
    return Frames(values, jax.ShapeDtypeStruct(index, np.int32))


def _step_bytes(stored: Mapping[Place, StoredFrames]) -> int:
    return sum(
        math.prod(x.index.shape[1:] + x.values.shape[1:]) * x.values.dtype.itemsize
        for x in stored.values()
    )


def _aligned(like: jax.ShapeDtypeStruct) -> np.ndarray:
    size = like.size * like.dtype.itemsize
    room = np.empty(size + _ALIGNMENT, np.uint8)
    start = -room.ctypes.data % _ALIGNMENT
    return room[start : start + size].view(like.dtype).reshape(like.shape)
