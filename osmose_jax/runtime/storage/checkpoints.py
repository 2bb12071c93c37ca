"""The checkpoint folder: its format, and how it is read. See docs/checkpoints.md.

Files are JSON, Zarr arrays, NumPy arrays without pickles and the configuration's ZIP archive, so
reading one executes nothing from it. Each has a CRC-32 in the manifest.
"""

import contextlib
import dataclasses
import errno
import json
import logging
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np

from osmose_jax.config import Configuration
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.engine.records import Records, Sums
from osmose_jax.runtime.storage import orbax_states
from osmose_jax.runtime.storage.folders import check_format
from osmose_jax.state import State

FORMAT_VERSION = 3
KEPT = 3  # checkpoints, besides those that end a run, which branches start from
MANIFEST, STATE, OPEN_RECORD = "checkpoint.json", "state", "open-record.npz"
ENDS = ".ends"  # among the sums of a records file
STEP_FOLDER = re.compile(r"step-(\d+)")
OWN_FILE = re.compile(r"(step-\d+|(spare-)?model-[0-9a-f]{8}\.zip|records-\d+-\d+\.npz)(\.part)?")

# These say nothing of the checkpoint, and falling back would delete it.
_PASSING_ERRORS = {errno.EACCES, errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ESTALE}
_DAMAGED = "is missing, truncated or altered"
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
    hardware: dict[str, str] | None = None  # what `backend` came to mean, for the record
    folder: str | None = None  # where the checkpoints were when `out` was chosen; since format 3
    processes: dict[str, str] | None = None  # the user's own, with a hash of the code of each


@dataclass(frozen=True)
class Checkpoint:
    path: Path  # of the step's folder
    step: int
    info: RunInfo
    archive: bytes  # from `Configuration.to_archive`
    fields: dict[str, np.ndarray]  # of the states, by name; empty before the first step
    open_record: Sums | None
    record_files: dict[str, int]  # names and checksums, in order
    lost_records: tuple[str, ...] = ()  # those of the files that are missing or damaged

    @property
    def records_after(self) -> int:
        """The step after which no record is lacking."""
        return max([self.info.records_after, *map(_last_step, self.lost_records)])

    def configuration(self, processes: Iterable[Any]) -> Configuration:
        """Return the run's configuration, with these processes of the user's."""
        folder = self.path.parent
        return Configuration.from_archive(self.archive, processes=processes, folder=folder)

    def records(self) -> Iterator[Records]:
        for name in self.record_files:
            if _last_step(name) > self.records_after:
                sums = _read_arrays(self.path.parent / name)
                yield Records(sums.pop(ENDS), sums)


def named_fields(state: State) -> dict[str, Any]:
    """Return the leaves of a state in order, by names such as `schools.length`."""
    leaves = jax.tree.leaves_with_path(state)
    return {jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in leaves}


def step_folders(folder: Path) -> list[Path]:
    """Return the checkpoints of a folder, oldest first."""
    matches = ((STEP_FOLDER.fullmatch(path.name), path) for path in folder.iterdir())
    return [path for _, path in sorted((int(match[1]), path) for match, path in matches if match)]


def candidates(path: Path) -> list[Path]:
    """Return the checkpoints that `path` stands for: a folder of them, or just one."""
    found = [path] if (path / MANIFEST).exists() else path.is_dir() and step_folders(path)
    if not found:
        message = "there is no checkpoint here" if path.exists() else "there is no such folder"
        remedy = "Give the folder that `run --checkpoint` wrote."
        raise InputError(Problem(message, remedy, str(path)))
    return found


def process_names(path: Path) -> set[str]:
    """Return the user's processes in the newest readable manifest, without reading a state."""
    for candidate in reversed(candidates(path)):
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            run = json.loads((candidate / MANIFEST).read_bytes())["run"]
            return set(run.get("processes") or ())
    return set()


def read_checkpoint(path: Path) -> Checkpoint:
    """Return the newest checkpoint that is whole, with a warning for each that is not.

    If the last few all need a damaged file of records, return the newest whose state is whole.
    """
    damage: list[Problem] = []
    best: Checkpoint | None = None
    for age, candidate in enumerate(reversed(candidates(path))):
        if best is not None and age >= KEPT:
            break
        try:
            checkpoint = _read(candidate.absolute())
        except (InputError, MemoryError):
            raise
        except Exception as error:  # JSON, ZIP, NumPy and Zarr each have errors of their own
            if getattr(error, "errno", None) in _PASSING_ERRORS:
                raise
            cause = (str(error).splitlines() or [type(error).__name__])[0][:120]
        else:
            if best is None or not checkpoint.lost_records:
                best, passed_over = checkpoint, list(damage)
            if not checkpoint.lost_records:
                break
            cause = f"{checkpoint.lost_records[0]} {_DAMAGED}"
        damage.append(Problem(f"damaged checkpoint ({cause})", file=str(candidate)))
    if best is None:
        remedy = "No checkpoint is whole: restore the folder from a copy, or run again."
        raise InputError(*damage[:-1], dataclasses.replace(damage[-1], remedy=remedy))
    for problem in passed_over:
        logger.warning("%s; falling back to %s", problem, best.path.name)
    return best


def _read(path: Path) -> Checkpoint:
    manifest = json.loads((path / MANIFEST).read_bytes())
    check_format(manifest["format_version"], FORMAT_VERSION, path)
    if manifest.pop("checksum") != manifest_checksum(manifest):
        raise ValueError(f"{MANIFEST} has been altered")
    folder, models, records = path.resolve().parent, manifest["model"], manifest["records"]
    if not all(map(OWN_FILE.fullmatch, models | records)):
        raise ValueError(f"{MANIFEST} names a file that is no part of a checkpoint")
    model = next((name for name in models if _is_whole(folder / name, models[name])), None)
    if model is None:
        raise ValueError(f"{next(iter(models))} {_DAMAGED}")
    if altered := manifest["files"].items() - folder_checksums(path).items():
        raise ValueError(f"{min(altered)[0]} {_DAMAGED}")
    fields, open_record = _read_state(path, manifest)
    return Checkpoint(
        path=path.resolve(),
        step=manifest["step"],
        info=RunInfo(**manifest["run"]),
        archive=(folder / model).read_bytes(),
        fields=fields,
        open_record=open_record or None,
        record_files=records,
        lost_records=tuple(name for name in records if not _is_whole(folder / name, records[name])),
    )


def _read_state(path: Path, manifest: dict[str, Any]) -> tuple[dict[str, np.ndarray], Sums]:
    """Return the fields of the states, and the sums of the open record."""
    if not manifest["files"]:
        return {}, {}
    if manifest["format_version"] == 2:  # one file held both
        fields, prefix = _read_arrays(path / "state.npz"), "open-record."
        names = [name for name in fields if name.startswith(prefix)]
        return fields, {name.removeprefix(prefix): fields.pop(name) for name in names}
    is_ocdbt = manifest["format_version"] == 1
    fields = orbax_states.read_state(path / STATE, manifest["state"], is_ocdbt)
    return fields, _read_arrays(path / OPEN_RECORD)


def _last_step(records_file: str) -> int:
    return int(Path(records_file).stem.rpartition("-")[2])


def _is_whole(path: Path, checksum: int) -> bool:
    try:
        return file_checksum(path) == checksum
    except OSError as error:
        if error.errno in _PASSING_ERRORS:
            raise
        return False


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def folder_checksums(folder: Path) -> dict[str, int]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): file_checksum(path) for path in files}


def file_checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())


def manifest_checksum(manifest: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(manifest).encode())
