"""`calibrate`."""

import contextlib
import dataclasses
import logging
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax import config, output, recording
from osmose_jax.calibration import journal, reporting
from osmose_jax.calibration import posterior as sampling
from osmose_jax.calibration.derived import overrides_of
from osmose_jax.calibration.optimisers import OPTIMISERS
from osmose_jax.calibration.plan import Counts, Plan
from osmose_jax.calibration.search import Search, Step, final_seed
from osmose_jax.calibration.study import Study, require_choice
from osmose_jax.calibration.tables import Source
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.records import provenance
from osmose_jax.runtime.engine.settings import require_as_configured, with_years
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.storage.folders import RESULTS_FILE, Folder, Locks
from osmose_jax.runtime.sweeps.evaluator import Evaluator

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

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
    posterior: "pd.DataFrame | None" = None  # posterior_sample.csv: a row for each set
    posterior_summary: "pd.DataFrame | None" = None  # posterior_summary.csv


def calibrate(
    model: Model,
    parameters: Source,
    targets: Source,
    *,
    max_runs: int = 1000,
    optimiser: str = "cma",
    window: float | None = None,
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
    spin_up: Folder | None = None,
    out: Folder | None = None,
    csv: bool = False,
    overwrite: bool = False,
    checkpoint: Folder | None = None,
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
        optimiser: "cma" or "adam".
        window: The last years, whose mean a target without a year applies to. By default 20,
            or a third of the run if that is shorter.
        spread: The first standard deviation of the search, as a share of each range.
        population: Candidates in a generation; by default about 4 + 3 ln(parameters).
        replicates: Runs of each candidate.
        generations: The most that a phase may take.
        tolerance: A phase ends once its loss changes by less than this share; 0 for never.
        average: Over replicates, average the "outputs" and score once, or the "losses".
        final_replicates: Runs kept for the final check; by default 10, or a tenth of all.
        posterior: After the search, draw so many plausible parameter sets.
        posterior_rounds: The batches of runs that this takes, on top of `max_runs`.
        out: A folder for the results. Calling again with it resumes the search.
        csv: Also write the final check as the files of Java OSMOSE.
        checkpoint: Where the generations are stored; by default in `out`.
    """
    require_choice("optimiser", optimiser, OPTIMISERS)
    model = with_years(model, years)
    require_as_configured(model, "a calibration")
    start = None if spin_up is None else SpinUp.read(Path(spin_up))
    study = Study.read(model, parameters, targets, start, window, spread, average)
    plan = Plan.of(
        study.space, max_runs, final_replicates, population, replicates, generations, tolerance
    )
    request = None
    if posterior is not None:
        request = sampling.Request.of(study.space, posterior, posterior_rounds)
    if optimiser == "adam" and any(phase.population % 2 for phase in plan.phases):
        raise InputError(Problem("adam draws pairs", "Give an even number.", key="population"))
    evaluator = Evaluator(
        study.objective.model,
        replicates=1,
        seed=seed,
        backend=backend,
        spin_up=start,
        summarise=False,
        workers=workers,
        scheduler=scheduler,
        members=max(request.chains if request else 0, *(phase.runs for phase in plan.phases)),
    )
    identity = study.identity() | {
        "optimiser": optimiser,
        "seed": int(seed),
        "average": average,
        "population": [phase.population for phase in plan.phases],
        "replicates": [phase.replicates for phase in plan.phases],
    }
    with contextlib.ExitStack() as stack:
        if out is None:
            out = stack.enter_context(tempfile.TemporaryDirectory(prefix="osmose-jax-"))
        folder, store = Path(out), Path(checkpoint or out)
        if csv and not (overwrite or (folder / journal.MANIFEST).exists()):
            _refuse_java_files(study, folder)
        _claim(stack.enter_context(Locks()), study, identity, folder, store, overwrite)
        stack.enter_context(evaluator)
        stored = journal.Journal(store)
        search = Search(study.space, study.objective, plan, optimiser, seed, evaluator, stored)
        last = _follow(search, folder, progress)
        calibration = _conclude(study, search, last, folder)
        if csv:
            output.write_java_files(study.objective.model, folder)
        if request is None:
            return calibration
        sample, summary = sampling.draw(search, last.mean, request, store, folder, progress)
        return dataclasses.replace(calibration, posterior=sample, posterior_summary=summary)


def _refuse_java_files(study: Study, out: Path) -> None:
    for path in output.existing_java_files(study.objective.model, out):
        remedy = "Choose another folder, or give --overwrite."
        raise InputError(Problem("it is already there", remedy, str(path)))


def _claim(
    locks: Locks, study: Study, identity: dict[str, Any], out: Path, store: Path, overwrite: bool
) -> None:
    written = (*reporting.PRODUCTS, *sampling.PRODUCTS)
    study.protect_inputs(out / name for name in written)
    folders = {store: (), out: written}
    for folder, products in folders.items():
        locks.take(folder)
        if not overwrite:
            journal.check_folder(folder, identity, products)
    for folder, products in folders.items():
        if overwrite:
            sampling.forget(folder)
        journal.claim(folder, identity, products, overwrite)


def _follow(search: Search, out: Path, progress: bool) -> Step:
    """Carry the search out, and return its last step."""
    history = reporting.history_rows(search.steps(), search.space, out / reporting.HISTORY_FILE)
    for step in history:
        if progress and not step.is_stored:
            losses = step.generation.losses
            logger.info(
                "generation %d, phase %d, %d of %d runs: best loss %.4g, median %.4g",
                *(step.number, step.generation.phase, step.runs, search.plan.max_runs),
                *(losses.min(), np.median(losses)),
            )
    return step


def _conclude(study: Study, search: Search, last: Step, out: Path) -> Calibration:
    """Measure the final mean on seeds that the search has not seen, and write the results."""
    import pandas as pd

    values = study.space.values(last.mean)
    overrides = overrides_of(study.model, values)
    replicates = search.plan.final_replicates(last.runs)
    notes = [
        f"Calibrated by osmose-jax ({search.optimiser}, {last.runs + replicates} runs).",
        "Include this file first: the first value of a key wins.",
    ]
    text = reporting.values_text(study.model, overrides, values, notes)
    reporting.write_text(out / reporting.VALUES_FILE, text)

    results = _final_runs(search, overrides, replicates, out)
    samples = study.objective.samples(results, values)
    score = study.objective.score(samples)
    rows = reporting.fit_rows(study.objective, samples, score)
    fit = pd.DataFrame(list(rows), columns=list(reporting.FIT_COLUMNS))
    table = fit.to_csv(index=False, float_format="%.6g", lineterminator="\n")
    reporting.write_text(out / reporting.FIT_FILE, table)
    if collapsed := fit["species"][fit["variable"] == "collapse"].tolist():
        logger.warning("with the calibrated values these collapse: %s", ", ".join(collapsed))
    plain = {key: np.asarray(value).tolist() for key, value in overrides.items()}
    history = pd.read_csv(out / reporting.HISTORY_FILE)
    return Calibration(plain, score.loss, last.runs + replicates, fit, history, results)


def _final_runs(
    search: Search, overrides: dict[str, np.ndarray], replicates: int, out: Path
) -> "xr.Dataset":
    seed = final_seed(search.seed)
    attrs = provenance(config.with_overrides(search.objective.model, overrides), seed)
    with contextlib.suppress(InputError), recording.open_results(out / RESULTS_FILE) as earlier:
        is_same = earlier.attrs.get("configuration") == attrs["configuration"]
        if is_same and earlier.sizes["replicate"] == replicates:
            return earlier.load()
    results = search.evaluator([overrides], seed=seed, replicates=replicates).isel(point=0)
    if cause := results["failure"].item():
        remedy = "Narrow the bounds of the parameters."
        raise InputError(Problem(f"the model fails with the calibrated values: {cause}", remedy))
    results = results.drop_vars(["point", "failure"]).assign_attrs(attrs)
    recording.write_results(results, out)
    return results
