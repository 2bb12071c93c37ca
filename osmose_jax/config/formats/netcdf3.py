"""Where the values lie in a classic NetCDF file (CDF-1, CDF-2 or CDF-5).

The library does not tell. It reads such a file at a tenth of the speed of a plain read, and gives
zeros for what a truncated one has lost. Call these only on a file that it has opened.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

_TYPES = (None, "i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8")


@dataclass(frozen=True)
class Extent:
    """One variable, as a row of slices along its first axis."""

    dtype: np.dtype
    shape: tuple[int, ...]
    begin: int  # bytes
    stride: int  # bytes between slices, where those of other variables may lie too

    @property
    def end(self) -> int:
        last = self.begin + (self.shape[0] - 1) * self.stride
        return last + _bytes(self.dtype, self.shape[1:]) if self.shape[0] else 0

    def read(self, path: Path, slices: range, count: int) -> np.ndarray:
        """Return the first `count` values of each of these slices."""
        out = np.empty((len(slices), count), self.dtype)
        rows = out.view(np.uint8)
        with path.open("rb", buffering=0) as file:
            for number, row in enumerate(
                rows.reshape(1, -1) if rows.shape[1] == self.stride else rows
            ):
                file.seek(self.begin + (slices.start + number) * self.stride)
                while len(row):
                    if not (done := file.readinto(row.data)):
                        raise OSError(0, "it ends before its last record")
                    row = row[done:]
        return out


def extents(path: Path) -> dict[str, Extent]:
    """Return every variable by name, or none if the file is NetCDF-4."""
    with path.open("rb") as file:
        mark = file.read(4)
        if not mark.startswith(b"CDF"):
            return {}
        header = _Header(file, kind=mark[3])
        records = header.count()
        lengths = [(header.name(), header.count())[1] for _ in header.items()]
        header.skip_attributes()
        found = {}
        for _ in header.items():
            name, shape = header.name(), [lengths[header.count()] for _ in range(header.count())]
            header.skip_attributes()
            dtype, _, begin = header.dtype(), header.count(), header.offset()
            found[name] = dtype, tuple(shape or [1]), begin
    # A length of 0 marks the unlimited axis. A record has a slice of each variable on that axis,
    # padded to 4 bytes unless it is the only one.
    slices = [_bytes(dtype, shape[1:]) for dtype, shape, _ in found.values() if shape[0] == 0]
    record = sum(map(_padded, slices)) if len(slices) > 1 else sum(slices)
    return {
        name: Extent(dtype, shape, begin, _bytes(dtype, shape[1:]))
        if shape[0]
        else Extent(dtype, (records, *shape[1:]), begin, record)
        for name, (dtype, shape, begin) in found.items()
    }


@dataclass(frozen=True)
class _Header:
    file: IO[bytes]
    kind: int  # 1 is classic, 2 has 64-bit offsets, and 5 has 64-bit counts too

    def count(self) -> int:
        return int.from_bytes(self.file.read(8 if self.kind == 5 else 4))

    def offset(self) -> int:
        return int.from_bytes(self.file.read(4 if self.kind == 1 else 8))

    def dtype(self) -> np.dtype:
        return np.dtype(_TYPES[int.from_bytes(self.file.read(4))])

    def name(self) -> str:
        length = self.count()
        return self.file.read(_padded(length))[:length].decode(errors="replace")

    def items(self) -> range:
        self.file.read(4)  # the kind of the list
        return range(self.count())

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.name()
            self.file.seek(_padded(self.dtype().itemsize * self.count()), 1)


def _bytes(dtype: np.dtype, shape: tuple[int, ...]) -> int:
    return dtype.itemsize * math.prod(shape)


def _padded(size: int) -> int:
    return size + -size % 4
