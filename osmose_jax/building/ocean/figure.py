"""The source beside the result: a row for each field, with two maps and their means in time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from osmose_jax.building.ocean.cells import Cells
from osmose_jax.building.ocean.fields import Field
from osmose_jax.building.ocean.regridding import Sea
from osmose_jax.building.ocean.years import Plan
from osmose_jax.model.cells import turned
from osmose_jax.output.plots import style
from osmose_jax.output.plots.rasters import LAND

_ROW, _HEADER = 2.9, 0.45  # inches
_MOST_SEASONS = 5  # a longer series is drawn by year


def comparison(fields: Sequence[Field], plan: Plan, oxygen_unit: str | None) -> Figure:
    height = _HEADER + _ROW * len(fields)
    figure = Figure(figsize=(style.WIDTH, height))
    heading = {"size": style.FONT + 2, "weight": "bold", "color": style.INK}
    figure.text(0.008, 1 - 0.26 / height, f"Forcing: {plan}", **heading)  # type: ignore[arg-type]
    for row, field in enumerate(fields):
        bottom = (height - _HEADER - _ROW * (row + 1) + 0.4) / height
        source, result, series = (
            style.dressed(figure.add_axes((left, bottom, width, (_ROW - 0.75) / height)))
            for left, width in ((0.05, 0.235), (0.39, 0.235), (0.74, 0.245))
        )
        unit = {"biomass": "t/km²", "temperature": "°C"}.get(field.target.kind, oxygen_unit)
        _draw_maps(source, result, field)
        _draw_series(series, field, plan)
        _title(series, f"Mean over the sea{f' ({unit})' if unit else ''}")
    return figure


def _draw_maps(left: Axes, right: Axes, field: Field) -> None:
    sea, window = field.destination.sea, field.parts[0][0].window
    parts = [(source, share) for source, share in field.parts if source.window is window]
    own = np.asarray(sum(share * source.mean_map for source, share in parts))
    result = np.asarray(field.total_map) / len(field.series)
    shown = [own[(window.regridder.overlap.sum(axis=0) > 0) & ~np.isnan(own)], result]
    together = np.concatenate(shown)
    shown = shown if field.correction and len(shown[0]) else [together, together]
    _draw_map(left, window.regridder.source, own, shown[0], sea)
    _draw_map(right, sea.cells, result, shown[1], sea)
    _title(left, f"Source: {' + '.join(source.name for source, _ in parts)}")
    _title(right, f"Result: {field.title}{', corrected' * bool(field.correction)}")


def _draw_map(panel: Axes, cells: Cells, values: np.ndarray, shown: np.ndarray, sea: Sea) -> None:
    corners = np.stack([cells.longitude, cells.latitude], axis=-1)
    arms = corners - corners.mean(axis=1, keepdims=True)
    around = np.argsort(np.arctan2(arms[..., 1], arms[..., 0]), axis=1)
    corners, wet = np.take_along_axis(corners, around[..., None], axis=1), ~np.isnan(values)
    scale = Normalize(shown.min(), shown.max())
    tiles = PolyCollection(corners[wet], array=values[wet], cmap="YlGnBu", norm=scale)  # type: ignore[arg-type]
    tiles.set(linewidth=0, antialiased=False)
    panel.add_collection(tiles, autolim=False)
    for limit, degrees in zip(
        ("xlim", "ylim"), (sea.cells.longitude, sea.cells.latitude), strict=True
    ):
        margin = 0.08 * np.ptp(degrees)
        panel.set(**{limit: (degrees.min() - margin, degrees.max() + margin)})
    panel.set(facecolor=LAND, aspect=1 / np.cos(np.radians(sea.cells.latitude.mean())), anchor="W")
    panel.xaxis.set_major_formatter(lambda value, _: f"{turned(np.asarray(value)):g}°")
    panel.yaxis.set_major_formatter(lambda value, _: f"{value:g}°")
    key = style.dressed(panel.inset_axes((1.03, 0, 0.04, 1)))
    bar = panel.figure.colorbar(tiles, cax=key, format=lambda value, _: style.compact(value, 4))
    bar.outline.set_visible(False)  # type: ignore[operator]


def _draw_series(panel: Axes, field: Field, plan: Plan) -> None:
    years = [*(plan.period or field.series)]
    series = np.array([field.series[year] for year in years])  # year, line, step
    steps = (np.arange(series.shape[2]) + 0.5) / series.shape[2]
    if plan.repeats or len(years) == 1:
        times, lines = 12 * steps, series.mean(axis=0)
        panel.set(xticks=[0.5, 3.5, 6.5, 9.5], xticklabels=["Jan", "Apr", "Jul", "Oct"])
    elif len(years) <= _MOST_SEASONS:
        times, lines = np.add.outer(years, steps).ravel(), np.hstack([*series])
    else:
        times, lines = np.array(years), series.mean(axis=2).T
    panel.plot(times, lines[0], color=style.ORANGE, linewidth=3, label="source")
    panel.plot(times, lines[2], color=style.BLUE, linewidth=1.3, label="result")
    if field.target.kind != "temperature" and np.ptp(np.log10(lines.max(axis=1) + 1e-30)) > 1:
        style.logarithmic(panel, "y")  # or a large correction would flatten one of the lines
    panel.legend(frameon=False, fontsize=style.FONT - 0.5, labelcolor=style.GREY)


def _title(panel: Axes, text: str) -> None:
    panel.set_title(style.plain(text, 44), loc="left", y=1, size=style.FONT + 0.5, color=style.INK)
