"""Panels of lines and bands through time, drawn as matplotlib's Axes or much faster without.

An Axes with its ticks takes some 60 ms to make and draw, and the report of a large model has
hundreds of panels. `FixedPanels` gives the renderer the same paths and labels directly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox, BboxTransform, IdentityTransform, Transform

from osmose_jax.output.plots import style
from osmose_jax.output.plots.lettering import point, write

MOST_VECTOR_POINTS = 250  # a longer line is stored as pixels


class Line(NamedTuple):
    values: np.ndarray
    colour: Any
    width: float  # points


class Envelope(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    colour: Any
    opacity: float


@dataclass
class Panel:
    name: Any
    time: np.ndarray
    burn_in: float
    starts_at_zero: bool
    lines: list[Line] = field(default_factory=list)
    bands: list[Envelope] = field(default_factory=list)

    def limits(self) -> tuple[float, float] | None:
        """Return the range of the vertical axis, or None if there is nothing to show.

        The years after the burn-in set it, unless they are empty.
        """
        edges = [edge for band in self.bands for edge in (band.low, band.high)]
        values = np.array([*(line.values for line in self.lines), *edges])
        is_shown = np.isfinite(values) & ((values != 0) | (not self.starts_at_zero))
        is_later = is_shown & (self.time > self.burn_in)
        if not is_shown.any():
            return None
        shown = values[is_later if is_later.any() else is_shown]
        low, high = float(shown.min()), float(shown.max())
        if self.starts_at_zero and low >= 0:
            return 0.0, (1.2 if values[is_shown].max() > 1.06 * high else 1.06) * high
        margin = max(0.1 * (high - low), 1e-3 * abs(high)) or 1.0  # rounding is no change
        return low - margin, high + margin


def panel_figure(panels: Sequence[Panel], heading: str, fill: bool, editable: bool) -> Figure:
    """Return small multiples. With `fill`, the last panel ends its row."""
    if editable:
        figure, axes = style.small_multiples([p.name for p in panels], heading, "Year", fill=fill)
        for each, panel in zip(axes, panels, strict=True):
            _draw_on(each, panel)
    else:
        figure, places = style.places_of_panels(len(panels), heading, "Year", fill=fill)
        figure.add_artist(FixedPanels(panels, places))
    return figure


def _draw_on(axes: Axes, panel: Panel) -> None:
    time, dense = panel.time, len(panel.time) > MOST_VECTOR_POINTS
    for values, colour, width in panel.lines:
        axes.plot(
            time, values, color=colour, lw=width, marker="o" * (len(time) == 1), rasterized=dense
        )
    for low, high, colour, opacity in panel.bands:
        axes.fill_between(time, low, high, color=colour, alpha=opacity, lw=0, rasterized=dense)
    if time[0] < panel.burn_in:
        axes.axvspan(time[0], panel.burn_in, color=style.SHADE, zorder=0)
    axes.margins(x=0)
    if limits := panel.limits():
        axes.set_ylim(*limits)
    else:
        style.say_none(axes)


class FixedPanels(Artist):
    """Panels of at least two records each, at places given in shares of the figure."""

    def __init__(self, panels: Sequence[Panel], places: Sequence[Bbox]) -> None:
        super().__init__()
        self._panels, self._places = panels, places
        self._title_font = FontProperties(size=style.FONT + 0.5)
        self._tick_font = FontProperties(size=style.FONT - 0.5)

    def draw(self, renderer: RendererBase) -> None:
        for panel, place in zip(self._panels, self._places, strict=True):
            box = place.transformed(self.get_transform())
            title = style.panel_title(panel.name, place)
            above = box.x0, box.y1 + 6 * point(renderer)
            write(renderer, title, above, self._title_font, style.INK)
            if (limits := panel.limits()) is None:
                _fill(renderer, _rectangle(box), IdentityTransform(), style.BLANK)
                middle = box.get_points().mean(axis=0)
                write(renderer, "none", middle, self._tick_font, style.GREY, 0.5)
                continue
            view = Bbox.from_extents(panel.time[0], limits[0], panel.time[-1], limits[1])
            if view.x0 < panel.burn_in:
                early = Bbox.from_extents(view.x0, view.y0, min(panel.burn_in, view.x1), view.y1)
                _fill(renderer, _rectangle(early), BboxTransform(view, box), style.SHADE)
            is_dense = len(panel.time) > MOST_VECTOR_POINTS
            (_draw_as_pixels if is_dense else _draw_series)(renderer, panel, view, box)
            self._draw_axes(renderer, view, box)

    def _draw_axes(self, renderer: RendererBase, view: Bbox, box: Bbox) -> None:
        pt, font = point(renderer), self._tick_font
        strokes = [((box.x0, box.y1), (box.x0, box.y0)), ((box.x0, box.y0), (box.x1, box.y0))]
        for label, x in _ticks(view.intervalx, box.intervalx):
            strokes.append(((x, box.y0), (x, box.y0 - 3 * pt)))
            write(renderer, label, (x, box.y0 - 11.5 * pt), font, style.GREY, 0.5)
        for label, y in _ticks(view.intervaly, box.intervaly):
            strokes.append(((box.x0, y), (box.x0 - 3 * pt, y)))
            write(renderer, label, (box.x0 - 5 * pt, y - 3 * pt), font, style.GREY, 1)
        path = Path(np.reshape(strokes, (-1, 2)), [Path.MOVETO, Path.LINETO] * len(strokes))
        _stroke(renderer, path, IdentityTransform(), style.RULE, 0.8)


def _ticks(limits: np.ndarray, ends: np.ndarray) -> list[tuple[str, float]]:
    """Return the label and the position of each tick."""
    values = np.asarray(style.round_numbers().tick_values(*limits))
    shares = (values - limits[0]) / (limits[1] - limits[0])
    return [
        (style.tick_label(value), ends[0] + share * (ends[1] - ends[0]))
        for value, share in zip(values, shares, strict=True)
        if -1e-9 <= share <= 1 + 1e-9
    ]


def _draw_series(renderer: RendererBase, panel: Panel, view: Bbox, box: Bbox) -> None:
    time, to_box = panel.time, Affine2D(BboxTransform(view, box).get_matrix())
    for low, high, colour, opacity in panel.bands:
        known = np.flatnonzero(np.isfinite(low + high))
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            if len(run) > 1:
                outline = np.r_[np.c_[time, low][run], np.c_[time, high][run[::-1]]]
                _fill(renderer, Path(outline), to_box, to_rgba(colour, opacity), box)
    for values, colour, width in panel.lines:
        _stroke(renderer, Path(np.c_[time, values]), to_box, colour, width, box)


def _draw_as_pixels(renderer: RendererBase, panel: Panel, view: Bbox, box: Bbox) -> None:
    scale = renderer.get_image_magnification()
    width, height = round(scale * box.width), round(scale * box.height)
    pixels = RendererAgg(width, height, scale * 72 * point(renderer))
    _draw_series(pixels, panel, view, Bbox.from_bounds(0, 0, width, height))
    renderer.draw_image(renderer.new_gc(), box.x0, box.y0, np.asarray(pixels.buffer_rgba())[::-1])


def _rectangle(box: Bbox) -> Path:
    return Path(box.corners()[[0, 1, 3, 2]])


def _fill(
    renderer: RendererBase, path: Path, transform: Transform, colour: Any, clip: Bbox | None = None
) -> None:
    context = renderer.new_gc()
    context.set_linewidth(0)
    context.set_clip_rectangle(clip)
    renderer.draw_path(context, path, transform, to_rgba(colour))


def _stroke(
    renderer: RendererBase,
    path: Path,
    transform: Transform,
    colour: Any,
    width: float,
    clip: Bbox | None = None,
) -> None:
    context = renderer.new_gc()
    context.set_foreground(colour)
    context.set_linewidth(width)
    context.set_clip_rectangle(clip)
    renderer.draw_path(context, path, transform)
