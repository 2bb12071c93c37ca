"""The stored state of a search: a manifest, and one small file for each generation.

An optimiser is never stored. It is rebuilt by telling it the stored generations again, so the
files hold plain arrays and do not depend on the version of any library.
"""

import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.disk import atomic_file, prove_writable
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.storage.folders import check_format

FORMAT_VERSION = 1
MANIFEST = "calibration.json"
GENERATIONS = "generations"

_START_AGAIN = "Choose another folder, or give --overwrite to start again."


class Generation(NamedTuple):
    phase: int
    progress: float  # share of the phase that came before it
    runs: int
    seconds: float
    offsets: Float[np.ndarray, "candidate searched"]  # as the optimiser drew them
    losses: Float[np.ndarray, " candidate"]  # infinite where a run failed
    collapsed: Float[np.ndarray, " candidate"]  # species, averaged over the replicates


class Journal:
    """The generations in a folder that `claim` has accepted."""

    def __init__(self, folder: Path) -> None:
        self._folder = prove_writable(folder / GENERATIONS)

    def __iter__(self) -> Iterator[Generation]:
        """Yield the generations up to the first that is missing or damaged: it is run again."""
        number = 1
        while (generation := self._read(number)) is not None:
            yield generation
            number += 1
        for path in self._folder.glob("*.npz"):
            if path.stem.isdecimal() and int(path.stem) >= number:
                path.unlink()

    def add(self, number: int, generation: Generation) -> None:
        with atomic_file(self._path(number)) as file:
            np.savez(file, **generation._asdict())

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:06d}.npz"

    def _read(self, number: int) -> Generation | None:
        try:
            with self._path(number).open("rb") as file, np.load(file) as stored:
                arrays = [stored[name] for name in Generation._fields]
        except (FileNotFoundError, zipfile.BadZipFile, KeyError, ValueError, EOFError):
            return None
        return Generation(*(array if array.ndim else array.item() for array in arrays))


def check_folder(folder: Path, identity: Mapping[str, Any], products: Sequence[str]) -> None:
    """Refuse a folder that holds another calibration, or files that this one would replace."""
    manifest = folder / MANIFEST
    if manifest.exists():
        stored = _read_manifest(manifest)
        if changed := [name for name, value in identity.items() if stored.get(name) != value]:
            message = f"this holds another calibration, which differs in: {', '.join(changed)}"
            raise InputError(Problem(message, _START_AGAIN, str(folder)))
    elif taken := [name for name in (*products, GENERATIONS) if (folder / name).exists()]:
        raise InputError(Problem("it is already there", _START_AGAIN, str(folder / taken[0])))


def claim(
    folder: Path, identity: Mapping[str, Any], products: Sequence[str], overwrite: bool
) -> None:
    """Mark a locked folder as this calibration's. With `overwrite`, clear what another left."""
    prove_writable(folder, MANIFEST, *products)
    if overwrite:
        old = [*(folder / GENERATIONS).glob("[0-9]*.npz"), *(folder / name for name in products)]
        for path in old:
            path.unlink(missing_ok=True)
    with atomic_file(folder / MANIFEST) as file:
        manifest = {"format_version": FORMAT_VERSION, "identity": identity}
        file.write(json.dumps(manifest, indent=1).encode() + b"\n")


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["format_version"]
    except (ValueError, KeyError, TypeError):
        raise InputError(Problem("the file is damaged", _START_AGAIN, str(path))) from None
    check_format(version, FORMAT_VERSION, path)
    identity = manifest.get("identity")
    return identity if isinstance(identity, dict) else {}
