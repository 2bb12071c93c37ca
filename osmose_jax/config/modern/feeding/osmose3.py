"""Feeding in OSMOSE 3, whose accessibility matrix is read by position."""

import dataclasses
import re

import numpy as np

from osmose_jax.config.common.basics import focal_species, species_names
from osmose_jax.config.common.series import as_float32, labelled_table, table_numbers
from osmose_jax.config.common.stages import stage_counts, stages
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.feeding.rations import critical_success, per_step, size_windows
from osmose_jax.config.modern.resources.osmose3 import plankton_groups
from osmose_jax.errors import InputError
from osmose_jax.model.modern import FeedingParams
from osmose_jax.model.tables import Frames, Stages

_MATRIX = "predation.accessibility.file"
DEFAULT_ACCESSIBILITY = 0.8  # what Java means to use without a matrix


@section
def read_feeding(reader: Reader) -> FeedingParams:
    species = focal_species(reader)
    ration = reader.attempt(per_step, "predation.ingestion.rate.max.sp#", species)
    critical = reader.attempt(critical_success)
    windows = reader.attempt(size_windows, species)
    access = reader.attempt(_accessibility)
    reader.require()
    return FeedingParams(ration, critical, np.ones(len(species), np.int32), *windows, *access)


@section
def _accessibility(reader: Reader) -> tuple[Stages, Frames]:
    staging = stages(reader, "predation.accessibility.stage", focal_species(reader))
    predators = int(stage_counts(staging).sum())
    prey = predators + len(plankton_groups(reader))
    if reader.entry(_MATRIX):
        matrix = matrix_by_position(reader, prey, predators)
        warn_if_mislabelled(reader, species_names(reader), stage_counts(staging))
    else:
        reader.warn(
            _MATRIX, None, f"no matrix is given: {DEFAULT_ACCESSIBILITY} is used throughout"
        )
        matrix = np.full((prey, predators), DEFAULT_ACCESSIBILITY)
    matrix = reader.edited(matrix, _MATRIX)
    if matrix.max() > 1:
        reader.warn(_MATRIX, None, "the matrix has shares above 1", "Use fractions, not percent.")
    return staging, Frames(as_float32(matrix[None]), np.zeros(1, np.int32))


def matrix_by_position(reader: Reader, prey: int, predators: int) -> np.ndarray:
    table = labelled_table(reader, _MATRIX)
    rows, columns = len(table.rows), len(table.header.cells) - 1
    detail = (
        f"It has {rows} rows and {columns} columns beside its labels; the model has {prey} prey "
        f"(species by stage, then plankton) and {predators} predators."
    )
    if rows < prey or columns < predators:
        raise InputError(reader.problem(_MATRIX, None, "the matrix is too small", detail))
    if rows > prey or columns not in (predators, prey):  # a square matrix is common and harmless
        message = "the matrix is too large; as in Java, it is read by position, not by label"
        reader.warn(_MATRIX, None, message, detail)
    used = dataclasses.replace(table, rows=table.rows[:prey])
    return table_numbers(used, range(1, predators + 1), reader.row(_MATRIX))


def warn_if_mislabelled(reader: Reader, names: tuple[str, ...], counts: np.ndarray) -> None:
    """Labels have no effect, but one that names another species betrays a wrong order."""

    def plain(label: str) -> str:
        return re.sub(r"[\W_]", "", re.split("[<>]", label)[0]).casefold()

    table = labelled_table(reader, _MATRIX)
    known = set(map(plain, names))
    for labels in (table.header.cells[1:], [row.cells[0] for row in table.rows]):
        for label, name in zip(labels, np.repeat(names, counts), strict=False):
            if plain(label) in known and plain(label) != plain(name):
                message = "as in Java, the matrix is read by position, and its labels disagree"
                reader.warn(_MATRIX, None, message, f"{label!r} stands in the place of {name}.")
                return
