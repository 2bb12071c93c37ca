"""What a calibration writes: its values and its history."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from osmose_jax.calibration.parameters import Space, Values
from osmose_jax.calibration.search import Step
from osmose_jax.config.lookup.versions import split_edit
from osmose_jax.disk import atomic_file, write_errors
from osmose_jax.model import Model
from osmose_jax.runtime.storage.folders import RESULTS_FILE

VALUES_FILE, HISTORY_FILE, FIT_FILE = "calibrated.csv", "history.csv", "fit.csv"
LENGTHS_FILE, SKILL_FILE = "fit_lengths.csv", "skill.csv"
PRODUCTS = (VALUES_FILE, HISTORY_FILE, FIT_FILE, LENGTHS_FILE, SKILL_FILE, RESULTS_FILE)
HISTORY_COLUMNS = (
    "generation", "phase", "runs", "seconds", "best_loss", "median_loss", "collapsed", "failed",
)  # fmt: skip


def write_text(path: Path, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode())


def values_text(model: Model, overrides: Values, values: Values, notes: Iterable[str]) -> str:
    """Return `key;value` lines. The parameters that only feed others are kept as comments."""
    keys = model.description.configuration.keys

    def line(key: str, value: np.ndarray) -> str:
        base, edit = split_edit(key)
        return ";".join([keys.spelling(base) + edit, *map(repr, np.ravel(value).tolist())])

    comments = [*notes, *(line(key, v) for key, v in values.items() if key not in overrides)]
    lines = [*(f"# {each}" for each in comments), *(line(*item) for item in overrides.items())]
    return "\n".join(lines) + "\n"


def history_rows(steps: Iterable[Step], space: Space, path: Path) -> Iterator[Step]:
    """Pass the steps on, writing a row for each, so that a search can be watched."""
    with write_errors(path), path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*HISTORY_COLUMNS, *(each.name for each in space.parameters)])
        seconds = 0.0
        for step in steps:
            generation = step.generation
            seconds += generation.seconds
            figures = [generation.losses.min(), np.median(generation.losses)]
            figures += [np.sum(generation.collapsed > 0), np.sum(np.isinf(generation.losses))]
            figures += space.in_model_units(step.mean).tolist()
            counts = [step.number, generation.phase, step.runs, f"{seconds:.1f}"]
            writer.writerow([*counts, *(f"{figure:.7g}" for figure in figures)])
            file.flush()
            yield step
