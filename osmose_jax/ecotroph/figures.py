"""Figures. Each function draws one panel on given axes, or returns a whole figure."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from osmose_jax.ecotroph.ctsa import Estimate
from osmose_jax.ecotroph.groups import Groups, Smoothing, group_biomass, trophic_spectra
from osmose_jax.ecotroph.sensitivity import Trial
from osmose_jax.ecotroph.spectra import Spectra, ratio

if TYPE_CHECKING:
    import xarray as xr

SHOWN = (2.0, 5.0)  # trophic levels
MARKED_LEVELS = (2.5, 3.0, 3.5, 4.0, 4.5)
NAMED_GROUPS = 12
NAMED_FLEETS = 8
LONGEST_NAME = 28  # characters
_LABELS = {
    "biomass": "Biomass",
    "production": "Production (per year)",
    "catch": "Catch (per year)",
    "fishing_mortality": "Fishing mortality (per year)",
    "fishing_loss": "Fishing loss rate (per level)",
}


def panels(rows: int, columns: int) -> tuple[Figure, Any]:
    """Return a figure and a flat array of its axes. No window is opened."""
    figure = Figure(figsize=(4.4 * columns, 3.2 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend(axes: Axes, title: str | None = None, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(title=title, frameon=False, fontsize=8, title_fontsize=8, **options)


def shades(count: int) -> Any:
    return colormaps["viridis"](np.linspace(0, 0.88, count))


def _shown(levels: Any) -> np.ndarray:
    return (np.array(levels) >= SHOWN[0]) & (np.array(levels) <= SHOWN[1])


def _plain(name: str) -> str:
    """Shorten a user's name, and keep matplotlib from hiding it or reading it as a formula."""
    if len(name) > LONGEST_NAME:
        name = f"{name[: LONGEST_NAME // 2]}…{name[1 - LONGEST_NAME // 2 :]}"
    return " " * name.startswith("_") + name.replace("$", r"\$")


def draw_spectrum(axes: Axes, spectra: Spectra, measure: str, row: Any = ..., **style: Any) -> None:
    """Draw one measure against the trophic level, for the scenario `row`."""
    shown, values = _shown(spectra.levels), getattr(spectra, measure)[row]
    if measure in ("biomass", "production") and values[shown].any():
        values = np.where(values > 0, values, np.nan)
        axes.set_yscale("log")
    axes.plot(np.array(spectra.levels)[shown], values[shown], **style)
    axes.set(xlabel="Trophic level", ylabel=_LABELS[measure])


def draw_scenarios(
    axes: Axes, states: Spectra, measure: str, values: Sequence[float], title: str
) -> None:
    """Draw the spectra of up to six scenarios, evenly chosen and labelled by their `values`."""
    rows = range(0, len(values), max(1, math.ceil((len(values) - 1) / 5)))
    for row, colour in zip(rows, shades(len(rows)), strict=True):
        draw_spectrum(axes, states, measure, row, color=colour, label=f"{values[row]:g}")
    legend(axes, title)


def draw_responses(axes: Axes, states: Spectra, measure: str, fishing: Any, unit: Any) -> None:
    """Draw a measure of a few classes against `fishing`, divided by its spectrum `unit`."""
    relative = ratio(getattr(states, measure), unit)
    for level, colour in zip(MARKED_LEVELS, shades(len(MARKED_LEVELS)), strict=True):
        if np.isfinite(curve := relative[:, states.levels.index(level)]).any():
            axes.plot(fishing, curve, color=colour, label=f"{level:.1f}")
    axes.set_ylim(bottom=0)
    legend(axes, "Trophic level")


def draw_groups(axes: Axes, groups: Groups, smoothing: Smoothing | str) -> None:
    """Stack the biomass of the groups that weigh most, and of all the others."""
    levels = np.array(trophic_spectra(groups, smoothing).levels)
    names, rows = np.unique(groups.names, return_inverse=True)
    biomass = np.zeros((len(names), len(levels)))
    np.add.at(biomass, rows, group_biomass(groups, smoothing))
    levels, biomass = levels[_shown(levels)], biomass[:, _shown(levels)]
    total = biomass.sum(axis=0)
    ceiling = 1.5 * total[levels >= 2.5].max() or np.inf  # plankton and benthos would dwarf fish
    weight = np.minimum(biomass, ceiling).sum(axis=1)
    _stack_largest(axes, levels, biomass, names, weight, NAMED_GROUPS)
    axes.set(xlabel="Trophic level", ylabel="Biomass")
    if ceiling < total.max():
        axes.set(ylim=(0, ceiling), ylabel="Biomass (cut off)")
    legend(axes, loc="upper left", bbox_to_anchor=(0.72, 1.05), labelspacing=0.2)


def _stack_largest(
    axes: Axes, levels: np.ndarray, rows: np.ndarray, names: Any, weight: np.ndarray, most: int
) -> None:
    """Stack the `most` rows of the largest weight, and then the sum of all the others."""
    named = np.argsort(-weight, kind="stable")[: min(most, np.count_nonzero(weight))]
    layers = [*rows[named], np.delete(rows, named, axis=0).sum(axis=0)]
    colours = [*colormaps["tab20"](np.arange(len(named))), "0.8"]
    others = ["Others"] if np.count_nonzero(weight) > len(named) else []
    labels = [*(_plain(names[row]) for row in named), *others]
    axes.stackplot(levels, layers, labels=labels, colors=colours)


def main_figure(groups: Groups, smoothing: Smoothing | str) -> Figure:
    """The paper's Figure 6: biomass by group, catch by fleet, and the pressure of fishing."""
    reference = trophic_spectra(groups, smoothing)
    figure, (by_group, stocks, catches, pressure) = panels(2, 2)
    draw_groups(by_group, groups, smoothing)
    draw_spectrum(stocks, reference, "production", label="Production (per year)")
    draw_spectrum(stocks, reference, "biomass", label="Biomass")
    stocks.set_ylabel("Biomass and production")
    shown = _shown(reference.levels)
    levels, by_fleet = (
        np.array(reference.levels)[shown],
        np.asarray(reference.fleet_catch)[:, shown],
    )
    _stack_largest(catches, levels, by_fleet, reference.fleets, by_fleet.sum(axis=1), NAMED_FLEETS)
    catches.set(xlabel="Trophic level", ylabel=_LABELS["catch"])
    for measure in ("fishing_mortality", "fishing_loss"):
        draw_spectrum(pressure, reference, measure, label=_LABELS[measure])
    pressure.set_ylabel("Rate")
    legend(stocks)
    legend(catches, "Fleet", loc="upper left", bbox_to_anchor=(0.72, 1.05), labelspacing=0.2)
    legend(pressure)
    return figure


def diagnosis_figure(reference: Spectra, states: Spectra, multipliers: Sequence[float]) -> Figure:
    """The paper's Figure 7, for scenarios with one multiplier each, in rising order."""
    figure, axes = panels(min(2, len(multipliers)), 2)
    for column, measure in zip(axes.reshape(-1, 2).T, ("biomass", "catch"), strict=True):
        draw_spectrum(column[0], reference, measure, color="k", ls="--", label="Current", zorder=3)
        draw_scenarios(column[0], states, measure, multipliers, "Effort multiplier")
        for below in column[1:]:
            draw_responses(below, states, measure, multipliers, getattr(reference, measure))
            below.set(xlabel="Effort multiplier", ylabel=f"{measure.capitalize()} over current")
    return figure


def draw_total_catch(axes: Axes, curves: Mapping[str, Spectra], mortality: Any) -> None:
    for label, states in curves.items():
        axes.plot(mortality, states.total(states.catch), label=label)
    axes.set(xlabel=_LABELS["fishing_mortality"], ylabel="Total catch (per year)")


def draw_relative_catch(axes: Axes, states: Spectra, mortality: Any, unit: Any) -> None:
    """The paper's Figure 3a; `unit` is the catch at a fishing mortality of 0.2."""
    draw_responses(axes, states, "catch", mortality, unit)
    axes.set(xlabel=_LABELS["fishing_mortality"], ylabel="Catch over that at F = 0.2")


def virtual_figure(states: Spectra, mortality: Any, unit: Spectra) -> Figure:
    """The paper's Figures 2 and 3, for one ecosystem."""
    figure, (biomass, catch, by_class, total) = panels(2, 2)
    draw_scenarios(biomass, states, "biomass", mortality, "F")
    draw_scenarios(catch, states, "catch", mortality, "F")
    draw_relative_catch(by_class, states, mortality, unit.catch)
    draw_total_catch(total, {"": states}, mortality)
    return figure


def estimate_figure(estimate: Estimate, ecopath: Spectra | None = None) -> Figure:
    """The paper's Figure 8: the biomass that the catches imply, beside Ecopath's."""
    figure, (biomass, mortality) = panels(1, 2)
    spectra, shown = estimate.spectra, _shown(estimate.spectra.levels)
    for axes, measure in ((biomass, "biomass"), (mortality, "fishing_mortality")):
        draw_spectrum(axes, spectra, measure, label="From the catches")
        if ecopath is not None:
            draw_spectrum(axes, ecopath, measure, color="k", lw=1, label="Ecopath")
    unfished = estimate.unfished_biomass[shown]
    biomass.plot(np.array(spectra.levels)[shown], unfished, "C0--", label="The same, unfished")
    legend(biomass)
    return figure


def convergence_figure(trials: Sequence[Trial]) -> Figure:
    """The paper's Figure 4: estimates from several terminal fishing mortalities."""
    figure, axes = panels(1, 3)
    for panel, measure in zip(axes, ("biomass", "fishing_loss", "fishing_mortality"), strict=True):
        assert trials[0].truth is not None
        draw_spectrum(panel, trials[0].truth, measure, color="k", label="Truth")
        for trial, colour in zip(trials, shades(len(trials)), strict=True):
            style = {"color": colour, "ls": "--", "label": f"{trial.value:g}"}
            draw_spectrum(panel, trial.estimate.spectra, measure, **style)
    legend(axes[0], "Terminal F")
    return figure


def sensitivity_figure(trials: Sequence[Trial], central: Estimate | None = None) -> Figure:
    """The paper's Figure 5: a column for each parameter. Estimates are dashed."""
    parameters = list(dict.fromkeys(trial.parameter for trial in trials))
    figure, axes = panels(3, len(parameters))
    for column, parameter in zip(axes.reshape(3, -1).T, parameters, strict=True):
        column[0].set_title(parameter.replace("_", " ").capitalize())
        own = [trial for trial in trials if trial.parameter == parameter]
        for panel, measure in zip(
            column, ("fishing_mortality", "production", "biomass"), strict=True
        ):
            if central is not None:
                draw_spectrum(panel, central.spectra, measure, color="k", label="Main analysis")
            for index, (_, value, estimate, truth) in enumerate(own):
                colour, label = f"C{index}", f"{value:g}"
                if truth is not None:
                    draw_spectrum(panel, truth, measure, color=colour, label=f"Truth, {label}")
                    label = "Its estimate"
                draw_spectrum(panel, estimate.spectra, measure, color=colour, ls="--", label=label)
        legend(column[2])
    return figure


def run_figure(spectra: "xr.Dataset") -> Figure:
    """The spectra of an OSMOSE ensemble, with a band between two percentiles of the replicates."""
    figure, axes = panels(1, 3)
    occupied = spectra["trophic_level"][spectra["biomass"].sel(statistic="mean") > 0]
    spectra = spectra.sel(trophic_level=slice(SHOWN[0], float(occupied.max())))
    tail = 50 * (1 - spectra.attrs["coverage"])
    for panel, measure in zip(axes, ("biomass", "production", "catch"), strict=True):
        mean, low, high = spectra[measure].values
        label = (
            f"Percentiles {tail:g} to {100 - tail:g} of {spectra.attrs['replicates']} replicates"
        )
        panel.fill_between(spectra["trophic_level"], low, high, alpha=0.3, lw=0, label=label)
        panel.plot(spectra["trophic_level"], mean, label="Mean")
        units = spectra[measure].attrs["units"]
        panel.set(xlabel="Trophic level", ylabel=f"{measure.capitalize()} ({units})")
    legend(axes[0])
    return figure
