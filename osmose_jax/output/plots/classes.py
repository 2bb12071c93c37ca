"""Figures of a run by class of age or size: spectra, distributions and causes of death."""

from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from osmose_jax.analysis import structure
from osmose_jax.analysis.records import default_burn_in, ratio
from osmose_jax.output.plots import reading, style

PARTS = ("cause", "predator", "prey", "fishery")
LOG_SPAN = 1e3  # numbers that span more than this are drawn on a logarithmic axis
TOWERING = 2.5  # a first class this many times the next highest is cut off, and labelled


def size_spectrum(
    results: xr.Dataset, burn_in: float | None = None, min_length: float = 0.0
) -> Figure:
    """Draw the fish in each length class, with the line of `osmose-jax stability` through them."""
    values = reading.variable_of(results, "abundance_by_size")
    burn_in = default_burn_in(results) if burn_in is None else burn_in
    parts = [
        structure.size_spectrum(block.to_dataset(), burn_in, min_length)
        for block in reading.blocks(values, "replicate")
    ]
    spectra = xr.concat(parts, "replicate")
    mean = spectra.mean("replicate")
    length = spectra["mid_length"].values
    width = 2 * (length - spectra["size_class"].values)
    fish = mean["abundance"].values * width[0] / width  # as the line counts them
    slope, intercept, shown = mean["slope"].item(), mean["intercept"].item(), fish > 0

    figure, (panel,) = style.side_by_side(1, "Size spectrum of the community", 3.8)
    (dots,) = panel.plot(length[shown], fish[shown], "o", color=style.BLUE)
    legend = {"all species": dots}
    if np.isfinite(slope):
        fitted = length[shown & (spectra["size_class"].values >= min_length)]
        (legend[f"slope {slope:.2f}, intercept {intercept:.1f}"],) = panel.plot(
            fitted, np.exp(intercept) * fitted**slope, color=style.VERMILION, linewidth=1.3
        )
    panel.set(xlabel="Length (cm)", ylabel=f"Fish in a class of {width[0]:g} cm")
    style.logarithmic(panel, "x", 8)
    style.logarithmic(panel, "y", 7)
    style.add_legend(figure, legend)
    return figure


def distribution(results: xr.Dataset, variable: str, burn_in: float | None = None) -> Figure:
    """Draw a panel for each species of a variable by age, size, weight or trophic level."""
    dims = reading.own_dims(reading.variable_of(results, variable))
    if len(dims) != 2 or dims[1] not in reading.CLASSES:
        raise reading.misfit(variable, "by one class, such as abundance_by_age")
    mean = reading.overall_mean(results, variable, burn_in)
    heading, xlabel = reading.heading(results, variable), reading.CLASSES[dims[1]]
    figure, panels = style.small_multiples(list(mean[dims[0]].values), heading, xlabel)
    edges = _edges(mean[dims[1]].values)
    positive = mean.where(mean > 0)
    is_steep = (positive > LOG_SPAN * positive.fillna(np.inf).min(dims[1])).any()
    for position, (panel, own) in enumerate(zip(panels, mean.fillna(0).values, strict=True)):
        used = _used(own)
        bounds = edges[used.start : used.stop + 1]
        panel.stairs(own[used], bounds, fill=True, color=style.colour_of(position), alpha=0.8)
        panel.margins(x=0)
        if is_steep and own.any() and mean.attrs.get("units") in ("fish", "eggs"):
            style.logarithmic(panel, "y", 4)
        else:
            style.from_zero(panel)
    return figure


def breakdown(
    results: xr.Dataset, variable: str = "mortality_by_age", burn_in: float | None = None
) -> Figure:
    """Stack the causes of mortality, or the parts of each predator, prey or fishery.

    There is a bar for each species, and for each class or life stage if the variable has them.
    """
    dims = reading.own_dims(reading.variable_of(results, variable))
    if dims[-1] not in PARTS or not 2 <= len(dims) <= 3:
        raise reading.misfit(variable, "by cause and at most one class, such as mortality_by_age")
    mean = _fewer_parts(reading.overall_mean(results, variable, burn_in).fillna(0))
    colours = dict(zip(mean["part"].values, cycle(style.CATEGORIES + style.MORE_CATEGORIES)))
    mean = mean.isel(part=(mean > 0).any(dims[:-1]).values)
    draw = _stacks_by_class if dims[1] in reading.CLASSES else _stacks_by_species
    figure = draw(mean, reading.heading(results, variable), colours)
    style.add_legend(figure, {part: Patch(color=colours[part]) for part in mean["part"].values})
    return figure


def _fewer_parts(mean: xr.DataArray) -> xr.DataArray:
    """Name the last dimension `part`, and pool the smallest of many parts. Causes all stay."""
    are_causes = mean.dims[-1] == "cause"
    mean, room = mean.reset_coords(drop=True).rename({mean.dims[-1]: "part"}), len(style.CATEGORIES)
    if are_causes or mean.sizes["part"] <= room:
        return mean
    order = np.argsort(-ratio(mean, mean.sum("part")).sum(mean.dims[:-1]).values)
    others = mean.isel(part=order[room - 1 :]).sum("part").expand_dims(part=["others"])
    return xr.concat([mean.isel(part=order[: room - 1]), others], "part")


def _stacks_by_class(mean: xr.DataArray, heading: str, colours: dict[Any, str]) -> Figure:
    species, classes, _ = map(str, mean.dims)
    names, edges = list(mean[species].values), _edges(mean[classes].values)
    figure, panels = style.small_multiples(names, heading, reading.CLASSES[classes])
    for panel, own in zip(panels, mean.values, strict=True):
        used = _used(own.sum(axis=1))
        bounds, tops = edges[used.start : used.stop + 1], own[used].cumsum(axis=1)
        for name, top, part in zip(mean["part"].values, tops.T, own[used].T, strict=True):
            panel.stairs(top, bounds, baseline=top - part, fill=True, color=colours[name])
        panel.margins(x=0)
        _cut_first_class(panel, own[used].sum(axis=1), bounds)
    return figure


def _stacks_by_species(mean: xr.DataArray, heading: str, colours: dict[Any, str]) -> Figure:
    names = mean[mean.dims[0]].values
    groups = list(mean.transpose(mean.dims[1], ...)) if mean.ndim == 3 else [mean]
    height = style.height_for(len(names))
    figure, panels = style.side_by_side(len(groups), heading, height, sharey=True)
    rows = style.name_rows(panels[0], names)
    for panel, group in zip(panels, groups, strict=True):
        parts = group.values.T
        for name, part, end in zip(mean["part"].values, parts, parts.cumsum(0), strict=True):
            panel.barh(rows, part, 0.7, end - part, color=colours[name])
        panel.set_xlim(0, 1.04 * parts.sum(axis=0).max() or 1)
        if mean.ndim == 3:
            title = style.plain(group[mean.dims[1]].item(), 30)
            panel.set_title(title, loc="left", size=style.FONT + 0.5, color=style.INK)
    return figure


def _cut_first_class(panel: Axes, totals: np.ndarray, edges: np.ndarray) -> None:
    """Eggs and larvae die so fast that they would flatten the other classes."""
    rest = totals[1:].max(initial=0)
    if not totals[0] > TOWERING * rest > 0:
        style.from_zero(panel)
        return
    panel.set_ylim(0, 1.3 * rest)
    label = f" ↑ {style.compact(totals[0])}"
    panel.text(edges[1], 1.28 * rest, label, size=style.FONT - 0.5, color=style.INK, va="top")


def _edges(lower: np.ndarray) -> np.ndarray:
    """The last class is open-ended, and is drawn as wide as the one before."""
    return np.append(lower, lower[-1] + (lower[-1] - lower[-2] if len(lower) > 1 else 1))


def _used(values: np.ndarray) -> slice:
    (filled,) = np.nonzero(values)
    return slice(filled[0], filled[-1] + 1) if filled.size else slice(0, len(values))
