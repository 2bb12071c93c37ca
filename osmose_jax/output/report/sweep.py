"""The sections of a sweep."""

from xml.etree.ElementTree import Element

import numpy as np
import xarray as xr

from osmose_jax.analysis.records import period_after, ratio
from osmose_jax.analysis.stability import variability
from osmose_jax.output import plots
from osmose_jax.output.plots import rasters, reading
from osmose_jax.output.plots.sweeps import INDICES
from osmose_jax.output.report import processes, run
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
from osmose_jax.runtime.sweeps.sensitivity import TOTAL

MOST_ROWS = 200
MOST_KEYS = 4  # that get figures of their own
MOST_LINES = 8  # points whose time series are drawn together
DESIGNS = {
    "grid": "a grid",
    "table": "a table of points",
    "lhs": "a Latin hypercube",
    "morris": "Morris trajectories",
    "sobol": "a Sobol sample",
}


def describe(page: Page, results: xr.Dataset, burn_in: float) -> None:
    keys, failed = _by_influence(results), results["failure"].values != ""
    design = DESIGNS.get(results.attrs.get("design", ""), "a design")
    page.kind, page.summary = "Sweep", run.extent(results)
    community = _community(results, burn_in)
    years = period_after(results, burn_in)
    page.card("Points", f"{len(failed):,}", f"{counted(len(keys), 'key')}, on {design}")
    low, high = np.nanmin(community["total_biomass"]), np.nanmax(community["total_biomass"])
    page.card("Total biomass", tonnes(high), f"at most; {tonnes(low)} at least")
    whole = int((community["persisting"] == results.sizes["species"]).sum())
    page.card("All species persist", f"{whole:,} of {len(failed):,}", "points, in every replicate")
    page.card("Failed points", f"{failed.sum():,}", alert=failed.any())

    fished = bool((community["catch"] > 0).any())
    if "sensitivity" in results:
        _add_indices(page, results, fished)
    _add_responses(page, results, keys, burn_in, fished, years)
    if len(failed) <= MOST_LINES and results.sizes["time"] > 1:
        series = plots.time_series(results.isel(point=~failed), "biomass", burn_in, editable=False)
        lines = f"value of {keys[0]}" if len(keys) == 1 else "point"
        page.add("Over time", picture(series, f"The mean of the replicates, for each {lines}."))
    _add_points(page, results, community, years)
    if failed.any():
        causes = results["failure"].values
        rows = [[str(point), causes[point]] for point in np.flatnonzero(failed)[:MOST_ROWS]]
        page.add("Failed points", table(["Point", "Cause"], rows, words=2), *_cut(failed.sum()))


def _by_influence(results: xr.Dataset) -> list[str]:
    if "sensitivity" not in results:
        return reading.varied_keys(results)
    index = _main_index(results).sel(response="biomass", component=TOTAL)
    return list(index["parameter"].values[np.argsort(-index.values)])


def _main_index(results: xr.Dataset) -> xr.DataArray:
    name = next(name for name in INDICES if name in results["statistic"])
    return results["sensitivity"].sel(statistic=name)


def _community(results: xr.Dataset, burn_in: float) -> xr.Dataset:
    """Return the figures of the table of points, as means of the replicates."""
    statistics = variability(results, burn_in)
    runs = statistics[["total_biomass", "total_cv", "expected_cv"]].assign(
        catch=reading.replicate_means(results, "yield", burn_in).sum("species", skipna=False),
        persisting=statistics["persistence"].sum("species", skipna=False),
    )
    return runs.mean("replicate")


def _add_indices(page: Page, results: xr.Dataset, fished: bool) -> None:
    years = "the window" if "window" in results.attrs else "the later half of the records"
    caption = (
        f"Of the mean over {years}. The lines are bootstrap intervals, too short with few samples."
    )
    page.add("Sensitivity", picture(plots.sensitivity(results), caption))
    index = _main_index(results).sel(response="biomass").transpose("parameter", "component")
    shares = 100 * ratio(index.clip(0), index.clip(0).sum("parameter"))
    heading = f"{INDICES[index['statistic'].item()]} of biomass (% of the sum over the keys)"
    shares = shares.rename(parameter="key", component="species")
    page.add("Sensitivity", picture(rasters.table_figure(shares, heading, per_cent=True)))
    if fished:
        catch = picture(plots.sensitivity(results, "yield"), caption)
        page.add("Sensitivity", folded("Sensitivity of the catch", catch))


def _add_responses(
    page: Page, results: xr.Dataset, keys: list[str], burn_in: float, fished: bool, years: str
) -> None:
    """Biomass and catch against each key, and the other variables against the first."""
    names = [
        str(name)
        for name, values in results.items()
        if len(reading.own_dims(values)) <= 1 and "over_record" in values.attrs
    ]
    main = run.OPEN_SERIES if fished else ["biomass"]
    pairs = [(name, key) for key in keys[:MOST_KEYS] for name in main]
    pairs += [(name, keys[0]) for name in names if name not in run.OPEN_SERIES]
    of_processes = []
    for name, key in pairs:
        figure = picture(plots.responses(results, name, key, burn_in), f"Mean of {years}.")
        title = f"{reading.heading(results, name)} against {key}"
        if "process" in results[name].attrs:
            of_processes.append((name, figure))
        else:
            is_open = name in main and key == keys[0]
            page.add("Responses", figure if is_open else folded(title, figure))
    sections = processes.describe(page, results)
    for name, figure in of_processes:
        page.add(sections[name], figure)
    if not fished:
        page.add("Responses", note("Nothing was caught at any point."))
    if len(keys) > MOST_KEYS:
        text = f"{MOST_KEYS} of the {len(keys)} keys are drawn. For the others, use "
        page.add("Responses", note(text, tag("code", "osmose_jax.output.plots.responses"), "."))


def _add_points(page: Page, results: xr.Dataset, community: xr.Dataset, years: str) -> None:
    keys, shown = reading.varied_keys(results), community.isel(point=slice(MOST_ROWS))
    figures = {
        "Total biomass (t)": "total_biomass",
        reading.heading(results, "yield"): "catch",
        "CV": "total_cv",
        "CVe": "expected_cv",
    }
    columns = {key: map(_setting, results[key].values[:MOST_ROWS]) for key in ("point", *keys)}
    columns |= {label: map(number, shown[name].values) for label, name in figures.items()}
    columns["Species left"] = map(_setting, shown["persisting"].values.round(2))
    points = table(["Point", *list(columns)[1:]], list(zip(*columns.values(), strict=True)))
    text = f"Means of the replicates, {years}. For every output of one point, run "
    hint = note(text, tag("code", "osmose-jax report DIR --point N"), ".")
    page.add("Points", points, *_cut(results.sizes["point"]), hint)


def _setting(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.6g}".replace("nan", "-")


def _cut(rows: int) -> list[Element]:
    return [note(f"These are the first {MOST_ROWS} of {rows:,}.")] * bool(rows > MOST_ROWS)
