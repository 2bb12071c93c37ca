"""SIGINT and SIGTERM as requests to stop at the next safe moment."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Future, wait
from typing import Any

POLL_SECONDS = 0.2


class Stopped(BaseException):
    """Raised at a safe moment after a request. Whoever holds unsaved work catches it and saves."""


class StopRequest:
    def __init__(self) -> None:
        self.signal: signal.Signals | None = None
        self.is_cancelled = False

    def cancel(self) -> None:
        self.is_cancelled = True

    def check(self) -> None:
        if self.signal is not None:
            raise Stopped(self.signal.name)
        if self.is_cancelled:
            raise Stopped("its caller")

    def result(self, future: Future) -> Any:
        """Wait for a result, unless a request comes first."""
        self.check()
        while not wait([future], POLL_SECONDS).done:
            self.check()
        return future.result()


@contextlib.contextmanager
def deferred_signals() -> Iterator[StopRequest]:
    """Note the first signal instead of acting on it. A second one acts as it always did.

    `Stopped` leaves the block as KeyboardInterrupt (SIGINT) or SystemExit (SIGTERM).
    """
    request = StopRequest()
    previous: dict[signal.Signals, Any] = {}

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def note(number: int, _frame: object) -> None:
        request.signal = signal.Signals(number)
        restore()

    if threading.current_thread() is threading.main_thread():
        previous = {each: signal.signal(each, note) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield request
    except Stopped:
        if request.signal == signal.SIGINT:
            raise KeyboardInterrupt from None
        raise SystemExit(128 + signal.SIGTERM) from None
    finally:
        restore()
