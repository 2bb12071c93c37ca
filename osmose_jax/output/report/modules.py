"""The figures of a run with an energy budget or with genetics."""

from xml.etree.ElementTree import Element

import xarray as xr

from osmose_jax.output import plots
from osmose_jax.output.plots import reading
from osmose_jax.output.report.page import folded, note, picture

SECTION = "Energy and genes"
OPEN_TRAITS = 4  # any further ones are folded away


def figures(results: xr.Dataset, burn_in: float, years: str) -> dict[str, tuple[str, Element]]:
    """Return the figures by the variables that they show, each with its section."""
    shown = {}
    if "energy" in results:
        if "mean_size_by_age" in results:
            shown["mean_size_by_age"] = picture(plots.size_at_age(results, burn_in), years)
        caption = f"{years} A deficit is unpaid maintenance, which costs gonads or lives."
        shown["energy"] = picture(plots.energy_budget(results, burn_in), caption)
    if "trait_mean" in results and "trait_variance" in results:
        variance = reading.overall_mean(results, "trait_variance", 0)
        varies = (variance > 0).any("species").to_series()
        for rank, trait in enumerate(varies.index[varies]):
            figure = picture(plots.trait_drift(results, trait, burn_in))
            shown[f"trait {trait}"] = figure if rank < OPEN_TRAITS else folded(trait, figure)
        fixed = ", ".join(varies.index[~varies])
        shown["trait_mean"] = note(
            "A genetic value leaves out the noise that each school draws at birth."
            + f" These traits have no genetic variance: {fixed}." * bool(fixed)
        )
    return {name: (SECTION, element) for name, element in shown.items()}
