"""Figures of the bioenergetic and genetic modules: size at age, the energy budget and traits."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from osmose_jax.analysis.records import default_burn_in, ratio
from osmose_jax.model.dates import Dates
from osmose_jax.output.plots import reading, style

_USES = {
    "lost": ("not mobilised", style.RULE),
    "maintenance": ("maintenance", style.BLUE),
    "growth": ("growth", style.GREEN),
    "gonads": ("gonads", style.ORANGE),
    "deficit": ("deficit", style.VERMILION),
}


def size_at_age(results: xr.Dataset, burn_in: float | None = None) -> Figure:
    """Draw each species' mean length at each age and, if it was recorded, its age at maturity."""
    length = reading.overall_mean(results, "mean_size_by_age", burn_in)
    names = list(length["species"].values)
    figure, panels = style.small_multiples(names, "Length at age (cm)", "Age (years)")
    lower = length["age_class"].values
    widths = np.diff(lower) if len(lower) > 1 else np.ones(1)
    middle = lower + np.append(widths, widths[-1])[: len(lower)] / 2
    for position, (panel, own) in enumerate(zip(panels, length.values, strict=True)):
        known = np.isfinite(own)
        panel.plot(middle[known], own[known], "o-", color=style.colour_of(position), markersize=3)
        panel.set_xlim(left=0)
    if "maturity_age" in results:
        look: dict[str, Any] = {"color": style.GREY, "linestyle": "--", "linewidth": 1}
        ages = reading.overall_mean(results, "maturity_age", burn_in).values
        for panel, age in zip(panels, ages, strict=True):
            if np.isfinite(age):
                panel.axvline(age, **look)
        style.add_legend(figure, {"mean age at maturity": Line2D([], [], **look)})
    for panel in panels:
        style.from_zero(panel)
    return figure


def energy_budget(results: xr.Dataset, burn_in: float | None = None) -> Figure:
    """Draw what becomes of each species' food. Maintenance that was left unpaid lies past 100%."""
    flows = reading.overall_mean(results, "energy", burn_in)
    shares = (100 * ratio(flows, flows.sel(flow="ingested", drop=True))).fillna(0).to_pandas()
    shares["maintenance"] -= shares["deficit"]
    shares["lost"] = np.maximum(shares["lost"], 0)  # a large c1 mobilises more than was eaten
    figure, (panel,) = style.side_by_side(1, "Energy budget", style.height_for(len(shares)))
    rows, start = style.name_rows(panel, shares.index), np.zeros(len(shares))
    for flow, (_, colour) in _USES.items():
        panel.barh(rows, shares[flow], 0.7, start, color=colour)
        start = start + shares[flow].to_numpy()
    panel.set(xlabel="Per cent of the food eaten", xlim=(0, max(100, start.max())))
    style.add_legend(figure, {label: Patch(color=colour) for label, colour in _USES.values()})
    return figure


def trait_drift(results: xr.Dataset, trait: str, burn_in: float | None = None) -> Figure:
    """Draw the mean of one trait through time, with its spread among replicates and among fish."""
    means = reading.variable_of(results, "trait_mean")
    if trait not in means["trait"].values:
        raise reading.misfit(trait, f"among the traits {', '.join(means['trait'].values)}")
    names, time = list(means["species"].values), means["time"].values
    figure, panels = style.small_multiples(names, f"Genetic value of {trait}", "Year")
    burn_in = default_burn_in(results) if burn_in is None else burn_in
    on_calendar = Dates.of_results(results.attrs).calendar
    time, burn_in = on_calendar(time), on_calendar(burn_in)
    legend: dict[str, Any] = {"mean": Line2D([], [], color=style.INK)}
    for position, panel in enumerate(panels):
        own, colour = {"trait": trait, "species": names[position]}, style.colour_of(position)
        runs = means.sel(own).astype(float)
        mean = runs.mean("replicate").values
        panel.plot(time, mean, color=colour, linewidth=1.3, marker="o" if len(time) == 1 else "")
        if len(runs) > 1:
            low, high = reading.percentiles(runs.values, 5, 95)
            panel.fill_between(time, low, high, color=colour, alpha=0.2, linewidth=0)
            legend["percentiles 5 to 95"] = Patch(color=style.INK, alpha=0.2, linewidth=0)
        if "trait_variance" in results:
            sd = np.sqrt(results["trait_variance"].sel(own).mean("replicate").values)
            panel.plot(time, mean - sd, ":", time, mean + sd, ":", color=colour, linewidth=1)
            legend["± 1 SD among fish"] = Line2D([], [], color=style.INK, linestyle=":")
        if time[0] < burn_in:
            panel.axvspan(time[0], burn_in, color=style.SHADE, zorder=0)
        panel.margins(x=0)
        low, high = panel.get_ylim()  # rounding must not look like drift
        panel.set_ylim(low - 1e-3 * abs(low), high + 1e-3 * abs(high))
    style.add_legend(figure, legend)
    return figure
