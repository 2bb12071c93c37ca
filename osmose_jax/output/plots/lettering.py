"""Text that goes straight to the renderer, for figures with hundreds of labels."""

from collections.abc import Sequence
from typing import Any, Literal, cast

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox

_GAP = 5.0  # points, between an axis and its names


def point(renderer: RendererBase) -> float:
    """Return a typographic point in the renderer's pixels."""
    return cast(float, renderer.points_to_pixels(1.0))


def write(
    renderer: RendererBase,
    text: str,
    at: Any,
    font: FontProperties,
    colour: str,
    share_before: float = 0.0,
    upright: bool = False,
) -> None:
    """Write on the baseline at `at`, with so much of the text before that point."""
    text, context = text.replace(r"\$", "$"), renderer.new_gc()
    context.set_foreground(colour)
    before = share_before * renderer.get_text_width_height_descent(text, font, False)[0]
    x, y = (at[0], at[1] - before) if upright else (at[0] - before, at[1])
    y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
    renderer.draw_text(context, x, y, text, font, 90 * upright)


def _room_for(name: str) -> float:
    """Return a generous width in font sizes, before any renderer can measure it."""
    return sum(0.62 if letter.islower() else 0.75 if letter.isascii() else 1.0 for letter in name)


class AxisNames(Artist):
    """Names at 0, 1, 2... along an axis. As ticks, each would cost some 10 ms."""

    def __init__(
        self, panel: Axes, which: Literal["x", "y"], names: Sequence[str], size: float, colour: str
    ) -> None:
        super().__init__()
        self._panel, self._upright, self._names = panel, which == "x", names
        self._font, self._colour = FontProperties(size=size), colour
        self._room = _GAP + size * max(map(_room_for, names))  # points
        axis = panel.xaxis if self._upright else panel.yaxis
        axis.set_ticks([])
        axis.labelpad += self._room
        self.set_clip_on(False)

    def get_window_extent(self, renderer: RendererBase | None = None) -> Bbox:
        box, room = self._panel.bbox, self._room * self._panel.figure.dpi / 72
        if self._upright:
            return Bbox.from_extents(box.x0, box.y0 - room, box.x1, box.y0)
        return Bbox.from_extents(box.x0 - room, box.y0, box.x0, box.y1)

    def draw(self, renderer: RendererBase) -> None:
        box, gap = self._panel.bbox, _GAP * point(renderer)
        half = 0.35 * self._font.get_size_in_points() * point(renderer)  # of a capital
        places = self._panel.transData.transform([(rank, rank) for rank in range(len(self._names))])
        for name, (x, y) in zip(self._names, places, strict=True):
            at = (x + half, box.y0 - gap) if self._upright else (box.x0 - gap, y - half)
            write(renderer, name, at, self._font, self._colour, 1.0, self._upright)
