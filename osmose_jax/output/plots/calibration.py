"""Figures of a calibration, from the tables of fit.csv and history.csv."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from osmose_jax.errors import InputError, Problem
from osmose_jax.output.plots import style

FARTHEST = 100.0  # a ratio beyond this, or its inverse, is drawn at the edge
MOST_PARAMETERS = 32
_NOT_PARAMETERS = (  # among the columns of history.csv
    "generation", "phase", "runs", "seconds", "best_loss", "median_loss", "collapsed", "failed",
)  # fmt: skip


def fit(table: pd.DataFrame) -> Figure:
    """Draw simulated over target values. A target with several years has a dot for each.

    Args:
        table: `Calibration.fit`, or fit.csv. Where a target is an interval alone, its middle or
            its one bound takes the place of the target.
    """
    middle = table[["min", "max"]].replace([-np.inf, np.inf], np.nan).mean(axis=1)
    table = table.assign(target=table["target"].fillna(middle))
    table = table[(table["target"] > 0) & table["simulated"].notna()]
    if table.empty:
        raise InputError(Problem("no target has a positive value to compare with"))
    names = (table["variable"] + " " + table["species"].fillna("").astype(str)).str.strip()
    if "survey" in table:
        names = (names + " " + table["survey"].fillna("").astype(str)).str.strip()
    rows, labels = pd.factorize(names)
    figure, (panel,) = style.side_by_side(1, "Fit to the targets", style.height_for(len(labels)))
    style.name_rows(panel, labels)
    rank, count = (names.groupby(names).cumcount(), names.groupby(names).transform("size"))
    y = rows + 0.7 * ((rank + 0.5) / count - 0.5).to_numpy()

    def relative(values: pd.Series) -> np.ndarray:
        return (values / table["target"]).clip(1 / FARTHEST, FARTHEST).to_numpy()

    simulated, sd = table["simulated"], table["sd"]
    low, high = table["min"].fillna(0), table["max"].fillna(np.inf)
    bounded = table[["min", "max"]].notna().any(axis=1).to_numpy()
    outside = ((simulated < low) | (simulated > high)).to_numpy()
    left, right = relative(low)[bounded], relative(high)[bounded]
    bars = panel.barh(y[bounded], right - left, 0.7 / count[bounded], left, color="#d3e5f1")
    panel.axvline(1, color=style.GREY, linewidth=1)
    panel.hlines(y, relative(simulated - sd), relative(simulated + sd), style.GREY, linewidth=1)
    ratios, size = relative(simulated), 7 if count.max() < 4 else 3.5
    legend = {"simulated ± 1 SD": Line2D([], [], color=style.BLUE, marker="o")}
    panel.plot(ratios[~outside], y[~outside], "o", color=style.BLUE, markersize=size)
    (misses,) = panel.plot(ratios[outside], y[outside], "D", color=style.VERMILION, markersize=size)
    bounds = np.concatenate([left, right])
    _ratio_axis(panel, np.concatenate([ratios, bounds[(bounds >= 0.1) & (bounds <= 10)]]))
    intervals = {"valid interval": bars} if bounded.any() else {}
    style.add_legend(figure, legend | intervals | ({"outside it": misses} if outside.any() else {}))
    return figure


def search(history: pd.DataFrame) -> Figure:
    """Draw the loss of each generation, from `Calibration.history` or history.csv."""
    figure, (panel,) = style.side_by_side(1, "Loss during the search", 3.2)
    finite, legend = history.replace(np.inf, np.nan), {}
    for name, colour, dashes in (("median", style.ORANGE, "--"), ("best", style.BLUE, "-")):
        marker = "o" if len(history) < 50 else ""
        (legend[f"{name} of a generation"],) = panel.plot(
            history["runs"], finite[f"{name}_loss"], dashes, color=colour, marker=marker, ms=3.5
        )
    for runs in history["runs"][history["phase"].diff(-1).fillna(0) != 0]:
        legend["end of a phase"] = panel.axvline(runs, color=style.GREY, linestyle=":")
    if (history["best_loss"] > 0).all():
        style.logarithmic(panel, "y")
    panel.set(xlabel="Runs", ylabel="Loss")
    style.add_legend(figure, legend)
    return figure


def parameter_paths(history: pd.DataFrame) -> Figure:
    """Draw the optimiser's estimate of each parameter, for the first 32, against the runs made."""
    names = parameters_of(history)[:MOST_PARAMETERS]
    figure, panels = style.small_multiples(names, "Parameters during the search", "Runs", 1.0)
    for panel, name in zip(panels, names, strict=True):
        marker = "o" if len(history) == 1 else ""
        panel.plot(history["runs"], history[name], color=style.BLUE, linewidth=1.3, marker=marker)
    return figure


def posterior(summary: pd.DataFrame) -> Figure:
    """Draw each parameter's percentiles 5 to 95 within its prior, the best constrained first.

    Args:
        summary: `Calibration.posterior_summary`, or posterior_summary.csv.
    """
    shown = summary.sort_values("width").head(2 * MOST_PARAMETERS)
    heading = "What the data say about each parameter"
    figure, (panel,) = style.side_by_side(1, heading, style.height_for(len(shown)))
    rows = style.name_rows(panel, shown["parameter"])
    low, high = shown["low_place"].to_numpy(), shown["high_place"].to_numpy()
    panel.barh(rows, 1, 0.6, color=style.SHADE)
    is_narrow, legend = shown["constrained"].to_numpy(bool), dict[str, object]()
    kinds = {"constrained": (is_narrow, "#56b4e9"), "less so": (~is_narrow, style.RULE)}
    for label, (chosen, colour) in kinds.items():
        if chosen.any():
            legend[label] = panel.barh(
                rows[chosen], (high - low)[chosen], 0.6, low[chosen], color=colour
            )
    (legend["median"],) = panel.plot(shown["median_place"], rows, "|", color=style.INK, ms=10)
    (legend["calibrated"],) = panel.plot(
        shown["calibrated_place"], rows, "D", color=style.VERMILION, ms=4
    )
    panel.set_xlim(0, 1)
    panel.set_xticks([0, 1], ["lowest in the prior", "highest"])
    style.add_legend(figure, legend)
    return figure


def _ratio_axis(panel: Axes, shown: np.ndarray) -> None:
    """A logarithmic axis about 1, which reaches as far as these ratios."""
    reach = 1.15 * max(2.0, shown.max(), 1 / shown.min())
    panel.set(xscale="log", xlim=(1 / reach, reach), xlabel="Simulated / target")
    panel.minorticks_off()
    ticks = [0.01, 0.1, 1, 10, 100] if reach > 25 else [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20]
    ticks = [tick for tick in ticks if 1 / reach <= tick <= reach]
    panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])


def parameters_of(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if name and name.lower() not in _NOT_PARAMETERS]
