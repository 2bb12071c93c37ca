"""Sweeps as release 0.1 stored them: a manifest among the parts, and then within results.nc."""

import contextlib
import hashlib
import json
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from osmose_jax import recording
from osmose_jax.runtime.storage.folders import RESULTS_FILE
from osmose_jax.runtime.sweeps.data_files import files_of_points
from osmose_jax.runtime.sweeps.designs import Design
from osmose_jax.runtime.sweeps.identity import corrected_since_format_1
from osmose_jax.runtime.sweeps.points import Basis
from osmose_jax.runtime.sweeps.workspace import Claim, read_json

_MANIFEST = "points/sweep.json"
_LEFTOVERS = (_MANIFEST, "points/failed-[0-9]*.json", "points/*[0-9].*.part", f"{_MANIFEST}.part")


def find_claim(folder: Path, contents: Sequence[Path]) -> Claim | None:
    """Unfinished points come first: a results.nc beside them may be one that they will replace."""
    results, finished = folder / RESULTS_FILE, None
    if results in contents:
        with contextlib.suppress(ValueError, KeyError), recording.open_results(results) as stored:
            finished = json.loads(stored.attrs["sweep_identity"])
    parts = [path for path in contents if path != results]
    if parts and (folder / _MANIFEST).is_file():
        entries = read_json(folder / _MANIFEST)
        version = entries.pop("format_version", None)
        manifest = {"format_version": version, "identity": entries or None}
        return manifest, contents if entries == finished else parts
    return finished and ({"format_version": 1, "identity": finished}, [results])


def identity(basis: Basis, design: Design, entries: Mapping[str, Any]) -> dict[str, Any]:
    """Return a sweep's identity in format 1, given its present `entries`."""
    configuration = basis.model.description.configuration
    points, words = hashlib.sha256(), set[str]()
    for key, (_, column) in design.coordinates().items():
        values = column.tobytes() if column.dtype == float else "\n".join(column).encode()
        points.update(key.encode() + values)
        words.update(() if column.dtype == float else column)
    files = _sums(configuration.files.files)
    for _, named in files_of_points(basis.model, design):
        files |= _sums(named)
    fields = basis.spin_up.checkpoint.fields if basis.spin_up else {}
    return {
        "configuration": hashlib.sha256(configuration.text().encode()).hexdigest(),
        "data files": files,
        "points": points.hexdigest(),
        **{name: entries[name] for name in ("replicates", "seed", "back end", "window")},
        "spin-up": [zlib.crc32(fields[name].tobytes()) for name in sorted(fields)],
        **corrected_since_format_1(basis.model, words),
    }


def remove_leftovers(store: Path) -> None:
    """Once a folder is in the present format, remove what only format 1 read."""
    for path in [path for pattern in _LEFTOVERS for path in store.glob(pattern)]:
        path.unlink()


def _sums(files: Mapping[str, Any]) -> dict[str, int]:
    return {label: zlib.crc32(file.data) for label, file in files.items()}
