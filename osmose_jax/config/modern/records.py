"""Fields that change in time, from NetCDF files: which files, and which record at each step."""

import posixpath
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from osmose_jax.config.common.basics import steps_per_year
from osmose_jax.config.common.rasters import fits_better_upside_down
from osmose_jax.config.common.series import as_float32, check_size, warn_if_looping
from osmose_jax.config.formats import limits
from osmose_jax.config.formats.files import DataFile
from osmose_jax.config.formats.netcdf import open_netcdf
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.movement.placing import distinct_rows
from osmose_jax.errors import InputError
from osmose_jax.model import Grid

_FILL = 1e19  # undeclared fill values lie above, and any real value far below


class Source(NamedTuple):
    """The keys of one field."""

    file_key: str
    variable_key: str
    rate_key: str  # records in a year
    number: int  # the # of the keys


@dataclass(frozen=True, eq=False)
class Field:
    """A variable, over all its files."""

    at_sea: Float[np.ndarray, "record cell"]  # NaN where it has no value
    positive: Bool[np.ndarray, "row column"]  # in some record, on land too


@section
def read_field(reader: Reader, source: Source, grid: Grid) -> Field:
    variable = reader.get(source.variable_key, source.number)
    files = matching_files(reader, source.file_key, source.number)
    reader.require()
    parts = reader.map(_stored, files, variable, grid)
    if len(parts) == 1:
        return parts[0]
    check_size(reader, sum(part.at_sea.size for part in parts))
    positive = np.logical_or.reduce([part.positive for part in parts])
    return Field(np.concatenate([part.at_sea for part in parts]), positive)


@section
def matching_files(reader: Reader, key: str, index: int) -> tuple[DataFile, ...]:
    """The last part of a path is a regular expression. Failing that, the path is taken as it is."""
    if not reader.has(key, index):
        raise InputError(reader.missing(key, index))
    folder, pattern = posixpath.split(reader.get(key, index))
    try:
        matches = re.compile(pattern).fullmatch
    except (re.error, OverflowError, RecursionError):
        return (reader.file(key, index),)
    names = [name for name in reader.names_in(folder or ".", key, index) if matches(name)]
    if len(names) > limits.PARAMETER_FILES:
        message = f"the pattern matches more than {limits.PARAMETER_FILES} files"
        raise InputError(reader.problem(key, index, message, "Merge them."))
    if len({len(name) for name in names}) > 1 and names != sorted(names, key=_by_number):
        message = "as in Java, the files are joined in alphabetical order, so 10 comes before 2"
        reader.warn(key, index, message, "Write their numbers with leading zeros.")
    files = tuple(reader.file(key, index, posixpath.join(folder, name)) for name in names)
    return files or (reader.file(key, index),)


@section
def record_of_step(reader: Reader, source: Source, records: int) -> Int[np.ndarray, " period"]:
    """Return the record at each step of a loop: (t div (n div f)) mod records, for f in a year."""
    key, index, per_year = source.rate_key, source.number, steps_per_year(reader)
    rate = reader.get(key, index)
    reader.require()
    if rate > per_year:
        message = f"there are more records in a year than its {per_year} steps"
        raise InputError(reader.problem(key, index, message, "Average the records by step."))
    steps = per_year // rate
    if records > 1 and (per_year % rate or records % rate):
        detail = (
            f"Each of the {records} records lasts {steps} steps, so they start again after "
            f"{records * steps / per_year:.4g} years."
        )
        reader.warn(key, index, "as in Java, the records drift against the calendar", detail)
    else:
        warn_if_looping(reader, source.file_key, index, records * steps)
    return np.arange(records, dtype=np.int32).repeat(steps)


def compare_masks(reader: Reader, source: Source, field: Field, grid: Grid, outcome: str) -> None:
    """Warn if a field's land is not the grid's. `outcome` says what becomes of a gap at sea."""
    gaps = int((~(field.at_sea >= 0)).any(axis=0).sum())
    # A field that is positive everywhere has no mask of its own.
    stranded = 0 if field.positive.all() else int(field.positive[~grid.sea].sum())
    details = []
    if gaps:
        details.append(f"{gaps} of {grid.sea.sum()} sea cells are missing or negative: {outcome}.")
    if stranded:
        details.append(f"{stranded} land cells have values, which are not used.")
    if details and fits_better_upside_down(field.positive, grid):
        details.append("It fits better upside down: rows are matched by position, not latitude.")
    if details:
        message = "the mask of this file differs from the grid's"
        reader.warn(source.file_key, source.number, message, " ".join(details))


def distinct_records(field: Field) -> tuple[np.ndarray, Int[np.ndarray, " record"]]:
    """Return the records that differ, and the place of each record among them."""
    return distinct_rows(np.where(np.isnan(field.at_sea), np.float32("nan"), field.at_sea + 0))


@section
def _stored(reader: Reader, file: DataFile, variable: str, grid: Grid) -> Field:
    with open_netcdf(file) as source:
        shape = source.shape(variable)
        if not 2 <= len(shape) <= 4 or shape[-2:] != grid.sea.shape or 0 in shape:
            message = f"its shape is {shape}, but the grid's is {grid.sea.shape}"
            raise source.error(variable, message, "Its axes must be (time, row, column).")
        first_layer = np.s_[:, 0] if len(shape) == 4 else ...
        stored = source.values(variable, decode=True, part=first_layer)
    stored = stored.reshape(-1, *grid.sea.shape)
    stored = np.where(np.abs(stored) < _FILL, stored, np.nan)
    return Field(as_float32(stored[:, grid.sea]), (stored > 0).max(axis=0))


def _by_number(name: str) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)
