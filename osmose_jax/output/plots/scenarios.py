"""Figures of scenarios, from the result of `scenarios` or its study.nc."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from osmose_jax.analysis.indicators import TITLES
from osmose_jax.analysis.studies import TOTAL, compared, require_study
from osmose_jax.errors import InputError, Problem
from osmose_jax.model.dates import Dates
from osmose_jax.output.plots import style

_NAMES = {"biomass": "Biomass", "spawning_biomass": "Spawning biomass", "yield": "Yield"}
_MARKERS = "osD^vPX<>*"


def scenario_paths(findings: xr.Dataset, variable: str = "biomass") -> Figure:
    """Draw a panel for each species, with the mean of each scenario through the years."""
    means = _checked(findings, variable)[variable].mean("replicate")
    means["time"] = Dates.of_results(findings.attrs).calendar(means["time"].values)
    heading = f"{_NAMES[variable]} (t{' a year' * (variable == 'yield')})"
    figure, panels = style.small_multiples(means["species"].values.tolist(), heading, "Year")
    legend: dict[str, Any] = {}
    for rank, panel in enumerate(panels):
        for number, name in enumerate(means["scenario"].values):
            line, look = means[number, :, rank], _look(number)
            panel.plot(line["time"], line, linewidth=1.2, markevery=0.25, markersize=3.5, **look)
            legend[name] = Line2D([], [], **look)  # a panel with nothing to show hides its own
        if variable == "biomass":
            limit = findings["limit"][rank].item()
            legend["limit"] = panel.axhline(limit, color=style.GREY, linestyle=":", linewidth=1)
        panel.margins(x=0)
        style.from_zero(panel)
        # Without a spin-up, the first years are a burn-in.
        later = means[:, means.sizes["time"] // 2 :, rank].max().item()
        if findings.attrs["branch_year"] == 0 and 0 < 1.5 * later < panel.get_ylim()[1]:
            panel.set_ylim(0, 1.5 * later)
    style.add_legend(figure, legend)
    return figure


def scenario_changes(findings: xr.Dataset) -> Figure:
    """Draw the change in each species' biomass and yield, with its interval."""
    require_study(findings, "scenarios")
    changes = {f"{_NAMES[name]} (%)": compared(findings, name) for name in ("biomass", "yield")}
    return draw_changes(changes, [*findings["species"].values, TOTAL], "Change from the baseline")


def draw_changes(changes: dict[str, xr.Dataset], names: list[str], heading: str) -> Figure:
    """Draw a panel for each label, from what `compared` gives, with a row for each name."""
    count = next(iter(changes.values())).sizes["scenario"] - 1
    height = style.height_for(round(len(names) * max(1, 0.4 * count)))
    figure, panels = style.side_by_side(len(changes), heading, height, sharey=True)
    rows, legend = style.name_rows(panels[0], names), {}
    for panel, (label, own) in zip(panels, changes.items(), strict=True):
        for number in range(1, count + 1):
            y = rows + 0.7 * ((number - 0.5) / count - 0.5)
            one = own.isel(scenario=number)
            legend[one["scenario"].item()] = _dots(panel, one, "percent", y, number)
        panel.axvline(0, color=style.GREY, linewidth=1, zorder=0)
        for row in rows[::2]:
            panel.axhspan(row - 0.5, row + 0.5, color=style.SHADE, zorder=-1, linewidth=0)
        panel.set_xlabel(label)
        panel.tick_params("y", length=0)
    style.add_legend(figure, legend)
    return figure


def trade_offs(findings: xr.Dataset) -> Figure:
    """Draw each scenario's total yield against biomass, the largest risk and the large fish."""
    require_study(findings, "scenarios")
    figure, panels = style.side_by_side(3, "Trade-offs", 3.5)
    catch = compared(findings, "yield").isel(quantity=-1)
    gains = {
        "Total biomass (t)": compared(findings, "biomass").isel(quantity=-1),
        "Largest risk to a species (%)": xr.Dataset(
            {"value": 100 * findings["risk"].max("species")}
        ),
        TITLES["large_fish_index"]: compared(findings, "large_fish_index").isel(quantity=0),
    }
    legend = {}
    for panel, (label, gain) in zip(panels, gains.items(), strict=True):
        for number, name in enumerate(findings["scenario"].values):
            one, y = gain.isel(scenario=number), gain["value"][number].item()
            legend[name] = _dots(panel, catch.isel(scenario=[number]), "value", [y], number, 6.5)
            if "value_low" in one:
                x, colour = catch["value"][number].item(), _look(number)["color"]
                panel.vlines(x, one["value_low"], one["value_high"], colour, linewidth=1)
        panel.set(xlabel="Total yield (t a year)", ylabel=label)
        panel.locator_params("x", nbins=4)
    panels[1].set_ylim(-4, 104)
    style.add_legend(figure, legend)
    return figure


def _checked(findings: xr.Dataset, variable: str) -> xr.Dataset:
    require_study(findings, "scenarios")
    if variable not in _NAMES:
        remedy = f"Use {' or '.join(_NAMES)}."
        raise InputError(Problem(f"{variable!r} is not kept year by year", remedy, key="variable"))
    return findings


def _look(number: int) -> dict[str, Any]:
    """The baseline is black. Each scenario has its own mark as well as a colour."""
    colours = style.CATEGORIES[:-1]
    colour = colours[(number - 1) % len(colours)] if number else style.INK
    return {"color": colour, "marker": _MARKERS[number % len(_MARKERS)]}


def _dots(
    panel: Axes, own: xr.Dataset, name: str, y: Any, number: int, size: float = 4.5
) -> Line2D:
    look = _look(number)
    low, high = (np.ravel(own[f"{name}_{end}"]) for end in ("low", "high"))
    panel.hlines(y, low, high, look["color"], linewidth=1)
    return panel.plot(own[name].values, y, linestyle="", markersize=size, **look)[0]
