"""Before 4.3 the accessibility matrix is read by position, and its labels are free text."""

import math
import re

import numpy as np

from osmose_jax.config.common.series import labelled_table
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.feeding.osmose3 import matrix_by_position, warn_if_mislabelled
from osmose_jax.config.modern.simulation.species import consumers, names_by_type, plain

MATRIX = "predation.accessibility.file"

_THRESHOLDS = "predation.accessibility.stage.threshold.sp#"

Stage = tuple[str, float]  # a species' name, and the bound that its schools are below


def is_by_position(reader: Reader, key: str) -> bool:
    """A matrix whose labels name every species, in more rows than fit, was written for 4.3."""
    if key != MATRIX or not reader.release.matrix_by_position:
        return False
    if reader.indices(_THRESHOLDS):
        return True
    names = {plain(name) for kind in names_by_type(reader).values() for name in kind}
    labels = [plain(re.sub("<.*", "", row.cell(0))) for row in labelled_table(reader, key).rows]
    if len(labels) <= len(names) or not names <= set(labels):
        return True
    message = "the matrix is read by its labels, as from 4.3 on: its rows do not fit the stages"
    reader.warn(key, None, message, f"Java's release of these files needs {_THRESHOLDS}.")
    return False


def stages_and_values(reader: Reader) -> tuple[list[Stage], list[Stage], np.ndarray]:
    """Return the stage of each row and of each column, and the matrix."""
    names = names_by_type(reader)
    eaters = names["focal"] + names["background"]
    bounds = [
        [*np.maximum.accumulate(reader.get(_THRESHOLDS, index, np.zeros(0))), math.inf]
        for index in consumers(reader)
    ]
    predators = [(name, bound) for name, own in zip(eaters, bounds, strict=True) for bound in own]
    prey = predators + [(name, math.inf) for name in names["resource"]]
    values = matrix_by_position(reader, len(prey), len(predators))
    warn_if_mislabelled(reader, eaters, np.array([len(own) for own in bounds]))
    return prey, predators, reader.edited(values, MATRIX)
