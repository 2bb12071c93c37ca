"""Figures of a run by species: time series, variability and trophic levels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from osmose_jax.analysis import diets, stability
from osmose_jax.analysis.records import by_year, default_burn_in
from osmose_jax.output.plots import reading, style

MOST_RECORDS = 360  # beyond, seasons cannot be told apart, and years are drawn instead
MOST_VECTOR_POINTS = 250  # a longer line is stored as pixels


def time_series(
    results: xr.Dataset, variable: str = "biomass", burn_in: float | None = None
) -> Figure:
    """Draw a panel for each species: the mean of the replicates, and bands of their percentiles.

    For a sweep, each point's mean is a line. The years before `burn_in` are shaded.
    """
    values = reading.variable_of(results, variable, sweeps=True)
    if len(reading.own_dims(values)) != 1 or "time" not in values.dims:
        raise reading.misfit(variable, "with one value for each species or group in a record")
    (dim,) = reading.own_dims(values)
    has_total = reading.adds_up(values) and values.sizes.get("species", 0) > 1
    names = [*values[dim].values, *[style.ALL_SPECIES] * has_total]
    figure, panels = style.small_multiples(
        names, reading.heading(results, variable), "Year", fill=has_total
    )
    burn_in = default_burn_in(results) if burn_in is None else burn_in
    series = _each_series(values, dim, reading.per_year(results, variable) or 1, has_total)
    for position, (panel, own) in enumerate(zip(panels, series, strict=True)):
        if "point" in own.dims:
            legend = _draw_points(panel, own, reading.varied_keys(results))
        else:
            legend = _draw_ensemble(panel, own, style.colour_of(position, names[position]))
        time = own["time"].values
        if time[0] < burn_in:
            panel.axvspan(time[0], burn_in, color=style.SHADE, zorder=0)
            legend["burn-in"] = Patch(color=style.SHADE)
        panel.margins(x=0)
        if reading.adds_up(values):
            style.from_zero(panel)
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
    panel.grid(axis="y", color=style.SHADE)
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
) -> Iterator[xr.DataArray]:
    total = xr.DataArray(0.0)
    for unread in reading.blocks(values, dim):
        block = unread.astype(float) * factor
        block = by_year(block) if block.sizes["time"] > MOST_RECORDS else block
        total = total + block.sum(dim, skipna=False)
        yield from block.transpose(dim, ..., "replicate", "time")
    if with_total:
        yield total.transpose(..., "replicate", "time")


def _draw_ensemble(panel: Axes, series: xr.DataArray, colour: str) -> dict[str, Any]:
    time, runs = series["time"].values, series.values
    look: dict[str, Any] = {"color": colour, "rasterized": len(time) > MOST_VECTOR_POINTS}
    mean = series.mean("replicate").values
    panel.plot(time, mean, linewidth=1.3, marker="o" if len(time) == 1 else "", **look)
    if len(runs) == 1:
        return {}
    lowest, low, high, highest = reading.percentiles(runs, 5, 25, 75, 95)
    panel.fill_between(time, lowest, highest, alpha=0.16, linewidth=0, **look)
    panel.fill_between(time, low, high, alpha=0.24, linewidth=0, **look)
    return {
        f"mean of {len(runs):,} replicates": Line2D([], [], color=style.INK),
        "quartiles": Patch(color=style.INK, alpha=0.36, linewidth=0),
        "percentiles 5 to 95": Patch(color=style.INK, alpha=0.16, linewidth=0),
    }


def _draw_points(panel: Axes, series: xr.DataArray, keys: list[str]) -> dict[str, Any]:
    legend = {}
    colours = colormaps["viridis"](np.linspace(0, 0.88, series.sizes["point"]))
    for point, colour in zip(series, colours, strict=True):
        setting = point[keys[0] if len(keys) == 1 else "point"].item()
        label = setting if isinstance(setting, str) else style.compact(setting, 6)
        legend[label if len(keys) == 1 else f"point {label}"] = Line2D([], [], color=colour)
        panel.plot(
            point["time"].values,
            point.mean("replicate").values,
            color=colour,
            linewidth=1.1,
            rasterized=point.sizes["time"] > MOST_VECTOR_POINTS,
        )
    return legend
