"""Writing files: prove the place first, name a file only once it is whole, and never lose it."""

import contextlib
import errno
import itertools
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from osmose_jax.disk.paths import PathLike, user_path
from osmose_jax.errors import InputError, Problem

PARTIAL = ".part"
RETRY_SECONDS = (0.05, 0.2, 0.5)  # virus scanners and sync clients hold a new file for a moment
_NO_ROOM = {errno.ENOSPC, errno.EFBIG, errno.EDQUOT}


class WriteError(OSError):
    """A failed write, whose message already names the file, the cause and the remedy."""

    cause = ""


def prove_writable(folder: PathLike, *names: str) -> Path:
    """Create a folder and return it, or refuse it now rather than after the work is done.

    `names` are files that will be written in it, in place of any that are there.
    """
    folder = user_path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_probe(folder)
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) in _NO_ROOM:
            raise _write_error(folder, error) from error
        cause = "it is a file" if os.path.isfile(folder) else _cause(error)
        message = f"cannot write to this folder ({cause})"
        raise InputError(Problem(message, "Choose another.", str(folder))) from None
    for path in (folder / name for name in names):
        for each in (path, partial_of(path)):
            if os.path.isdir(each):
                message = "a file must be written here, but this is a folder"
                raise InputError(Problem(message, "Move it, or write elsewhere.", str(each)))
        try:
            if os.path.exists(path):
                os.rename(path, path)  # Windows refuses this while any program has the file open
        except OSError as error:
            message = f"this file cannot be replaced ({_cause(error)})"
            remedy = "Close it in the program that has it open, or write elsewhere."
            raise InputError(Problem(message, remedy, str(path))) from None
    return folder


def write_probe(folder: Path, size: int = 1) -> None:
    """Raise the system's own error unless `size` more bytes can be stored in the folder."""
    with tempfile.TemporaryFile(dir=folder) as file:
        file.write(bytes(size))


@contextlib.contextmanager
def atomic_file(path: Path) -> Iterator[IO[bytes]]:
    """Write a file that takes its name only once it is complete and on the disk."""
    partial = partial_of(path)
    try:
        with write_errors(path), partial.open("wb") as file:
            yield file
    except BaseException:
        discard(partial)
        raise
    publish(partial, path)


def partial_of(path: Path) -> Path:
    return path.with_name(path.name + PARTIAL)


def discard(path: Path) -> None:
    """Remove an unfinished file, without hiding the error that left it unfinished."""
    with contextlib.suppress(OSError):
        path.unlink()


def publish(partial: Path, path: Path) -> None:
    """Give a complete file its name. If that is refused, the error says where the file is kept."""
    try:
        with write_errors(path), partial.open("rb+") as file:
            sync(file)
    except WriteError:  # network disks report a lack of room only now: the file is not whole
        discard(partial)
        raise
    try:
        rename(partial, path)
    except OSError as error:
        spares = (path.with_stem(f"{path.stem}.new-{number}") for number in itertools.count(1))
        kept = partial
        with contextlib.suppress(OSError):  # a later write would reuse the name that it has now
            kept = partial.rename(next(spare for spare in spares if not os.path.lexists(spare)))
        raise kept_elsewhere(path, kept, error) from error


def kept_elsewhere(path: Path, kept: Path, error: OSError) -> WriteError:
    remedy = "Free some space" if error.errno in _NO_ROOM else f"Close what has {path.name} open"
    failure = WriteError(
        f"cannot put {path} in place ({_cause(error)}). The finished file is kept as {kept}. "
        f"{remedy}, then rename it."
    )
    failure.cause = _cause(error)
    return failure


def rename(source: Path, target: Path) -> None:
    """Rename a file or a folder, in place of any file of that name."""
    for seconds in RETRY_SECONDS:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)


def sync(file: IO[bytes]) -> None:
    """Wait until the file is on the disk, where the file system can tell."""
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            raise


@contextlib.contextmanager
def write_errors(path: Path) -> Iterator[None]:
    """Make a failed write name its file, which the system's own error does not."""
    try:
        yield
    except OSError as error:
        if isinstance(error, WriteError) or error.errno is None:
            raise
        raise _write_error(path, error) from error


def remedy_for(error: BaseException | None) -> str:
    is_full = getattr(error, "errno", None) in _NO_ROOM
    return "The disk or your quota is full: free some space." if is_full else "Check the folder."


def _write_error(path: Path, error: Exception) -> WriteError:
    failure = WriteError(f"cannot write {path}: {_cause(error)}. {remedy_for(error)}")
    failure.cause = _cause(error)
    return failure


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
