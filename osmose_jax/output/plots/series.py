"""Figures of a run by species: time series, variability and trophic levels."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from osmose_jax.analysis import diets, stability
from osmose_jax.analysis.records import by_year, default_burn_in
from osmose_jax.model.dates import Dates
from osmose_jax.output.plots import reading, style
from osmose_jax.output.plots.panels import Envelope, Line, Panel, panel_figure

MOST_RECORDS = 360  # beyond, seasons cannot be told apart, and years are drawn instead


def time_series(
    results: xr.Dataset,
    variable: str = "biomass",
    burn_in: float | None = None,
    *,
    editable: bool = True,
) -> Figure:
    """Draw a panel for each species: the mean of the replicates, and bands of their percentiles.

    For a sweep, each point's mean is a line. The years before `burn_in` are shaded, and may run
    off the scale. Without `editable` the figure has no Axes, and is drawn many times faster.
    """
    values = reading.with_rows(reading.variable_of(results, variable, sweeps=True))
    if len(reading.own_dims(values)) != 1 or "time" not in values.dims:
        raise reading.misfit(variable, "with one value for each species or group in a record")
    (dim,) = reading.own_dims(values)
    has_total = reading.adds_up(values) and values.sizes.get("species", 0) > 1
    names = [*values[dim].values, *[style.ALL_SPECIES] * has_total]
    burn_in = default_burn_in(results) if burn_in is None else burn_in
    series = _each_series(values, dim, reading.per_year(results, variable) or 1, has_total)
    legend = _legend_of_points(results) if "point" in values.dims else _legend_of_bands(values)
    panels, on_calendar = [], Dates.of_results(results.attrs).calendar
    for position, (name, (time, runs, mean)) in enumerate(zip(names, series, strict=True)):
        panel = Panel(name, on_calendar(time), on_calendar(burn_in), reading.adds_up(values))
        if "point" in values.dims:
            panel.lines += map(Line, mean, _colours_of_points(len(mean)), [1.1] * len(mean))
        else:
            _add_ensemble(panel, runs, mean, style.colour_of(position, name))
        panels.append(panel)
    if time[0] < burn_in:
        legend["burn-in, may be off scale"] = Patch(color=style.SHADE)
    heading = reading.heading(results, variable)
    figure = panel_figure(panels, heading, has_total, editable or len(time) == 1)
    style.add_legend(figure, legend)
    return figure


def variability(results: xr.Dataset, burn_in: float | None = None) -> Figure:
    """Draw the CV of each species' biomass, of the total, and what independent species give."""
    reading.variable_of(results, "biomass")
    statistics = stability.variability(results, burn_in)
    cv = statistics["cv"].transpose("replicate", "species")
    names = [*cv["species"].values, "Total, if independent (CVe)", "Total (CV)"]
    columns = np.column_stack([cv, statistics["expected_cv"], statistics["total_cv"]])
    heading = "Variability of biomass from year to year"
    figure, (panel,) = style.side_by_side(1, heading, style.height_for(len(names)))
    rows = style.name_rows(panel, names)
    colours = [*map(style.colour_of, rows[:-2]), style.RULE, style.GREY]
    panel.barh(rows, pd.DataFrame(columns).mean(), 0.62, color=colours, alpha=0.55)
    if len(columns) > 1:
        spread = panel.hlines(rows, *reading.percentiles(columns, 5, 95), color=style.INK)
        style.add_legend(figure, {"percentiles 5 to 95 of the replicates": spread})
    panel.set(xlabel="Coefficient of variation", xlim=(0, None))
    return figure


def trophic_levels(results: xr.Dataset, burn_in: float | None = None) -> Figure:
    """Draw the mean trophic level of each species, from the highest down."""
    reading.variable_of(results, "trophic_level")
    levels = diets.trophic_levels(results, burn_in)
    order = np.argsort(-levels["trophic_level"].values)
    levels = levels.isel(species=order)
    figure, (panel,) = style.side_by_side(1, "Trophic levels", style.height_for(len(order)))
    rows = style.name_rows(panel, levels["species"].values)
    level, sd = levels["trophic_level"].values, levels["sd"].values
    panel.hlines(rows, 0, 1, style.SHADE, linewidth=0.8, transform=panel.get_yaxis_transform())
    panel.scatter(level, rows, 55, [style.colour_of(each) for each in order], zorder=3)
    mean = panel.axvline(levels["community"].item(), color=style.GREY, linestyle="--", linewidth=1)
    legend: dict[str, Any] = {"community, weighted by biomass": mean}
    if np.isfinite(sd).any():
        legend["± 1 SD of the replicates"] = panel.hlines(rows, level - sd, level + sd, style.INK)
    style.add_legend(figure, legend)
    low, high = panel.get_xlim()  # equal levels must not be drawn far apart
    panel.set(xlabel="Mean trophic level, weighted by biomass", xlim=(low - 0.05, high + 0.05))
    return figure


def _each_series(
    values: xr.DataArray, dim: str, factor: float, with_total: bool
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield the times, the values on (..., replicate, time), and the mean of the replicates."""
    total = 0.0
    for unread in reading.blocks(values, dim):
        block = unread.astype(float) * factor
        block = by_year(block) if block.sizes["time"] > MOST_RECORDS else block
        block = block.transpose(dim, ..., "replicate", "time")
        time, total = block["time"].values, total + block.values.sum(axis=0)
        yield from zip(repeat(time), block.values, block.mean("replicate").values)
    if with_total:
        yield time, np.asarray(total), np.mean(total, axis=-2)


def _add_ensemble(panel: Panel, runs: np.ndarray, mean: np.ndarray, colour: str) -> None:
    panel.lines.append(Line(mean, colour, 1.3))
    if len(runs) > 1:
        lowest, low, high, highest = reading.percentiles(runs, 5, 25, 75, 95)
        panel.bands += [Envelope(lowest, highest, colour, 0.16), Envelope(low, high, colour, 0.24)]


def _legend_of_bands(values: xr.DataArray) -> dict[str, Any]:
    if (replicates := values.sizes["replicate"]) == 1:
        return {}
    return {
        f"mean of {replicates:,} replicates": Line2D([], [], color=style.INK),
        "quartiles": Patch(color=style.INK, alpha=0.36, linewidth=0),
        "percentiles 5 to 95": Patch(color=style.INK, alpha=0.16, linewidth=0),
    }


def _colours_of_points(count: int) -> list[Any]:
    return [tuple(colour) for colour in colormaps["viridis"](np.linspace(0, 0.88, count))]


def _legend_of_points(results: xr.Dataset) -> dict[str, Any]:
    keys, legend = reading.varied_keys(results), {}
    settings = results[keys[0] if len(keys) == 1 else "point"].values.tolist()
    for setting, colour in zip(settings, _colours_of_points(len(settings)), strict=True):
        label = setting if isinstance(setting, str) else style.compact(setting, 6)
        legend[label if len(keys) == 1 else f"point {label}"] = Line2D([], [], color=colour)
    return legend
