"""The sections of a run: a figure for each variable that was recorded."""

import functools
import re
from collections.abc import Callable
from xml.etree.ElementTree import Element

import xarray as xr
from matplotlib.figure import Figure

from osmose_jax.analysis import indicators
from osmose_jax.analysis.inference import estimate
from osmose_jax.analysis.records import period_after, settings
from osmose_jax.analysis.stability import variability
from osmose_jax.model.dates import Dates
from osmose_jax.model.variables import Over
from osmose_jax.output import plots
from osmose_jax.output.plots import reading
from osmose_jax.output.plots.classes import PARTS
from osmose_jax.output.report import modules, plausibility, processes, stability
from osmose_jax.output.report.page import (
    Page,
    counted,
    folded,
    note,
    number,
    picture,
    table,
    tag,
    tonnes,
)

OPEN_SERIES = ("biomass", "yield")
MORTALITY = ("mortality_by_life_stage", "mortality_by_age", "mortality_by_size", "mortality")
# What a section needs: any of these variables, the first of which is suggested.
SUGGESTIONS = {
    "the size spectrum": ("abundance_by_size",),
    "diets": ("predator_pressure", "diet", "diet_matrix"),
    "trophic levels": ("trophic_level",),
    "mortality by cause": MORTALITY,
    "maps": ("biomass_by_cell", "abundance_by_cell"),
}
OTHER = "Other outputs"
SECTIONS = (modules.SECTION, "Size and age", "Feeding", "Mortality", "Maps", OTHER)
_SECTION_OF = {  # by a variable's last dimension
    **dict.fromkeys(["age_class", "size_class", "weight_class", "life_stage"], "Size and age"),
    **dict.fromkeys(["prey", "trophic_class"], "Feeding"),
    **dict.fromkeys(["cause", "predator"], "Mortality"),
}

Plot = Callable[[xr.Dataset, str, float], Figure]
_time_series = functools.partial(plots.time_series, editable=False)


def extent(results: xr.Dataset) -> str:
    keys = settings(results)
    model = "OSMOSE " + re.sub(r"(?i)^osmose\s*", "", keys.get("osmose.version", "3"))
    if keys.get("simulation.schedule", "").lower() == "classic":
        model = "The model of Shin & Cury (2001)"
    end = Dates.of_results(results.attrs).moment(results["time"].values[-1])
    return (
        f"{model}: {results.sizes['species']} species, "
        f"{counted(results.sizes['replicate'], 'replicate')}, to {end}."
    )


def describe(page: Page, results: xr.Dataset, burn_in: float, headline: bool) -> None:
    """Add the sections. Without `headline`, the page is about something else: a calibration."""
    statistics = variability(results, burn_in)
    years = period_after(results, burn_in)
    catch = reading.overall_mean(results, "yield", burn_in)
    if headline:
        _summarise(page, results)
        page.card("Total biomass", tonnes(statistics["total_biomass"].mean().item()), years)
        page.card("Total catch", tonnes(catch.sum().item()), f"a year, {years}")
    stability.add_cards(page, statistics)
    if results.sizes["time"] > 1:
        page.add("Biomass and catch", *(_series(results, name, burn_in) for name in OPEN_SERIES))
    stability.describe(page, results, statistics, catch)
    _add_indicators(page, results, burn_in, years)
    plausibility.describe(page, results, burn_in)
    _add_variables(page, results, burn_in, f"Mean of {years}.")
    _suggest(page, results)


def _summarise(page: Page, results: xr.Dataset) -> None:
    page.kind, page.summary = "Run", extent(results)
    if "point" in results.coords:
        keys = reading.varied_keys(results)
        page.kind = f"Point {results['point'].item()} of a sweep"
        page.summary += " " + ", ".join(f"{key} = {results[key].item()}" for key in keys)


def _add_indicators(page: Page, results: xr.Dataset, burn_in: float, years: str) -> None:
    if not {"abundance", "mean_size"} <= {*results}:
        return
    if indicators.LARGE not in results.coords.get("size_class", [indicators.LARGE]):
        results = results.drop_vars("biomass_by_size", errors="ignore")
    found = estimate(indicators.indicators(results, burn_in))
    rows = [[indicators.TITLES[str(k)], *map(number, v.values[:3])] for k, v in found.items()]
    explained = note(f"Means of {years}, with 95% confidence intervals (Student's t).")
    page.add("Indicators", table(["Indicator", "Mean", "Low", "High"], rows), explained)


def _add_variables(page: Page, results: xr.Dataset, burn_in: float, years: str) -> None:
    shown, left_out = _main_figures(results, burn_in, years), []
    added = processes.describe(page, results)
    for name in map(str, results.data_vars):
        if name in (*OPEN_SERIES, *shown) or "time" not in results[name].dims:
            continue
        if (chosen := _plot_for(results[name])) is None:
            left_out.append(name)
            continue
        section, plot = chosen
        caption = f"{name}: {results[name].attrs.get('long_name', name)}."
        caption += f" {years}" * (plot is not _time_series)
        figure = picture(plot(results, name, burn_in), caption)
        if name in added:
            page.add(added[name], figure)
            continue
        shown[name] = section, folded(reading.heading(results, name), figure)
    for section, element in sorted(shown.values(), key=lambda each: SECTIONS.index(each[0])):
        page.add(section, element)
    if left_out:
        page.add(OTHER, note(f"Also in results.nc, but not drawn: {', '.join(left_out)}."))


def _series(results: xr.Dataset, name: str, burn_in: float) -> Element:
    if not any((block > 0).any() for block in reading.blocks(results[name], "replicate")):
        return note("Nothing was caught." if name == "yield" else "There were no fish.")
    return picture(_time_series(results, name, burn_in))


def _main_figures(
    results: xr.Dataset, burn_in: float, years: str
) -> dict[str, tuple[str, Element]]:
    """Return the figures that are not folded away, by variable, each with its section."""
    shown = modules.figures(results, burn_in, years)
    if "abundance_by_size" in results:
        caption = f"{years} The line is ln(fish) = slope ln(length) + intercept."
        shown["spectrum"] = "Size and age", picture(plots.size_spectrum(results, burn_in), caption)
    if "trophic_level" in results:
        shown["levels"] = "Feeding", picture(plots.trophic_levels(results, burn_in), years)
    if name := next((n for n in ("predator_pressure", "diet") if n in results), None):
        shown[name] = "Feeding", picture(plots.diet_matrix(results, burn_in), years)
        if results.sizes.get("predator_stage", 0) > results.sizes["species"]:
            stages = picture(plots.diet_matrix(results, burn_in, stages=True), years)
            shown["stages"] = "Feeding", folded("Diet by stage", stages)
    elif "diet_matrix" in results:
        caption = f"{years} The diets of the schools are weighted by their numbers of fish."
        figure = plots.matrix(results, "diet_matrix", burn_in)
        shown["diet_matrix"] = "Feeding", picture(figure, caption)
    if name := next((n for n in MORTALITY if n in results), None):
        caption = (
            f"{years} Additional mortality includes that of the larvae, "
            "summed over every step of a year in which there are any."
        )
        shown[name] = "Mortality", picture(plots.breakdown(results, name, burn_in), caption)
    if name := next((n for n in SUGGESTIONS["maps"] if n in results), None):
        caption = f"{years} North is up, and any land is grey."
        shown[name] = "Maps", picture(plots.maps(results, name, burn_in), caption)
    return shown


def _plot_for(values: xr.DataArray) -> tuple[str, Plot] | None:
    """Choose a section and a figure by a variable's dimensions."""
    dims = reading.own_dims(reading.with_rows(values))
    if "step" in dims:
        return None
    others = dims[1:]
    if not others:
        return (OTHER, _time_series) if values.sizes["time"] > 1 else None
    if others == reading.GRID:
        return "Maps", plots.maps
    section = _SECTION_OF.get(others[-1], OTHER)
    stacks = others[-1] in PARTS and values.attrs.get("over_record") != Over.RATIO.value
    if stacks and (len(others) == 2 or others == ["cause"]):
        return section, plots.breakdown
    if len(others) > 1:
        return None
    return section, plots.distribution if others[0] in reading.CLASSES else plots.matrix


def _suggest(page: Page, results: xr.Dataset) -> None:
    missing = {what: names[0] for what, names in SUGGESTIONS.items() if not {*names} & {*results}}
    if missing:
        own = settings(results).get("output.variables", "null").replace(";", ",").split(",")
        names = ",".join([*(name for name in own if name != "null"), *missing.values()])
        text = f"Not recorded: {', '.join(missing)}. To see these too, run with "
        page.add(OTHER, note(text, tag("code", f"--set output.variables={names}")))
