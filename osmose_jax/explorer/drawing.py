"""Axes, lines and bands in SVG. Matplotlib is too slow to follow a slider."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from osmose_jax.output.plots import style
from osmose_jax.output.report.page import tag


@dataclass(frozen=True)
class Look:
    colour: str
    width: float = 1.8
    dashes: str = "none"

    @property
    def stroke(self) -> dict[str, Any]:
        return {"stroke": self.colour, "stroke_width": self.width, "stroke_dasharray": self.dashes}


def shape(name: str, *content: Any, **attributes: Any) -> Element:
    """Return an SVG element. An underscore in the name of an attribute stands for a hyphen."""
    texts = {k: f"{v:.1f}" if isinstance(v, float) else str(v) for k, v in attributes.items()}
    return tag(name, *content, **{key.replace("_", "-"): text for key, text in texts.items()})


def canvas(width: float, height: float, label: str, size: float = 11) -> Element:
    return shape(
        "svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {width} {height}", role="img",
        aria_label=label, font_size=size, fill=style.GREY, font_family="system-ui, sans-serif",
    )  # fmt: skip


class Plot:
    """Axes with labelled ticks, whose first and last are their ends."""

    def __init__(
        self, size: tuple[int, int], label: str, x: Mapping[float, str], y: Mapping[float, str],
        left: int = 34, below: int = 16,
    ) -> None:  # fmt: skip
        width, height = size
        self.svg = canvas(width, height, label)
        self._x = [min(x), max(x)], [left, width - 13]
        self._y = [min(y), max(y)], [height - below, 6]
        for value, text in y.items():
            level = float(np.interp(value, *self._y))
            colour = style.RULE if value == min(y) else style.SHADE
            self.svg.append(shape("path", d=f"M{left} {level:.1f}H{width - 13}", stroke=colour))
            self.svg.append(shape("text", text, x=left - 4, y=level + 4, text_anchor="end"))
        for value, text in x.items():
            place = float(np.interp(value, *self._x))
            self.svg.append(
                shape("text", text, x=place, y=height - below + 13, text_anchor="middle")
            )

    def draw(self, x: np.ndarray, replicates: np.ndarray, look: Look, has_band: bool) -> None:
        """Draw the mean of the rows, and a band from their lowest to their highest."""
        if has_band and len(replicates) > 1:
            edge = np.r_[replicates.min(axis=0), replicates.max(axis=0)[::-1]]
            points = self._points(np.r_[x, x[::-1]], edge)
            self.svg.append(shape("polygon", points=points, fill=look.colour, opacity="0.18"))
        self.line(x, replicates.mean(axis=0), look)

    def line(self, x: np.ndarray, y: np.ndarray, look: Look) -> None:
        line = {"points": self._points(x, y), "fill": "none", "stroke_linejoin": "round"}
        self.svg.append(shape("polyline", **line, **look.stroke))

    def _points(self, x: np.ndarray, y: np.ndarray) -> str:
        known = np.isfinite(x + y)
        places = np.c_[np.interp(x[known], *self._x), np.interp(y[known], *self._y)]
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in places.tolist())


def legend(looks: Mapping[str, Look]) -> Element:
    items = []
    for name, look in looks.items():
        line = shape("path", d="M0 4H24", **look.stroke)
        items.append(tag("li", shape("svg", line, viewBox="0 0 24 8", aria_hidden="true"), name))
    return tag("ul", *items, css="legend")
