"""What `reference-points` and `scenarios` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from osmose_jax.cli import options
from osmose_jax.cli.options import option

Replicates = Annotated[
    int | None,
    option(
        "--replicates",
        "R",
        "[default: one for each parameter set, those of --from, or simulation.nsimulation but "
        "at least 5]",
    ),
]
Seed = Annotated[int | None, option("--seed", "S", "[default: that of --from, or 0]")]
SpinUpYears = Annotated[
    int | None,
    option("--spin-up", "YEARS", "Year to branch at, or its date [default: half-way]."),
]
Window = Annotated[
    int | None,
    option("--window", "YEARS", "Last years to average [default: a third after the spin-up]."),
]
Out = Annotated[Path | None, option("--out", "DIR", "Folder for the tables and the report.")]
Checkpoint = Annotated[
    Path | None, option("--checkpoint", "DIR", "For the spin-up and the runs [default: --out].")
]
# Accepted like every option of `run`, though tables are CSV and runs are stored in any case.
Csv = Annotated[bool, typer.Option("--csv", hidden=True)]
CheckpointEvery = Annotated[float | None, typer.Option("--checkpoint-every", hidden=True)]


@dataclass(frozen=True)
class Branching:
    spin_up: options.From = None
    spin_up_years: SpinUpYears = None
    window: Window = None
    posterior_from: options.PosteriorFrom = None
    replicates: Replicates = None
    seed: Seed = None


@dataclass(frozen=True)
class Writing(options.Writing):
    out: Out = None
    csv: Csv = False
    checkpoint: Checkpoint = None
    checkpoint_every: CheckpointEvery = None


def arguments(
    branching: Branching, simulation: options.Simulation, writing: Writing, cluster: options.Cluster
) -> dict[str, Any]:
    places = {name: getattr(writing, name) for name in ("out", "overwrite", "checkpoint")}
    running = {"years": simulation.years, "backend": simulation.backend, "progress": True}
    return vars(branching) | vars(cluster) | places | running


def print_footer(out: Path | None, table: str) -> None:
    from osmose_jax.analysis.studies import CATCH_MEASURE

    print(CATCH_MEASURE)
    if out is None:
        print("Nothing was written; give --out DIR to keep the tables and the report.")
    else:
        print(f"Table: {out / table}\nReport: {out / 'report.html'}")
