"""Figures of reference points, from the result of `reference_points` or its study.nc."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from osmose_jax.analysis.studies import ALL_FISHING, require_study
from osmose_jax.errors import InputError, Problem
from osmose_jax.output.plots import style

_HEADINGS = {"yield": "Equilibrium yield (t a year)", "biomass": "Equilibrium biomass (t)"}
_PALE_BLUE, _GREEN, _YELLOW, _RED = "#d3e5f1", "#d5eee4", "#fbf1cf", "#f8dccb"


def yield_curves(findings: xr.Dataset, variable: str = "yield") -> Figure:
    """Draw each species' equilibrium "yield" or "biomass" against its own F."""
    require_study(findings, "reference_points")
    if variable not in _HEADINGS:
        raise InputError(Problem(f"{variable!r} is neither yield nor biomass", key="variable"))
    names = findings["species"].values.tolist()
    figure, panels = style.small_multiples(names, _HEADINGS[variable], "F (per year)")
    legend: dict[str, Any] = {}
    for panel, name in zip(panels, names, strict=True):
        row = findings.sel(species=name)
        unit = row["f_present"].item()
        if np.isnan(unit):
            unit = 1.0
            panel.set_xlabel("Times the present catch", labelpad=1)
        peak = row["multiplier_msy"].item()
        legend |= _draw_curve(panel, findings.sel(curve=name), variable, unit, peak)
        if np.isfinite(ends := [row["f_95_lower"].item(), row["f_95_upper"].item()]).all():
            legend["95% of MSY"] = panel.axvspan(*ends, color=_GREEN, zorder=0, linewidth=0)
    style.add_legend(figure, legend)
    return figure


def all_fishing(findings: xr.Dataset) -> Figure:
    """Draw total yield against a multiplier on all fishing, and what is left of each species."""
    require_study(findings, "reference_points")
    if "all_msy" not in findings:
        raise InputError(Problem("this study is of chosen species", "Leave --species out."))
    names, peak = findings["affected"].values, findings["all_multiplier_msy"].item()
    height = max(3.4, style.height_for(len(names)))
    figure, (left, right) = style.side_by_side(2, "All fishing together", height)
    legend = _draw_curve(left, findings.sel(curve=ALL_FISHING), "yield", 1.0, peak)
    left.set(xlabel="Times the present fishing", ylabel="Total yield (t a year)")
    rows, unfished = style.name_rows(right, names), findings["all_b_unfished"]
    present, later = (
        100 * (findings[name] / unfished.where(unfished > 0)).values
        for name in ("all_b_present", "all_biomass")
    )
    right.hlines(rows, present, later, color=style.RULE)
    right.plot(present, rows, "s", color=style.INK, markersize=5)
    right.plot(later, rows, "D", color=style.VERMILION, markersize=5, clip_on=False)
    legend["collapsed"] = right.axvspan(0, 10, color=_RED, zorder=0, linewidth=0)
    right.axvline(100, color=style.RULE, linewidth=1, zorder=0)
    right.set(xlabel="Biomass (% of that in an unfished sea)", xlim=(0, None))
    style.add_legend(figure, legend)
    return figure


def kobe(findings: xr.Dataset) -> Figure:
    """Draw where the present fishing leads each species: F / FMSY against B / BMSY."""
    require_study(findings, "reference_points")
    shown = findings.isel(species=np.flatnonzero(findings["has_maximum"].values))
    figure, (panel,) = style.side_by_side(1, "Kobe plot", 5.6)
    ends = ("", "_low", "_high")
    with np.errstate(divide="ignore", invalid="ignore"):
        x, left, right = (shown[f"b_ratio{end}"].values for end in ends)
        y, top, bottom = (1 / shown[f"multiplier_msy{end}"].values for end in ends)
    wide, high = (max(2.0, 1.15 * values.max(initial=0)) for values in (x, y))
    quarters = {(0, 0): _YELLOW, (1, 0): _GREEN, (0, 1): _RED, (1, 1): _YELLOW}
    for (column, row), colour in quarters.items():
        xs, ys = ((0, 1), (1, wide))[column], ((0, 1), (1, high))[row]
        panel.fill_between(xs, *ys, color=colour, linewidth=0, zorder=0)
    words = {"size": style.FONT, "color": style.GREY, "transform": panel.transAxes}
    panel.text(0.01, 0.98, "Overfished, and overfishing", va="top", **words)
    panel.text(0.99, 0.02, "Neither", ha="right", **words)
    panel.hlines(y, left, right, color=style.GREY, linewidth=0.9)
    panel.vlines(x, bottom, np.minimum(top, high), color=style.GREY, linewidth=0.9)
    panel.plot(x, y, "o", color=style.INK, markersize=5, clip_on=False)
    places = _apart(x / wide, y / high)
    for name, at, place in zip(shown["species"].values, np.c_[x, y], places, strict=True):
        line = {"arrowstyle": "-", "color": style.RULE, "shrinkA": 0, "relpos": (0, 0.5)}
        label = style.plain(name, 24)
        panel.annotate(label, at, place, textcoords="axes fraction", va="center",
                       size=style.FONT, color=style.INK, arrowprops=line)  # fmt: skip
    panel.set(xlim=(0, wide), ylim=(0, high), xlabel="B / BMSY", ylabel="F / FMSY")
    mark = Line2D([], [], color=style.GREY, marker="o", mfc=style.INK, mec=style.INK)
    style.add_legend(figure, {"at the present fishing, with 90% intervals": mark})
    return figure


def _apart(x: np.ndarray, y: np.ndarray) -> list[tuple[float, float]]:
    """Place labels up and to the right of their points, in shares of the panel, without overlap."""
    places: dict[int, tuple[float, float]] = {}
    for point in np.argsort(y).tolist():
        left, height = min(x[point] + 0.015, 0.88), y[point] + 0.025
        for other, taken in sorted(places.values(), key=lambda place: place[1]):
            if abs(other - left) < 0.14 and abs(taken - height) < 0.036:
                height = taken + 0.036
        places[point] = left, height
    return [places[point] for point in range(len(x))]


def _draw_curve(
    panel: Axes, curve: xr.Dataset, variable: str, unit: float, peak: float
) -> dict[str, Any]:
    """`unit` is the place of the present fishing on the horizontal axis."""
    kept = np.isfinite(curve["curve_multiplier"].values)
    multipliers = curve["curve_multiplier"].values[kept]
    mean, low, high = (curve[f"own_{variable}{end}"].values[kept] for end in ("", "_low", "_high"))
    x, drifts = multipliers * unit, curve["curve_drifts"].values[kept] > 0
    panel.fill_between(x, low, high, color=_PALE_BLUE, linewidth=0)
    panel.plot(x, mean, "o-", color=style.BLUE, linewidth=1.3, markersize=2.5)
    legend: dict[str, Any] = {"90% interval": Patch(color=_PALE_BLUE)}
    marks = {
        "not settled": (drifts, "o", style.BLUE, "white"),
        "present": (multipliers == 1, "s", style.INK, style.INK),
        "MSY": (multipliers == peak, "D", style.VERMILION, style.VERMILION),
    }
    for label, (chosen, shape, edge, face) in marks.items():
        if chosen.any():
            (legend[label],) = panel.plot(
                x[chosen], mean[chosen], shape, mec=edge, mfc=face, ms=4.5
            )
    # Far beyond a collapse there is nothing to see.
    biomass = curve["own_biomass"].values[kept]
    gone = (biomass < 0.02 * biomass[0]) & (x >= unit)
    panel.set_xlim(0, 1.04 * (x[gone][0] if gone.any() else x[-1]))
    style.from_zero(panel)
    return legend
