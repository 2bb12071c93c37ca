"""`osmose-jax tune`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from osmose_jax.cli import options
from osmose_jax.cli.calibrate import Window
from osmose_jax.cli.options import option

if TYPE_CHECKING:
    from osmose_jax.calibration.tuning.api import Tuning

DEFAULT_FOLDER = Path("tuned")

Targets = Annotated[
    Path, option("--targets", "FILE", "species,biomass,catch; or the targets of calibrate.")
]
MaxYears = Annotated[int, option("--max-years", "N", "Simulated years in all [default: 10000].")]
Replicates = Annotated[int, option("--replicates", "R", "Runs in each round [default: 2].")]
FinalReplicates = Annotated[
    int, option("--final-replicates", "R", "Runs of the final check [default: 10].")
]
Out = Annotated[Path, option("--out", "DIR", f"Folder of the results [default: {DEFAULT_FOLDER}].")]


def command(
    config: options.Config,
    targets: Targets,
    max_years: MaxYears = 10_000,
    window: Window = None,
    replicates: Replicates = 2,
    final_replicates: FinalReplicates = 10,
    *,
    seed: options.Seed = 0,
    simulation: options.Simulation,
    out: Out = DEFAULT_FOLDER,
    overwrite: options.Overwrite = False,
) -> None:
    """Make every species persist near its target. The same command resumes the work."""
    from osmose_jax.calibration.reporting import VALUES_FILE
    from osmose_jax.calibration.tuning.api import tune

    tuning = tune(
        simulation.load(config),
        targets,
        max_years=max_years,
        window=window,
        replicates=replicates,
        final_replicates=final_replicates,
        seed=seed,
        backend=simulation.backend,
        out=out,
        overwrite=overwrite,
        progress=True,
    )
    print_tuning(tuning)
    print(f"Values: {out / VALUES_FILE}")


def print_tuning(tuning: "Tuning") -> None:
    from osmose_jax.cli.closing import figure, print_table

    rows = [
        [
            f"{row.variable} {row.species}",
            *(figure(x, ",.0f" if x >= 1e3 else ".4g") for x in (row.target, row.simulated)),
            figure(row.ratio, ".2f"),
        ]
        for row in tuning.fit.itertuples()
    ]
    title = f"Fit on {tuning.results.sizes['replicate']} fresh runs from an empty sea"
    print_table(title, ["Variable", "Target", "Simulated", "Ratio"], rows)
    missed = f"Not met, as the warnings explain: {', '.join(tuning.unmet)}."
    print(missed if tuning.unmet else "Every species persists within 30% of its targets.")
    print(f"That took {tuning.years:,} simulated years. It is a first guess, not an assessment.")
