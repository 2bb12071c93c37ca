"""`osmose-jax report`."""

from pathlib import Path
from typing import Annotated

import typer

from osmose_jax.cli.options import option


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Results of a run, sweep, calibration or study.")
    ],
    burn_in: Annotated[
        float | None,
        option("--burn-in", "YEARS", "Years left out [default: half; 20 in the 2001 model]."),
    ] = None,
    point: Annotated[int | None, option("--point", "N", "Report one point of a sweep.")] = None,
    out: Annotated[Path | None, option("--out", "FILE", "[default: DIR/report.html]")] = None,
) -> None:
    """Write one self-contained HTML page with the figures and tables of the results."""
    from osmose_jax.output.report import write_report

    print(f"Report: {write_report(folder, out, burn_in=burn_in, point=point)}")
