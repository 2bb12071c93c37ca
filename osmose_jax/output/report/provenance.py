"""The warnings of a run or a sweep, and what is needed to repeat it."""

import re
import shlex
from typing import Any

import pandas as pd
import xarray as xr

from osmose_jax.disk.spreadsheets import csv_text
from osmose_jax.model.dates import Dates
from osmose_jax.output.plots.reading import varied_keys
from osmose_jax.output.report.page import Page, counted, download, folded, note, table, tag

SECTION = "Repeat"
PARAMETERS, POINTS = "resolved.csv", "points.csv"
OWN_CODE = "PROCESSES.py"
MOST_POINTS = 10_000  # a longer design stays in results.nc alone
_FACTS = {
    "seed": "Seed",
    "backend": "Back end",
    "device": "Device",
    "osmose_jax_version": "osmose-jax",
    "jax_version": "JAX",
}


def describe(page: Page, results: xr.Dataset) -> None:
    _add_warnings(page, results.attrs.get("warnings", "").splitlines())
    if configuration := results.attrs.get("configuration"):
        saved: list[Any] = ["Save ", download(PARAMETERS, configuration)]
        if "point" in results.dims and results.sizes["point"] <= MOST_POINTS:
            points = pd.DataFrame({key: results[key].values for key in varied_keys(results)})
            saved += [" and ", download(POINTS, csv_text(points))]
        text = " beside the configuration's main file, where its data files are found, and run:"
        page.add(SECTION, tag("p", *saved, text), tag("pre", _command(results)))
        if "spin_up_years" in results.attrs:
            moment = Dates.of_results(results.attrs).moment(results.attrs["spin_up_years"])
            text = f"These runs began from a checkpoint at {moment}."
            page.add(SECTION, note(f"{text} Give its folder in place of SPIN_UP."))
        if own := results.attrs.get("processes"):
            text = f"The model had processes of your own: {', '.join(own.splitlines())}."
            page.add(SECTION, note(f"{text} Give their file in place of {OWN_CODE}."))
    _add_facts(page, results)


def describe_study(page: Page, findings: xr.Dataset) -> None:
    _add_warnings(page, findings.attrs.get("warnings", "").splitlines())
    _add_facts(page, findings)


def _add_facts(page: Page, results: xr.Dataset) -> None:
    facts = {
        label: str(results.attrs[key]) for key, label in _FACTS.items() if key in results.attrs
    }
    page.add(SECTION, table(list(facts), [list(facts.values())], words=len(facts)))
    if configuration := results.attrs.get("configuration"):
        title = f"The configuration: {counted(len(configuration.splitlines()), 'key')}"
        page.add(SECTION, folded(title, tag("pre", configuration)))


def _add_warnings(page: Page, warnings: list[str]) -> None:
    """Warnings that differ from an earlier one only in their numbers are folded away."""
    kinds: dict[str, list[str]] = {}
    for line in warnings:
        kinds.setdefault(re.sub(r"\d[\d.]*", "", line), []).append(line)
    first = [lines[0] for lines in kinds.values()]
    others = [line for lines in kinds.values() for line in lines[1:]]
    if first:
        page.add("Warnings", tag("ul", *(tag("li", line) for line in first)))
    if others:
        rest = tag("ul", *(tag("li", line) for line in others))
        page.add("Warnings", folded(f"{len(others):,} more like these", rest))


def _command(results: xr.Dataset) -> str:
    attrs, words = results.attrs, ["osmose-jax", "run", PARAMETERS]
    ending = ["--process", OWN_CODE] * ("processes" in attrs) + ["--out", "again"]
    if "point" in results.dims:
        words = ["osmose-jax", "sweep", PARAMETERS, "--design", POINTS]
    elif "point" in results.coords:
        words[1] = "sweep"
        for key in varied_keys(results):
            words += ["--vary", f"{key}={results[key].item()}".replace(",", ";")]
    elif "spin_up_years" in attrs:
        setting = f"osmose.configuration.all={PARAMETERS}"
        return shlex.join(["osmose-jax", "resume", "SPIN_UP", "--set", setting, *ending])
    words += ["--replicates", str(results.sizes["replicate"]), "--seed", str(attrs.get("seed", 0))]
    if "backend" in attrs:
        words += ["--backend", attrs["backend"]]
    if "window" in attrs:
        words += ["--window", "{:.10g}:{:.10g}".format(*attrs["window"])]
    if "spin_up_years" in attrs:
        words += ["--from", "SPIN_UP"]
    return shlex.join([*words, *ending])
