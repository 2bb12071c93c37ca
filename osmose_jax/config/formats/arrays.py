"""Arrays, tables and datasets as the bytes of the files that Java reads."""

from collections.abc import Iterable
from typing import Any

import numpy as np


def series_file(values: Iterable[float]) -> bytes:
    """Return a header, then a row for each value with its number."""
    return _rows([("Time", "Value"), *enumerate(values)])


def map_file(raster: Any) -> bytes:
    """Return a map with its first row first, which is the north. A missing value is NA."""
    numbers: np.ndarray = np.ma.filled(np.ma.asarray(raster, float), np.nan)
    if numbers.ndim != 2:
        raise ValueError(f"a map has rows and columns, but this has the shape {numbers.shape}")
    return _rows(numbers.tolist())


def table_file(frame: Any) -> bytes:
    """Return a pandas table with its labels."""
    rows = zip(frame.index, frame.to_numpy(float).tolist(), strict=True)
    return _rows([("", *frame.columns), *((label, *row) for label, row in rows)])


def netcdf_file(data: Any) -> bytes:
    """Return an xarray array or dataset as NetCDF 3, which every release of Java reads."""
    if not hasattr(data, "data_vars"):
        if data.name is None:
            raise ValueError("the array has no name, which its variable needs")
        data = data.to_dataset()
    return bytes(data.drop_encoding().to_netcdf(engine="scipy"))


def number_text(number: float) -> str:
    """Write a number as Java parses it, without losing a digit."""
    words = {"inf": "Infinity", "-inf": "-Infinity", "nan": "NA"}
    return words.get(text := repr(float(number)), text.removesuffix(".0"))


def _rows(rows: Iterable[Iterable[Any]]) -> bytes:
    def cell(value: Any) -> str:
        if isinstance(value, int | float):
            return number_text(value)
        if set(str(value)) & set(';"\r\n'):
            raise ValueError(f"the label {value!r} has a semicolon, a quote or a line break")
        return str(value)

    return "".join(";".join(map(cell, row)) + "\n" for row in rows).encode()
