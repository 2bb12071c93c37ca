"""The finished points of an unfinished sweep, and their assembly into results.nc."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax import recording
from osmose_jax.disk import atomic_file, netcdf, prove_writable
from osmose_jax.disk.spreadsheets import csv_text
from osmose_jax.recording.cf import without_dates
from osmose_jax.runtime.engine.records import HELD_BYTES
from osmose_jax.runtime.storage.folders import RESULTS_FILE
from osmose_jax.runtime.sweeps.designs import Design
from osmose_jax.runtime.sweeps.points import TaskResult
from osmose_jax.runtime.sweeps.sensitivity import mean_responses
from osmose_jax.runtime.sweeps.workspace import Workspace

if TYPE_CHECKING:
    import xarray as xr

FOLDER = "points"
PATTERN = f"{FOLDER}/points-[0-9]*.nc"
_OF_THE_FILE = ("format_version", "sweep_identity")  # attributes that no block has

logger = logging.getLogger("osmose_jax")


class Parts:
    """One small file for each group of finished points.

    Args:
        workspace: The sweep's, open.
        design: Its points.
        attrs: Those of results.nc, apart from what the points give.
        extends: A results.nc of this sweep is there. Its points are kept, unless they failed.
    """

    def __init__(
        self, workspace: Workspace, design: Design, attrs: Mapping[str, Any], extends: bool
    ) -> None:
        self._workspace, self._design, self._attrs = workspace, design, attrs
        self._folder = prove_writable(workspace.store / FOLDER)
        self.finished: set[int] = set()
        self.failures: dict[int, str] = {}  # in this call
        self._labels, self._files = _BlockLabels(), list[Path]()
        for path in sorted(workspace.store.glob(PATTERN)):
            self._recover(path)
        self._earlier: list[int] = []  # the points that are taken from results.nc
        if extends:
            with recording.open_results(workspace.out) as earlier:
                sound = np.flatnonzero(earlier["failure"].values == "").tolist()
            self._earlier = [point for point in sound if point not in self.finished]
            self.finished.update(self._earlier)

    def add(self, outcome: TaskResult) -> None:
        for block in outcome.blocks:
            path = self._folder / f"points-{block['point'].values[0]:08d}.nc"
            with self._workspace.writing(path) as staged:
                netcdf.save_dataset(block, staged)
            self._note(path, block)
        self.failures |= outcome.failures

    def causes(self) -> np.ndarray:
        """Return why each point failed, or an empty text."""
        causes = np.full(len(self._design), "", object)
        causes[list(self.failures)] = list(self.failures.values())
        return causes

    def assemble(self) -> None:
        """Write results.nc, one part at a time. Where points differ in shape, NaN fills in."""
        with contextlib.closing(self._earlier_blocks()) as blocks:  # type: ignore[type-var]
            if (block := next(blocks, None)) is not None:
                self._labels.add(block)
        out, indices = self._workspace.out, self._indices()
        coords: dict[Any, Any] = {
            "point": np.arange(len(self._design)),
            **self._design.coordinates(),
            "failure": ("point", self.causes()),
            **self._labels.uneven_indexes(),
            **indices.coords,
        }
        with (
            self._workspace.writing(out / RESULTS_FILE) as staged,
            recording.ResultsWriter(staged.parent, coords, self._attrs) as writer,
        ):
            for block in self._blocks():
                writer.write(self._labels.conform(block))
            table = out / "sensitivity.csv"
            table.unlink(missing_ok=True)  # that of a sweep which is being overwritten
            if indices:
                writer.write(indices)
                _write_table(indices["sensitivity"], table)
            writer.finish()

    def _indices(self) -> xr.Dataset:
        import xarray as xr

        if self._design.sample is None:
            return xr.Dataset()
        responses = xr.concat(map(mean_responses, self._blocks()), "point", join="outer")
        return self._design.sample.indices(responses.reindex(point=np.arange(len(self._design))))

    def _blocks(self) -> Iterator[xr.Dataset]:
        yield from self._earlier_blocks()
        yield from map(netcdf.load_dataset, sorted(self._files))

    def _earlier_blocks(self) -> Iterator[xr.Dataset]:
        """Cut results.nc into blocks like those that it was made of."""
        if not self._earlier:
            return
        with recording.open_results(self._workspace.out) as results:
            indices = results["sensitivity"].dims if "sensitivity" in results else ()
            points = results.drop_dims(indices).drop_vars(["failure", *self._design.columns])
            points = without_dates(points)
            added = {*self._attrs, *_OF_THE_FILE}
            points.attrs = {k: v for k, v in results.attrs.items() if k not in added}
            size = max(1, HELD_BYTES * len(self._design) // points.nbytes)
            for start in range(0, len(self._earlier), size):
                yield points.isel(point=self._earlier[start : start + size]).load()

    def _recover(self, path: Path) -> None:
        if not self._workspace.recover(path, "its points"):
            return
        try:
            self._note(path, netcdf.load_dataset(path))
        except (OSError, RuntimeError, ValueError, KeyError):  # before it had a checksum
            logger.warning("%s is damaged; its points will be run again", path)
            path.unlink()

    def _note(self, path: Path, block: xr.Dataset) -> None:
        self.finished.update(block["point"].values.tolist())
        self._labels.add(block)
        self._files.append(path)


class _BlockLabels:
    """The distinct sets of coordinates among the blocks. Most sweeps have one."""

    def __init__(self) -> None:
        self._kinds: list[xr.Dataset] = []

    def add(self, block: xr.Dataset) -> None:
        kind = _indexed(block).coords.to_dataset().drop_vars("point").assign_attrs(block.attrs)
        if not any(kind.identical(known) for known in self._kinds):
            self._kinds.append(kind)

    def uneven_indexes(self) -> dict[str, np.ndarray]:
        """Return all the labels of each dimension that is not the same in every block."""
        unions = {}
        for dim in {str(dim) for kind in self._kinds for dim in kind.dims}:
            if not self._agree(dim):
                labels = np.concatenate([kind[dim].values for kind in self._kinds if dim in kind])
                ordered = np.array(list(dict.fromkeys(labels.tolist())))
                unions[dim] = np.sort(ordered) if labels.dtype.kind in "if" else ordered
        return unions

    def conform(self, block: xr.Dataset) -> xr.Dataset:
        """Drop the coordinates and attributes that would be untrue of other points."""
        if len(self._kinds) == 1:
            return block
        untrue = [name for name in block.coords if name not in block.dims and not self._agree(name)]
        block = _indexed(block).drop_vars(untrue)
        block.attrs = {
            name: value
            for name, value in block.attrs.items()
            if all(np.array_equal(kind.attrs.get(name), value) for kind in self._kinds)  # type: ignore[arg-type]
        }
        return block

    def _agree(self, name: Any) -> bool:
        first = self._kinds[0].variables.get(name)
        return all(name in kind and kind.variables[name].equals(first) for kind in self._kinds)


def _indexed(block: xr.Dataset) -> xr.Dataset:
    """Number the rows and columns of maps, so that grids of several sizes can be aligned."""
    bare = {dim: np.arange(size) for dim, size in block.sizes.items() if dim not in block.coords}
    return block.assign_coords(bare)


def _write_table(indices: xr.DataArray, path: Path) -> None:
    table = indices.to_dataset("statistic").to_dataframe(["response", "component", "parameter"])
    with atomic_file(path) as file:
        file.write(csv_text(table, index=True).encode())
