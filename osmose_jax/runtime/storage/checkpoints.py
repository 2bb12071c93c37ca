"""The checkpoint folder: its format, and how it is written and read. See docs/checkpoints.md.

Files are JSON, NumPy arrays without pickles, Zarr arrays through orbax and the configuration's
ZIP archive, so reading one executes nothing from it. Each has a CRC-32 in the manifest.
"""

import dataclasses
import json
import logging
import re
import shutil
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np

from osmose_jax import __version__
from osmose_jax.disk import PARTIAL, atomic_file
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.records import HELD_BYTES, Records, Sums
from osmose_jax.runtime.engine.threads import Batch
from osmose_jax.runtime.storage.folders import check_format
from osmose_jax.state import State

FORMAT_VERSION = 1
DEFAULT_FOLDER = Path("checkpoints")
KEPT = 3  # besides those that end a run, which branches start from
MANIFEST, STATE, OPEN_RECORD = "checkpoint.json", "state", "open-record.npz"

_STEP_FOLDER = re.compile(r"step-(\d+)")
_OWN_FILE = re.compile(r"(step-\d+|model-[0-9a-f]{8}\.zip|records-\d+-\d+\.npz)(\.part)?")
_ENDS = ".ends"  # among the sums of a records file
logger = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class RunInfo:
    """How the run was asked for, so that `resume` needs to be told nothing."""

    replicates: int
    seed: int
    backend: str
    every: float  # years between checkpoints
    out: str | None
    csv: bool
    first_step: int  # of the run that was branched from, if any
    spin_up_years: float | None  # where the latest branch began
    records_after: int  # earlier records are not part of the results


@dataclass(frozen=True)
class Checkpoint:
    path: Path  # of the step's folder
    step: int
    info: RunInfo
    archive: bytes  # from `Configuration.to_archive`
    fields: dict[str, np.ndarray]  # of the states, by name; empty before the first step
    open_record: Sums | None
    record_files: dict[str, int]  # names and checksums, in order

    def records(self) -> Iterator[Records]:
        for name in self.record_files:
            sums = _read_arrays(self.path.parent / name)
            yield Records(sums.pop(_ENDS), sums)


def field_names(state: State) -> list[str]:
    """Name the leaves of a state, such as `schools.length`."""
    paths = (path for path, _ in jax.tree.leaves_with_path(state))
    return [jax.tree_util.keystr(path, simple=True, separator=".") for path in paths]


def step_folders(folder: Path) -> list[Path]:
    """Return the checkpoints of a folder, oldest first."""
    matches = ((_STEP_FOLDER.fullmatch(path.name), path) for path in folder.iterdir())
    return [path for _, path in sorted((int(match[1]), path) for match, path in matches if match)]


def candidates(path: Path) -> list[Path]:
    """Return the checkpoints that `path` stands for: a folder of them, or just one."""
    found = [path] if (path / MANIFEST).exists() else path.is_dir() and step_folders(path)
    if not found:
        message = "there is no checkpoint here" if path.exists() else "there is no such folder"
        remedy = "Give the folder that `run --checkpoint` wrote."
        raise InputError(Problem(message, remedy, str(path)))
    return found


def read_checkpoint(path: Path) -> Checkpoint:
    """Return the newest checkpoint that is whole, with a warning for each that is not."""
    damage: list[Problem] = []
    for candidate in reversed(candidates(path)):
        try:
            checkpoint = _read(candidate.absolute())
        except (InputError, MemoryError):
            raise
        except Exception as error:  # JSON, ZIP, NumPy and orbax each have errors of their own
            cause = (str(error).splitlines() or [type(error).__name__])[0][:120]
            damage.append(Problem(f"damaged checkpoint ({cause})", file=str(candidate)))
        else:
            for problem in damage:
                logger.warning("%s; falling back to %s", problem, candidate.name)
            return checkpoint
    remedy = "No checkpoint is whole: restore the folder from a copy, or run again."
    raise InputError(*damage[:-1], dataclasses.replace(damage[-1], remedy=remedy))


def _read(path: Path) -> Checkpoint:
    manifest = json.loads((path / MANIFEST).read_bytes())
    check_format(manifest["format_version"], FORMAT_VERSION, path)
    if manifest.pop("checksum") != _manifest_checksum(manifest):
        raise ValueError(f"{MANIFEST} has been altered")
    folder = path.resolve().parent
    for name, checksum in (manifest["model"] | manifest["records"]).items():
        if not _OWN_FILE.fullmatch(name) or _file_checksum(folder / name) != checksum:
            raise ValueError(f"{name} is truncated or altered")
    if altered := manifest["files"].items() - _checksums(path).items():
        raise ValueError(f"{min(altered)[0]} is missing, truncated or altered")
    fields, open_record = {}, None
    if manifest["state"]:
        fields, open_record = _read_state(path, manifest["state"]), _read_arrays(path / OPEN_RECORD)
    return Checkpoint(
        path=path.resolve(),
        step=manifest["step"],
        info=RunInfo(**manifest["run"]),
        archive=(folder / next(iter(manifest["model"]))).read_bytes(),
        fields=fields,
        open_record=open_record or None,
        record_files=manifest["records"],
    )


def _read_state(path: Path, index: dict[str, Any]) -> dict[str, np.ndarray]:
    stored = _checkpointer().restore(path / STATE)
    return {
        name: np.zeros(**entry) if 0 in entry["shape"] else stored[name]
        for name, entry in index.items()
    }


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
        self._model_file: dict[str, int] = {}
        self._record_files = dict(continued.record_files) if continued else {}
        self._unwritten: list[Records] = []
        for path in self.folder.iterdir():
            if _OWN_FILE.fullmatch(path.name) and not self._is_needed(path):
                _remove(path)

    def add(self, records: Records) -> None:
        """Take the records that follow those already given."""
        self._unwritten.append(records)
        if sum(part.nbytes for part in self._unwritten) > HELD_BYTES:
            self._guarded(self._write_records)

    def save(self, step: int, batch: Batch | None) -> None:
        """Write the states of all replicates, or only the plan of the run if it has not begun."""
        if step != self.saved_step:
            self._guarded(self._save, step, batch)
            self.saved_step = step
            self._prune()

    def _save(self, step: int, batch: Batch | None) -> None:
        self._write_model()
        self._write_records()
        path = self.folder / f"step-{step:06d}"
        partial = path.with_name(path.name + PARTIAL)
        try:
            partial.mkdir()
            manifest = {
                "format_version": FORMAT_VERSION,
                "osmose_jax_version": __version__,
                "step": step,
                "ends_run": step == self._model.description.steps,
                "run": dataclasses.asdict(self.info),
                "model": self._model_file,
                "records": self._record_files,
                "state": _write_state(partial, batch) if batch else {},
                "files": _checksums(partial),
            }
            manifest["checksum"] = _manifest_checksum(manifest)
            with atomic_file(partial / MANIFEST) as file:
                file.write(json.dumps(manifest, indent=1).encode())
            partial.rename(path)
        finally:
            shutil.rmtree(partial, ignore_errors=True)

    def _write_model(self) -> None:
        if not self._model_file:
            archive = self._model.description.configuration.to_archive()
            name = f"model-{zlib.crc32(archive):08x}.zip"
            with atomic_file(self.folder / name) as file:
                file.write(archive)
            self._model_file = {name: zlib.crc32(archive)}

    def _write_records(self) -> None:
        if any(len(part.ends) for part in self._unwritten):
            records = Records.join(self._unwritten)
            path = self.folder / f"records-{records.ends[0]:06d}-{records.ends[-1]:06d}.npz"
            _write_arrays(path, records.sums | {_ENDS: records.ends})
            self._record_files[path.name] = _file_checksum(path)
        self._unwritten = []

    def _guarded(self, write: Any, *arguments: Any) -> None:
        try:
            write(*arguments)
        except (OSError, ValueError) as error:  # orbax reports a full disk as a ValueError
            known = re.search(r"No space left on device|File too large|quota exceeded", str(error))
            cause = known[0] if known else getattr(error, "strerror", None) or error
            advice = (
                "" if self.saved_step is None else " The earlier ones are intact: resume later."
            )
            raise OSError(
                f"cannot write a checkpoint in {self.folder}: {cause}.{advice}"
            ) from error

    def _is_needed(self, path: Path) -> bool:
        if self.saved_step is None or path.name.endswith(PARTIAL):
            return False
        if match := _STEP_FOLDER.fullmatch(path.name):
            return int(match[1]) <= self.saved_step
        return path.name.startswith("model") or path.name in self._record_files

    def _prune(self) -> None:
        for path in step_folders(self.folder)[:-KEPT]:
            try:
                if json.loads((path / MANIFEST).read_bytes())["ends_run"]:
                    continue
            except (OSError, ValueError, KeyError):
                pass  # a damaged one goes too
            _remove(path)


def _write_state(path: Path, batch: Batch) -> dict[str, Any]:
    fields = dict(zip(field_names(batch.state), jax.tree.leaves(batch.state), strict=True))
    filled = {name: each for name, each in fields.items() if each.size}  # orbax refuses the rest
    _checkpointer().save(path / STATE, filled)
    _write_arrays(path / OPEN_RECORD, batch.open_record or {})
    return {name: {"shape": each.shape, "dtype": each.dtype.name} for name, each in fields.items()}


def _checkpointer() -> Any:
    import orbax.checkpoint as ocp

    return ocp.Checkpointer(ocp.PyTreeCheckpointHandler(use_compression=False))


def _write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    with atomic_file(path) as file:
        np.savez(file, **arrays)


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _checksums(folder: Path) -> dict[str, int]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): _file_checksum(path) for path in files}


def _file_checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())


def _manifest_checksum(manifest: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(manifest).encode())


def _remove(path: Path) -> None:
    if not path.is_dir():
        path.unlink()
    elif path.name.endswith(PARTIAL):
        shutil.rmtree(path, ignore_errors=True)
    else:  # renamed first, so that a kill leaves nothing that looks like a checkpoint
        doomed = path.with_name(path.name + PARTIAL)
        shutil.rmtree(doomed, ignore_errors=True)
        shutil.rmtree(path.rename(doomed), ignore_errors=True)
