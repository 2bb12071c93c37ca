"""Growth and natural mortality at age, each beside what is expected of it."""

import xarray as xr
from matplotlib.figure import Figure

from osmose_jax.output.plots import style

HEADINGS = {"length": "Length at age (cm)", "mortality": "Natural mortality at age (a year)"}
EXPECTED = {"length": "growth curve", "mortality": "Lorenzen (1996)"}


def against_expected(ages: xr.Dataset, name: str) -> Figure:
    """Draw `length` or `mortality` from the result of `analysis.plausibility.by_age`."""
    species = ages["species"].values
    figure, panels = style.small_multiples(list(species), HEADINGS[name], "Age (years)")
    for position, panel in enumerate(panels):
        own, colour = ages.isel(species=position), style.colour_of(position, species[position])
        (expected,) = panel.plot(own["age"], own[f"expected_{name}"], "_--", color=style.GREY, lw=1)
        panel.plot(own["age"], own[name], "o-", color=colour, markersize=2.5, lw=1.2)
        style.from_zero(panel)
    style.add_legend(figure, {EXPECTED[name]: expected})
    return figure
