"""The user's cache folder, whose entries are whole, the user's own, and free to be deleted."""

import contextlib
import hashlib
import os
import sys
import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osmose_jax.disk import files
from osmose_jax.disk.paths import user_path

FOLDER_VARIABLE = "OSMOSE_JAX_CACHE"


def cache_folder() -> Path | None:
    """Return the folder, or None if nothing is to be kept."""
    import jax

    settings: Any = jax.config
    chosen = os.environ.get(FOLDER_VARIABLE, "").strip() or settings.jax_compilation_cache_dir
    if not settings.jax_enable_compilation_cache or str(chosen).lower() == "off":
        return None
    if chosen and "://" not in str(chosen):
        return user_path(chosen)
    local = os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None
    base = os.environ.get("XDG_CACHE_HOME") or local or os.path.expanduser("~/.cache")
    return Path(base, "osmose-jax") if os.path.isabs(base) else None


@dataclass(frozen=True)
class Entries:
    """The entries of one kind, by key."""

    folder: Path
    suffix: str
    most_bytes: int  # beyond this, those that were used longest ago are removed

    def read(self, key: str) -> bytes:
        """Raise OSError if the entry is absent, and ValueError if it must not be used."""
        path = self.folder / f"{key}{self.suffix}"
        with path.open("rb") as file:
            if hasattr(os, "geteuid") and os.fstat(file.fileno()).st_uid not in (os.geteuid(), 0):
                raise ValueError(f"{path} belongs to another user")
            digest, data = file.read(hashlib.sha256().digest_size), file.read()
        if _digest(key, data) != digest:
            raise ValueError(f"{path} is damaged")
        with contextlib.suppress(OSError):
            os.utime(path)
        return zlib.decompress(data)

    def write(self, key: str, data: bytes) -> None:
        """Many processes may write one entry at once, so each has a temporary name of its own."""
        data = zlib.compress(data, 1)
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor, name = tempfile.mkstemp(self.suffix, dir=self.folder)
        try:
            with open(descriptor, "wb") as file:
                file.write(_digest(key, data) + data)
            os.replace(name, self.folder / f"{key}{self.suffix}")
        finally:
            files.discard(Path(name))
        with contextlib.suppress(OSError):  # another process may be pruning too
            self._prune()

    def _prune(self) -> None:
        entries = [(path.stat(), path) for path in self.folder.glob(f"*{self.suffix}")]
        total = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            total += status.st_size
            if total > self.most_bytes:
                files.discard(path)


def _digest(key: str, data: bytes) -> bytes:
    return hashlib.sha256(key.encode() + data).digest()
