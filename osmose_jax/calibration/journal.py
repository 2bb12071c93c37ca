"""The stored state of a search: one small file for each generation.

An optimiser is never stored. It is rebuilt by telling it the stored generations again, so the
files hold plain arrays and do not depend on the version of any library.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.disk import prove_writable
from osmose_jax.runtime.sweeps.workspace import Workspace

GENERATIONS = "generations"
PATTERN = f"{GENERATIONS}/[0-9]*.npz"


class Generation(NamedTuple):
    phase: int
    progress: float  # share of the phase that came before it
    runs: int
    seconds: float
    offsets: Float[np.ndarray, "candidate searched"]  # as the optimiser drew them
    losses: Float[np.ndarray, " candidate"]  # infinite where a run failed
    collapsed: Float[np.ndarray, " candidate"]  # species, averaged over the replicates
    # Only the smoother's have these. They are NaN where a run failed.
    misfits: Float[np.ndarray, "candidate datum"] = np.zeros((0, 0))
    simulated: Float[np.ndarray, "candidate value"] = np.zeros((0, 0))


class Journal:
    """The generations in a workspace, numbered from 1."""

    def __init__(self, workspace: Workspace, with_misfits: bool, folder: str = GENERATIONS) -> None:
        self._workspace = workspace
        self._folder = prove_writable(workspace.store / folder)
        self._fields = Generation._fields[: None if with_misfits else -2]
        self.stored: dict[int, Generation] = {}  # those that were found whole
        for path in sorted(self._folder.glob("[0-9]*.npz")):
            arrays = workspace.load_arrays(path, self._fields, "its generation")
            if arrays is not None and path.stem.isdecimal():
                values: list[Any] = [array if array.ndim else array.item() for array in arrays]
                self.stored[int(path.stem)] = Generation(*values)

    def add(self, number: int, generation: Generation) -> None:
        arrays = {name: getattr(generation, name) for name in self._fields}
        self._workspace.save_arrays(self._path(number), arrays)

    def drop_after(self, number: int) -> None:
        for later in sorted((each for each in self.stored if each > number), reverse=True):
            self._path(later).unlink()
            del self.stored[later]

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:06d}.npz"
