"""`osmose-jax indicators`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from osmose_jax.cli.options import BurnIn, Overwrite, option, parse_names
from osmose_jax.errors import InputError, Problem

Large = Annotated[float, option("--large", "CM", "Length of a large fish [default: 40].")]
Predators = Annotated[
    str | None, option("--predators", "NAME,...", "[default: trophic level 3.5 and above]")
]


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Results of a run or a sweep.")],
    burn_in: BurnIn = None,
    large: Large = 40.0,
    predators: Predators = None,
    yearly: Annotated[bool, option("--yearly", None, "Write a row for each year.")] = False,
    out: Annotated[
        Path | None, option("--out", "FILE", "Write each replicate's values as CSV.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Ecosystem indicators of a run or a sweep."""
    import numpy as np

    from osmose_jax.analysis import indicators, inference
    from osmose_jax.cli.closing import SHOWN_POINTS, figure, print_table
    from osmose_jax.disk import atomic_file, prove_writable
    from osmose_jax.disk.spreadsheets import csv_text
    from osmose_jax.recording import open_results

    if yearly and out is None:
        raise InputError(Problem("--yearly applies to the file", "Give --out FILE."))
    if out is not None:
        if out.is_dir() or (out.exists() and not overwrite):
            remedy = "Name a new file, or give --overwrite to replace one."
            raise InputError(Problem("it is already there", remedy, str(out)))
        prove_writable(out.parent, out.name)
    names = parse_names(predators)
    with open_results(folder) as results:
        found = indicators.indicators(results, burn_in, large=large, predators=names)
        if out is not None:
            rows = indicators.indicators(
                results, burn_in, yearly=yearly, large=large, predators=names
            )
            if yearly and (start := results.attrs.get("start_year")) is not None:
                rows = rows.assign_coords(year=start + np.ceil(rows["time"]).astype(int) - 1)
            table = rows.to_dataframe(rows["mean_length"].dims)
            with atomic_file(out) as file:
                file.write(csv_text(table, index=True, float_format="%.6g").encode())
    if missing := found.attrs["missing"]:
        message = "For the other indicators, run with --set output.variables=%s"
        logging.getLogger("osmose_jax").info(message, missing)
    if "point" in found.dims:
        means = found.isel(point=slice(SHOWN_POINTS)).mean("replicate").to_dataarray().T
        table = [
            [str(row["point"].item()), *(figure(x, ".4g") for x in row.values)] for row in means
        ]
        title = f"Means of the replicates, for {len(table)} of {found.sizes['point']} points"
        print_table(title, ["Point", *map(str, found)], table)
        return
    table = [
        [indicators.TITLES[str(name)], *(figure(x, ".4g") for x in values.values[:3])]
        for name, values in inference.estimate(found).items()
    ]
    title = "Means, with 95% confidence intervals (Student's t)"
    print_table(title, ["Indicator", "Mean", "Low", "High"], table)
