"""Figures of fleets, from a study of scenarios or of reference points."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from osmose_jax.analysis.studies import ALL_FLEETS, compared, require_study
from osmose_jax.errors import InputError, Problem
from osmose_jax.output.plots import style
from osmose_jax.output.plots.rasters import LAND
from osmose_jax.output.plots.scenarios import draw_changes

TITLES = {
    "effort": "Effort",
    "fleet_yield": "Yield (t a year)",
    "revenue": "Revenue",
    "cost": "Cost",
    "profit": "Profit",
}
_MARKS = {"present": ("s", style.INK), "MSY": ("D", style.VERMILION), "MEY": ("o", style.GREEN)}


def fleet_changes(findings: xr.Dataset) -> Figure:
    """Draw the change in each fleet's effort, yield and profit, with its interval."""
    _require_fleets(findings, "scenarios")
    shown = [name for name in ("effort", "fleet_yield", "profit") if name in findings]
    panels = {f"{TITLES[name].split()[0]} (%)": compared(findings, name) for name in shown}
    return draw_changes(panels, [*findings["fleet"].values, ALL_FLEETS], "Who gains and who loses")


def fleet_maps(findings: xr.Dataset, fleet: str, variable: str = "effort") -> Figure:
    """Draw a fleet's "effort" or "fleet_yield" in each scenario, on one scale, with north up."""
    _require_fleets(findings, "scenarios")
    if variable not in ("effort", "fleet_yield"):
        raise InputError(Problem(f"{variable!r} is neither effort nor fleet_yield", key="variable"))
    if fleet not in (names := findings["fleet"].values.tolist()):
        raise InputError(Problem(f"there is no fleet {fleet!r}", f"Use one of {', '.join(names)}."))
    maps = findings[f"{variable}_by_cell"].sel(fleet=fleet)
    if maps["latitude"][0, 0] < maps["latitude"][-1, 0]:
        maps = maps.isel(row=slice(None, None, -1))
    height = float(np.clip(1.9 * maps.sizes["row"] / maps.sizes["column"], 0.8, 2.6))
    heading = f"{TITLES[variable].split()[0]} of {style.plain(fleet, 40)}"
    figure, panels = style.small_multiples(maps["scenario"].values.tolist(), heading, "", height)
    colours, top = colormaps["YlGnBu"].with_extremes(bad=LAND), maps.max().item() or 1
    for panel, own in zip(panels, maps.values, strict=True):
        image = panel.imshow(own, colours, vmin=0, vmax=top, origin="upper", interpolation="none")
        panel.set(xticks=[], yticks=[], frame_on=False, anchor="NW")
        panel.set_xlabel(f"in all: {style.compact(np.nansum(own))}", loc="left")
    style.add_scale(figure, image, f"{'t ' * (variable != 'effort')}in a cell and a year")
    return figure


def fleet_curves(findings: xr.Dataset, variable: str = "fleet_yield") -> Figure:
    """Draw each fleet's equilibrium "fleet_yield" or "profit" against its effort."""
    _require_fleets(findings, "reference_points")
    if variable not in ("fleet_yield", "profit"):
        raise InputError(Problem(f"{variable!r} is neither fleet_yield nor profit", key="variable"))
    names, heading = findings["fleet"].values.tolist(), f"{TITLES[variable]} at equilibrium"
    figure, panels = style.small_multiples(names, heading, "Times the present effort")
    legend: dict[str, Any] = {"90% interval": Patch(color=style.SHADE)}
    for panel, name in zip(panels, names, strict=True):
        own = findings.sel(fleet=name)
        x, marks = own["path_multiplier"].values, own["optimum_multiplier"].values
        near = x <= max(1.6 * np.nanmax(marks), np.nanmax(x) * np.isnan(marks).any())
        mean, low, high = (own[f"path_{variable}{k}"].values[near] for k in ("", "_low", "_high"))
        panel.fill_between(x[near], low, high, color=style.SHADE, linewidth=0)
        panel.plot(x[near], mean, "o-", color=style.BLUE, linewidth=1.3, markersize=2.5)
        panel.axhline(0, color=style.RULE, linewidth=1, zorder=0)
        for label, at, y in zip(
            own["optimum"].values, marks, own[f"optimum_{variable}"], strict=True
        ):
            shape, colour = _MARKS[label]
            (legend[label],) = panel.plot(at, y, shape, color=colour, markersize=5)
        panel.set_xlim(left=0)
    style.add_legend(figure, legend)
    return figure


def _require_fleets(findings: xr.Dataset, kind: str) -> None:
    require_study(findings, kind)
    if "fleet" not in findings.dims:
        raise InputError(Problem("this study is not of fleets", "Give it --fleets."))
