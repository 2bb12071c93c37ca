"""The folders in which a sweep, a calibration or a study keeps its work, so that it can go on.

Each folder has a manifest, which says whose work it holds, and a list of checksums. A file's
checksum is listed before the file takes its name. So a file that matches the list is whole and is
this job's, wherever a kill or a full disk came. What failed is never stored, and so is tried again.
"""

import contextlib
import json
import logging
import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from osmose_jax.disk import atomic_file, prove_writable, publish, write_errors
from osmose_jax.disk.checksums import Checksums, checksum, file_checksum
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.options import Destination
from osmose_jax.runtime.storage.folders import Locks, check_format
from osmose_jax.runtime.sweeps.identity import Identity

FORMAT_VERSION = 2  # 1 had no checksums
START_AGAIN = "Choose another folder, or give --overwrite to start again."
_STAGING = "writing.part"  # the folder in which a file waits for its checksum

logger = logging.getLogger("osmose_jax")

# A manifest, and the files that it speaks for.
Claim = tuple[Mapping[str, Any], Sequence[Path]]


@dataclass(frozen=True)
class Job:
    """A kind of work, and the files that it owns."""

    name: str  # its manifest is NAME.json, and its checksums are NAME.sha256
    parts: Sequence[str]  # patterns of what it keeps in the checkpoint folder
    products: Sequence[str]  # names of what it writes in the folder of results
    keeps_products: bool = False  # when it starts again, until the new ones replace them
    # Given a folder without a manifest and the owned files in it: what format 1 left elsewhere.
    find_claim: Callable[[Path, Sequence[Path]], Claim | None] = lambda *_: None

    @property
    def manifest(self) -> str:
        return f"{self.name}.json"


class Workspace(contextlib.ExitStack):
    """The folders of one job, which are locked and claimed within a `with` block.

    A folder that holds other work is refused, or with `overwrite` is cleared. Without
    `destination.out`, the results go to a temporary folder.

    Args:
        job: What kind of work it is.
        identity: All that its results depend on.
        destination: `out` takes the products, and `checkpoint`, by default `out`, the parts.
        inputs: Files and folders that the job reads, and so must never replace.
    """

    def __init__(
        self, job: Job, identity: Identity, destination: Destination, inputs: Iterable[Path] = ()
    ) -> None:
        super().__init__()
        self._job, self._identity, self._destination = job, identity, destination
        self._inputs = [Path(os.path.realpath(path)) for path in inputs]
        self.is_migrated = False  # it has taken over work that was stored in format 1

    def __enter__(self) -> "Workspace":
        job, destination = self._job, self._destination
        with contextlib.ExitStack() as stack:
            self.out = destination.out or Path(
                stack.enter_context(tempfile.TemporaryDirectory(prefix="osmose-jax-"))
            )
            self.store = destination.checkpoint or self.out
            self._protect_inputs(self.out / name for name in job.products)
            locks = stack.enter_context(Locks())
            locks.take(self.out)
            locks.take(self.store)
            if self.store.samefile(self.out):
                self.store = self.out
                self._folders = [_Folder(self.out, job, job.parts, job.products)]
            else:
                self._folders = [
                    _Folder(self.out, job, (), job.products),
                    _Folder(self.store, job, job.parts, ()),
                ]
            self._claim()
            self.enter_context(stack.pop_all())
        return self

    def is_whole(self, path: Path) -> bool:
        """Whether the file is there, exactly as this job wrote it."""
        return self._folder_of(path).checksums.match(path)

    def recover(self, path: Path, work: str) -> bool:
        """Return whether a part is whole. One that is damaged is removed, with a warning."""
        if self.is_whole(path):
            return True
        if path.exists():
            logger.warning("%s is damaged; %s will be run again", path, work)
            _remove(path)
        return False

    @contextlib.contextmanager
    def writing(self, path: Path) -> Iterator[Path]:
        """Yield where to write a file. It then gets its checksum, and at last its name."""
        staging = path.parent / _STAGING
        try:
            with write_errors(path):
                staging.mkdir(parents=True, exist_ok=True)
                yield (staged := staging / path.name)
                self._folder_of(path).checksums.add({path: file_checksum(staged)})
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            raise
        publish(staged, path)
        shutil.rmtree(staging, ignore_errors=True)

    def save_arrays(self, path: Path, arrays: Mapping[str, Any]) -> None:
        with self.writing(path) as staged, staged.open("wb") as file:
            np.savez(file, **arrays)

    def load_arrays(self, path: Path, names: Iterable[str], work: str) -> list[np.ndarray] | None:
        """Return what `save_arrays` stored, or None if it is missing or damaged."""
        if not self.recover(path, work):
            return None
        try:  # format 1 has only the checksums of ZIP
            with path.open("rb") as file, np.load(file) as stored:
                return [stored[name] for name in names]
        except (zipfile.BadZipFile, KeyError, ValueError, EOFError, RuntimeError, OSError):
            logger.warning("%s is damaged; %s will be run again", path, work)
            return None

    def start_again(self) -> None:
        """Forget this job's own work."""
        self._clear(self._folders)
        self.restate(self._identity)

    def restate(self, identity: Identity) -> None:
        for folder in self._folders:
            folder.write_manifest(identity)

    def remove_parts(self) -> None:
        """Free the checkpoint folder, once the products hold all that the parts did."""
        store = self._folders[-1]
        for path in store.parts():
            _remove(path)
        for subfolder in {(self.store / pattern).parent for pattern in self._job.parts}:
            with contextlib.suppress(OSError):  # it is gone, or holds a user's file
                shutil.rmtree(subfolder / _STAGING, ignore_errors=True)
                subfolder.rmdir()
        if self.store != self.out:
            store.manifest.unlink(missing_ok=True)
        store.checksums.drop_missing()

    def _claim(self) -> None:
        """Nothing is changed until every folder is known to be usable."""
        others, adopted = [], []
        for folder in self._folders:
            obstacle, unlisted = folder.examine(self._identity)
            if obstacle is not None and not self._destination.overwrite:
                raise InputError(obstacle)
            if obstacle is not None or not folder.contents():
                others.append(folder)
            adopted.append(unlisted)
            prove_writable(folder.path, folder.manifest.name, *folder.products)
        self._clear(others)
        self.is_migrated = any(adopted)
        for folder, unlisted in zip(self._folders, adopted, strict=True):
            folder.checksums.add({path: file_checksum(path) for path in unlisted if path.is_file()})
        self.restate(self._identity)

    def _clear(self, folders: Sequence["_Folder"]) -> None:
        listed = _Folder.parts if self._job.keeps_products else _Folder.contents
        stale = [path for folder in folders for path in listed(folder)]
        self._protect_inputs(stale)
        for folder in folders:
            folder.checksums.clear()
        for path in stale:
            _remove(path)

    def _protect_inputs(self, replaced: Iterable[Path]) -> None:
        for path in replaced if self._inputs else ():
            if any(each.is_relative_to(os.path.realpath(path)) for each in self._inputs):
                verb = "holds" if path.is_dir() else "is"
                message = f"it {verb} an input of this {self._job.name}, and would be replaced"
                raise InputError(Problem(message, "Choose another folder with --out.", str(path)))

    def _folder_of(self, path: Path) -> "_Folder":
        return self._folders[
            0 if path.parent == self.out and path.name in self._job.products else -1
        ]


class _Folder:
    """One locked folder, with its manifest and its checksums."""

    def __init__(self, path: Path, job: Job, parts: Sequence[str], products: Sequence[str]) -> None:
        self.path, self.products, self._job, self._parts = path, products, job, parts
        self.manifest = path / job.manifest
        self.checksums = Checksums(path / f"{job.name}.sha256")

    def parts(self) -> list[Path]:
        return sorted(path for pattern in self._parts for path in self.path.glob(pattern))

    def contents(self) -> list[Path]:
        products = (self.path / name for name in self.products)
        return [*filter(Path.exists, products), *self.parts()]

    def examine(self, identity: Identity) -> tuple[Problem | None, Sequence[Path]]:
        """Return why the job cannot go on here, if so, and its files that lack a checksum."""
        contents, name = self.contents(), self._job.name
        claim = self._read_manifest(contents)
        manifest, spoken_for = claim or ({}, ())
        version, stored = manifest.get("format_version"), manifest.get("identity")
        check_format(version, FORMAT_VERSION, self.manifest)
        is_listed = self.checksums.latest(self.manifest) == checksum(_manifest_text(identity))
        if not contents or (is_listed and version != 1):  # even if the manifest is damaged or lost
            return None, ()
        if claim is None:
            if taken := [path for path in contents if path.is_dir()]:  # not for --overwrite either
                remedy = "Choose another folder."
                raise InputError(Problem("it is already there", remedy, str(taken[0])))
            return Problem("it is already there", START_AGAIN, str(contents[0])), ()
        if not isinstance(stored, dict):
            return Problem("the file is damaged", START_AGAIN, str(self.manifest)), ()
        if changed := identity.differences(stored, version):
            message = f"this holds another {name}, which differs in: {', '.join(changed)}"
            return Problem(message, identity.remedy(stored) or START_AGAIN, str(self.path)), ()
        return None, spoken_for if version == 1 else ()

    def write_manifest(self, identity: Identity) -> None:
        text = _manifest_text(identity)
        if self.checksums.latest(self.manifest) != checksum(text):
            self.checksums.add({self.manifest: checksum(text)})
        if not (self.manifest.exists() and self.manifest.read_bytes() == text):
            with atomic_file(self.manifest) as file:
                file.write(text)

    def _read_manifest(self, contents: Sequence[Path]) -> Claim | None:
        if not self.manifest.is_file():
            return self._job.find_claim(self.path, contents)
        return read_json(self.manifest), contents


def read_json(path: Path) -> dict[str, Any]:
    """Return a manifest, which is empty if it is damaged."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError, RecursionError):
        return {}


def _manifest_text(identity: Identity) -> bytes:
    manifest = {"format_version": FORMAT_VERSION, "identity": identity.entries}
    return json.dumps(manifest, indent=1).encode() + b"\n"


def _remove(path: Path) -> None:
    with write_errors(path):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
