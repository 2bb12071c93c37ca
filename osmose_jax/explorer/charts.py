"""The curves through the years, and the size spectrum."""

import math
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np
import xarray as xr

from osmose_jax.analysis.studies import BASELINE, TOTAL
from osmose_jax.explorer.changes import Change, changes
from osmose_jax.explorer.drawing import Look, Plot, legend, shape
from osmose_jax.model.dates import Dates
from osmose_jax.output.plots import style
from osmose_jax.output.report.page import tag

NAMES = {"biomass": "Biomass", "yield": "Catch"}
UNITS = {"biomass": "t", "yield": "t a year"}
_DASHES = ("5 2", "1.5 2", "7 2 1.5 2", "3 3")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
USUAL, PRESENT = Look(style.GREY, 1.3), Look(style.BLUE, 2.2)


def kept_look(number: int) -> Look:
    """Each has its own dashes as well as a colour."""
    colours = style.CATEGORIES[1:-1]
    return Look(colours[number % len(colours)], 1.5, _DASHES[number % len(_DASHES)])


class Curves:
    """The years of a scenario, beside those of the baseline and the means of the kept ones."""

    def __init__(
        self,
        findings: xr.Dataset,
        is_changed: bool,
        kept: Mapping[str, xr.Dataset],
        order: Sequence[str],
    ) -> None:
        self._findings, self._is_changed, self._kept = findings, is_changed, kept
        self._looks = {name: kept_look(order.index(name)) for name in kept}
        self._years = findings["time"].values - findings.attrs["branch_year"]
        start = Dates.of_results(findings.attrs).start
        self._first_year = 0 if start is None else start + findings.attrs["branch_year"]

    def legend(self) -> Element:
        looks = {BASELINE.title(): USUAL} | ({"This scenario": PRESENT} if self._is_changed else {})
        return legend(looks | self._looks)

    def totals(self) -> list[Element]:
        panels = []
        for variable, name in NAMES.items():
            title, change = f"Total {name.lower()}", changes(self._findings, variable)[TOTAL]
            panels.append(self._panel(f"{title} ({UNITS[variable]})", variable, None, change))
        return panels

    def species(self, variable: str, by_change: bool) -> list[Element]:
        found = changes(self._findings, variable)
        names = self._findings["species"].values.tolist()
        ranks = {name: rank for rank, name in enumerate(names)}
        if by_change:
            names.sort(key=lambda name: (not found[name].is_clear, -abs(found[name].size)))
        return [self._panel(name, variable, ranks[name], found[name]) for name in names]

    def _panel(self, title: str, variable: str, rank: int | None, change: Change) -> Element:
        """Draw the species of this rank, or else the sum of all, in a wider panel."""

        def series(findings: xr.Dataset, scenario: int) -> np.ndarray:
            values = findings[variable].values[scenario]
            return values.sum(axis=-1, dtype=float) if rank is None else values[..., rank]

        lines = [(series(self._findings, 0), USUAL, True)]
        for name, findings in self._kept.items():
            lines.append(
                (series(findings, 1).mean(axis=0, keepdims=True), self._looks[name], False)
            )
        lines += [(series(self._findings, 1), PRESENT, True)] * self._is_changed
        highest, last = max(values.max() for values, *_ in lines), self._years[-1]
        x = {year: f"{self._first_year + year:g}" for year in (0, last // 2, last)}
        width, label = (300, title) if rank is None else (200, f"{NAMES[variable]} of {title}")
        plot = Plot((width, 100), f"{label}, over {last:g} years", x, _ticks(highest))
        for line in lines:
            plot.draw(self._years, *line)
        badge = [change.badge()] * self._is_changed
        return tag("figure", tag("figcaption", tag("b", title, title=title), *badge), plot.svg)


def spectrum(spectra: Sequence[tuple[xr.Dataset, Look]]) -> Element:
    """Draw the numbers of fish by length, on logarithmic axes."""
    lengths = spectra[0][0]["mid_length"].values
    with np.errstate(divide="ignore"):
        means = [np.log10(each["abundance"].values.mean(axis=0)) for each, _ in spectra]
    known = np.concatenate([each[np.isfinite(each + lengths)] for each in means])
    low, high = (math.floor(known.min()), math.ceil(known.max())) if len(known) else (0, 1)
    step = 1 + (high - low) // 8
    y = {
        float(k): f"10{str(k).translate(_RAISED)}"
        for k in range(low, max(high, low + 1) + step, step)
    }
    x = {math.log10(cm): str(cm) for cm in (5, 10, 20, 50, 100, 200)}
    plot = Plot((420, 330), "Size spectrum: fish by length", x, y, left=52, below=36)
    for mean, (_, look) in zip(means, spectra, strict=True):
        plot.line(np.log10(lengths), mean, look)
    plot.svg.append(shape("text", "Length (cm)", x=230, y=326, text_anchor="middle"))
    turned = "translate(11 150) rotate(-90)"
    plot.svg.append(
        shape("text", "Fish in a class of 10 cm", transform=turned, text_anchor="middle")
    )
    return plot.svg


def _ticks(highest: float) -> dict[float, str]:
    highest = float(highest)
    if not highest > 0:
        return {0: "0", 1: ""}
    power = 10 ** math.floor(math.log10(highest))
    top = next(power * k for k in (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10, 12) if power * k >= highest)
    return {value: _short(value) for value in (0, top / 2, top)}


def _short(value: float) -> str:
    return f"{value / 1e3:.3g}k" if 1e3 <= value < 1e4 else style.compact(value)
