"""What a pass through large files has found, kept in the cache folder to spare the next pass.

Notes give the warnings and errors of loading, and the checksum that a checkpoint records. They
never stand in for the forcing itself, or for the verification of stored work.
"""

import contextlib
import io
import time
from collections.abc import Callable, Sequence

import numpy as np

from osmose_jax import __version__
from osmose_jax.config.formats.contents import DataFile, LargeFile
from osmose_jax.disk import cache
from osmose_jax.disk.checksums import checksum

MOST_BYTES = 2**24
SETTLED_SECONDS = 2.0  # the coarsest clock of a file system: a younger file can change unseen

Findings = dict[str, np.ndarray]


def noted(files: Sequence[DataFile], question: object, find: Callable[[], Findings]) -> Findings:
    """Return what `find` does. The `repr` of `question` holds all else that it depends on."""
    if not any(isinstance(file, LargeFile) for file in files):
        return find()
    root, stamps = cache.cache_folder(), [_stamp(file) for file in files]
    if root is None or None in stamps:
        return find()
    entries = cache.Entries(root / "notes", ".note", MOST_BYTES)
    key = checksum(ascii((__version__, question, stamps)).encode())[:40]
    with contextlib.suppress(OSError, ValueError):
        return dict(np.load(io.BytesIO(entries.read(key)), allow_pickle=False))
    findings, buffer = find(), io.BytesIO()
    np.savez(buffer, allow_pickle=False, **findings)
    with contextlib.suppress(OSError):
        entries.write(key, buffer.getvalue())
    return findings


def noted_checksum(file: LargeFile) -> str:
    if file.has_checksum:
        return file.checksum
    return str(noted([file], "checksum", lambda: {"sum": np.array(file.checksum)})["sum"])


def _stamp(file: DataFile) -> object:
    """Return None for a file that is too young. Unlike `st_mtime`, `st_ctime` cannot be set."""
    if not isinstance(file, LargeFile):
        return file.checksum
    with file.unchanged() as path:
        status = path.stat()
    if time.time() - max(status.st_mtime, status.st_ctime) < SETTLED_SECONDS:
        return None
    return str(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
