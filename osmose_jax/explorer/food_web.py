"""Who eats whom, as SVG. Each group has a row of its own, so no two names can overlap."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import xarray as xr

from osmose_jax.analysis import diets
from osmose_jax.explorer.changes import Change
from osmose_jax.explorer.drawing import canvas, shape
from osmose_jax.output.plots import style

MOST_GROUPS = 24
LEAST_SHARE, LEAST_IN_FOCUS = 5.0, 1.0  # per cent of a predator's diet, for a link to be drawn
_WIDTH, _HEIGHT, _MARGIN = 440, 540, 40
_ROWS = (24, 64)  # the least and the most height of one
_GOLDEN = 0.618034  # steps of this share of the width keep neighbouring rows apart


def diet_shares(footage: xr.Dataset, burn_in: float) -> pd.DataFrame:
    """Return the per cent of each prey (a column) in the diet of each predator (a row)."""
    eaten = footage["predator_pressure"].groupby("predator_species").sum()
    pooled = eaten.rename(predator_species="predator_stage").to_dataset()
    groups = {name: name for name in footage["prey_species"].values.tolist()}
    shares = diets.diet_composition(pooled, burn_in, groups)
    return shares.transpose("predator_stage", "prey").to_pandas().fillna(0)


def food_web(
    footage: xr.Dataset, burn_in: float, biomass: Mapping[str, Change], focus: str | None
) -> Element:
    """Draw the groups in the order of their trophic levels, and a line from each prey upwards.

    Args:
        footage: One replicate, with `predator_pressure` and `trophic_level`.
        burn_in: The years left out.
        biomass: By species. It gives each its size and its mark.
        focus: Draw only this species, with its prey and its predators.
    """
    shares = diet_shares(footage, burn_in)
    levels = diets.trophic_levels(footage, burn_in)["trophic_level"].to_series().dropna()
    links = shares.stack().loc[lambda share: share >= (LEAST_IN_FOCUS if focus else LEAST_SHARE)]
    links = {pair: share for pair, share in links.items() if pair[0] != pair[1]}
    if focus:
        links = {pair: share for pair, share in links.items() if focus in pair}
        ranked = [
            focus,
            *(name for pair in sorted(links, key=lambda x: -links[x]) for name in pair),
        ]
    else:
        eaten = [prey for _, prey in links if prey not in biomass]
        ranked = [*eaten, *sorted(levels.index, key=lambda name: -biomass[name].value)]
        ranked += [predator for predator, _ in links]
    # Background species have no level here, and go above the fish if they eat.
    height = {
        name: levels.get(name, 9 * (name in shares.index and name not in biomass))
        for name in ranked
    }
    names = sorted(list(height)[:MOST_GROUPS], key=lambda name: -height[name])
    pitch = int(np.clip(_HEIGHT / max(len(names), 1), *_ROWS))
    places = {
        name: (
            _MARGIN + 22 + (_WIDTH - _MARGIN - 44) * ((0.5 + row * _GOLDEN) % 1),
            32.0 + pitch * row,
        )
        for row, name in enumerate(names)
    }
    svg = canvas(_WIDTH, 48 + pitch * max(len(names) - 1, 0), "Food web", 12)
    svg.append(shape("text", "Trophic level", x=0, y=11, font_size=10))
    for (predator, prey), share in links.items():
        if predator in places and prey in places:
            svg.append(
                _link(
                    places[prey],
                    places[predator],
                    share,
                    f"{prey}: {share:.0f}% of the diet of {predator}",
                )
            )
    largest = max((biomass[name].value for name in names if name in biomass), default=0) or 1
    for name, (x, y) in places.items():
        if name in levels:
            svg.append(shape("text", f"{levels[name]:.1f}", x=0, y=y + 4, font_size=10))
        svg.extend(_node(name, x, y, biomass.get(name), largest))
    return svg


def _link(
    prey: tuple[float, float], predator: tuple[float, float], share: float, text: str
) -> Element:
    (x, y), (u, v) = prey, predator
    middle = (y + v) / 2
    path = f"M{x:.0f} {y:.0f}C{x:.0f} {middle:.0f} {u:.0f} {middle:.0f} {u:.0f} {v:.0f}"
    width = 0.6 + share / 12
    return shape(
        "path",
        shape("title", text),
        d=path,
        fill="none",
        stroke="#5b8aa6",
        stroke_width=width,
        opacity="0.35",
    )


def _node(name: str, x: float, y: float, change: Change | None, largest: float) -> list[Element]:
    colour, label = style.GREY, name if len(name) < 27 else f"{name[:25]}…"
    if change is None:
        mark = shape("rect", x=x - 4.5, y=y - 4.5, width=9, height=9, fill=style.GREEN)
        radius = 5.0
    else:
        if change.is_clear:
            colour = style.BLUE if change.value > change.usual else style.VERMILION
            label = f"{label} {change.badge().text}"
        radius = 3.5 + 7 * float(np.sqrt(change.value / largest))
        mark = shape("circle", cx=x, cy=y, r=radius, fill=colour, stroke="white")
    side = 1 if x < _WIDTH / 2 + _MARGIN / 2 else -1
    halo = {"stroke": "white", "stroke_width": 3.5, "stroke_linejoin": "round"}
    place = {
        "x": x + side * (radius + 4),
        "y": y + 4,
        "text_anchor": "start" if side > 0 else "end",
    }
    text = shape("text", label, fill=style.INK, paint_order="stroke", **place, **halo)
    return [mark, text]
