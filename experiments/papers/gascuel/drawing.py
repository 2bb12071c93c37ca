"""Panels in the manner of the paper's figures."""

import numpy as np
from matplotlib.figure import Figure

SHOWN = (2.0, 5.0)  # trophic levels


def panels(rows, columns):
    """Return a figure and a flat array of its axes."""
    figure = Figure(figsize=(4.4 * columns, 3.2 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend(panel, title=None, **options):
    panel.legend(title=title, frameon=False, fontsize=8, title_fontsize=8, **options)


def draw_biomass(panel, levels, biomass, **style):
    """Draw a spectrum of biomass against the trophic level, on a logarithmic scale."""
    levels = np.array(levels)
    shown = (levels >= SHOWN[0]) & (levels <= SHOWN[1]) & (biomass > 0)
    panel.semilogy(levels[shown], biomass[shown], **style)
    panel.set(xlabel="Trophic level", ylabel="Biomass")
