"""The tables by which a fit is judged: each observation beside the model, and the model's skill."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.calibration import losses
from osmose_jax.calibration.comparisons import Comparison
from osmose_jax.calibration.objective import Objective, Score, mean_sample
from osmose_jax.calibration.quantities import Sample
from osmose_jax.calibration.reporting import FIT_FILE, LENGTHS_FILE, SKILL_FILE, write_text
from osmose_jax.calibration.skill import skill_table
from osmose_jax.disk.spreadsheets import csv_text

if TYPE_CHECKING:
    import pandas as pd

_LABELS = ("variable", "species", "from_year", "to_year")
FIT_COLUMNS = (
    *_LABELS, "target", "min", "max", "simulated", "sd", "ratio", "inside", "loss",
    "survey", "time", "catchability", "low", "high", "held_out",
)  # fmt: skip
LENGTH_COLUMNS = (*_LABELS, "time", "from_length", "target", "simulated", "low", "high", "held_out")
BAND = (0.05, 0.95)


class Fit(NamedTuple):
    values: "pd.DataFrame"  # fit.csv
    lengths: "pd.DataFrame"  # fit_lengths.csv
    skill: "pd.DataFrame"  # skill.csv

    def write(self, out: Path) -> None:
        """fit.csv comes last, as it marks a finished calibration."""
        for name, table in ((LENGTHS_FILE, self.lengths), (SKILL_FILE, self.skill)):
            if table.empty:
                (out / name).unlink(missing_ok=True)
            else:
                write_text(out / name, _text(table))
        write_text(out / FIT_FILE, _text(self.values))


def _text(table: "pd.DataFrame") -> str:
    """Six digits are too few to tell the month from a time."""
    times = [name for name in ("from_year", "to_year", "time") if name in table]
    exact = {name: table[name].map("{:.12g}".format, na_action="ignore") for name in times}
    return csv_text(table.assign(**exact), float_format="%.6g")


def judge(
    objective: Objective,
    samples: Sequence[Sample],
    score: Score,
    members: Float[np.ndarray, "member value"] | None = None,
) -> Fit:
    """Compare the replicates of the final check with the observations.

    Args:
        members: `Objective.simulated` of a posterior's members. The band is theirs, or else that
            of the replicates.
    """
    import pandas as pd

    mean = mean_sample(samples)
    replicates = np.array([objective.simulated([sample]) for sample in samples])
    spread = replicates if members is None else members[np.isfinite(members).all(axis=1)]
    unknown = np.full(replicates.shape[1], math.nan)
    low, high = np.quantile(spread, BAND, axis=0) if len(spread) > 1 else (unknown, unknown)
    sd = replicates.std(axis=0, ddof=1) if len(samples) > 1 else unknown
    figures = np.stack([objective.simulated(samples), sd, low, high], axis=-1)

    values: dict[int, list[dict[str, Any]]] = {}
    lengths: list[dict[str, Any]] = []
    for each in objective.comparisons:
        own, figures = np.split(figures, [math.prod(each.shape)])
        own = own.reshape(*each.shape, 4)
        times = list(_times(each, objective))
        if each.shape[1] > 1:
            lengths += _length_rows(each, times, own, mean)
        else:
            values[id(each.target)] = list(_value_rows(each, times, own[:, 0], mean))
    rows = []
    for target, cost in zip(objective.targets, score.costs, strict=True):
        labels = {"variable": target.variable, "species": target.species, "survey": target.survey}
        first, *others = values.get(id(target)) or [{}]
        rows += [labels | row for row in (first | {"loss": cost}, *others)]
    for name, share in zip(objective.model.description.species, score.collapsed, strict=True):
        if share:
            loss = Score(np.zeros(0), share).loss
            rows.append({"variable": "collapse", "species": name, "simulated": share, "loss": loss})
    fit = pd.DataFrame(rows, columns=list(FIT_COLUMNS))
    return Fit(fit, pd.DataFrame(lengths, columns=list(LENGTH_COLUMNS)), skill_table(fit))


def _times(each: Comparison, objective: Objective) -> Iterator[dict[str, Any]]:
    year, dates = objective.model.structure.steps_per_year, objective.model.dates
    for time, is_held in zip(each.times, each.is_held_out, strict=True):
        begin, end = (edge / year for edge in each.target.quantity.spans[time])
        middle = dates.calendar((begin + end) / 2)
        yield {"from_year": begin, "to_year": end, "time": middle, "held_out": bool(is_held)}


def _value_rows(
    each: Comparison, times: list[dict[str, Any]], figures: np.ndarray, mean: Sample
) -> Iterator[dict[str, Any]]:
    target = each.target
    catchability = float(mean.values.get(getattr(target.quantity, "catchability", ""), math.nan))
    if losses.LOSSES[target.loss] in losses.OF_INDICES:
        fitted = float(target.catchability(target.quantity(mean)))
        catchability = fitted if math.isnan(catchability) else fitted * catchability
    for time, observed, (simulated, sd, *band) in zip(times, each.observed, figures, strict=True):
        value, low, high = (
            (math.nan, *observed) if each.is_interval else (*observed, *target.interval)
        )
        is_inside = bool(np.isfinite(simulated) and not (simulated < low or simulated > high))
        yield time | {
            "target": value,
            "min": low,
            "max": high,
            "simulated": simulated,
            "sd": sd,
            "ratio": simulated / value if value else math.nan,
            "inside": None if np.isnan([low, high]).all() else is_inside,
            "catchability": catchability,
            **dict(zip(("low", "high"), band, strict=True)),
        }


def _length_rows(
    each: Comparison, times: list[dict[str, Any]], figures: np.ndarray, mean: Sample
) -> Iterator[dict[str, Any]]:
    bounds = mean.classes["size"]
    if len(bounds) != each.shape[1]:
        bounds = np.array(getattr(each.target.quantity, "lower_bounds", ()))
    labels = {"variable": each.target.variable, "species": each.target.species}
    for time, observed, classes in zip(times, each.observed, figures, strict=True):
        for bound, value, (simulated, _, low, high) in zip(bounds, observed, classes, strict=True):
            own = {"from_length": bound, "target": value, "simulated": simulated}
            yield labels | time | own | {"low": low, "high": high}
