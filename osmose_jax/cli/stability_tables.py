"""What `osmose-jax stability` prints and writes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from osmose_jax.analysis.inference import estimate
from osmose_jax.cli.closing import SHOWN_POINTS, figure, print_table
from osmose_jax.disk import atomic_file, prove_writable
from osmose_jax.disk.spreadsheets import csv_text
from osmose_jax.errors import InputError, Problem

_COMMUNITY = {
    "total_biomass": "Total biomass (t)",
    "total_cv": "CV",
    "expected_cv": "CVe",
    "cv_ratio": "CV / CVe",
    "synchrony": "Synchrony",
    "all_persist": "All species persist",
}
_BY_SPECIES = {
    "biomass": "Mean biomass (t)",
    "cv": "CV",
    "persistence": "Persistence",
    "collapse_time": "Year of collapse",
}
_SHOWN_AGES = 12


def print_heading(statistics: xr.Dataset, period: str, confidence: float) -> None:
    replicates = statistics.sizes["replicate"]
    intervals = f" ({100 * confidence:g}% interval)" if replicates > 1 else ""
    print(f"{period}: mean of {replicates} replicate{'s' * (replicates > 1)}{intervals}")


def print_community(estimates: xr.Dataset, tests: xr.Dataset, start: int | None) -> None:
    rows = []
    for name in estimates["species"].values:
        own = estimates.sel(species=name)
        needed = own[["biomass", "cv"]].sel(estimate="needed").to_dataarray().max()
        rows.append(
            [str(name), *(_cell(own[v]) for v in _BY_SPECIES), figure(needed.item(), ",.0f")]
        )
    wanted = f"Runs for +/-{100 * estimates.attrs['precision']:g}%"
    print_table("", ["Species", *_BY_SPECIES.values(), wanted], rows)
    if (estimates["persistence"].sel(estimate="mean") < 1).any():
        print("A species has a CV where it persists, and a year of collapse where it does not.")
        if start is not None:
            print(f"That year is counted from 1 January {start}.")
    rows = [
        [
            label,
            _cell(estimates[name]),
            figure(estimates[name].sel(estimate="needed").item(), ",.0f"),
        ]
        for name, label in _COMMUNITY.items()
    ]
    print_table("", ["Community", "", wanted], rows)
    print(
        f"\nCV < CVe in {tests['below'].item()} of {tests['tested'].item()} replicates. "
        f"Wilcoxon-Mann-Whitney: U = {figure(tests['mann_whitney_u'].item(), 'g')}, "
        f"p = {figure(tests['mann_whitney_p'].item(), '.2g')}. "
        f"Paired Wilcoxon: p = {figure(tests['wilcoxon_p'].item(), '.2g')}."
    )


def print_points(estimates: xr.Dataset, tests: xr.Dataset, keys: Sequence[str]) -> None:
    rows, points = [], estimates["point"].values
    for point in points[:SHOWN_POINTS]:
        own, tested = estimates.sel(point=point), tests.sel(point=point)
        values = (own[key].item() for key in keys)
        row = [str(point), *(v if isinstance(v, str) else figure(v, ".6g") for v in values)]
        if "failure" in own.coords and own["failure"].item():
            rows.append([*row, "failed"])
            continue
        p_values = (figure(tested[name].item(), ".2g") for name in ("mann_whitney_p", "wilcoxon_p"))
        rows.append([*row, *(_cell(own[name]) for name in _COMMUNITY), *p_values])
    print_table("", ["Point", *keys, *_COMMUNITY.values(), "p (CV < CVe)", "p, paired"], rows)
    if len(points) > SHOWN_POINTS:
        print(f"These are the first {SHOWN_POINTS} of {len(points):,} points; --out writes all.")
    print("--point N gives the species of one point.")


def print_further(further: dict[str, xr.Dataset], confidence: float) -> None:
    if "stock_recruitment" in further:
        found = estimate(further["stock_recruitment"][["correlation"]], confidence)["correlation"]
        rows = [[str(name), _cell(found.sel(species=name))] for name in found["species"].values]
        print_table("", ["Species", "Correlation of recruits with their spawning biomass"], rows)
    if "age_structure" in further:
        share = further["age_structure"]["share"].mean("replicate").transpose("species", ...)
        share = share.sel(age_class=(share > 0).any("species"))[:, :_SHOWN_AGES]
        rows = [[str(row["species"].item()), *(figure(x, ".2g") for x in row)] for row in share]
        ages = [f"{age:g}" for age in share["age_class"].values]
        print_table("", ["Share of fish by age", *ages], rows)
    if "size_spectrum" in further:
        line = estimate(further["size_spectrum"][["slope", "intercept"]], confidence)
        print(
            f"\nSize spectrum: slope {_cell(line['slope'])}, intercept {_cell(line['intercept'])}."
        )


def write(
    out: Path,
    overwrite: bool,
    statistics: xr.Dataset,
    estimates: xr.Dataset,
    tests: xr.Dataset,
    further: dict[str, xr.Dataset],
) -> None:
    """Write one CSV file for each table, with one row for each combination of its labels."""
    tables = {
        "species": estimates[list(_BY_SPECIES)],
        "community": estimates[list(_COMMUNITY)],
        "tests": tests,
        "species_by_replicate": statistics[list(_BY_SPECIES)],
        "community_by_replicate": statistics[list(_COMMUNITY)],
    } | further
    paths = {name: out / f"stability_{name}.csv" for name in tables}
    for path in paths.values():
        if path.exists() and not overwrite:
            remedy = "Give --overwrite, or another folder."
            raise InputError(Problem("this file exists", remedy, str(path)))
    prove_writable(out, *(path.name for path in paths.values()))
    for name, table in tables.items():
        with atomic_file(paths[name]) as file:
            file.write(csv_text(_frame(table), float_format="%.8g").encode())


def _frame(table: xr.Dataset) -> pd.DataFrame:
    table = table if table.sizes else table.expand_dims("row")
    order = sorted(table.sizes, key=lambda dim: (dim != "point", dim == "estimate"))
    frame = table.to_dataframe(order).reset_index().drop(columns="row", errors="ignore")
    return frame[sorted(frame, key=lambda column: column in table.data_vars)]


def _cell(estimates: xr.DataArray) -> str:
    mean, low, high = estimates.sel(estimate=["mean", "low", "high"]).values
    # One exponent for all three keeps the tables narrow.
    power = int(np.log10(mean)) if mean >= 1000 else 0
    text = [figure(value / 10.0**power, "#.3g").rstrip(".") for value in (mean, low, high)]
    cell = text[0] if text[1] == "-" else "{} ({}, {})".format(*text)
    return f"{cell} e{power}" if power else cell
