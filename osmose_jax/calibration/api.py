"""`calibrate`."""

import contextlib
import dataclasses
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax import config, output, recording
from osmose_jax.calibration import fit_tables, journal, reporting
from osmose_jax.calibration import posterior as sampling
from osmose_jax.calibration.derived import overrides_of
from osmose_jax.calibration.inputs import CalibrationInputs, require_choice
from osmose_jax.calibration.methods import Smoothing
from osmose_jax.calibration.optimisers import ENSEMBLE, OPTIMISERS
from osmose_jax.calibration.plan import MANY_PARAMETERS, Counts, Plan
from osmose_jax.calibration.search import Search, Step, final_seed
from osmose_jax.calibration.tables import Source
from osmose_jax.disk import PathLike
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.records import provenance
from osmose_jax.runtime.engine.settings import require_as_configured, require_whole, with_years
from osmose_jax.runtime.options import Compute, Destination
from osmose_jax.runtime.storage.folders import RESULTS_FILE
from osmose_jax.runtime.sweeps.evaluator import Evaluator, read_spin_up
from osmose_jax.runtime.sweeps.workspace import Job, Workspace, read_json

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

CALIBRATION = Job(
    "calibration", (journal.PATTERN, *sampling.PATTERNS), (*reporting.PRODUCTS, *sampling.PRODUCTS)
)
AUTO = "auto"
_FEWEST_MEMBERS = 20  # with fewer, "auto" does not choose the smoother
logger = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class Calibration:
    """The outcome of `calibrate`."""

    overrides: dict[str, float | list[float]]  # for `load`: the lines of calibrated.csv
    loss: float  # on fresh seeds
    runs: int  # the final check included
    fit: "pd.DataFrame"  # fit.csv
    history: "pd.DataFrame"  # history.csv
    results: "xr.Dataset"  # results.nc: the runs of the final check
    posterior: "pd.DataFrame | None" = None  # posterior_sample.csv: an approximate sample
    posterior_summary: "pd.DataFrame | None" = None  # posterior_summary.csv
    skill: "pd.DataFrame | None" = None  # skill.csv
    fit_lengths: "pd.DataFrame | None" = None  # fit_lengths.csv


def calibrate(
    model: Model,
    parameters: Source,
    targets: Source,
    *,
    max_runs: int = 1000,
    optimiser: str = "cma",
    window: float | None = None,
    hold_out: int | None = None,
    spread: float = 0.1,
    population: Counts | None = None,
    replicates: Counts = 1,
    generations: Counts | None = None,
    tolerance: float | Sequence[float] = 0.0,
    average: str = "outputs",
    final_replicates: int | None = None,
    posterior: int | None = None,
    posterior_rounds: int = 20,
    years: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    spin_up: PathLike | None = None,
    out: PathLike | None = None,
    csv: bool = False,
    overwrite: bool = False,
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Calibration:
    """Search for the values of `parameters` that bring `model` closest to `targets`.

    `population`, `replicates`, `generations` and `tolerance` take one value, or one for each
    phase. The arguments not listed here are those of `sweep`.

    Args:
        model: From `load`.
        parameters: A table `key,paropt,parmin,parmax,parphase`, as a file or a DataFrame, or
            one of calibrar's four files.
        targets: A table `variable,species,value`, likewise, or calibrar's settings.
        max_runs: Simulations in all, the final check included.
        optimiser: "ensemble", "cma" or "adam". "auto" goes on with that of a stored search, and
            otherwise takes "ensemble" for more than 30 parameters and "cma" for the rest.
        window: The last years, whose mean a target without a year applies to. By default 20,
            or a third of the run if that is shorter.
        hold_out: Fit without so many last years of the observations, and score their forecast.
        spread: The first standard deviation of the search, as a share of each range.
        population: Candidates in a generation; by default about 4 + 3 ln(parameters), or for
            "ensemble" up to 100.
        replicates: Runs of each candidate.
        generations: The most that a phase may take.
        tolerance: A phase ends once its loss changes by less than this share; 0 for never.
        average: Over replicates, average the "outputs" and score once, or the "losses".
        final_replicates: Runs kept for the final check; by default 10, or a tenth of all.
        posterior: Give so many parameter sets from an approximate posterior. Without it,
            "ensemble" gives all its members, and the others none.
        posterior_rounds: The batches of runs that this takes after "cma" or "adam", on top of
            `max_runs`.
        out: A folder for the results. Calling again with it resumes the search.
        csv: Also write the final check as the files of Java OSMOSE.
        checkpoint: Where the generations are stored; by default in `out`.
    """
    require_choice("optimiser", optimiser, [AUTO, ENSEMBLE, *OPTIMISERS])
    if posterior is not None:
        require_whole("posterior", posterior, 2, 10**5)
    compute = Compute(backend, workers, scheduler, progress)
    destination = Destination.of(out, overwrite, checkpoint)
    model = with_years(model, years)
    require_as_configured(model, "a calibration")
    start = None if spin_up is None else read_spin_up(spin_up, model)
    inputs = CalibrationInputs.read(
        model, parameters, targets, start, window, spread, average, hold_out
    )
    limits = inputs.space, max_runs, final_replicates
    counts = replicates, generations, tolerance
    begun = {} if overwrite else _begun(destination)
    if optimiser == AUTO:
        optimiser = begun.get("optimiser") or _suited(limits, population, counts, average)
    if optimiser == ENSEMBLE == begun.get("optimiser") and population is None:
        population = begun.get("population")  # the default would change with `max_runs`
    plan = Plan.of(*limits, population, *counts, posterior or 0 if optimiser == ENSEMBLE else None)
    request = None
    if posterior is not None and optimiser != ENSEMBLE:
        request = sampling.Request.of(inputs.space, posterior, posterior_rounds)
    if optimiser == ENSEMBLE and _averages_losses(plan, average):
        remedy = "Leave it out, or give --optimiser cma."
        raise InputError(Problem("the smoother averages outputs", remedy, key="average"))
    if optimiser == "adam" and any(phase.population % 2 for phase in plan.phases):
        raise InputError(Problem("adam draws pairs", "Give an even number.", key="population"))
    drawn = request.members * plan.phases[-1].replicates if request else 0
    members = max(drawn, *(phase.runs for phase in plan.phases))
    runs = plan.most_runs + (drawn * request.rounds if request else 0)
    evaluator = Evaluator(
        inputs.objective.model,
        compute,
        replicates=1,
        seed=seed,
        spin_up=start,
        summarise=False,
        members=members,
        calls=max(1, runs // members),
    )
    evaluator.warn_of_replicates(max(plan.reserved, *(each.replicates for each in plan.phases)))
    settings = {
        "optimiser": optimiser,
        "seed": int(seed),
        "average": average,
        "population": [phase.population for phase in plan.phases],
        "replicates": [phase.replicates for phase in plan.phases],
    }
    if csv and destination.out is not None and not overwrite:
        _refuse_java_files(inputs, destination.out)
    identity = inputs.identity(settings)
    with Workspace(CALIBRATION, identity, destination, inputs.files()) as workspace, evaluator:
        if overwrite:
            workspace.start_again()
        stored = journal.Journal(workspace, with_misfits=optimiser == ENSEMBLE)
        search = Search(inputs.space, inputs.objective, plan, optimiser, seed, evaluator, stored)
        last = _follow(search, workspace.out, progress)
        calibration = _conclude(inputs, search, last, workspace)
        if csv:
            output.write_java_files(inputs.objective.model, workspace.out)
        if isinstance(search.method, Smoothing):
            found = sampling.write(search, search.method, last.mean, posterior, workspace)
        elif request is not None:
            found = sampling.draw(search, last.mean, request, workspace)
        else:
            return calibration
        if found.members is not None:
            calibration = _with_band(calibration, inputs, last, found.members, workspace.out)
        return dataclasses.replace(
            calibration, posterior=found.sample, posterior_summary=found.summary
        )


def _begun(destination: Destination) -> dict[str, Any]:
    """Return the settings of the search that the folders hold. `Workspace` checks all else."""
    for folder in filter(None, (destination.checkpoint, destination.out)):
        with contextlib.suppress(OSError):
            stored = read_json(folder / CALIBRATION.manifest).get("identity")
            if isinstance(stored, dict) and stored.get("optimiser") in (ENSEMBLE, *OPTIMISERS):
                return stored if any(folder.glob(journal.PATTERN)) else {}
    return {}


def _suited(limits: tuple, population: Counts | None, counts: tuple, average: str) -> str:
    """Choose the smoother for many parameters, unless the other settings leave it no chance."""
    with contextlib.suppress(InputError):  # the plan that is carried out reports it
        plan = Plan.of(*limits, population, *counts, 0)  # type: ignore[call-arg]
        last = plan.phases[-1]
        is_large = last.dimension > MANY_PARAMETERS and last.population >= _FEWEST_MEMBERS
        if is_large and not _averages_losses(plan, average):
            return ENSEMBLE
    return "cma"


def _averages_losses(plan: Plan, average: str) -> bool:
    return average == "losses" and any(phase.replicates > 1 for phase in plan.phases)


def _refuse_java_files(inputs: CalibrationInputs, out: Path) -> None:
    """Those in a calibration's own folder are its own."""
    if (out / CALIBRATION.manifest).exists():
        return
    for path in output.existing_java_files(inputs.objective.model, out):
        remedy = "Choose another folder, or give --overwrite."
        raise InputError(Problem("it is already there", remedy, str(path)))


def _follow(search: Search, out: Path, progress: bool) -> Step:
    """Carry the search out, and return its last step."""
    history = reporting.history_rows(search.steps(), search.space, out / reporting.HISTORY_FILE)
    for step in history:
        if step.number == 1 and not np.isfinite(step.generation.losses).any():
            _refuse_infinite_loss(search)
        if progress and not step.is_stored:
            losses = step.generation.losses
            logger.info(
                "generation %d, phase %d, %d of %d runs: best loss %.4g, median %.4g",
                *(step.number, step.generation.phase, step.runs, search.plan.max_runs),
                *(losses.min(), np.median(losses)),
            )
    return step


def _refuse_infinite_loss(search: Search) -> None:
    """No candidate of the first generation could be ranked. A run of the guess shows why."""
    objective, values = search.objective, search.space.values(search.space.guess)
    point = overrides_of(objective.model, values)
    results = search.evaluator([point], seed=final_seed(search.seed), replicates=1).isel(point=0)
    rows = objective.infinite(objective.score(objective.samples(results, values)))
    remedy = "Narrow the bounds of the parameters, or lower --spread."
    raise InputError(*rows or [Problem("the loss is infinite for every first candidate", remedy)])


def _conclude(
    inputs: CalibrationInputs, search: Search, last: Step, workspace: Workspace
) -> Calibration:
    """Measure the final mean on seeds that the search has not seen, and write the results."""
    import pandas as pd

    values, out = inputs.space.values(last.mean), workspace.out
    overrides = overrides_of(inputs.model, values)
    replicates = search.plan.final_replicates(last.runs)
    notes = [
        f"Calibrated by osmose-jax ({search.optimiser}, {last.runs + replicates} runs).",
        "Include this file first: the first value of a key wins.",
    ]
    text = reporting.values_text(inputs.model, overrides, values, notes)
    reporting.write_text(out / reporting.VALUES_FILE, text)

    results = _final_runs(search, overrides, replicates, workspace)
    samples = inputs.objective.samples(results, values)
    score = inputs.objective.score(samples)
    for problem in inputs.objective.infinite(score):
        logger.warning("with the calibrated values, %s", problem)
    tables = fit_tables.judge(inputs.objective, samples, score)
    tables.write(out)
    fit = tables.values
    if collapsed := fit["species"][fit["variable"] == "collapse"].tolist():
        logger.warning("with the calibrated values these collapse: %s", ", ".join(collapsed))
    plain = {key: np.asarray(value).tolist() for key, value in overrides.items()}
    history = pd.read_csv(out / reporting.HISTORY_FILE)
    found = plain, float(score.loss), last.runs + replicates, fit, history, results
    return Calibration(*found, skill=tables.skill, fit_lengths=tables.lengths)


def _with_band(
    calibration: Calibration,
    inputs: CalibrationInputs,
    last: Step,
    members: sampling.Members,
    out: Path,
) -> Calibration:
    """Write the fit again, with the band of the posterior's members."""
    objective = inputs.objective
    samples = objective.samples(calibration.results, inputs.space.values(last.mean))
    tables = fit_tables.judge(objective, samples, objective.score(samples), members.simulated)
    tables.write(out)
    return dataclasses.replace(
        calibration, fit=tables.values, skill=tables.skill, fit_lengths=tables.lengths
    )


def _final_runs(
    search: Search, overrides: dict[str, np.ndarray], replicates: int, workspace: Workspace
) -> "xr.Dataset":
    seed = final_seed(search.seed)
    attrs = provenance(config.with_overrides(search.objective.model, overrides), seed)
    if workspace.recover(path := workspace.out / RESULTS_FILE, "the final check"):
        with contextlib.suppress(InputError), recording.open_results(path) as earlier:
            is_same = earlier.attrs.get("configuration") == attrs["configuration"]
            if is_same and earlier.sizes["replicate"] == replicates:
                return earlier.load()
    results = search.evaluator([overrides], seed=seed, replicates=replicates).isel(point=0)
    if cause := results["failure"].item():
        remedy = "Narrow the bounds of the parameters."
        raise InputError(Problem(f"the model fails with the calibrated values: {cause}", remedy))
    results = results.drop_vars(["point", "failure"]).assign_attrs(attrs)
    with workspace.writing(path) as staged:
        recording.write_results(results, staged.parent)
    return results
