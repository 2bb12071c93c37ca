"""One variable of an ocean model over all its files, read a year at a time on the model's grid."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float

from osmose_jax.building.ocean import units
from osmose_jax.building.ocean.calendars import Timeline
from osmose_jax.building.ocean.columns import Column, column_of
from osmose_jax.building.ocean.layout import Layout
from osmose_jax.building.ocean.regridding import Sea, Weights
from osmose_jax.building.ocean.request import Depth, Kind, Reading
from osmose_jax.building.ocean.windows import Window, Windows
from osmose_jax.config.formats.files import NETCDF_MARKS
from osmose_jax.disk.netcdf import open_dataset
from osmose_jax.errors import InputError, Problem, listed

_BLOCK = 1_000_000  # values that are read at once


@contextlib.contextmanager
def opened(path: Path) -> Iterator[xr.Dataset]:
    """Open a file for a block that does nothing but read it."""
    if not path.is_file():
        message = "this is a folder" if path.is_dir() else "there is no such file"
        raise InputError(Problem(message, "Name the NetCDF files.", str(path)))
    is_open = False
    try:
        with path.open("rb") as file:
            if not file.read(4).startswith(NETCDF_MARKS):
                raise InputError(Problem("this is not a NetCDF file", "Check the path.", str(path)))
        with open_dataset(path) as dataset:
            is_open = True
            yield dataset
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError) as error:
        if is_open and isinstance(error, ValueError | TypeError):  # no fault of the file's
            raise
        message = f"the file cannot be read ({getattr(error, 'strerror', None) or error})"
        raise InputError(Problem(message, "Copy or download it again.", str(path))) from None


class Files:
    """The files that the user named. Those without any of the variables may describe the grid."""

    def __init__(self, paths: Sequence[Path], names: set[str], sea: Sea, how: Reading) -> None:
        self.how, self.windows = how, Windows(sea)
        self.holding: dict[str, list[Path]] = {name: [] for name in names}
        self.others: list[Path] = []
        self._maps: dict[str, None] = {}
        known: set[str] = set()
        for path in paths:
            with opened(path) as dataset:
                _require_whole(path, dataset)
                known |= {*map(str, dataset.variables)}
                self._maps |= {str(x): None for x in dataset.data_vars if dataset[x].ndim > 1}
                for name in (own := names.intersection(dataset.variables)):
                    self.holding[name].append(path)
                self.others += [] if own else [path]
        remedy = f"They have {listed(self._maps, 40) or 'no maps'}."
        absent = [("--variable", name) for name in sorted(names - known)]
        absent += [("--units", name) for name in sorted(how.units.keys() - known)]
        if absent:
            raise InputError(*(Problem(f"no file has {x!r}", remedy, key=key) for key, x in absent))

    def layouts(self, name: str) -> Iterator[tuple[Path, Layout]]:
        with contextlib.ExitStack() as stack:
            grids = [stack.enter_context(opened(path)) for path in self.others[:20]]
            for path in self.holding[name]:
                with opened(path) as dataset:
                    yield path, Layout(str(path), dataset, name, grids, self.how)


def _require_whole(path: Path, dataset: xr.Dataset) -> None:
    """The library reads zeros past the end of a classic file whose download was cut short."""
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    variables = dataset.variables.values()
    needed = sum(x.size * np.dtype(x.encoding.get("dtype", "i1")).itemsize for x in variables)
    if is_classic and path.stat().st_size < needed:
        raise InputError(Problem("the file is cut short", "Copy or download it again.", str(path)))


@dataclass(frozen=True, eq=False)
class Piece:
    """The variable in one file."""

    path: Path
    time: str | None  # the names of its dimensions
    vertical: str | None
    plane: tuple[str, ...]
    window: Window
    column: Column | None  # of the levels that are read
    levels: slice
    land: np.ndarray  # by level and cell, or less
    conversion: units.Conversion


class Year(NamedTuple):
    """Means over each step, in t/km2, degrees Celsius or the unit of oxygen."""

    values: Float[np.ndarray, "step cell"]
    within: Float[np.ndarray, " step"]  # the source's own integral over the model's sea (x km2)
    wet_area: Float[np.ndarray, " step"]  # km2 that this integral covers


class Source:
    """A variable at one range of depths. It also counts what it had to mend."""

    def __init__(self, files: Files, name: str, kind: Kind, depth: Depth) -> None:
        self.name, self.kind, self.depth, self.how = name, kind, depth, files.how
        self.pieces: list[Piece] = []
        stamps = []
        for path, layout in files.layouts(name):
            try:
                self.pieces.append(self._piece(path, layout, files.windows.of(layout)))
            except units.UnitError as error:
                raise layout.error(*error.args) from None
            stamps.append(layout.stamps())
        self.timeline = Timeline.joining(name, stamps, self.how.fill_gaps)
        self.filled = self.partly = 0  # sea cells, in the worst record
        self.has_negatives = self.has_gaps = self.has_zeros = False
        self.window = self.pieces[self.timeline.file[0]].window  # the one that is drawn
        self._sums = np.zeros((2, self.window.used.sum()))  # of the values there, and their weights

    @property
    def mean_map(self) -> np.ndarray:
        """The mean of all that has been read, on the source's own cells."""
        return self._sums[0] / np.where(self._sums[1] > 0, self._sums[1], np.nan)

    def forget_map(self) -> None:
        self._sums[:] = 0

    def year(self, year: int, steps: int) -> Year:
        shares = self.timeline.shares(year, steps).tocsc()
        needed = np.flatnonzero(np.diff(shares.indptr))
        found = np.zeros((steps, len(self.window.regridder.sea.area) + 2))
        for file in np.unique(self.timeline.file[needed]):
            records = needed[self.timeline.file[needed] == file]
            piece = self.pieces[file]
            for block, maps in self._maps(piece, records):
                rows = [self._regridded(piece, *each) for each in zip(block, maps, strict=True)]
                found += shares[:, block] @ np.array(rows)
                if piece.window is self.window:
                    weights = shares[:, block].sum(axis=0)
                    self._sums += weights @ np.array([np.nan_to_num(maps), ~np.isnan(maps)])
        return Year(found[:, :-2], found[:, -2], found[:, -1])

    def _piece(self, path: Path, layout: Layout, window: Window) -> Piece:
        conversion = units.conversion(self.name, layout.variable.attrs, self.kind, self.how)
        column = column_of(layout, window)
        if column is None and conversion.by_volume and math.isinf(self.depth.bottom):
            message = "it is a concentration in one layer, whose thickness the file does not give"
            remedy = f"Give the depths that it holds for, as in --depth {self.name}=0-50."
            raise layout.error(message, remedy)
        if column is not None and not np.nanmax(column.bottom) > self.depth.top:
            message = f"its layers end at {np.nanmax(column.bottom):g} m, above {self.depth.name}"
            raise layout.error(message, "Give another --depth.")
        levels = slice(0, 1) if column is None else column.levels(self.depth)
        land = np.zeros(1, bool)
        if (mask := layout.field("mask_rho", "tmask")) is not None:
            land = ~(window.read(mask[levels] if mask.ndim == 3 else mask) > 0)
        column = column and column[levels]
        for last in self.pieces[-1:]:  # many files of one run need only one copy of these
            land = last.land if np.array_equal(land, last.land) else land
            if column and last.column and np.array_equal(column.bottom, last.column.bottom, True):
                column = last.column
        axes = layout.time, layout.vertical, layout.plane
        return Piece(path, *axes, window, column, levels, land, conversion)

    def _maps(self, piece: Piece, records: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield blocks of records, each with its values by record and source cell."""
        size = piece.window.used.size * (piece.levels.stop - piece.levels.start)
        count = max(1, _BLOCK // size)
        with opened(piece.path) as dataset:
            variable = dataset.variables[self.name]
            kept = {piece.time, piece.vertical, *piece.plane}
            variable = variable.isel({dim: 0 for dim in variable.dims if dim not in kept})
            variable = variable.isel({piece.vertical: piece.levels} if piece.vertical else {})
            dims = [dim for dim in variable.dims if dim not in piece.plane]
            for block in np.split(records, range(count, len(records), count)):
                part = variable.isel({piece.time: self.timeline.place[block]} if piece.time else {})
                values = piece.window.read(part, piece.plane)
                values = values.swapaxes(0, 1) if dims == [piece.vertical, piece.time] else values
                yield (
                    block,
                    self._flattened(piece, values.reshape(len(block), -1, values.shape[-1])),
                )

    def _flattened(self, piece: Piece, values: np.ndarray) -> np.ndarray:
        if self.how.missing is not None:
            values[np.isclose(values, self.how.missing, rtol=1e-6, atol=0)] = np.nan
        values = np.where(piece.land, np.nan, values)
        self.has_gaps |= bool(np.isnan(values).any())
        self.has_zeros |= bool((values == 0).all(axis=0).any())
        values = piece.conversion.factor * values + piece.conversion.offset
        if self.kind != "temperature":
            self.has_negatives |= bool((values < 0).any())
            values = np.maximum(values, 0)
        if piece.column is None:
            metres = self.depth.bottom - self.depth.top if piece.conversion.by_volume else 1
            return values[:, 0] * metres
        if self.kind == "biomass":
            return piece.column.total(values, self.depth, piece.conversion.by_volume)
        return piece.column.mean(values, self.depth)

    def _regridded(self, piece: Piece, record: int, values: np.ndarray) -> np.ndarray:
        weights: Weights | None = piece.window.regridder.weights(~np.isnan(values))
        if weights is None:
            message = (
                f"record {self.timeline.place[record]} has no value in or beside the model's sea"
            )
            remedy = "Records count from 0. Check the file's place and its mark for missing values."
            raise InputError(Problem(message, remedy, str(piece.path), None, self.name))
        self.filled, self.partly = max((self.filled, self.partly), (weights.filled, weights.partly))
        values = np.nan_to_num(values)
        return np.r_[weights.mean @ values, weights.wet_area @ values, weights.wet_area.sum()]
