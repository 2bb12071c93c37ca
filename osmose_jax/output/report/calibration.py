"""The sections of a calibration, finished or not, from the files in its folder."""

import contextlib
import json
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from osmose_jax.config.formats import text
from osmose_jax.config.formats.tables import Row, Table, read_table
from osmose_jax.errors import InputError, Problem, without_indices
from osmose_jax.model.dates import Dates
from osmose_jax.output import plots
from osmose_jax.output.plots.calibration import MOST_PARAMETERS, parameters_of
from osmose_jax.output.report import hindcast
from osmose_jax.output.report import page as html
from osmose_jax.output.report.page import Page, counted, folded, note, number, picture, table, tag
from osmose_jax.runtime.storage.folders import check_format
from osmose_jax.runtime.sweeps.workspace import FORMAT_VERSION

MANIFEST, VALUES, HISTORY, FIT = "calibration.json", "calibrated.csv", "history.csv", "fit.csv"
SUMMARY, SAMPLE = "posterior_summary.csv", "posterior_sample.csv"
LENGTHS, SKILL = "fit_lengths.csv", "skill.csv"
POSTERIOR = "Approximate posterior"
_BOUNDED = ("calibrated", "median", "low", "high")
_MOST_ROWS = 60  # of a table that is not folded
_TIED = 0.6  # a rank correlation from which two parameters are said to trade off
_FIT_WORDS = ("variable", "species", "inside")
_FIT_NUMBERS = ("from_year", "to_year", "target", "min", "max", "simulated", "sd", "ratio", "loss")
_HISTORY_NUMBERS = ("phase", "runs", "best_loss", "median_loss")


def is_calibration(folder: Path) -> bool:
    """A folder of the generations alone (--checkpoint) has nothing to show."""
    return (folder / MANIFEST).is_file() and (folder / HISTORY).is_file()


def describe(page: Page, folder: Path) -> None:
    """Add the fit if the search has finished, then its history and its values."""
    settings, history = _settings(folder / MANIFEST), read_history(folder / HISTORY)
    parameters, finished = parameters_of(history), (folder / FIT).is_file()
    page.kind = "Calibration" if finished else "Calibration, not finished"
    page.summary = (
        f"{counted(len(parameters), 'parameter')}, {counted(len(history), 'generation')} and "
        f"{counted(int(history['runs'].iloc[-1]), 'run')} of search ({settings})."
    )
    if finished:
        _add_fit(page, fit := read_fit(folder / FIT))
        _add_hindcast(page, folder, fit)
        if (folder / SUMMARY).is_file() and (folder / SAMPLE).is_file():
            _add_posterior(page, folder)
    else:
        page.card("Best loss", number(history["best_loss"].iloc[-1]), "of the last generation")
        page.card("Median loss", number(history["median_loss"].iloc[-1]), "of the last generation")
    page.add("Search", picture(plots.search(history)))
    cut = f"The first {MOST_PARAMETERS} parameters." * (len(parameters) > MOST_PARAMETERS)
    page.add("Search", picture(plots.parameter_paths(history), cut))
    rows = [[name, *map("{:.7g}".format, history[name].iloc[[0, -1]])] for name in parameters]
    page.add("Values", table(["Parameter", "After the first generation", "After the last"], rows))
    if (folder / VALUES).is_file():
        values = text.decode(text.read_bytes(folder / VALUES), str(folder / VALUES))
        link = note("Include ", html.download(VALUES, values), " first in the configuration.")
        page.add("Values", link, folded(VALUES, tag("pre", values)))


def read_fit(path: Path) -> pd.DataFrame:
    """The files of earlier releases lack some columns, which are then empty."""
    source = read_table(path).with_columns(*_FIT_WORDS, *_FIT_NUMBERS)
    fit = _frame(source, (*_FIT_WORDS, "survey"), (*_FIT_NUMBERS, "time", "low", "high"))
    return fit.assign(time=fit["time"].fillna((fit["from_year"] + fit["to_year"]) / 2))


def _frame(source: Table, words: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
    cells = {name: [source.text(row, name) for row in source.rows] for name in words}
    held_out = [source.text(row, "held_out").lower() == "true" for row in source.rows]
    return _numbers(source, numbers).assign(**cells, held_out=held_out)


def read_history(path: Path) -> pd.DataFrame:
    if path.stat().st_size:  # it is empty during the first generation
        source = read_table(path).with_columns(*_HISTORY_NUMBERS)
        names = [*_HISTORY_NUMBERS, *parameters_of(source.header.cells)]
        if not (history := _numbers(source, names).dropna(subset=["runs"])).empty:
            return history
    raise InputError(Problem("no generation has finished", "Try again once one has.", str(path)))


def _numbers(source: Table, names: Sequence[str]) -> pd.DataFrame:
    def cell(row: Row, name: str) -> float:
        """A failed run has an infinite loss, and an open interval an infinite bound."""
        written = source.text(row, name)
        is_infinite = written.lower().lstrip("+-") == "inf"
        return float(written) if is_infinite else source.number(row, name, math.nan)

    columns = {name: [cell(row, name) for row in source.rows] for name in names}
    return pd.DataFrame(columns, dtype=float)


def _settings(manifest: Path) -> str:
    try:
        stored = json.loads(manifest.read_bytes())
        check_format(stored["format_version"], FORMAT_VERSION, manifest)
        return "optimiser {optimiser}, seed {seed}".format_map(stored["identity"])
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        remedy = "To report the final runs alone, give the path of results.nc."
        raise InputError(Problem("the file is damaged", remedy, str(manifest))) from None


def _add_fit(page: Page, fit: pd.DataFrame) -> None:
    inside = fit["inside"].str.lower().map({"true": "yes", "false": "no"}).fillna("")
    page.card("Loss", number(fit["loss"].sum()), "on fresh seeds")
    if bounded := int((inside != "").sum()):
        hits = int((inside == "yes").sum())
        page.card("Targets met", f"{hits} of {bounded}", "inside their interval", hits < bounded)
    with contextlib.suppress(InputError):  # the targets may all be penalties
        page.add("Fit", picture(plots.fit(fit), "On seeds that the search has not seen."))
    figures = ["target", "min", "max", "simulated", "sd", "ratio", "loss"]
    rows = [
        [
            f"{row['variable']} {row['species']} {row['survey']}".strip(),
            _period(row["from_year"], row["to_year"], row["time"]),
            *(number(row[name]) for name in figures),
            tag("strong", met) if met == "no" else met,
        ]
        for row, met in zip(fit.to_dict("records"), inside, strict=True)
    ]
    header = [
        "Target",
        "Years",
        "Value",
        "Min",
        "Max",
        "Simulated",
        "SD",
        "Ratio",
        "Loss",
        "Inside",
    ]
    page.add("Fit", _long(table(header, rows, words=2), len(rows), "value"))


def _long(shown: html.Element, rows: int, noun: str) -> html.Element:
    return folded(f"All {counted(rows, noun)}", shown) if rows > _MOST_ROWS else shown


def _period(begin: float, end: float, middle: float) -> str:
    """The middle is on the calendar, if the run has one."""
    if math.isnan(end):
        return ""
    return (
        Dates(round(middle - (begin + end) / 2) or None).period(begin, end).removeprefix("years ")
    )


def _add_hindcast(page: Page, folder: Path, fit: pd.DataFrame) -> None:
    hindcast.add_series(page, fit, has_members=(folder / SAMPLE).is_file())
    if (folder / LENGTHS).is_file():
        numbers = ("time", "from_length", "target", "simulated", "low", "high")
        source = read_table(folder / LENGTHS).with_columns("species", *numbers)
        hindcast.add_lengths(page, _frame(source, ["species"], numbers))
    if (folder / SKILL).is_file():
        words = ("variable", "species", "survey")
        source = read_table(folder / SKILL).with_columns(*words, *hindcast.SKILL_NUMBERS)
        hindcast.add_skill(page, _frame(source, words, hindcast.SKILL_NUMBERS))


def _add_posterior(page: Page, folder: Path) -> None:
    figures = [*_BOUNDED, "min", "max"]
    numbers = [*figures, "width", *(f"{name}_place" for name in _BOUNDED)]
    source = read_table(folder / SUMMARY).with_columns("parameter", "constrained", *numbers)
    summary = _numbers(source, numbers).assign(
        parameter=[source.text(row, "parameter") for row in source.rows],
        constrained=[source.text(row, "constrained").lower() == "true" for row in source.rows],
    )
    count = f"{summary['constrained'].sum()} of {len(summary)}"
    page.card("Constrained", count, "parameters, to under half of their prior")
    caption = "The bars span percentiles 5 to 95. Each value stands at its rank in the prior, so a"
    caption += " bar that fills its row means that the data say nothing."
    rows = [
        [row["parameter"], *(number(row[name]) for name in figures), f"{row['width']:.0%}"]
        for row in summary.to_dict("records")
    ]
    header = ["Parameter", "Calibrated", "Median", "5%", "95%", "Min", "Max", "Width over prior's"]
    page.add(POSTERIOR, picture(plots.posterior(summary), caption))
    _add_keys(page, summary)
    page.add(POSTERIOR, _long(table(header, rows), len(rows), "parameter"))
    _add_ties(page, read_table(folder / SAMPLE).with_columns("loss"), summary["parameter"].tolist())


def _add_keys(page: Page, summary: pd.DataFrame) -> None:
    """The figure has room for the best constrained alone, so sum up each kind of parameter."""
    kinds = summary["parameter"].str.replace(r"\[\d+\]$", "", regex=True).map(without_indices)
    rows = [
        [str(kind), str(len(own)), str(own["constrained"].sum()), f"{own['width'].median():.0%}"]
        for kind, own in summary.groupby(kinds, sort=False)
    ]
    if len(rows) < len(summary):
        page.add(POSTERIOR, table(["Key", "Parameters", "Constrained", "Median width"], rows))


def _add_ties(page: Page, sets: Table, names: list[str]) -> None:
    ties = _numbers(sets, names).corr("spearman").to_numpy()
    chance = max(3.5, math.sqrt(4 * math.log(len(names) or 1)))  # grows with the number of pairs
    least = max(_TIED, chance / math.sqrt(len(sets.rows) or 1))
    pairs = sorted(np.argwhere(np.triu(np.abs(ties), 1) > least), key=lambda at: -abs(ties[*at]))
    if pairs:
        rows = [[names[one], names[other], f"{ties[one, other]:+.2f}"] for one, other in pairs[:20]]
        explained = note("The data fix a combination of these pairs better than either alone.")
        page.add(POSTERIOR, table(["Parameter", "Parameter", "Correlation"], rows, 2), explained)
