"""What the results of a job depend on, and how that differs from what a folder holds."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from osmose_jax.config.formats.files import DataFile
from osmose_jax.model import Model
from osmose_jax.runtime.storage.branching import SpinUp

DATA_FILES, POINT_FILES, PROCESSES = "data files", "files of the points", "processes"
_SHOWN_NAMES = 3
_QUOTA = "constant-catch"


@dataclass(frozen=True)
class Identity:
    """Digests and plain values by name, in a form that JSON keeps.

    `POINT_FILES` may gain files, those of points that had failed. All else must stay as it is.
    """

    entries: Mapping[str, Any]
    in_format_1: Callable[[], Mapping[str, Any]]  # the entries as release 0.1 made them

    def differences(self, stored: Mapping[str, Any], version: object) -> list[str]:
        """Name what tells the stored job from this one."""
        if version == 1:  # it knew no processes, and only some of a sweep's files
            entries = {**self.in_format_1(), PROCESSES: self.entries.get(PROCESSES)}
            return [name for name in entries if _differ_in_common(stored.get(name), entries[name])]
        changed = []
        for name in {**self.entries, **stored}:
            old, new = stored.get(name), self.entries.get(name)
            if isinstance(old or {}, dict) and isinstance(new or {}, dict) and (old or new):
                old, new = old or {}, new or {}
                keys = old if name == POINT_FILES else old | new
                if found := [key for key in keys if old.get(key) != new.get(key)]:
                    shown = ", ".join(found[:_SHOWN_NAMES]) + ", ..." * (len(found) > _SHOWN_NAMES)
                    changed.append(f"{name} ({shown})")
            elif old != new:
                changed.append(name)
        return changed

    def remedy(self, stored: Mapping[str, Any]) -> str:
        """Say which of the user's processes the stored job had and this one lacks, if any."""
        had = stored.get(PROCESSES)
        lacking = sorted(had.keys() - self.entries.get(PROCESSES, {})) if type(had) is dict else []
        if not lacking:
            return ""
        return f"Name the process {', '.join(lacking)} with --process, or in load(processes=...)."


def _differ_in_common(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return any(old[key] != new[key] for key in old.keys() & new.keys())
    return bool(old != new)


def model_identity(model: Model, spin_up: SpinUp | None) -> dict[str, Any]:
    """Return the entries that every job has. The model comes from `with_own_files`."""
    configuration = model.description.configuration
    fields = spin_up.checkpoint.fields if spin_up else {}
    entries: dict[str, Any] = {
        "configuration": digest(configuration.text()),
        DATA_FILES: file_digests(configuration.files.files),
        "spin-up": digest(*(fields[name].tobytes() for name in sorted(fields))),
    }
    if configuration.processes:
        from osmose_jax import processes

        entries[PROCESSES] = dict(processes.identity(configuration.processes))
    return entries


def file_digests(files: Mapping[str, DataFile]) -> dict[str, str]:
    """Know each file by the first place where it is looked for, so that a model may be moved."""
    digests = {file: _digest_of(file) for file in set(files.values())}
    by_name: dict[str, set[str]] = {}
    for label, file in files.items():
        by_name.setdefault(label.partition("|")[0], set()).add(digests[file])
    return {name: " ".join(sorted(by_name[name])) for name in sorted(by_name)}


def _digest_of(file: DataFile) -> str:
    """Return `digest(file.data)`, without holding a large file in memory."""
    return hashlib.sha256(bytes.fromhex(file.checksum)).hexdigest()[:16]


def model_in_format_1(given: Model, own: Model) -> dict[str, Any]:
    """Return the entries of a calibration or a study that format 1 had otherwise.

    It had one digest of all the files that had been read, for the model as given or since.
    """
    stores = (model.description.configuration.files for model in (given, own))
    pooled = digest(*sorted({file.data for store in stores for file in store.files.values()}))
    return {DATA_FILES: pooled} | corrected_since_format_1(own)


def corrected_since_format_1(model: Model, values: Iterable[str] = ()) -> dict[str, Any]:
    """Return an entry that no old folder has, if release 0.1 got such a job's results wrong."""
    texts = (model.description.configuration.text(), *values)
    if model.structure.schedule == "modern" and any(_QUOTA in each.lower() for each in texts):
        return {f"the meaning of {_QUOTA}, which release 0.2 has corrected": True}
    return {}


def digest(*parts: Any) -> str:
    """Digest text, bytes and numbers."""
    whole = hashlib.sha256()
    for part in parts:
        if not isinstance(part, str | bytes):  # to 10 digits: a logarithm's last bit may vary
            part = " ".join(f"{number:.10g}" for number in np.ravel(part))
        whole.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return whole.hexdigest()[:16]
