"""What a run prints when it ends."""

import logging
import math
from collections.abc import Iterable, Sequence

import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from osmose_jax.analysis.stability import variability
from osmose_jax.runtime.ensemble import Run
from osmose_jax.runtime.folders import RESULTS_FILE

logger = logging.getLogger("osmose_jax")


def conclude(run: Run, results: xr.Dataset) -> None:
    """Write Java's files if they were asked for, and print the closing table."""
    out = run.destination.out
    with results:
        if out is not None and run.destination.csv:
            from osmose_jax.output import write_java_files

            write_java_files(run.model, out)
        _print_variability(results)
    if out is None:
        logger.info("No results were written; give --out DIR to keep them.")
    else:
        print(f"Results: {out / RESULTS_FILE}")


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print to stdout. Cells are plain text, never markup, and are never cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for column, name in enumerate(header):
        table.add_column(Text(name), justify="right" if column else "left")
    for row in rows:
        table.add_row(*map(Text, row))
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
        f"Years {statistics.attrs['burn_in']:g} to {results['time'].values[-1]:g}, "
        f"mean of {replicates} replicate{'s' * (replicates > 1)}",
        ["Species", "Mean biomass (t)", "CV", "CVe", "Persists in"],
        rows,
    )
