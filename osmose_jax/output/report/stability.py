"""The stability table of a run."""

import math
from xml.etree.ElementTree import Element

import xarray as xr

from osmose_jax.analysis.inference import estimate, stabilisation_tests
from osmose_jax.analysis.records import period_after
from osmose_jax.output import plots
from osmose_jax.output.report.page import Page, counted, note, number, picture, table, tag

SECTION = "Stability"


def add_cards(page: Page, statistics: xr.Dataset) -> None:
    persisting, species = statistics["persistence"].min("replicate"), statistics.sizes["species"]
    cv, expected = (statistics[name].to_series().mean() for name in ("total_cv", "expected_cv"))
    page.card("CV of the total", number(cv), f"{number(expected)} if species were independent")
    count = int(persisting.sum())
    page.card(
        "Species that persist", f"{count} of {species}", "in every replicate", count < species
    )


def describe(page: Page, results: xr.Dataset, statistics: xr.Dataset, catch: xr.DataArray) -> None:
    """Add the table of `osmose-jax stability`, with each species' mean `catch` (t per year)."""
    names = ["biomass", "cv", "total_biomass", "total_cv", "expected_cv", "synchrony"]
    estimates, replicates = estimate(statistics[names]), statistics.sizes["replicate"]

    def row(
        name: str, biomass: xr.DataArray, cv: xr.DataArray, caught: float, alive: float
    ) -> list:
        return [name, _cell(biomass), _cell(cv), number(caught), f"{alive:,.0f} of {replicates:,}"]

    by_species = (estimates["biomass"], estimates["cv"], catch.values)
    alive = statistics["persistence"].sum("replicate").values
    rows = list(map(row, map(str, statistics["species"].values), *by_species, alive))
    total = estimates["total_biomass"], estimates["total_cv"], catch.sum().item()
    rows.append(row("All species", *total, statistics["all_persist"].sum().item()))
    burn_in = statistics.attrs["burn_in"]
    text = f"{period_after(results, burn_in, 'Years')}, {counted(replicates, 'replicate')}."
    text += " In brackets, Student's 95% interval of the mean." * (replicates > 1)
    header = ["Species", "Mean biomass (t)", "CV", "Catch (t per year)", "Persists in"]
    page.add(SECTION, table(header, rows), note(text))
    if statistics["total_cv"].notnull().any():
        caption = _community(statistics, estimates)
        page.add(SECTION, picture(plots.variability(results, burn_in), caption))


def _community(statistics: xr.Dataset, estimates: xr.Dataset) -> str:
    tests = stabilisation_tests(statistics)
    synchrony = number(estimates["synchrony"].sel(estimate="mean").item())
    text = f"CV is below CVe in {tests['below'].item():,} of {tests['tested'].item():,} replicates"
    if math.isfinite(p := tests["wilcoxon_p"].item()):
        text += f" (paired Wilcoxon test, p = {p:.2g})"
    return f"{text}. Synchrony is {synchrony}, where 1 means that all species move together."


def _cell(estimates: xr.DataArray) -> Element:
    mean, low, high = estimates.sel(estimate=["mean", "low", "high"]).values
    interval = f" ({number(low)} to {number(high)})" if math.isfinite(low) else ""
    return tag("span", number(mean), tag("small", interval))
