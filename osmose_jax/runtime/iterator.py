"""A run as an iterator over its records."""

import contextlib
import threading
from collections.abc import Generator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, TypeAlias

from osmose_jax.model import Model
from osmose_jax.runtime.engine.records import Records
from osmose_jax.runtime.engine.signals import Stopped, StopRequest

if TYPE_CHECKING:
    import xarray as xr

# Yields None once the run's folders are claimed, then its records. Returns the results.
Course: TypeAlias = Generator[Records | None, None, "xr.Dataset"]


class RunIterator:
    """A run under way, from `iter_run` or `iter_resume`. Use it in a `with` block.

    Each item is a dataset like the results, with the next one or more records of all replicates.
    The run keeps only a few seconds ahead of its reader. Leaving the block cancels what remains.

    Attributes:
        model: The model that is being run.
    """

    def __init__(self, model: Model, course: Course, request: StopRequest) -> None:
        self.model = model
        self._course, self._request = course, request
        self._results: xr.Dataset | None = None
        self._turn, self._is_advancing = threading.RLock(), False
        next(course)  # a folder that cannot be used is refused now

    def __enter__(self) -> "RunIterator":
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()

    def __iter__(self) -> "RunIterator":
        return self

    def __next__(self) -> "xr.Dataset":
        if (records := self._advance()) is None:
            raise StopIteration
        return records.to_dataset(self.model)

    def results(self) -> "xr.Dataset":
        """Take the steps that remain, and return what `run` returns.

        Raises:
            concurrent.futures.CancelledError: If the run was cancelled, or has failed before.
        """
        while self._advance() is not None:
            pass
        if self._results is None:
            raise CancelledError("the run was stopped before its end")
        return self._results

    def cancel(self) -> None:
        """Stop, from any thread. A run with checkpoints saves the last step that it reached."""
        self._request.cancel()
        with self._turn:
            if not self._is_advancing:  # as it is when a signal's handler calls this
                self._course.close()

    def _advance(self) -> Records | None:
        with self._turn, contextlib.suppress(Stopped):
            self._is_advancing = True
            try:
                return next(self._course)
            except StopIteration as end:
                if end.value is not None:
                    self._results = end.value
            finally:
                self._is_advancing = False
        return None
