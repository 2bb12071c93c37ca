"""The finished points of an unfinished sweep, and their assembly into results.nc."""

import json
import logging
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from osmose_jax import recording
from osmose_jax.disk import atomic_file, netcdf, prove_writable
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.storage.folders import check_format
from osmose_jax.runtime.sweeps.designs import Design
from osmose_jax.runtime.sweeps.points import Outcome
from osmose_jax.runtime.sweeps.sensitivity import mean_responses

FORMAT_VERSION = 1
FOLDER, MANIFEST = "points", "sweep.json"

_PART = re.compile(r"(points|failed)-\d+\.(nc|json)(\.part)?")
logger = logging.getLogger("osmose_jax")


class Parts:
    """A folder, locked by the caller, with one small file for each group of finished points.

    `identity` says which sweep it belongs to. A dictionary in it may gain or lose entries.
    """

    def __init__(self, folder: Path, identity: Mapping[str, Any], overwrite: bool) -> None:
        self.folder = folder
        self.failures: dict[int, str] = {}
        self.finished: set[int] = set()  # failures included
        self._layout = _Layout()
        prove_writable(folder, MANIFEST)
        if self._files() and (differences := self._differences(identity)):
            if not overwrite:
                message = f"an unfinished sweep is here, which differs in its {differences}"
                remedy = "Repeat its command, choose another folder, or give --overwrite."
                raise InputError(Problem(message, remedy, str(folder)))
            self._empty()
        with atomic_file(folder / MANIFEST) as file:
            file.write(json.dumps({"format_version": FORMAT_VERSION, **identity}).encode())
        for path in self._files():
            self._recover(path)

    def add(self, outcome: Outcome) -> None:
        for block in outcome.blocks:
            netcdf.save_dataset(block, self.folder / f"points-{block['point'].values[0]:08d}.nc")
            self._note(block)
        if outcome.failures:
            with atomic_file(self.folder / f"failed-{min(outcome.failures):08d}.json") as file:
                file.write(json.dumps(outcome.failures).encode())
            self._note_failures(outcome.failures)

    def assemble(self, design: Design, out: Path, attrs: Mapping[str, Any]) -> Path:
        """Write results.nc, one part at a time. Where points differ in shape, NaN fills in."""
        failures = np.full(len(design), "", object)
        failures[list(self.failures)] = list(self.failures.values())
        indices = self._indices(design)
        coords: dict[Any, Any] = {
            "point": np.arange(len(design)),
            **design.coordinates(),
            "failure": ("point", failures),
            **self._layout.uneven_indexes(),
            **indices.coords,
        }
        with recording.ResultsWriter(out, coords, attrs) as writer:
            for block in self._blocks():
                writer.write(self._layout.conform(block))
            table = out / "sensitivity.csv"
            table.unlink(missing_ok=True)  # that of a sweep which is being overwritten
            if indices:
                writer.write(indices)
                _write_table(indices["sensitivity"], table)
            return writer.finish()

    def remove(self) -> None:
        self._empty()
        (self.folder / MANIFEST).unlink()
        if not any(self.folder.iterdir()):
            self.folder.rmdir()

    def _indices(self, design: Design) -> xr.Dataset:
        if design.sample is None:
            return xr.Dataset()
        responses = xr.concat(map(mean_responses, self._blocks()), "point", join="outer")
        return design.sample.indices(responses.reindex(point=np.arange(len(design))))

    def _files(self) -> list[Path]:
        return sorted(path for path in self.folder.iterdir() if _PART.fullmatch(path.name))

    def _empty(self) -> None:
        for path in self._files():
            path.unlink()

    def _blocks(self) -> Iterator[xr.Dataset]:
        return (netcdf.load_dataset(path) for path in self._files() if path.suffix == ".nc")

    def _differences(self, identity: Mapping[str, Any]) -> str:
        try:
            stored = dict(json.loads((self.folder / MANIFEST).read_bytes()))
        except (OSError, TypeError, ValueError):
            return f"{MANIFEST}, missing or damaged"
        check_format(stored.get("format_version"), FORMAT_VERSION, self.folder / MANIFEST)
        return differences(stored, identity)

    def _recover(self, path: Path) -> None:
        try:
            if path.suffix == ".nc":
                self._note(netcdf.load_dataset(path))
            elif path.suffix == ".json":
                self._note_failures({int(k): v for k, v in json.loads(path.read_bytes()).items()})
            else:
                path.unlink()  # a write that was cut short
        except PermissionError:
            raise
        except (OSError, RuntimeError, ValueError, KeyError):
            logger.warning("%s is damaged; its points will be run again", path)
            path.unlink()

    def _note(self, block: xr.Dataset) -> None:
        self.finished.update(block["point"].values.tolist())
        self._layout.add(block)

    def _note_failures(self, failures: Mapping[int, str]) -> None:
        self.failures |= failures
        self.finished.update(failures)


def differences(stored: Mapping[str, Any], identity: Mapping[str, Any]) -> str:
    """Name what tells two sweeps apart; empty if they are the same."""

    def differ(old: Any, new: Any) -> bool:
        if isinstance(old, dict) and isinstance(new, dict):
            return any(old[key] != new[key] for key in old.keys() & new.keys())
        return bool(old != new)

    return ", ".join(name for name, value in identity.items() if differ(stored.get(name), value))


class _Layout:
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
        table.to_csv(file)
