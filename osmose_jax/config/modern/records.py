"""Fields that change in time, from NetCDF files: which files, and which record at each step."""

import posixpath
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from osmose_jax.config.common.basics import steps_per_year
from osmose_jax.config.common.forcing import FILL, Joined, Values, Variable, blocks, warn_of_chunks
from osmose_jax.config.common.projection import REMEDY, continued
from osmose_jax.config.common.rasters import fits_better_upside_down
from osmose_jax.config.common.series import check_size, warn_if_looping
from osmose_jax.config.formats import limits
from osmose_jax.config.formats.files import DataFile
from osmose_jax.config.formats.netcdf import open_netcdf
from osmose_jax.config.formats.notes import Findings, noted
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Grid

_HELD_SHARE = 16  # a variable this far below the limit of held forcing is read only once


class Source(NamedTuple):
    """The keys of one field."""

    file_key: str
    variable_key: str
    rate_key: str  # records in a year
    number: int  # the # of the keys


@dataclass(frozen=True, eq=False)
class Field:
    """A variable, over all its files."""

    at_sea: Values  # by record and cell; NaN where it has no value
    positive: Bool[np.ndarray, "row column"]  # in some record, on land too
    lacking: Bool[np.ndarray, "row column"]  # missing or negative in some record


@section
def read_field(reader: Reader, source: Source, grid: Grid) -> Field:
    return _field(reader, variables(reader, source, grid), grid)


def variables(
    reader: Reader, source: Source, grid: Grid, by_layer: bool = False
) -> tuple[Variable, ...]:
    """Return the variable of each file: with all its layers, or else only its first."""
    number = None if by_layer else source.number
    name = reader.get(source.variable_key, number)
    files = matching_files(reader, source.file_key, source.number)
    reader.require()
    parts = reader.map(_variable, files, name, grid, by_layer, len(files) == 1)
    warn_of_chunks(reader, source.file_key, number, parts)
    return tuple(parts)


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
    held = limits.HELD_FILE_BYTES // max(len(names), 1)  # a long series is often a file a year
    files = tuple(reader.file(key, index, posixpath.join(folder, name), held) for name in names)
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
    index_of_step = np.arange(records, dtype=np.int32).repeat(steps)
    if records > 1 and (per_year % rate or records % rate):
        detail = (
            f"Each of the {records} records lasts {steps} steps, so they start again after "
            f"{records * steps / per_year:.4g} years."
        )
        reader.warn(key, index, "as in Java, the records drift against the calendar", detail)
    else:
        index_of_step = continued(reader, source.file_key, index, index_of_step, per_year)
        warn_if_looping(reader, source.file_key, index, len(index_of_step), REMEDY)
    return index_of_step


def compare_masks(reader: Reader, source: Source, field: Field, grid: Grid, outcome: str) -> None:
    """Warn if a field's land is not the grid's. `outcome` says what becomes of a gap at sea."""
    gaps = int(field.lacking[grid.sea].sum())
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
    places: dict[bytes, int] = {}
    place: list[int] = []
    for block in blocks(field.at_sea):
        plain = np.where(np.isnan(block), np.float32("nan"), block + 0)
        place += [places.setdefault(record.tobytes(), len(places)) for record in plain]
        if len(places) * block.shape[1] > limits.ARRAY_VALUES:
            message = f"{len(places):,} or more different maps are too many to hold in memory"
            raise InputError(Problem(message, "Use fewer records, or a coarser grid."))
    distinct = np.frombuffer(bytearray().join(places), np.float32).reshape(len(places), -1)
    return distinct, np.array(place, np.int32)


@section
def _variable(
    reader: Reader, file: DataFile, name: str, grid: Grid, by_layer: bool, is_alone: bool
) -> Variable:
    with open_netcdf(file) as source:
        shape = source.shape(name)
        if not 2 <= len(shape) <= 4 or shape[-2:] != grid.sea.shape or 0 in shape:
            message = f"its shape is {shape}, but the grid's is {grid.sea.shape}"
            remedy = f"Its axes must be (time, {'layer, ' * by_layer}row, column)."
            raise source.error(name, message, remedy)
        count = shape[1] if by_layer and len(shape) == 4 else 1
        check_size(reader, count * grid.sea.size)
        variable = Variable(file, source, name, grid, range(count) if by_layer else None)
        if is_alone:
            variable.keep_if_small(source)
    return variable


@section
def _field(reader: Reader, parts: tuple[Variable, ...], grid: Grid) -> Field:
    def survey() -> Findings:
        positive, sound = np.zeros(grid.sea.shape, bool), np.ones(grid.sea.shape, bool)
        for _, block in (each for part in parts for each in part.rasters()):
            is_real = block < FILL
            positive |= ((block > 0) & is_real).any(axis=(0, 1))
            sound &= ((block >= 0) & is_real).all(axis=(0, 1))
        return {"positive": positive, "lacking": ~sound}

    found = noted([part.file for part in parts], ("field", parts[0].name), survey)
    joined = Joined(parts)
    is_short = joined.size * joined.dtype.itemsize * _HELD_SHARE <= limits.HELD_FORCING_BYTES
    return Field(joined[:] if is_short else joined, **found)


def _by_number(name: str) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)
