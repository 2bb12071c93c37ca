"""What a calibration writes: its values, its history and the table of its fit."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from osmose_jax.calibration import losses
from osmose_jax.calibration.class_targets import OfClass
from osmose_jax.calibration.objective import Objective, Score, mean_sample
from osmose_jax.calibration.parameters import Space, Values
from osmose_jax.calibration.quantities import Recorded, Sample
from osmose_jax.calibration.search import Step
from osmose_jax.calibration.targets import Target
from osmose_jax.config.lookup.versions import split_edit
from osmose_jax.disk import atomic_file, write_errors
from osmose_jax.model import Model
from osmose_jax.runtime.storage.folders import RESULTS_FILE

VALUES_FILE, HISTORY_FILE, FIT_FILE = "calibrated.csv", "history.csv", "fit.csv"
PRODUCTS = (VALUES_FILE, HISTORY_FILE, FIT_FILE, RESULTS_FILE)
HISTORY_COLUMNS = (
    "generation", "phase", "runs", "seconds", "best_loss", "median_loss", "collapsed", "failed",
)  # fmt: skip
FIT_COLUMNS = (
    "variable", "species", "from_year", "to_year", "target", "min", "max",
    "simulated", "sd", "ratio", "inside", "loss",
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


def fit_rows(
    objective: Objective, samples: Sequence[Sample], score: Score
) -> Iterator[Mapping[str, Any]]:
    """Yield a row for each value observed. A target's loss stands in its first row."""
    for target, cost in zip(objective.targets, score.costs, strict=True):
        labels = {"variable": target.variable, "species": target.species}
        for position, row in enumerate(list(_comparisons(target, samples)) or [{}]):
            yield labels | row | ({} if position else {"loss": cost})
    for name, share in zip(objective.model.description.species, score.collapsed, strict=True):
        if share:
            loss = Score(np.zeros(0), share).loss
            yield {"variable": "collapse", "species": name, "simulated": share, "loss": loss}


def _comparisons(target: Target, samples: Sequence[Sample]) -> Iterator[dict[str, Any]]:
    quantity, loss = target.quantity, losses.LOSSES[target.loss]
    if not isinstance(quantity, Recorded | OfClass) or loss in losses.WITHOUT_DATA:
        return
    means, year = quantity(mean_sample(samples)), samples[0].steps_per_year
    if means.shape[1] > 1:
        return
    each = np.array([quantity(sample)[:, 0] for sample in samples])
    spreads = each.std(axis=0, ddof=1) if len(samples) > 1 else np.full(len(means), math.nan)
    for span, observed, (mean,), sd in zip(
        quantity.spans, target.observed, means, spreads, strict=True
    ):
        is_interval = loss in losses.OF_INTERVALS
        value, low, high = (math.nan, *observed) if is_interval else (*observed, *target.interval)
        if np.isnan([value, low, high]).all():
            continue
        is_inside = bool(np.isfinite(mean) and not (mean < low or mean > high))
        yield {
            "from_year": span[0] / year,
            "to_year": span[1] / year,
            "target": value,
            "min": low,
            "max": high,
            "simulated": mean,
            "sd": sd,
            "ratio": mean / value if value else math.nan,
            "inside": None if np.isnan([low, high]).all() else is_inside,
        }
