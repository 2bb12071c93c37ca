"""A figure as SVG in which text stays text, and the same figure gives the same bytes.

`savefig` does that only under global settings of matplotlib, which other threads would see.
"""

import contextlib
import functools
import io
import math
import re
import threading
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.backend_bases import FigureCanvasBase, GraphicsContextBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

RASTER_DPI = 130  # of the parts of a figure that are too dense to be drawn as vectors
POINTS = 72  # in an inch
_FONT_FAMILY = "'DejaVu Sans', Verdana, sans-serif"
_HEIGHT, _DESCENT = 0.97, 0.21  # of a line of DejaVu Sans, in font sizes
_ANCHORS = {"left": ("start", 0.0), "center": ("middle", 0.5), "right": ("end", 1.0)}
_PATH = re.compile(r'(?<= d=")[^"]+')
_SPARE_DECIMALS = re.compile(r"(?<=\.\d\d)\d+")  # of coordinates, in points
_RANDOM_ID = re.compile(r'( id="|href="#|url\(#)(\w*[0-9a-f]{10})(?=[")][^<>]*>)')
_STYLE_GROUPS = (
    "axes", "figure", "font", "grid", "image", "legend", "lines", "markers", "mathtext", "patch",
    "path", "pcolormesh", "scatter", "svg", "text", "xaxis", "xtick", "yaxis", "ytick",
)  # fmt: skip
_STYLE_LOCK = threading.RLock()


@contextlib.contextmanager
def default_style() -> Iterator[None]:
    """Set aside any style of the user's for a while. Without one, no setting is touched."""
    with _STYLE_LOCK:
        defaults = matplotlib.rcParamsDefault
        keys = (key for key in defaults if key.partition(".")[0] in _STYLE_GROUPS)
        changed: Any = {k: defaults[k] for k in keys if matplotlib.rcParams[k] != defaults[k]}
        with matplotlib.rc_context(changed) if changed else contextlib.nullcontext():
            yield


def svg_text(figure: Figure) -> str:
    """Draw a figure that is needed for nothing else afterwards."""
    figure.set_dpi(POINTS)
    (width, height), buffer = figure.get_size_inches(), io.StringIO()
    vectors = _Renderer(POINTS * width, POINTS * height, buffer)
    _Canvas(figure, vectors)
    renderer: Any = MixedModeRenderer(figure, width, height, RASTER_DPI, vectors)
    figure.draw(renderer)
    vectors.finalize()
    text = _PATH.sub(lambda path: _SPARE_DECIMALS.sub("", path[0]), buffer.getvalue())
    numbers: dict[str, int] = {}
    return _RANDOM_ID.sub(lambda at: f"{at[1]}n{numbers.setdefault(at[2], len(numbers))}", text)


class _Renderer(RendererSVG):
    """Leaves the glyphs to the browser, so that any script shows and nothing is traced here."""

    def __init__(self, width: float, height: float, buffer: io.StringIO) -> None:
        super().__init__(width, height, buffer, image_dpi=RASTER_DPI, metadata={"Date": None})
        self.writer.element("style", f"text {{font-family: {_FONT_FAMILY}}}", type="text/css")

    def open_group(self, s: str, gid: str | None = None) -> None:
        """Groups serve only those who edit the file."""

    def close_group(self, s: str) -> None:
        pass

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        size, weight = prop.get_size_in_points(), prop.get_weight()
        return size * sum(_advance(each, weight) for each in s), size * _HEIGHT, size * _DESCENT

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Text | None = None,
    ) -> None:
        if ismath:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        # The text is pinned where it is aligned, in case the browser's font has other widths.
        is_aligned = mtext is not None and (angle == 0 or mtext.get_rotation_mode() == "anchor")
        anchor, share = _ANCHORS[
            mtext.get_horizontalalignment() if mtext and is_aligned else "left"
        ]
        shift = share and share * self.get_text_width_height_descent(s, prop, False)[0]
        x, y = x + shift * math.cos(math.radians(angle)), y - shift * math.sin(math.radians(angle))
        font = f"font-size: {prop.get_size_in_points():g}px; font-weight: {prop.get_weight()}"
        attributes = {
            "transform": f"translate({x:.2f} {y:.2f})" + f" rotate({-angle:g})" * bool(angle),
            "style": f"{font}; fill: {_colour(gc.get_rgb())}; text-anchor: {anchor}",
        }
        self.writer.element("text", s, attrib=attributes)


class _Canvas(FigureCanvasBase):
    """Gives the layout engine the renderer that will draw the figure."""

    def __init__(self, figure: Figure, renderer: _Renderer) -> None:
        super().__init__(figure)
        self._renderer = renderer

    def get_renderer(self) -> _Renderer:
        return self._renderer


_colour = functools.cache(to_hex)


@functools.cache
def _advance(character: str, weight: Any) -> float:
    """Return a character's width in font sizes. One that the font lacks is taken as square."""
    font = _font(weight)
    if not font.get_char_index(ord(character)):
        return 1.0
    return font.load_char(ord(character)).linearHoriAdvance / 2**16 / 100


@functools.cache
def _font(weight: Any) -> FT2Font:
    font = FT2Font(findfont(FontProperties(family=["DejaVu Sans"], weight=weight)))
    font.set_size(100, POINTS)
    return font
