"""Forcing as arrays that are read on demand, and the choice of what is held in memory instead."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from osmose_jax.config.formats import limits
from osmose_jax.config.formats.contents import DataFile, LargeFile
from osmose_jax.config.formats.netcdf import NetCDF, as_input_errors, classic_extent, open_netcdf
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.disk.checksums import checksum
from osmose_jax.model import Grid
from osmose_jax.model.stored import Stored, StoredFrames
from osmose_jax.model.tables import Frames

FILL = 1e19  # undeclared fill values lie above, and any real value far below
BLOCK_BYTES = 2**21  # read at once, so that the processor's cache holds them
SLAB_BYTES = 2**25  # the most that is read at once from a file whose chunks span many records

Values = np.ndarray | Stored


class Variable(Stored):
    """The sea cells of one file's variable, as (record, layer, cell) or else (record, cell).

    Its axes in the file are (time, layer, row, column), of which the first two may be absent.
    """

    def __init__(
        self,
        file: DataFile,
        source: NetCDF,
        name: str,
        grid: Grid,
        layers: Sequence[int] | None = None,
        *,
        records: int | None = None,
        decodes: bool = True,
    ) -> None:
        """Describe the variable, whose shape the caller has checked. Nothing is read yet.

        Args:
            file: Which is open as `source`.
            layers: Those to take. None takes the first, and leaves out its axis.
            records: How many of the first to take; by default all.
            decodes: Whether to unpack it, and to put NaN for missing values and fill values.
        """
        axes = source.shape(name)
        records = records or (axes[0] if len(axes) > 2 else 1)
        if records > limits.YEARS * limits.STEPS_PER_YEAR:
            raise source.error(name, f"it has {records:,} records", "Check its axes.")
        self.file, self.name = file, name
        self.shape = (records, *(() if layers is None else (len(layers),)), int(grid.sea.sum()))
        self._sea, self._layers, self._axes = grid.sea, tuple(layers or (0,)), len(axes)
        self._decodes = decodes
        marks = source.marks(name) if decodes else np.zeros(0)
        self._is_encoded, extent = marks is None, classic_extent(file, name)
        self._marks = [] if marks is None else marks[np.abs(marks) < FILL].tolist()
        is_plain = extent and extent.dtype.kind == "f" and len(axes) > 2 and not self._is_encoded
        self._extent = extent if is_plain else None  # if it can be read without the library
        self._record_shape = (max(self._layers) + 1, *grid.sea.shape)
        record_bytes = math.prod(self._record_shape) * source.value_bytes(name)
        self.chunk = min(source.chunk_length(name), records) if len(axes) > 2 else 1
        self._block = max(1, BLOCK_BYTES // record_bytes)
        self._slab = max(1, SLAB_BYTES // record_bytes)
        self._kept: tuple[range, np.ndarray] | None = None  # a slab that was only partly wanted
        self._whole: np.ndarray | None = None

    @property
    def passes(self) -> int:
        """How often each chunk is unpacked on the way through the file."""
        return math.ceil(self.chunk / self._slab)

    def keep_if_small(self, source: NetCDF) -> None:
        """Read it now, while the file is open: opening takes longer than reading so little."""
        if len(self) <= self._block:
            self._whole = self._raster(source, range(len(self)))

    def origin(self) -> Hashable:
        return self.file.identity, self.name, self._layers, self._decodes, digest(self._sea)

    def rasters(self) -> Iterator[tuple[int, Float[np.ndarray, "record layer row column"]]]:
        """Yield all the records in blocks, each after the number of its first.

        They have the land, the layers up to the last that is taken, and undeclared fill values.
        """
        spans = self._spans(0, len(self))
        count = 1 if self._extent or self.chunk > self._block else 8  # opening is slow
        while some := list(itertools.islice(spans, count)):
            with self._opened() as raster:  # not across a yield, since it locks
                slabs = [(span.start, raster(span)) for span in some]
            for first, slab in slabs:
                for start in range(0, len(slab), self._block):
                    block = slab[start : start + self._block]
                    block = block.astype(block.dtype.newbyteorder("="), copy=False)
                    yield first + start, self._without_marks(block)

    def read(self, first: int, out: np.ndarray) -> None:
        stop, kept = first + len(out), self._kept
        if kept is not None and first in kept[0]:
            part = kept[1][first - kept[0].start :][: len(out)]
            out[: len(part)] = part
            first, out = first + len(part), out[len(part) :]
        if first < stop:
            layers = np.array(self._layers)[:, None] * self._sea.size
            cells = (layers + np.flatnonzero(self._sea)).reshape(self.shape[1:])
            with self._opened() as raster:
                for span in self._spans(first, stop):
                    if span.stop > stop:
                        kept = span, np.empty((len(span), *cells.shape), self.dtype)
                        self._at_sea(raster(span), cells, kept[1])
                        out[span.start - first :] = kept[1][: stop - span.start]
                    else:
                        part = out[span.start - first : span.stop - first]
                        self._at_sea(raster(span), cells, part)
        self._kept = kept if kept is not None and stop in kept[0] else None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": None, "_whole": None}

    def _spans(self, first: int, stop: int) -> Iterator[range]:
        """A chunk is unpacked whole, so spans end where chunks do, even if that is past `stop`."""
        chunks = max(1, self._block // self.chunk)
        while first < stop:
            whole = min(first // self.chunk + chunks, math.ceil(stop / self.chunk)) * self.chunk
            end = min(whole, first + self._slab, len(self))
            yield range(first, end)
            first = end

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Callable[[range], np.ndarray]]:
        """Yield a function from records to their values, as (record, layer, row, column)."""
        if (whole := self._whole) is not None:
            yield lambda span: whole[span.start : span.stop]
        elif (extent := self._extent) is not None:
            assert isinstance(self.file, LargeFile)
            count = math.prod(shape := self._record_shape)
            with as_input_errors(self.file), self.file.unchanged() as path:
                yield lambda span: extent.read(path, span, count).reshape(-1, *shape)
        else:
            with open_netcdf(self.file) as source:
                source.stream(self.name)
                yield functools.partial(self._raster, source)

    def _raster(self, source: NetCDF, span: range) -> np.ndarray:
        part = np.s_[span.start : span.stop, : self._record_shape[0]][: self._axes - 2]
        stored = source.values(self.name, self._is_encoded, part or ...)
        return stored.reshape(-1, *self._record_shape)

    def _without_marks(self, values: np.ndarray) -> np.ndarray:
        for mark in self._marks:
            if (is_marked := values == mark).any():
                np.copyto(values, np.nan, where=is_marked)
        return values

    def _at_sea(self, raster: np.ndarray, cells: np.ndarray, out: np.ndarray) -> None:
        flat = raster.reshape(len(raster), -1)
        if flat.dtype == out.dtype:
            self._without_marks(np.take(flat, cells, 1, out, "clip"))  # which needs no buffer
        else:
            with np.errstate(over="ignore"):
                out[...] = self._without_marks(np.take(flat, cells, 1, mode="clip"))
        if self._decodes and not (out.min() > -FILL and out.max() < FILL):
            np.putmask(out, np.abs(out) >= FILL, np.nan)


class Joined(Stored):
    """Arrays laid end to end."""

    def __init__(self, parts: Sequence[Values]) -> None:
        self._parts, self._ends = tuple(parts), np.cumsum([len(part) for part in parts])
        self.shape = (int(self._ends[-1]), *parts[0].shape[1:])

    def origin(self) -> Hashable:
        return tuple(part if isinstance(part, Stored) else digest(part) for part in self._parts)

    def read(self, first: int, out: np.ndarray) -> None:
        while len(out):
            rank = int(np.searchsorted(self._ends, first, "right"))
            part, count = self._parts[rank], min(len(out), int(self._ends[rank]) - first)
            start = first - int(self._ends[rank]) + len(part)
            if isinstance(part, Stored):
                part.read(start, out[:count])
            else:
                out[:count] = part[start : start + count]
            first, out = first + count, out[count:]


class Adjusted(Stored):
    """An array after `adjust(frames, first, *arguments)`, which changes them in place."""

    def __init__(self, source: Stored, adjust: Callable[..., None], *arguments: np.ndarray) -> None:
        self._source, self._adjust, self._arguments = source, adjust, arguments
        self.shape = source.shape

    def origin(self) -> Hashable:
        return self._source, self._adjust, *map(digest, self._arguments)

    def read(self, first: int, out: np.ndarray) -> None:
        self._source.read(first, out)
        self._adjust(out, first, *self._arguments)


def blocks(values: Values) -> Iterator[np.ndarray]:
    """Yield the frames in order, a few at a time."""
    count = max(1, 8 * BLOCK_BYTES // (values.dtype.itemsize * math.prod(values.shape[1:])))
    return (values[first : first + count] for first in range(0, len(values), count))


def frames_of(values: Stored, index: Int[np.ndarray, "period ..."]) -> Frames:
    """Read the forcing now if it is short. Otherwise it is read as the run goes."""
    if values.size * values.dtype.itemsize <= limits.HELD_FORCING_BYTES:
        return Frames(values[:], index)
    return StoredFrames(values, index)


def warn_of_chunks(reader: Reader, key: str, index: int | None, parts: Sequence[Variable]) -> None:
    if (worst := max(parts, key=lambda part: part.passes)).passes > 2:
        remedy = (
            f"Each chunk of {worst.name} spans {worst.chunk} records, and is unpacked "
            f"{worst.passes} times. Copy it with `nccopy -c time/1 OLD.nc NEW.nc`, giving the "
            "name of its time axis."
        )
        reader.warn(key, index, "the file is stored in a way that makes it slow to read", remedy)


def digest(array: np.ndarray) -> Hashable:
    """Return what only equal arrays have in common. What is broadcast counts once."""
    distinct = array[tuple(slice(None if stride else 1) for stride in array.strides)]
    return array.shape, array.dtype.str, checksum(distinct.tobytes())
