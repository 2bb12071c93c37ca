"""One writer for each folder, on any file system. A killed writer leaves nothing to clear away."""

import contextlib
import errno
import itertools
import logging
import os
import platform
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from osmose_jax.disk.files import discard

LOCK_FILE, LEASE_FILE = ".lock", ".lease"
BEAT_SECONDS = 1.0  # between the signs of life of a lease's holder
LAPSE_SECONDS = 20.0  # without a sign of life, after which a lease is taken over


class FolderInUse(Exception):
    """Another process, or another run in this one, is writing to the folder."""


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the system's lock on a folder, or a lease where the file system has no locks."""
    descriptor = os.open(folder / LOCK_FILE, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        with contextlib.nullcontext() if _lock(descriptor) else _lease(folder / LEASE_FILE):
            yield
    finally:
        if sys.platform != "win32":  # a forked child may still have the descriptor
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)


def _lock(descriptor: int) -> bool:
    """Return whether the file system has locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise FolderInUse from None
        return False
    return True


@contextlib.contextmanager
def _lease(path: Path) -> Iterator[None]:
    """A file that names its holder, who keeps changing it. No two clocks are compared."""
    while True:
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
            break
        except FileExistsError:
            _remove_once_lapsed(path)
    holder, beats, done = f"{_machine()}\n{os.getpid()}\n", itertools.count(), threading.Event()

    def beat() -> None:
        os.lseek(descriptor, 0, os.SEEK_SET)
        os.write(descriptor, f"{holder}{next(beats):012d}".encode())
        with contextlib.suppress(OSError):
            os.fsync(descriptor)

    def keep_beating() -> None:
        while not done.wait(BEAT_SECONDS):
            with contextlib.suppress(OSError):
                beat()

    def give_up() -> None:
        if _read(path).startswith(holder):  # or another has taken it over
            discard(path)

    with contextlib.ExitStack() as stack:
        stack.callback(give_up)
        stack.callback(os.close, descriptor)
        beat()
        thread = threading.Thread(target=keep_beating, name="osmose-jax-lease", daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(done.set)
        yield


def _remove_once_lapsed(path: Path) -> None:
    first = _read(path)
    machine, process, *_ = [*first.split("\n"), ""]
    if not (machine == _machine() and _has_ended(process)):
        message = "Waiting up to %g s to see whether another run is still writing to %s."
        logging.getLogger("osmose_jax").info(message, LAPSE_SECONDS, path.parent)
        deadline = time.monotonic() + LAPSE_SECONDS
        while time.monotonic() < deadline and path.exists() and _read(path) == first:
            time.sleep(BEAT_SECONDS / 4)
    if _read(path) == first:
        path.unlink(missing_ok=True)
    elif path.exists():
        raise FolderInUse


def _read(path: Path) -> str:
    try:
        return path.read_bytes().decode(errors="replace")
    except FileNotFoundError:
        return ""


def _machine() -> str:
    """Name the set of process numbers that ours is one of: a container has its own."""
    try:
        return f"{platform.node()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return platform.node()


def _has_ended(process: str) -> bool:
    if sys.platform == "win32" or not process.isdecimal():  # there, any signal ends a process
        return False
    try:
        os.kill(int(process), 0)
    except (OSError, OverflowError) as error:
        return isinstance(error, ProcessLookupError)
    return False
