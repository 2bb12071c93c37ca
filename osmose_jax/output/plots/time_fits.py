"""Figures of a fit to time series, from the tables of fit.csv and fit_lengths.csv."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from osmose_jax.errors import InputError, Problem
from osmose_jax.output.plots import style

BAND = "#bcdcf0"
_OBSERVED = {"observed": (False, style.INK), "held out": (True, style.VERMILION)}


def series_of(fit: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the rows of each series that has several times, by its name."""
    known = fit[fit["target"].notna() & fit["time"].notna()].sort_values("time", kind="stable")
    groups = dict(list(known.groupby(_names(known))))
    return {k: groups[k] for k in _names(fit).unique() if k in groups and len(groups[k]) > 1}


def hindcast(fit: pd.DataFrame, heading: str = "Observed and simulated") -> Figure:
    """Draw each series of observations, with the model and its band from percentile 5 to 95.

    Args:
        fit: `Calibration.fit`, or fit.csv. An index is drawn in its own unit.
    """
    figure, panels, legend = _panels(fit, heading)
    for panel, rows in panels:
        _add_model(panel, rows["time"], rows, legend)
        _add_dots(panel, rows, rows["target"], legend)
        panel.set_ylim(bottom=min(0, rows["target"].min()))
    style.add_legend(figure, legend)
    return figure


def residuals(fit: pd.DataFrame, heading: str = "Residuals") -> Figure:
    """Draw ln(observed / simulated) over time. Long runs of one sign show what the model lacks."""
    figure, panels, legend = _panels(fit, f"{heading}: ln(observed / simulated)", 1.0)
    for panel, rows in panels:
        gaps = -np.log(rows["ratio"].clip(1e-6, 1e6))
        panel.axhline(0, color=style.GREY, linewidth=0.8)
        panel.vlines(rows["time"], 0, gaps, style.RULE, linewidth=1)
        _add_dots(panel, rows, gaps, legend)
    style.add_legend(figure, legend)
    return figure


def catch_at_length(lengths: pd.DataFrame) -> Figure:
    """Draw the share of each class of length in the catch, as a mean of the fitted samples.

    Args:
        lengths: `Calibration.fit_lengths`, or fit_lengths.csv.
    """
    groups, legend = list(lengths.groupby("species", sort=False)), dict[str, object]()
    figure, panels = style.small_multiples(
        [name for name, _ in groups], "Catch at length", "Lower bound of the class (cm)"
    )
    for panel, (_, rows) in zip(panels, groups, strict=True):
        fitted = rows if rows["held_out"].all() else rows[~rows["held_out"].astype(bool)]
        means = fitted.groupby("from_length")[["target", "simulated", "low", "high"]].mean()
        is_seen = (means[["target", "simulated"]] > 1e-3 * means["target"].max()).any(axis=1)
        means = means.iloc[: np.flatnonzero(is_seen).max(initial=0) + 2]
        _add_model(panel, means.index.to_series(), means, legend)
        (legend["observed"],) = panel.plot(means.index, means["target"], "o", c=style.INK, ms=3)
    style.add_legend(figure, legend)
    return figure


def length_residuals(lengths: pd.DataFrame) -> Figure:
    """Draw a circle for each year and class, whose area is the gap between the two shares."""
    groups, legend = list(lengths.groupby("species", sort=False)), dict[str, object]()
    heading = "Catch at length (cm): observed minus simulated"
    figure, panels = style.small_multiples([name for name, _ in groups], heading, "Year")
    for panel, (_, rows) in zip(panels, groups, strict=True):
        gaps = rows["target"] - rows["simulated"].fillna(0)
        gaps /= max(1.0, gaps.abs().max())  # counts, unlike shares, have any size
        for label, sign, colour in (("more", 1, style.BLUE), ("fewer", -1, style.ORANGE)):
            shown = sign * gaps > 0.02
            place = rows["time"][shown], rows["from_length"][shown]
            legend[f"{label} were observed"] = panel.scatter(
                *place, 120 * gaps[shown].abs(), colour, alpha=0.7, linewidths=0
            )
        _mark_time(panel, rows)
    style.add_legend(figure, legend)
    return figure


def _names(fit: pd.DataFrame) -> pd.Series:
    words = fit[["variable", "species", "survey"]].fillna("").astype(str)
    return (words["variable"] + " " + words["species"] + " " + words["survey"]).str.strip()


def _panels(
    fit: pd.DataFrame, heading: str, height: float = 1.45
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]], dict[str, object]]:
    if not (series := series_of(fit)):
        raise InputError(Problem("no target has values at several times"))
    figure, panels = style.small_multiples(list(series), heading, "Year", height)
    for panel, rows in zip(panels, series.values(), strict=True):
        _mark_time(panel, rows)
    return figure, list(zip(panels, series.values(), strict=True)), {}


def _mark_time(panel: Axes, rows: pd.DataFrame) -> None:
    """Shade the years that were held out."""
    held = rows["time"][rows["held_out"].astype(bool)]
    if len(held):
        panel.axvspan(np.floor(held.min()), np.ceil(held.max()), color=style.SHADE, zorder=0)
    panel.xaxis.set_major_formatter("{x:g}")


def _add_model(panel: Axes, x: pd.Series, rows: pd.DataFrame, legend: dict[str, object]) -> None:
    (legend["simulated"],) = panel.plot(x, rows["simulated"], color=style.BLUE, linewidth=1.3)
    if rows["low"].notna().any():
        legend["5 to 95%"] = panel.fill_between(x, rows["low"], rows["high"], color=BAND, lw=0)


def _add_dots(panel: Axes, rows: pd.DataFrame, y: pd.Series, legend: dict[str, object]) -> None:
    for label, (is_held, colour) in _OBSERVED.items():
        if (chosen := rows["held_out"].astype(bool) == is_held).any():
            marker = "D" if is_held else "o"
            (legend[label],) = panel.plot(rows["time"][chosen], y[chosen], marker, c=colour, ms=3)
