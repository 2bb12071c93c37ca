"""Figures of a sweep: responses to the varied keys, and sensitivity indices."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from osmose_jax.errors import InputError, Problem
from osmose_jax.output.plots import reading, style
from osmose_jax.runtime.sweeps.sensitivity import TOTAL

LOG_SPAN = 50  # a key whose values span more than this gets a logarithmic axis
MOST_MARKERS = 25
MOST_VECTOR_POINTS = 300
TREND_GROUPS = 8
INDICES = {
    "ST": "Total-effect Sobol index",
    "S1": "First-order index",
    "mu_star": "Mean absolute elementary effect",
}


def responses(
    results: xr.Dataset,
    variable: str = "biomass",
    key: str | None = None,
    burn_in: float | None = None,
) -> Figure:
    """Draw each species' mean against one varied key, by default the first.

    With one key there is a line, and a band of percentiles 5 to 95. A grid of two keys has a
    line for each value of the other. Any other design has a dot for each point, and a trend.
    Failed points are left out.
    """
    keys = reading.varied_keys(results) if "point" in results.dims else []
    if not keys:
        raise InputError(Problem("this figure is of a sweep", "Pass the results of `sweep`."))
    key = key or keys[0]
    if key not in keys:
        raise InputError(Problem("it was not varied", f"Use one of {', '.join(keys)}.", key=key))
    values = reading.variable_of(results, variable, sweeps=True)
    if len(reading.own_dims(values)) > 1 or "time" not in values.dims:
        raise reading.misfit(variable, "with one value for each species or group in a record")
    means = reading.with_rows(reading.replicate_means(results, variable, burn_in))
    means = means.isel(point=results["failure"].values == "")
    means = reading.with_total(means) if reading.adds_up(values) else means
    means = means.transpose(..., "replicate", "point")
    names = list(means[means.dims[0]].values)
    figure, panels = style.small_multiples(
        names, reading.heading(results, variable), key, fill=names[-1] == style.ALL_SPECIES
    )
    others = [other for other in keys if other != key]
    is_family = len(others) == 1 and results.attrs.get("design") == "grid"
    x, labels = _positions(means[key].values)
    for position, (panel, own) in enumerate(zip(panels, means, strict=True)):
        colour, legend = style.colour_of(position, names[position]), {}
        if is_family:
            _draw_family(panel, x, own, others[0])
        else:
            legend = (_draw_cloud if others else _draw_curve)(panel, x, own, colour)
        _scale_key(panel, x, labels)
        if reading.adds_up(values):
            style.from_zero(panel)
    if is_family:
        _add_family_scale(figure, means[others[0]].values, others[0])
    style.add_legend(figure, legend)
    return figure


def sensitivity(results: xr.Dataset, response: str = "biomass", species: str = TOTAL) -> Figure:
    """Draw the indices of a design, with bootstrap intervals, from the strongest key down.

    Args:
        response: "biomass" or "yield".
        species: A species' name, or "total".
    """
    if "sensitivity" not in results:
        raise InputError(Problem("the results have no indices", "Sweep with --range."))
    indices = results["sensitivity"].sel(response=response, component=species).load()
    shown = [name for name in INDICES if name in indices["statistic"]]
    indices = indices.isel(parameter=np.argsort(-indices.sel(statistic=shown[0]).values))
    keys, subject = indices["parameter"].values, "catch" if response == "yield" else response
    heading = f"Sensitivity of the {species} {subject}"
    figure, (panel,) = style.side_by_side(1, heading, style.height_for(len(keys) * len(shown)))
    rows, width, legend = style.name_rows(panel, keys), 0.7 / len(shown), {}
    for position, (name, colour) in enumerate(zip(shown, style.CATEGORIES, strict=False)):
        index, error = indices.sel(statistic=[name, f"{name}_conf"]).values
        place = rows + (position - (len(shown) - 1) / 2) * width
        legend[INDICES[name]] = panel.barh(place, index, width, color=colour)
        panel.hlines(place, index - error, index + error, color=style.INK, linewidth=1)
    unit = "t" if response == "biomass" else "t per record"
    morris = shown == ["mu_star"]
    panel.set_xlabel(f"Effect over the key's range ({unit})" if morris else "Share of the variance")
    style.add_legend(figure, legend)
    return figure


def _positions(values: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Words are placed at 0, 1, 2..., and returned as labels."""
    if values.dtype.kind == "f":
        return values, []
    codes, words = pd.factorize(values)
    return codes.astype(float), list(words)


def _scale_key(panel: Axes, x: np.ndarray, labels: list[str]) -> None:
    if labels:
        width = max(6, 26 // len(labels))
        panel.set_xticks(range(len(labels)), [style.plain(label, width) for label in labels])
        panel.set_xlim(-0.5, len(labels) - 0.5)
    elif _is_logarithmic(x[np.isfinite(x)]):
        style.logarithmic(panel, "x", 4)


def _is_logarithmic(x: np.ndarray) -> bool:
    """A few small values of an evenly spread key do not make it so."""
    return bool(x.size and x.max() > LOG_SPAN * x.min() > 0 and np.median(x) < x.max() / 4)


def _draw_line(panel: Axes, x: np.ndarray, y: np.ndarray, colour: Any) -> None:
    order = np.argsort(x)
    marker, many = "o" if len(x) <= MOST_MARKERS else "", len(x) > MOST_VECTOR_POINTS
    panel.plot(x[order], y[order], color=colour, lw=1.3, marker=marker, ms=3.5, rasterized=many)


def _draw_curve(panel: Axes, x: np.ndarray, runs: xr.DataArray, colour: str) -> dict[str, Any]:
    _draw_line(panel, x, runs.mean("replicate").values, colour)
    if len(runs) == 1:
        return {}
    order, many = np.argsort(x), len(x) > MOST_VECTOR_POINTS
    low, high = reading.percentiles(runs.values[:, order], 5, 95)
    panel.fill_between(x[order], low, high, color=colour, alpha=0.2, lw=0, rasterized=many)
    return {
        f"mean of {len(runs):,} replicates": Line2D([], [], color=style.INK),
        "percentiles 5 to 95": Patch(color=style.INK, alpha=0.2, linewidth=0),
    }


def _draw_cloud(panel: Axes, x: np.ndarray, runs: xr.DataArray, colour: str) -> dict[str, Any]:
    y, many = runs.mean("replicate").values, len(x) > MOST_VECTOR_POINTS
    look: dict[str, Any] = {"ms": 1.5 if many else 3.5, "mew": 0, "rasterized": many}
    panel.plot(x, y, "o", color=colour, alpha=0.4, **look)
    points = pd.DataFrame({"x": x, "y": y})
    groups = min(TREND_GROUPS, max(1, len(x) // 4))
    is_few = points["x"].nunique() <= TREND_GROUPS
    trend = points.groupby(x if is_few else np.ceil(points["x"].rank(pct=True) * groups)).mean()
    (line,) = panel.plot(trend["x"], trend["y"], color=style.INK, linewidth=1.3)
    dot = Line2D([], [], color=style.GREY, marker="o", ms=3.5, linestyle="")
    return {"a point": dot, "mean of neighbouring points": line}


def _family_colours(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
    """Return each point's rank among the distinct values, those values, and their colour map."""
    ranks, levels = pd.factorize(values, sort=values.dtype.kind == "f")
    shades = colormaps["viridis"](np.linspace(0, 0.88, len(levels)))
    return ranks, levels, ListedColormap(shades)


def _draw_family(panel: Axes, x: np.ndarray, runs: xr.DataArray, other: str) -> None:
    ranks, levels, colours = _family_colours(runs[other].values)
    y = runs.mean("replicate").values
    for rank in range(len(levels)):
        _draw_line(panel, x[ranks == rank], y[ranks == rank], colours(rank))
    if len(x) > MOST_VECTOR_POINTS:
        panel.set_rasterization_zorder(2.1)  # all the lines, as one image


def _add_family_scale(figure: Figure, values: np.ndarray, key: str) -> None:
    _, levels, colours = _family_colours(values)
    bar = style.add_scale(figure, ScalarMappable(Normalize(-0.5, len(levels) - 0.5), colours), key)
    ticks = np.unique(np.linspace(0, len(levels) - 1, 5).round().astype(int))
    labels = [style.plain(v, 10) if isinstance(v, str) else style.compact(v) for v in levels[ticks]]
    bar.set_ticks(ticks, labels=labels)
