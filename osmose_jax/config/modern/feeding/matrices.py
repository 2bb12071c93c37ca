"""Matrices that are read by label, and may change with the year and the season."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from osmose_jax.config.common.basics import NEVER
from osmose_jax.config.common.series import labelled_table, table_numbers
from osmose_jax.config.formats import text
from osmose_jax.config.formats.tables import Row, Table
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.feeding import positions
from osmose_jax.config.modern.simulation.species import names_by_type, plain
from osmose_jax.config.modern.timing import entries_in_force, first_moment, last_in_force


class Label(NamedTuple):
    """`name`, or `name < bound`."""

    name: str
    bound: float
    position: int


@dataclass(frozen=True, eq=False)
class Matrix:
    key: str
    index: int | None
    file: str
    labels: dict[str, list[Label]]  # of each "row" and each "column"
    values: Float[np.ndarray, "row column"]


def labelled(reader: Reader, matrix: Matrix, axis: str, names: Sequence[str]) -> list[list[Label]]:
    """Return the labels of each name, of which it must have one. OSMOSE 4.4 sorts them by bound."""
    by_name: dict[str, list[Label]] = {}
    by_bound = reader.release.sorts_matrix_labels
    for label in sorted(matrix.labels[axis], key=lambda x: x.bound if by_bound else 0):
        by_name.setdefault(plain(label.name), []).append(label)
    for written, labels in list(by_name.items()):  # another case serves where nothing else does
        for name in (name for name in names if plain(name).casefold() == written.casefold()):
            by_name.setdefault(plain(name), labels)
    if missing := [name for name in names if plain(name) not in by_name]:
        known = {plain(name).casefold() for kind in names_by_type(reader).values() for name in kind}
        known |= {plain(name).casefold() for name in names} | {""}
        spare = [x.name for x in matrix.labels[axis] if plain(x.name).casefold() not in known]
        remedy = f"Add the {axis}."
        if spare:
            remedy += f" These labels match no name: {text.shorten(', '.join(spare), 200)}."
        message = f"{matrix.file} has no {axis} for {', '.join(missing)}"
        reader.error(matrix.key, matrix.index, message, remedy)
    return [by_name.get(plain(name), []) for name in names]


@section
def matrices_in_time(
    reader: Reader, prefix: str, suffix: str
) -> tuple[list[Matrix], Int[np.ndarray, " period"]]:
    """Return `<prefix>.file`, or else the numbered files, and which holds at each step."""
    constant, varying = f"{prefix}.file", f"{prefix}.file.{suffix}"
    numbers = reader.indices(varying)
    if reader.has(constant) or not numbers:
        if numbers:
            reader.warn(varying, numbers[0], f"not used, as {constant} has priority")
        return [_matrix(reader, constant, None)], np.zeros(1, np.int32)
    matrices = [reader.attempt(_matrix, varying, number) for number in numbers]
    in_force = entries_in_force(reader, numbers, prefix, suffix)
    count = in_force.sum(axis=1)
    if not count.all():
        message = f"no matrix applies at {first_moment(reader, count == 0)}"
        reader.error(varying, numbers[-1], message, "Extend the years or the steps of one.")
    if (count > 1).any():
        message = "where several matrices apply, the highest number wins; Java's choice may differ"
        detail = f"They first overlap at {first_moment(reader, count > 1)}."
        reader.warn(varying, numbers[-1], message, detail)
    return matrices, last_in_force(in_force).astype(np.int32)


@section
def _matrix(reader: Reader, key: str, index: int | None) -> Matrix:
    if positions.is_by_position(reader, key):
        *axes, numbers = positions.stages_and_values(reader)
        rows, eaters = ([Label(*stage, at) for at, stage in enumerate(axis)] for axis in axes)
        return Matrix(key, index, reader.file(key).name, {"row": rows, "column": eaters}, numbers)
    table = labelled_table(reader, key, index)
    header = table.header
    for row in table.rows:
        if len(row.cells) > len(header.cells):
            remedy = "Begin the header with a cell above the labels of the rows."
            raise table.error(row, "the row has more cells than the header", remedy)
    # Empty columns, and columns of notes, are passed over.
    cells = [[row.cell(at) for row in table.rows] for at in range(len(header.cells))]
    first = next((at for at, column in enumerate(cells) if any(column)), 0)
    columns = [at for at in range(first + 1, len(cells)) if any(map(text.is_number, cells[at]))]
    labels = {
        "row": [_label(table, row, row.cell(first), i) for i, row in enumerate(table.rows)],
        "column": [_label(table, header, header.cells[at], i) for i, at in enumerate(columns)],
    }
    numbers = table_numbers(table, columns, reader.row(key, index))
    return Matrix(key, index, table.name, labels, reader.edited(numbers, key, index))


def _label(table: Table, row: Row, cell: str, position: int) -> Label:
    name, mark, bound = cell.rpartition("<")
    if not mark:
        return Label(cell, math.inf, position)
    try:
        number = text.parse_number(bound, "," in bound)
    except ValueError:
        number = math.nan
    if math.isnan(number):
        message = f"the label {text.shorten(cell)!r} has no number after <"
        raise table.error(row, message, "Write it as in cod < 0.5.")
    return Label(name.strip(), number if number < NEVER else math.inf, position)
