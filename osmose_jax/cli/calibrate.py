"""`osmose-jax calibrate`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from osmose_jax.cli import options
from osmose_jax.cli.options import option
from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    from osmose_jax.calibration import Calibration
    from osmose_jax.model.dates import Dates

DEFAULT_FOLDER = Path("calibrated")
SHOWN_ROWS = 40

Parameters = Annotated[
    Path, option("--parameters", "FILE", "key,paropt,parmin,parmax,parphase; or calibrar's files.")
]
Targets = Annotated[
    Path, option("--targets", "FILE", "variable,species,value; or calibrar's settings.")
]
MaxRuns = Annotated[int, option("--max-runs", "N", "Simulations in all [default: 1000].")]
Optimiser = Annotated[
    str,
    typer.Option(
        "--optimiser",
        "--optimizer",
        metavar="ensemble|cma|adam",
        help="How to search [default: ensemble for over 30 parameters, else cma].",
        show_default=False,
    ),
]
Window = Annotated[
    float | None,
    option("--window", "YEARS", "Last years to average [default: 20, or a third of the run]."),
]
HoldOut = Annotated[
    int | None, option("--hold-out", "YEARS", "Fit without the last years, and forecast them.")
]
Spread = Annotated[
    float, option("--spread", "SHARE", "First spread, as a share of each range [default: 0.1].")
]
Population = Annotated[str | None, option("--population", "N,...", "Candidates in a generation.")]
Replicates = Annotated[str, option("--replicates", "R,...", "Runs of a candidate [default: 1].")]
Generations = Annotated[str | None, option("--generations", "N,...", "The most in a phase.")]
Tolerance = Annotated[
    str, option("--tolerance", "T,...", "End a phase whose loss is this flat [default: never].")
]
Average = Annotated[
    str, option("--average", "outputs|losses", "What replicates average [default: outputs].")
]
FinalReplicates = Annotated[
    int | None, option("--final-replicates", "R", "Runs kept for the final check [default: 10].")
]
Posterior = Annotated[
    int | None, option("--posterior", "N", "Give N sets from an approximate posterior.")
]
PosteriorRounds = Annotated[
    int, option("--posterior-rounds", "K", "Their batches after cma or adam [default: 20].")
]
Out = Annotated[Path, option("--out", "DIR", f"Folder of the results [default: {DEFAULT_FOLDER}].")]
Checkpoint = Annotated[
    Path | None, option("--checkpoint", "DIR", "For the generations [default: --out].")
]
# Accepted like every option of `run`, though each generation is stored anyway.
CheckpointEvery = Annotated[float | None, typer.Option("--checkpoint-every", hidden=True)]


@dataclass(frozen=True)
class CalibrationWriting(options.Writing):
    out: Out = DEFAULT_FOLDER
    checkpoint: Checkpoint = None
    checkpoint_every: CheckpointEvery = None


def command(
    config: options.Config,
    parameters: Parameters,
    targets: Targets,
    max_runs: MaxRuns = 1000,
    optimiser: Optimiser = "auto",
    window: Window = None,
    spread: Spread = 0.1,
    population: Population = None,
    replicates: Replicates = "1",
    generations: Generations = None,
    tolerance: Tolerance = "0",
    average: Average = "outputs",
    final_replicates: FinalReplicates = None,
    posterior: Posterior = None,
    posterior_rounds: PosteriorRounds = 20,
    *,
    hold_out: HoldOut = None,
    seed: options.Seed = 0,
    source: options.From = None,
    simulation: options.Simulation,
    writing: CalibrationWriting,
    cluster: options.Cluster,
) -> None:
    """Fit parameters to targets. The same command resumes an interrupted search."""
    from osmose_jax.calibration import calibrate

    out = writing.out
    calibration = calibrate(
        simulation.load(config),
        parameters,
        targets,
        max_runs=max_runs,
        optimiser=optimiser,
        window=window,
        hold_out=hold_out,
        spread=spread,
        population=_by_phase("--population", population, int),
        replicates=_by_phase("--replicates", replicates, int),
        generations=_by_phase("--generations", generations, int),
        tolerance=_by_phase("--tolerance", tolerance, float),
        average=average,
        final_replicates=final_replicates,
        posterior=posterior,
        posterior_rounds=posterior_rounds,
        seed=seed,
        backend=simulation.backend,
        spin_up=source,
        out=out,
        csv=writing.csv,
        overwrite=writing.overwrite,
        checkpoint=writing.checkpoint,
        **vars(cluster),
        progress=True,
    )
    _print_fit(calibration, out)
    _print_skill(calibration, out)
    _print_posterior(calibration, out)


def _by_phase(name: str, text: str | None, number: Callable[[str], float]) -> Any:
    try:
        return None if text is None else [number(part) for part in text.split(",")]
    except ValueError:
        remedy = "Give one number, or one for each phase with commas between."
        raise InputError(Problem(f"cannot read {text!r}", remedy, key=name)) from None


def _print_fit(calibration: "Calibration", out: Path) -> None:
    from osmose_jax.calibration.reporting import FIT_FILE, HISTORY_FILE, VALUES_FILE
    from osmose_jax.cli.closing import figure, print_table
    from osmose_jax.model.dates import Dates

    fit, replicates = calibration.fit, calibration.results.sizes["replicate"]
    dates = Dates.of_results(calibration.results.attrs)
    rows = [
        [
            " ".join(
                x for x in (row.variable, row.species, row.survey) if isinstance(x, str) and x
            ),
            _period(dates, row.from_year, row.to_year),
            *(figure(x, ",.0f" if x >= 1e3 else ".4g") for x in (row.target, row.simulated)),
            figure(row.ratio, ".2f"),
            {True: "yes", False: "NO"}.get(row.inside, ""),
        ]
        for row in fit.head(SHOWN_ROWS).itertuples()
    ]
    title = f"Fit on {replicates} fresh replicate{'s' * (replicates > 1)}"
    title += f", first {SHOWN_ROWS} of {len(fit)} rows" * (len(fit) > SHOWN_ROWS)
    print_table(title, ["Variable", "Years", "Target", "Simulated", "Ratio", "In interval"], rows)
    print(f"Loss {calibration.loss:.4g} after {calibration.runs} runs")
    print(f"Values: {out / VALUES_FILE} (beside it: {FIT_FILE}, {HISTORY_FILE})")


def _period(dates: "Dates", begin: float, end: float) -> str:
    return dates.period(begin, end).removeprefix("years ") if begin < end else "-"


def _print_skill(calibration: "Calibration", out: Path) -> None:
    from osmose_jax.calibration.reporting import SKILL_FILE
    from osmose_jax.cli.closing import figure, print_table

    if (skill := calibration.skill) is None or skill.empty:
        return
    forecasts = skill["forecast_skill"].dropna()
    shown = {"catchability": ".3g", "correlation": ".2f", "log_rmse": ".2f"}
    shown |= {"naive_log_rmse": ".2f"} if len(forecasts) else {}
    rows = [
        [
            " ".join(filter(None, (row["variable"], row["species"], row["survey"]))),
            f"{row['n']} {'held out' if row['held_out'] else 'fitted'}",
            *(figure(row[name], form) for name, form in shown.items()),
        ]
        for row in skill.head(SHOWN_ROWS).to_dict("records")
    ]
    header = ["Series", "Values", "Catchability", "Correlation", "Log error", "As the last year"]
    print_table(f"Skill (all of it is in {out / SKILL_FILE})", header[: 2 + len(shown)], rows)
    if len(forecasts):
        wins = f"{(forecasts > 0).sum()} of {len(forecasts)}"
        print(f'The forecast beats "the same as the last year" in {wins} series')


def _print_posterior(calibration: "Calibration", out: Path) -> None:
    from osmose_jax.cli.closing import figure, print_table

    if calibration.posterior_summary is None:
        return
    rows = [
        [
            str(row["parameter"]),
            *(figure(row[name], ".4g") for name in ("median", "low", "high")),
            f"{row['width']:.0%}",
        ]
        for row in calibration.posterior_summary.head(SHOWN_ROWS).to_dict("records")
    ]
    header = ["Parameter", "Median", "5%", "95%", "Width over the prior's"]
    total = len(calibration.posterior_summary)
    title = "Approximate posterior" + f", first {SHOWN_ROWS} of {total}" * (total > SHOWN_ROWS)
    print_table(title, header, rows)
    print(f"To use its parameter sets, give --posterior-from {out}")
