"""Figures of a run in coloured cells: who eats whom, other tables, and maps."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from osmose_jax.analysis import diets
from osmose_jax.output.plots import reading, style
from osmose_jax.output.plots.lettering import AxisNames

LAND = "#b8b8b8"
MOST_LABELLED_COLUMNS = 45
MOST_WITH_EMPTY = 25  # a table with more rows, or columns, loses the empty ones
_NARROWEST, _SMALLEST_FONT = (
    0.115,
    6.5,
)  # inches and points, of the rows and columns of a large table


def diet_matrix(results: xr.Dataset, burn_in: float | None = None, stages: bool = False) -> Figure:
    """Draw the share of each prey in the mass that each predator eats.

    Args:
        results: With `predator_pressure` or `diet`.
        stages: Keep the diet stages of a species apart.
    """
    if "diet" in results and "predator_pressure" not in results:
        eaten = reading.overall_mean(results, "diet", burn_in).rename(species="predator_stage")
    else:
        eaten = reading.overall_mean(results, "predator_pressure", burn_in)
    if not stages:
        eaten = _pooled(
            _pooled(eaten, "predator_stage", "predator_species"), "prey", "prey_species"
        )
    one_record = eaten.expand_dims(replicate=[0], time=[1.0]).to_dataset(name="predator_pressure")
    shares = diets.diet_composition(one_record, 0).rename(predator_stage="predator")
    title = "Diet by stage" if stages else "Diet"
    return table_figure(shares, f"{title} (% of the mass that a predator eats)", per_cent=True)


def matrix(results: xr.Dataset, variable: str, burn_in: float | None = None) -> Figure:
    """Draw any variable with two dimensions of its own, such as landings or predation_mortality."""
    if len(reading.own_dims(reading.variable_of(results, variable))) != 2:
        raise reading.misfit(variable, "with two dimensions beside replicate and time")
    mean = reading.overall_mean(results, variable, burn_in)
    return table_figure(mean, reading.heading(results, variable), mean.attrs.get("units") == "%")


def maps(
    results: xr.Dataset, variable: str = "biomass_by_cell", burn_in: float | None = None
) -> Figure:
    """Draw a map for each species, with north up. Each has its own scale."""
    dims = reading.own_dims(reading.with_rows(reading.variable_of(results, variable)))
    if dims[1:] != reading.GRID:
        raise reading.misfit(variable, "by cell alone, such as biomass_by_cell")
    mean = reading.with_rows(reading.overall_mean(results, variable, burn_in))
    latitude = mean["latitude"].values
    if latitude[0, 0] < latitude[-1, 0]:
        mean = mean.isel(row=slice(None, None, -1))
    height = float(np.clip(1.9 * mean.sizes["row"] / mean.sizes["column"], 0.8, 2.6))
    names = list(mean[dims[0]].values)
    figure, panels = style.small_multiples(names, reading.heading(results, variable), "", height)
    is_signed = bool((mean < 0).any())  # as the output of a user's process may be
    colours = colormaps["RdBu_r" if is_signed else "YlGnBu"].with_extremes(bad=LAND)
    for panel, own in zip(panels, mean.values, strict=True):
        highest = np.nanmax(np.abs(own), initial=0)
        share = 100 * own / (highest or 1)
        image = panel.imshow(
            share, colours, vmin=-100 * is_signed, vmax=100, origin="upper", interpolation="none"
        )
        panel.set(xticks=[], yticks=[], frame_on=False, anchor="NW")
        panel.set_xlabel(f"highest cell: {style.compact(highest)}", loc="left")
    style.add_scale(figure, image, "% of the highest cell")
    return figure


def table_figure(table: xr.DataArray, heading: str, per_cent: bool = False) -> Figure:
    """Draw a table in shades of blue, with its numbers written in."""
    for dim, other in (table.dims, table.dims[::-1]):
        if table.sizes[dim] > MOST_WITH_EMPTY and (filled := (table > 0).any([other])).any():
            table = table.isel({dim: filled.values})
    rows, columns = (table[dim].values for dim in table.dims)
    labels = [style.plain(name, 36) for name in columns]
    is_large = len(columns) > MOST_LABELLED_COLUMNS
    height = 1.4 + 1.2 * _NARROWEST * len(rows) if is_large else style.height_for(len(rows))
    width = max(style.WIDTH, 3.2 + _NARROWEST * len(columns))
    figure, (panel,) = style.side_by_side(1, heading, height + 0.055 * max(map(len, labels)), width)
    values = np.nan_to_num(table.values)
    scale = PowerNorm(0.5, 0, values.max() or 1)  # the root keeps small values visible
    colours = colormaps["Blues"].with_extremes(bad="white")
    edges = [np.arange(size + 1) - 0.5 for size in values.shape[::-1]]
    shown = np.ma.masked_equal(values, 0)
    mesh = panel.pcolormesh(*edges, shown, cmap=colours, norm=scale, rasterized=values.size > 2000)
    size = style.FONT - (2 if len(columns) > 30 else 0.5)
    style.name_rows(panel, rows, _SMALLEST_FONT if is_large else style.FONT - 0.5)
    if is_large:
        panel.add_artist(AxisNames(panel, "x", labels, _SMALLEST_FONT, style.INK))
    else:
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        panel.set_xticks(range(len(labels)), labels, color=style.INK, size=size, **slant)
    ylabel, xlabel = (str(dim).replace("_", " ").capitalize() for dim in table.dims)
    panel.set(xlabel=xlabel, ylabel=ylabel)
    if len(columns) <= (MOST_LABELLED_COLUMNS if per_cent else MOST_LABELLED_COLUMNS // 3):
        _write_cells(panel, values, per_cent, size)
    else:
        bar = figure.colorbar(
            mesh,
            shrink=min(0.6, 4 / height),
            pad=0.01,
            anchor=(0, 1),
            format=lambda value, _: style.compact(value),
        )
        bar.ax.tick_params(labelsize=style.FONT - 0.5, labelcolor=style.GREY)
    return figure


def _write_cells(panel: Axes, values: np.ndarray, per_cent: bool, size: float) -> None:
    highest = values.max()
    for row, column in np.argwhere(values > (0.5 if per_cent else 0)):
        value = values[row, column]
        text = f"{value:.0f}" if per_cent else style.compact(value, 2)
        colour = "white" if value > 0.35 * highest else style.INK
        panel.text(
            column, row, text, size=size, color=colour, ha="center", va="center", in_layout=False
        )


def _pooled(eaten: xr.DataArray, dim: str, owner: str) -> xr.DataArray:
    """Add up the stages of each species."""
    if owner not in eaten.coords:
        return eaten
    species = list(dict.fromkeys(eaten[owner].values))
    pooled = eaten.groupby(owner).sum().sel({owner: species})
    return pooled.rename({owner: dim}).transpose(*eaten.dims)
