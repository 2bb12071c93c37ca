"""The sections that judge a calibration's fit to time series."""

import pandas as pd

from osmose_jax.output import plots
from osmose_jax.output.plots.time_fits import series_of
from osmose_jax.output.report.page import Page, note, number, picture, table

SERIES, SKILL = "Time series", "Skill"
MOST_PANELS = 24  # in one figure
_MEASURES = {
    "correlation": "Correlation",
    "rank_correlation": "Rank correlation",
    "mean_error": "Mean error",
    "mean_absolute_error": "Mean absolute error",
    "rmse": "RMSE",
    "reliability_index": "Reliability index",
    "efficiency": "Efficiency",
}
_FITTED = {"catchability": "Catchability"} | _MEASURES
_FORECAST = {
    "log_rmse": "Log error",
    "naive_log_rmse": "Log error of the last year's value",
    "forecast_skill": "Skill",
    "in_band": "Share in the band",
} | _MEASURES
SKILL_NUMBERS = ("n", *(_FITTED | _FORECAST))


def add_series(page: Page, fit: pd.DataFrame, has_members: bool) -> None:
    """Draw the series of each variable, and their residuals."""
    by_variable: dict[str, list[pd.DataFrame]] = {}
    for rows in series_of(fit).values():
        by_variable.setdefault(rows["variable"].iloc[0], []).append(rows)
    source = "the members of the posterior" if has_members else "the replicates of the final check"
    caption = f"The line has the calibrated values, and the band spans {source}."
    caption += " It does not include the errors of observation."
    for variable, series in by_variable.items():
        for first in range(0, len(series), MOST_PANELS):
            rows = pd.concat(series[first : first + MOST_PANELS])
            page.add(
                SERIES, picture(plots.hindcast(rows, f"Observed and simulated {variable}"), caption)
            )
            page.add(SERIES, picture(plots.residuals(rows, f"Residuals of {variable}")))


def add_lengths(page: Page, lengths: pd.DataFrame) -> None:
    figures = plots.catch_at_length(lengths), plots.length_residuals(lengths)
    page.add("Catch at length", *map(picture, figures))


def add_skill(page: Page, skill: pd.DataFrame) -> None:
    held = skill[skill["held_out"]]
    if len(scores := held["forecast_skill"].dropna()):
        wins = int((scores > 0).sum())
        meaning = "series are forecast better than by their last year"
        page.card("Held-out years", f"{wins} of {len(scores)}", meaning, 2 * wins < len(scores))
    notes = (
        "The years that were fitted. Errors are simulated minus observed. The efficiency is 1 for "
        "a perfect fit, and 0 for one as good as the mean of the observations. The reliability "
        "index is the factor by which the model is typically off.",
        'The years that were held out. The skill is above 0 where the model beats "the same as '
        'the last year", and 1 for a perfect forecast.',
    )
    parts = (skill[~skill["held_out"]], _FITTED), (held, _FORECAST)
    for (part, columns), words in zip(parts, notes, strict=True):
        rows = [
            [
                f"{row['variable']} {row['species']} {row['survey']}".strip(),
                f"{row['n']:g}",
                *(number(row[name]) for name in columns),
            ]
            for row in part.to_dict("records")
        ]
        if rows:
            page.add(SKILL, note(words), table(["Series", "Values", *columns.values()], rows))
