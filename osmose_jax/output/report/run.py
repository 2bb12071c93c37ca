"""The sections of a run: a figure for each variable that was recorded."""

from collections.abc import Callable
from xml.etree.ElementTree import Element

import xarray as xr
from matplotlib.figure import Figure

from osmose_jax.analysis.records import settings
from osmose_jax.analysis.stability import variability
from osmose_jax.model.variables import Over
from osmose_jax.output import plots
from osmose_jax.output.plots import rasters, reading
from osmose_jax.output.report import stability
from osmose_jax.output.report.page import Page, counted, folded, note, number, picture, tag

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
SECTIONS = ("Size and age", "Feeding", "Mortality", "Maps", "Other outputs")

Plot = Callable[[xr.Dataset, str, float], Figure]


def summarise(page: Page, results: xr.Dataset) -> None:
    """Say what was run."""
    page.kind, page.summary = "Run", extent(results)
    if "point" in results.coords:
        keys = reading.varied_keys(results)
        page.kind = f"Point {results['point'].item()} of a sweep"
        page.summary += " " + ", ".join(f"{key} = {results[key].item()}" for key in keys)


def extent(results: xr.Dataset) -> str:
    keys = settings(results)
    model = f"OSMOSE {keys.get('osmose.version', '3')}"
    if keys.get("simulation.schedule", "").lower() == "classic":
        model = "The model of Shin & Cury (2001)"
    return (
        f"{model}: {results.sizes['species']} species, "
        f"{counted(results.sizes['replicate'], 'replicate')}, to year {results['time'][-1]:g}."
    )


def describe(page: Page, results: xr.Dataset, burn_in: float) -> None:
    """Add the key figures, then the sections."""
    statistics = variability(results, burn_in)
    years = f"years {burn_in:g} to {results['time'][-1]:g}"
    catch = reading.overall_mean(results, "yield", burn_in)
    page.card("Total biomass", f"{number(statistics['total_biomass'].mean().item())} t", years)
    page.card("Total catch", f"{number(catch.sum().item())} t", f"a year, {years}")
    stability.add_cards(page, statistics)
    if results.sizes["time"] > 1:
        for name in OPEN_SERIES:
            page.add("Biomass and catch", _series(results, name, burn_in))
    stability.describe(page, results, statistics, catch)

    shown = _main_figures(results, burn_in, f"Mean of {years}.")
    left_out = []
    for name in map(str, results.data_vars):
        if name in (*OPEN_SERIES, *shown) or "time" not in results[name].dims:
            continue
        if (chosen := _plot_for(results[name])) is None:
            left_out.append(name)
            continue
        caption = f"{name}: {results[name].attrs.get('long_name', name)}."
        figure = picture(chosen[1](results, name, burn_in), caption)
        shown[name] = chosen[0], folded(reading.heading(results, name), figure)
    for section, element in sorted(shown.values(), key=lambda each: SECTIONS.index(each[0])):
        page.add(section, element)
    if left_out:
        page.add(SECTIONS[-1], note(f"Also in results.nc, but not drawn: {', '.join(left_out)}."))
    _suggest(page, results)


def _series(results: xr.Dataset, name: str, burn_in: float) -> Element:
    if not any((block > 0).any() for block in reading.blocks(results[name], "replicate")):
        return note("Nothing was caught." if name == "yield" else "There were no fish.")
    return picture(plots.time_series(results, name, burn_in))


def _main_figures(
    results: xr.Dataset, burn_in: float, years: str
) -> dict[str, tuple[str, Element]]:
    """Return the figures that are not folded away, by variable, each with its section."""
    shown = {}
    if "abundance_by_size" in results:
        caption = f"{years} The line is ln(fish) = slope × ln(length) + intercept."  # noqa: RUF001
        shown["spectrum"] = "Size and age", picture(plots.size_spectrum(results, burn_in), caption)
    if "trophic_level" in results:
        shown["levels"] = "Feeding", picture(plots.trophic_levels(results, burn_in), years)
    if name := next((n for n in ("predator_pressure", "diet") if n in results), None):
        shown[name] = "Feeding", picture(plots.diet_matrix(results, burn_in), years)
        if results.sizes.get("predator_stage", 0) > results.sizes["species"]:
            stages = picture(plots.diet_matrix(results, burn_in, stages=True), years)
            shown["stages"] = "Feeding", folded("Diet by stage", stages)
    if name := next((n for n in MORTALITY if n in results), None):
        caption = f"{years} Additional mortality includes that of the larvae."
        shown[name] = "Mortality", picture(plots.by_cause(results, name, burn_in), caption)
    if name := next((n for n in SUGGESTIONS["maps"] if n in results), None):
        caption = f"{years} North is up, and any land is grey."
        shown[name] = "Maps", picture(plots.maps(results, name, burn_in), caption)
    return shown


def _plot_for(values: xr.DataArray) -> tuple[str, Plot] | None:
    """Choose a section and a figure by a variable's dimensions."""
    first, *others = reading.own_dims(values) or ["step"]
    if first == "step":
        return None
    if not others:
        return "Other outputs", plots.time_series
    if others == rasters.GRID:
        return "Maps", plots.maps
    if (
        others[-1] == "cause"
        and len(others) <= 2
        and values.attrs["over_record"] != Over.RATIO.value
    ):
        return "Mortality", plots.by_cause
    if len(others) > 1:
        return None
    if others[0] in reading.CLASSES:
        return "Feeding" if others[0] == "trophic_class" else "Size and age", plots.distribution
    sections = {"prey": "Feeding", "predator": "Mortality", "cause": "Mortality"}
    return sections.get(others[0], "Other outputs"), plots.matrix


def _suggest(page: Page, results: xr.Dataset) -> None:
    missing = {what: names[0] for what, names in SUGGESTIONS.items() if not {*names} & {*results}}
    if missing:
        own = settings(results).get("output.variables", "null").replace(";", ",").split(",")
        names = ",".join([*(name for name in own if name != "null"), *missing.values()])
        text = f"Not recorded: {', '.join(missing)}. To see these too, run with "
        page.add(SECTIONS[-1], note(text, tag("code", f"--set output.variables={names}")))
