"""Writes checkpoints. One counts as saved, and an older one goes, only once it is read back."""

import contextlib
import dataclasses
import io
import json
import shutil
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from osmose_jax import __version__
from osmose_jax.disk import files
from osmose_jax.model import Model
from osmose_jax.runtime.engine.batches import Batch
from osmose_jax.runtime.engine.records import HELD_BYTES, Records
from osmose_jax.runtime.storage import checkpoints, orbax_states
from osmose_jax.runtime.storage.checkpoints import KEPT, MANIFEST, Checkpoint, RunInfo


class CheckpointWriter:
    """Writes to a folder that the caller has locked.

    Records are written once, to files that later checkpoints share. `continued` is the
    checkpoint of this folder that the run goes on from; without it the folder is emptied.
    """

    def __init__(
        self, folder: Path, model: Model, info: RunInfo, continued: Checkpoint | None
    ) -> None:
        self.folder, self.info = folder.absolute(), info
        self.saved_step = continued.step if continued else None
        self._model = model
        self._model_files: dict[str, int] = {}
        self._record_files = dict(continued.record_files) if continued else {}
        # These stay listed, so that a restored copy makes the results whole again.
        self._lost = continued.lost_records if continued else ()
        self._unwritten: list[Records] = []
        self._verified: dict[str, tuple[int, int]] = {}  # size and time of each shared file then
        # Checkpoints go first, so that a kill leaves none without the files that it needs.
        for path in sorted(self.folder.iterdir(), reverse=True):
            if checkpoints.OWN_FILE.fullmatch(path.name) and not self._is_needed(path):
                _remove(path)

    def add(self, records: Records) -> None:
        """Take the records that follow those already given."""
        self._unwritten.append(records)
        if sum(part.nbytes for part in self._unwritten) > HELD_BYTES:
            with self._explained():
                self._write_records()

    def save(self, step: int, batch: Batch | None) -> None:
        """Write the states of all replicates, or only the plan of the run if it has not begun."""
        if step != self.saved_step:
            with self._explained():
                self._write_model()
                self._write_records()
                self._verify_shared_files()
                self._write_step(step, batch)
            self.saved_step = step
            with contextlib.suppress(OSError):  # a later save tries again
                self._prune()

    def _write_step(self, step: int, batch: Batch | None) -> None:
        path = self.folder / f"step-{step:06d}"
        partial = files.partial_of(path)
        try:
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            index = {}
            if batch is not None:
                fields = checkpoints.named_fields(batch.state)
                index = orbax_states.write_state(partial / checkpoints.STATE, fields)
                _write_file(partial / checkpoints.OPEN_RECORD, _packed(batch.open_record or {}))
            manifest = {
                "format_version": checkpoints.FORMAT_VERSION,
                "osmose_jax_version": __version__,
                "step": step,
                "ends_run": step == self._model.description.steps,
                "run": dataclasses.asdict(self.info),
                "model": self._model_files,
                "records": self._record_files,
                "state": index,
                "files": checkpoints.folder_checksums(partial),
            }
            manifest["checksum"] = checkpoints.manifest_checksum(manifest)
            _write_file(partial / MANIFEST, json.dumps(manifest, indent=1).encode())
            files.rename(partial, path)
        except BaseException:
            shutil.rmtree(partial, ignore_errors=True)
            raise

    def _write_model(self) -> None:
        """Write it twice, because no state can go on without it."""
        if not self._model_files:
            archive = self._model.description.configuration.to_archive()
            name = f"model-{zlib.crc32(archive):08x}.zip"
            first = self._write_shared(name, archive)
            self._model_files = first | self._write_shared(f"spare-{name}", archive)

    def _write_records(self) -> None:
        if any(len(part.ends) for part in self._unwritten):
            records = Records.join(self._unwritten)
            name = f"records-{records.ends[0]:06d}-{records.ends[-1]:06d}.npz"
            data = _packed(records.sums | {checkpoints.ENDS: records.ends})
            self._record_files |= self._write_shared(name, data)
        self._unwritten = []

    def _write_shared(self, name: str, data: bytes) -> dict[str, int]:
        path = self.folder / name
        if not (path.is_file() and path.read_bytes() == data):  # an earlier checkpoint may need it
            with files.atomic_file(path) as file:
                file.write(data)
        return {name: zlib.crc32(data)}

    def _verify_shared_files(self) -> None:
        """Read back each that is new, or has been touched since it was last read."""
        for name, checksum in (self._model_files | self._record_files).items():
            if name in self._lost:
                continue
            path = self.folder / name
            if not path.exists():
                raise OSError(f"{name} has been removed")
            status = path.stat()
            if self._verified.get(name) != (status.st_size, status.st_mtime_ns):
                if checkpoints.file_checksum(path) != checksum:
                    raise OSError(f"{name} does not read back as it was written")
                self._verified[name] = (status.st_size, status.st_mtime_ns)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = getattr(error, "cause", None) or error.strerror or error
            remedy = files.remedy_for(error.__cause__ if hasattr(error, "cause") else error)
            message = f"cannot write a checkpoint in {self.folder}: {cause}. {remedy}"
            raise files.WriteError(message) from error

    def _is_needed(self, path: Path) -> bool:
        if self.saved_step is None or path.name.endswith(files.PARTIAL):
            return False
        if match := checkpoints.STEP_FOLDER.fullmatch(path.name):
            return int(match[1]) <= self.saved_step
        return "model-" in path.name or path.name in self._record_files

    def _prune(self) -> None:
        for path in checkpoints.step_folders(self.folder)[:-KEPT]:
            with contextlib.suppress(FileNotFoundError, ValueError, KeyError):  # damaged: it goes
                if json.loads((path / MANIFEST).read_bytes())["ends_run"]:
                    continue
            _remove(path)


def _write_file(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        files.sync(file)
    if path.read_bytes() != data:
        raise OSError(f"{path.name} does not read back as it was written")


def _packed(arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def _remove(path: Path) -> None:
    if not path.is_dir():
        path.unlink()
    elif path.name.endswith(files.PARTIAL):
        shutil.rmtree(path, ignore_errors=True)
    else:  # renamed first, so that a kill leaves nothing that looks like a checkpoint
        doomed = files.partial_of(path)
        shutil.rmtree(doomed, ignore_errors=True)
        files.rename(path, doomed)
        shutil.rmtree(doomed, ignore_errors=True)
