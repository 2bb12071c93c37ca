"""`osmose-jax stability`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from osmose_jax.cli.options import BurnIn, Overwrite, option
from osmose_jax.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

logger = logging.getLogger("osmose_jax")

# What the results must hold for each further analysis.
_NEEDS = {
    "stock_recruitment": ("spawning_biomass", "recruits"),
    "age_structure": ("abundance_by_age",),
    "size_spectrum": ("abundance_by_size",),
}


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Results of a run or a sweep.")],
    burn_in: BurnIn = None,
    threshold: Annotated[
        float, option("--threshold", "TONNES", "Biomass that counts as collapsed [default: 0].")
    ] = 0.0,
    confidence: Annotated[
        float, option("--confidence", "SHARE", "Level of the intervals [default: 0.95].")
    ] = 0.95,
    precision: Annotated[
        float, option("--precision", "SHARE", "Wanted relative half-width [default: 0.05].")
    ] = 0.05,
    by_record: Annotated[
        bool, option("--by-record", None, "Do not average the records of each year first.")
    ] = False,
    min_length: Annotated[
        float, option("--min-length", "CM", "Start of the size spectrum's line [default: 0].")
    ] = 0.0,
    point: Annotated[int | None, option("--point", "N", "Analyse one point of a sweep.")] = None,
    out: Annotated[Path | None, option("--out", "DIR", "Also write every table as CSV.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Variability, synchrony and persistence of a run or a sweep, with confidence intervals."""
    from osmose_jax.analysis import inference, records, stability
    from osmose_jax.cli import stability_tables as tables
    from osmose_jax.recording import open_results

    with open_results(folder) as whole:
        results = records.chosen_point(whole, point)
        statistics = stability.variability(
            results, burn_in, threshold=threshold, yearly=not by_record
        )
        # The series of a whole sweep may not fit in memory, and are not printed.
        further = {} if "point" in results.dims else _further(results, burn_in, min_length)
        period = records.period_after(results, statistics.attrs["burn_in"], "Years")
        keys, start = results.attrs.get("varied_keys", ""), results.attrs.get("start_year")
    estimates = inference.estimate(statistics, confidence, precision)
    tests = inference.stabilisation_tests(statistics)
    if out is not None:
        tables.write(out, overwrite, statistics, estimates, tests, further)
    tables.print_heading(statistics, period, confidence)
    if "point" in statistics.dims:
        tables.print_points(estimates, tests, keys.splitlines())
    else:
        tables.print_community(estimates, tests, start)
        tables.print_further(further, confidence)
    if out is not None:
        print(f"Tables: {out}")


def _further(
    results: "xr.Dataset", burn_in: float | None, min_length: float
) -> dict[str, "xr.Dataset"]:
    """Return the analyses that the recorded variables allow, and say how to get the others."""
    from osmose_jax.analysis import structure

    further = {}
    missing: list[str] = []
    for name, needs in _NEEDS.items():
        if not set(needs) <= set(results):
            missing += needs
            continue
        options = {"min_length": min_length} if name == "size_spectrum" else {}
        try:
            further[name] = getattr(structure, name)(results, burn_in, **options)
        except InputError as error:
            logger.warning("%s", error)
    if missing:
        logger.info("For more analyses, run with --set output.variables=%s", ",".join(missing))
    return further
