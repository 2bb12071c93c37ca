"""What the figures share: colours, layouts, and the spelling of names and numbers."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from osmose_jax.output.plots.lettering import AxisNames

# From the colour-blind-safe palettes of Okabe & Ito and of Paul Tol.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
CATEGORIES = (BLUE, ORANGE, GREEN, VERMILION, "#56b4e9", "#cc79a7", "#555555")
MORE_CATEGORIES = ("#332288", "#999933", "#882255", "#44aa99", "#ddcc77", "#aa4499", "#bbbbbb")
_PANEL_COLOURS = (BLUE, GREEN, VERMILION, "#aa4499", "#332288", "#999933", "#882255")
INK, GREY, RULE, SHADE, BLANK = "#1c2b36", "#5b6b77", "#c3ccd3", "#eef1f4", "#f7f9fa"

WIDTH = 10.4  # inches
FONT = 9.0  # points
MOST_TICKS = 45  # a longer list of names is written without ticks
ALL_SPECIES = "All species"
_HEADER, _FOOTER, _MARGIN = 0.75, 0.5, 0.68  # inches
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def plain(name: object, width: int = 200) -> str:
    """Return a user's name, shortened in the middle, so that matplotlib sees no formula in it."""
    text = "".join(each if each.isprintable() else " " for each in str(name))
    if len(text) > width:
        text = f"{text[: width // 2]}…{text[-((width - 1) // 2) :]}"
    return text.replace("$", r"\$")


def compact(value: float, digits: int = 3) -> str:
    """Return 0.25, 2500, 25k or 2.5M, and a power of ten beyond these."""
    value = float(f"{value:.{digits}g}")
    if value == 0 or 1e-3 <= abs(value) < 1e4 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    if 1e4 <= abs(value) < 1e10:
        return f"{value / 1e3:g}k" if abs(value) < 1e6 else f"{value / 1e6:g}M"
    mantissa, _, exponent = f"{value:e}".partition("e")
    factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}·"
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def colour_of(position: int, name: object = None) -> str:
    """A species keeps its colour from figure to figure, but is always told by its label."""
    return INK if name == ALL_SPECIES else _PANEL_COLOURS[position % len(_PANEL_COLOURS)]


def small_multiples(
    names: Sequence[Any], heading: str, xlabel: str = "", height: float = 1.45, fill: bool = False
) -> tuple[Figure, list[Axes]]:
    """Return a figure with one titled panel for each name. With `fill` the last ends its row."""
    figure, places = places_of_panels(len(names), heading, xlabel, height, fill)
    panels = [dressed(figure.add_axes(place.bounds)) for place in places]
    for panel, name, place in zip(panels, names, places, strict=True):
        # Giving `y` spares matplotlib the search for a free place.
        panel.set_title(panel_title(name, place), loc="left", y=1, size=FONT + 0.5, color=INK)
    return figure, panels


def places_of_panels(
    count: int, heading: str, xlabel: str = "", height: float = 1.45, fill: bool = False
) -> tuple[Figure, list[Bbox]]:
    """Return a figure with its heading, and the place of each panel in shares of the figure.

    The layout is in fixed inches, because matplotlib's own would triple the time of a report.
    """
    columns = 3 if count in (5, 6, 9) else min(count, 4)
    rows, gap = math.ceil(count / columns), 0.62
    tall = height * (1.5 if columns < 3 else 1)
    total = _HEADER + rows * tall + (rows - 1) * gap + _FOOTER
    pitch = (WIDTH - 0.15) / columns
    figure = Figure(figsize=(WIDTH, total))
    figure.text(0.008, 1 - 0.24 / total, plain(heading), size=FONT + 2, weight="bold", color=INK)
    figure.text(0.5, 0.06 / total, plain(xlabel, 120), size=FONT, color=GREY, ha="center")
    places = []
    for position in range(count):
        row, column = divmod(position, columns)
        span = columns - column if fill and position == count - 1 else 1
        left, bottom = column * pitch + _MARGIN, _FOOTER + (rows - 1 - row) * (tall + gap)
        wide = span * pitch - _MARGIN
        places.append(Bbox.from_bounds(left / WIDTH, bottom / total, wide / WIDTH, tall / total))
    return figure, places


def panel_title(name: object, place: Bbox) -> str:
    return plain(name, int(15.5 * WIDTH * place.width))


def side_by_side(
    count: int, heading: str, height: float, width: float = WIDTH, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure with a row of panels, which make room for their labels."""
    figure = Figure(figsize=(width, height), layout=ConstrainedLayoutEngine(h_pad=0.08))
    figure.suptitle(plain(heading), x=0.008, ha="left", size=FONT + 2, weight="bold", color=INK)
    panels = figure.subplots(1, count, squeeze=False, **options)[0]
    return figure, [dressed(panel, ticks=6) for panel in panels]


def dressed(panel: Axes, ticks: int = 4) -> Axes:
    panel.spines[["top", "right"]].set_visible(False)
    panel.spines[["left", "bottom"]].set_color(RULE)
    panel.tick_params(labelsize=FONT - 0.5, labelcolor=GREY, color=RULE, length=3, pad=2)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(round_numbers(ticks))
        axis.set_major_formatter(lambda value, _: tick_label(value))
        axis.label.set(size=FONT, color=GREY)
    return panel


def round_numbers(ticks: int = 4) -> ticker.Locator:
    return ticker.MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10])


def tick_label(value: float) -> str:
    return compact(round(float(value), 30), 5)


def logarithmic(panel: Axes, which: str, ticks: int = 5) -> None:
    """Call this once the data are drawn. An axis without a positive value stays linear."""
    axis: Axis = getattr(panel, f"{which}axis")
    lowest, highest = axis.get_minpos(), axis.get_data_interval()[1]
    if not 0 < lowest <= highest:
        return
    panel.set(**{f"{which}scale": "log"})
    if highest > 3 * lowest:
        steps = (1,) if highest > (300 if ticks > 4 else 12) * lowest else (1, 2, 5)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=ticks))
    else:
        axis.set_major_locator(ticker.MaxNLocator(ticks))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(lambda value, _: compact(value))


def from_zero(panel: Axes) -> None:
    """Start the vertical axis at 0. A panel with nothing above 0 says so in words."""
    if panel.dataLim.y1 > 0:
        panel.set_ylim(0, 1.06 * panel.dataLim.y1)
    else:
        say_none(panel)


def say_none(panel: Axes) -> None:
    for artist in panel.get_children():
        artist.set_visible(isinstance(artist, Text))
    panel.fill([0, 1, 1, 0], [0, 0, 1, 1], color=BLANK, transform=panel.transAxes)
    panel.text(0.5, 0.5, "none", size=FONT, color=GREY, ha="center", transform=panel.transAxes)


def name_rows(panel: Axes, names: Iterable[Any], size: float = FONT - 0.5) -> np.ndarray:
    """Label the vertical axis with names, from the top down, and return their positions."""
    labels = [plain(name, 44) for name in names]
    if len(labels) > MOST_TICKS:
        panel.add_artist(AxisNames(panel, "y", labels, size, INK))
    else:
        panel.set_yticks(range(len(labels)), labels, color=INK, size=size)
    panel.set_ylim(len(labels) - 0.5, -0.5)
    panel.tick_params("y", length=0, pad=5)
    return np.arange(len(labels))


def height_for(rows: int) -> float:
    """Inches for a figure with so many named rows."""
    return 1.4 + 0.26 * rows


def add_legend(figure: Figure, entries: dict[str, Any]) -> None:
    """Put a legend on the line of the heading, or below it if there is no room."""
    # Matplotlib would hide a label that begins with an underscore.
    labels = [f"\xa0{plain(label, max(17, 110 // len(entries)))}" for label in entries]
    inches = 0.1 * len(figure.texts[0].get_text()) + 0.066 * sum(len(x) + 5 for x in labels)
    drop = 0.22 / figure.get_figheight() if inches > WIDTH else 0
    figure.legend(
        list(entries.values()),
        labels,
        loc="upper right",
        bbox_to_anchor=(1, 1 - drop),
        ncols=max(1, len(entries)),
        frameon=False,
        fontsize=FONT - 0.5,
        labelcolor=GREY,
        handlelength=1.3,
        handletextpad=0.2,
        columnspacing=1.1,
    )


def add_scale(figure: Figure, colours: Any, label: str) -> Any:
    """Put a colour bar on the line of the heading of small multiples."""
    height = figure.get_figheight()
    place = figure.add_axes((0.76, 1 - 0.2 / height, 0.21, 0.11 / height))
    bar = figure.colorbar(colours, cax=dressed(place), orientation="horizontal")
    bar.outline.set_visible(False)
    figure.text(0.745, 1 - 0.2 / height, plain(label, 60), size=FONT, color=GREY, ha="right")
    return bar
