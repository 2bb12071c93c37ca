"""Python values as the entries and the data files of a configuration."""

import hashlib
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from osmose_jax.config.formats import arrays
from osmose_jax.config.formats.entries import INCLUDE, Entry, clean_value
from osmose_jax.config.keys import KeyTable, keys_of_any_release
from osmose_jax.config.lookup.versions import current_spelling
from osmose_jax.errors import InputError

MAPPING = "mapping"  # stands for the file of a value that was given in Python

_MASK = "grid.mask.file"
_MAP = re.compile(r"\.map\d+$|\.spatial\.distrib\.|^mpa\.file\.|^grid\.mask\.")
_LAND = -99


def as_text(value: Any) -> str:
    """Write a Python value as it would stand in a file, without losing a digit."""
    if isinstance(value, str):
        return clean_value(re.sub(r"[\r\n]", " ", value))
    if value is None:
        return "null"
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, list | tuple | range):
        return ";".join(map(as_text, value))
    if type(value) is np.ndarray and value.dtype == float and value.size > 100:
        # A series by step repeats each year's value, which is then written only once.
        bits, ranks = np.unique(value.ravel().view(np.int64), return_inverse=True)
        words = list(map(as_text, bits.view(float).tolist()))
        return ";".join([words[rank] for rank in ranks.tolist()])
    if hasattr(value, "__array__"):
        return as_text(np.asarray(value).ravel().tolist())
    return str(value).lower()


def entry_of(spelling: Any, value: Any) -> Entry:
    spelling = str(spelling).strip()
    return Entry(spelling.lower(), as_text(value), spelling, MAPPING, None, ";", ".")


def entries_and_files(
    values: Mapping[str, Any], keys: KeyTable
) -> tuple[list[Entry], dict[str, bytes]]:
    """Return an entry for each key, and the contents of the file that stands for each array.

    A file is named by its contents, so equal maps are one map, as when two keys name one file.
    """
    entries, files, problems = [], {}, []
    for spelling, value in values.items():
        entry = entry_of(spelling, None)
        key = current_spelling(entry.key, keys, {})
        row = keys.find(key or "")
        if entry.key.startswith(INCLUDE):
            remedy = "To change some values of a file, use load(path, overrides)."
            problems.append(entry.problem("a mapping cannot include a file", remedy))
        elif key and row and row.kind == "path" and not isinstance(value, str | os.PathLike | None):
            try:
                data, suffix = _file_of(key, value, keys_of_any_release().find(key) is None)
            except (TypeError, ValueError) as error:
                remedy = "Give a path, an array for a map, a DataFrame or an xarray object."
                problems.append(entry.problem(str(error), remedy))
                continue
            value = f"arrays/{hashlib.sha256(data).hexdigest()[:12]}{suffix}"
            files[value] = data
        elif getattr(value, "ndim", 0) > 1 and min(value.shape) > 1:
            message = f"this key takes a number or a list, and not the shape {value.shape}"
            problems.append(entry.problem(message, "Give the values along one axis."))
        entries.append(entry_of(spelling, value))
    if problems:
        raise InputError(*problems)
    return entries, files


def _file_of(key: str, value: Any, is_own: bool) -> tuple[bytes, str]:
    """A plain array is a map. So it may be for a key that `is_own`, that of a user's process."""
    if hasattr(value, "to_netcdf"):
        return arrays.netcdf_file(value), ".nc"
    if key == _MASK and np.asarray(value).dtype == bool:
        return arrays.map_file(np.where(value, 0, _LAND)), ".csv"
    if hasattr(value, "columns") and not _MAP.search(key):
        return arrays.table_file(value), ".csv"
    if not (is_own or _MAP.search(key)):
        raise ValueError("this file needs labels, which a plain array does not have")
    return arrays.map_file(value), ".csv"
