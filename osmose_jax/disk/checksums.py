"""A list of the SHA-256 checksums of a folder's files."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from osmose_jax.disk.files import atomic_file, sync, write_errors

_LINE = re.compile(r"([0-9a-f]{64})  ([ -~]+)")


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Checksums:
    """Lines are only appended, so a torn or damaged one costs no more than its own file.

    A file that is being replaced has two lines, and either version of it is whole.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._listed: dict[str, list[str]] = {}  # by name, oldest first
        for found in _LINE.finditer(path.read_bytes().decode("latin-1") if path.is_file() else ""):
            self._listed.setdefault(found[2], []).append(found[1])
        self._may_be_torn = path.is_file() and not path.read_bytes().endswith(b"\n")

    def match(self, file: Path) -> bool:
        listed = self._listed.get(self._name(file))
        return listed is not None and file.is_file() and file_checksum(file) in listed

    def latest(self, file: Path) -> str | None:
        return self._listed.get(self._name(file), [None])[-1]

    def add(self, checksums: Mapping[Path, str]) -> None:
        """Return once the lines are on the disk."""
        if not checksums:
            return
        named = {self._name(file): value for file, value in checksums.items()}
        text, self._may_be_torn = b"\n" * self._may_be_torn + _lines(named), True
        with write_errors(self._path), self._path.open("ab") as file:
            file.write(text)
            sync(file)
        self._may_be_torn = False
        for name, value in named.items():
            self._listed.setdefault(name, []).append(value)

    def clear(self) -> None:
        with write_errors(self._path):
            self._path.unlink(missing_ok=True)
        self._listed, self._may_be_torn = {}, False

    def drop_missing(self) -> None:
        """Forget the files that have been removed."""
        kept = {k: v for k, v in self._listed.items() if (self._path.parent / k).exists()}
        if not kept:
            self.clear()
        elif kept != self._listed:
            with atomic_file(self._path) as file:
                file.writelines(_lines({name: each}) for name in kept for each in kept[name])
            self._listed, self._may_be_torn = kept, False

    def _name(self, file: Path) -> str:
        return file.relative_to(self._path.parent).as_posix()


def _lines(checksums: Mapping[str, str]) -> bytes:
    return "".join(f"{value}  {name}\n" for name, value in checksums.items()).encode()
