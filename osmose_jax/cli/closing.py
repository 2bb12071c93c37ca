"""How the commands that simulate end: Java's files, and a table on stdout."""

import logging
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from osmose_jax.analysis.records import period_after
from osmose_jax.analysis.stability import variability
from osmose_jax.cli.console import printable
from osmose_jax.disk import write_errors
from osmose_jax.errors import InputError, Problem
from osmose_jax.model.dates import Dates
from osmose_jax.model.fishmip import FOLDER as FISHMIP_FOLDER
from osmose_jax.runtime.ensemble import JAVA_FILES_DUE, Run
from osmose_jax.runtime.storage.folders import RESULTS_FILE, Locks
from osmose_jax.runtime.sweeps.sensitivity import RESPONSES, mean_responses

SHOWN_POINTS = 30
logger = logging.getLogger("osmose_jax")


def carry_out(run: Run, locks: Locks) -> None:
    """Simulate, write Java's files if they were asked for, and print the closing table."""
    out = run.destination.out
    java_folder = out if run.destination.csv else None
    if java_folder:
        from osmose_jax.output import existing_java_files, write_java_files
    if java_folder and not (run.destination.overwrite or run.completes_out):
        for path in existing_java_files(run.model, java_folder)[:1]:
            remedy = "Choose another folder, or give --overwrite to replace them."
            raise InputError(Problem("Java-style results are already here", remedy, str(path)))
    with run.execute(locks) as results:
        if java_folder:
            with run.advising(), write_errors(java_folder):
                write_java_files(run.model, java_folder)
            (java_folder / JAVA_FILES_DUE).unlink(missing_ok=True)
        _print_variability(results)
    _print_place(out)
    if out is not None and run.model.structure.outputs.fishmip:
        print(f"FishMIP: {out / FISHMIP_FOLDER}")


def conclude_sweep(results: xr.Dataset, out: Path | None) -> None:
    """Print the sensitivity indices if there are any, and otherwise the first points."""
    if "sensitivity" in results:
        _print_indices(results["sensitivity"].sel(response="biomass").isel(component=-1))
    else:
        _print_points(results)
    _print_place(out)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print to stdout. Cells are plain text, never markup, and are never cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for column, name in enumerate(header):
        table.add_column(Text(printable(name)), justify="right" if column else "left")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    print(title)
    Console(width=10_000).print(table)


def figure(value: float, form: str) -> str:
    return format(float(value), form) if math.isfinite(value) else "-"


def _print_variability(results: xr.Dataset) -> None:
    statistics = variability(results)
    mean, replicates = statistics.mean("replicate"), results.sizes["replicate"]
    persisting = statistics["persistence"].sum("replicate")
    rows = [
        [str(name), figure(biomass, ",.0f"), figure(cv, ".3f"), "", f"{alive:.0f} of {replicates}"]
        for name, biomass, cv, alive in zip(
            *(each.values for each in (mean["species"], mean["biomass"], mean["cv"], persisting)),
            strict=True,
        )
    ]
    total = [figure(mean[name].item(), ".3f") for name in ("total_cv", "expected_cv")]
    rows.append(["Total", figure(mean["total_biomass"].item(), ",.0f"), *total, ""])
    print_table(
        f"{period_after(results, statistics.attrs['burn_in'], 'Years')}, "
        f"mean of {replicates} replicate{'s' * (replicates > 1)}",
        ["Species", "Mean biomass (t)", "CV", "CVe", "Persists in"],
        rows,
    )


def _print_points(results: xr.Dataset) -> None:
    keys, points = results.attrs["varied_keys"].splitlines(), results.sizes["point"]
    shown = results.isel(point=slice(SHOWN_POINTS))
    rows = []
    for point in shown["point"].values:
        one = shown.sel(point=point)
        values = (one[key].item() for key in keys)
        row = [str(point), *(v if isinstance(v, str) else figure(v, ".6g") for v in values)]
        if one["failure"].item():
            rows.append([*row, "failed", ""])
            continue
        own = one[list(RESPONSES)].dropna("time", how="all").expand_dims("point")
        totals = mean_responses(own).isel(point=0, component=-1).values
        rows.append([*row, *(figure(total, ",.0f") for total in totals)])
    window = results.attrs.get("window")
    dates = Dates.of_results(results.attrs)
    span = "the later half of the records" if window is None else dates.period(*window)
    print_table(
        f"Means over {span}"
        + f", first {SHOWN_POINTS} of {points:,} points" * (points > len(rows)),
        ["Point", *keys, "Total biomass (t)", "Total yield (t per record)"],
        rows,
    )


def _print_indices(indices: xr.DataArray) -> None:
    rows = (
        [str(key), *(figure(value, ".3g") for value in indices.sel(parameter=key).values)]
        for key in indices["parameter"].values
    )
    header = ["Key", *map(str, indices["statistic"].values)]
    print_table("Sensitivity of the total biomass", header, rows)


def _print_place(out: Path | None) -> None:
    if out is None:
        logger.info("No results were written; give --out DIR to keep them.")
    else:
        print(f"Results: {out / RESULTS_FILE}")
