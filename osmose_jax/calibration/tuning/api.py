"""`tune`."""

import functools
import itertools
import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from osmose_jax import config, recording
from osmose_jax.calibration import reporting
from osmose_jax.calibration.fit_tables import judge
from osmose_jax.calibration.objective import Objective
from osmose_jax.calibration.search import final_seed
from osmose_jax.calibration.tables import Source
from osmose_jax.calibration.targets import Context
from osmose_jax.calibration.tuning import aims as aiming
from osmose_jax.calibration.tuning import tables
from osmose_jax.calibration.tuning.aims import Aims
from osmose_jax.calibration.tuning.causes import causes
from osmose_jax.calibration.tuning.levers import Levers
from osmose_jax.calibration.tuning.life_table import LifeTable
from osmose_jax.calibration.tuning.rounds import Round, best, rounds
from osmose_jax.calibration.tuning.stages import FOLDER, FORMAT_VERSION, Stages
from osmose_jax.calibration.tuning.steering import BLOCK, Balance
from osmose_jax.config.focal import FocalSpecies
from osmose_jax.disk import PathLike
from osmose_jax.disk.spreadsheets import csv_text
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.records import provenance
from osmose_jax.runtime.engine.settings import (
    MOST_REPLICATES,
    require_as_configured,
    require_whole,
    with_years,
)
from osmose_jax.runtime.options import Compute, Destination
from osmose_jax.runtime.storage.folders import RESULTS_FILE
from osmose_jax.runtime.sweeps.data_files import with_own_files
from osmose_jax.runtime.sweeps.evaluator import Evaluator
from osmose_jax.runtime.sweeps.identity import Identity, digest, model_identity
from osmose_jax.runtime.sweeps.workspace import Job, Workspace

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

TUNING = Job("calibration", (f"{FOLDER}/[0-9]*.npz",), (*reporting.PRODUCTS, tables.GUESS_FILE))
MOST_HELD_YEARS, MOST_ROUNDS = 12 * BLOCK, 12
UNSEEDED_YEARS = 40  # the least for which a species must persist on its own
logger = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class Tuning:
    """The outcome of `tune`."""

    overrides: dict[str, float | list[float]]  # for `load`: the lines of calibrated.csv
    unmet: dict[str, str]  # why, for each species that collapses or is over 30% from a target
    years: int  # simulated in all, the final check included
    fit: "pd.DataFrame"  # fit.csv
    results: "xr.Dataset"  # results.nc: the runs of the final check


@dataclass(frozen=True)
class Effort:
    """How much a tuning may simulate, and with which random numbers."""

    max_years: int
    seed: int
    replicates: int = 2
    final_replicates: int = 10

    def __post_init__(self) -> None:
        require_whole("max-years", self.max_years, 1, 10**9)
        require_whole("seed", self.seed, 0, 2**32 - 1)
        require_whole("replicates", self.replicates, 1, MOST_REPLICATES)
        require_whole("final-replicates", self.final_replicates, 1, MOST_REPLICATES)

    def share(self, length: int) -> tuple[int, int]:
        """Return the years for the search, and the most of them with held eggs."""
        check = self.final_replicates * length
        if (spare := self.max_years - check) < 2 * BLOCK:
            message = f"{self.max_years} years are too few: the final check alone takes {check}"
            raise InputError(
                Problem(message, f"Give at least {check + 2 * BLOCK}.", key="max-years")
            )
        return spare, min(MOST_HELD_YEARS, max(2 * BLOCK, spare // 2))


def tune(
    model: Model,
    targets: Source,
    *,
    max_years: int = 10_000,
    window: float | None = None,
    replicates: int = 2,
    final_replicates: int = 10,
    years: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Tuning:
    """Find larval mortalities, and if need be food and fishing, that put each species on target.

    The arguments not listed here are those of `calibrate`.

    Args:
        model: From `load`; an OSMOSE 3 or 4 model.
        targets: A table with the columns `species`, `biomass` or `ssb`, and maybe `catch`, as a
            file or a DataFrame. The targets of `calibrate` will do too.
        max_years: Simulated years in all, the final check included.
        replicates: Runs in each round of corrections.
        final_replicates: Runs of the final check.
        out: A folder for the results. Calling again with it resumes the tuning.
    """
    effort = Effort(max_years, seed, replicates, final_replicates)
    compute, destination = Compute(backend, progress=progress), Destination.of(out, overwrite)
    return carry_out(_context(model, years, window), targets, effort, compute, destination)


def carry_out(
    context: Context,
    targets: Source,
    effort: Effort,
    compute: Compute,
    destination: Destination,
    balance: Balance | None = None,
) -> Tuning:
    """Tune the model of `context`. With a `balance`, the stage with held eggs has been done."""
    model, read, seed = context.model, aiming.read(targets, context), int(effort.seed)
    aims, objective = Aims.of(read, context), Objective(read, context, "outputs")
    levers, life = Levers.of(model), LifeTable.of(model, aims)
    length = math.ceil((model.description.steps - context.first) / context.year)
    spare, held_years = effort.share(length)
    entries = model_identity(model, None) | {
        "targets or window": digest(*vars(aims).values(), context.window),
        "optimiser": "tune",
        "seed": seed,
        "replicates": int(effort.replicates),
        "years with held eggs": held_years,
        "format of the stages": FORMAT_VERSION,
    }
    variables = [*aims.variables, *(x.name for x in objective.model.structure.outputs.variables)]
    basis = config.with_overrides(
        objective.model, {"output.variables": [*dict.fromkeys(variables)]}
    )
    evaluator = Evaluator(basis, compute, summarise=False, members=effort.replicates)
    inputs = _files(model, [each.place.file for each in read])
    with Workspace(TUNING, Identity(entries, dict), destination, inputs) as workspace, evaluator:
        if destination.overwrite:
            workspace.start_again()
        say = logger.info if compute.progress else logger.debug
        job = Stages(context, aims, levers, workspace, evaluator, say)
        balance = balance or job.balance(life, compute.backend, seed, held_years)
        run = functools.partial(job.round, seed=seed, replicates=effort.replicates)
        most = min(MOST_ROUNDS, (spare - balance.years) // (effort.replicates * length))
        done = list(rounds(run, balance.setting, balance.is_full, aims, levers, most))
        setting = best(done, aims) if done else balance.setting
        final, results = job.run(setting, final_seed(seed), effort.final_replicates)
        spent = balance.years + length * sum(len(each.stock) for each in (*done, final))
        unmet = causes(model.description.species, aims, life, balance, final)
        return _conclude(job, objective, [*done, final], results, unmet, spent, final_seed(seed))


def _context(model: Model, years: int | None, window: float | None) -> Context:
    """Lengthen a run that would end too soon after its seeding, unless its length was given."""
    if model.structure.schedule == "classic":
        remedy = "Use calibrate for it."
        raise InputError(Problem("the 2001 model has no larval mortality to tune", remedy))
    model = with_years(model, years)
    require_as_configured(model, "a tuning")
    year, seeded = model.structure.steps_per_year, FocalSpecies(model).last_seeding
    needed = math.ceil(
        max(seeded, model.description.first_step / year) + max(UNSEEDED_YEARS, window or 0)
    )
    is_set = (
        years is not None or "simulation.time.nyear" in model.description.configuration.overrides
    )
    if not is_set and model.description.steps < needed * year:
        logger.warning(
            "the model is tuned on runs of %d years, to see each species persist", needed
        )
        model = with_years(model, needed)
    context = Context.of(with_own_files(model), model.description.first_step, window)
    if seeded > context.window[0] / year:
        message = f"species are seeded until year {seeded:g}, so none could be seen to persist"
        raise InputError(
            Problem(message, f"Give --years {needed}.", key="population.seeding.year.max")
        )
    return context


def _files(model: Model, others: list[str | None]) -> list[Path]:
    configuration = model.description.configuration
    names = [each.file for each in (*configuration.written, *configuration.overrides.values())]
    names += [file.name for file in configuration.files.files.values()]
    return [Path(name) for name in {*names, *others} if name]


def _conclude(
    job: Stages,
    objective: Objective,
    done: list[Round],
    results: "xr.Dataset",
    unmet: dict[str, str],
    spent: int,
    seed: int,
) -> Tuning:

    overrides, out = job.levers.overrides(done[-1].setting), job.workspace.out
    notes = [
        f"Tuned by osmose-jax ({spent} simulated years). This is a first guess, not an assessment.",
        "Include this file first: the first value of a key wins.",
        *itertools.starmap("{}: {}".format, unmet.items()),
    ]
    samples = objective.samples(results, {})
    fit = judge(objective, samples, objective.score(samples)).values
    texts = {
        reporting.VALUES_FILE: reporting.values_text(
            job.context.model, overrides, overrides, notes
        ),
        reporting.HISTORY_FILE: csv_text(
            tables.history(done, job.aims, job.levers), float_format="%.7g"
        ),
        tables.GUESS_FILE: tables.first_guess(job.levers, done[-1].setting),
        reporting.FIT_FILE: csv_text(fit, float_format="%.6g"),
    }
    for name, text in texts.items():
        reporting.write_text(out / name, text)
    tuned = config.with_overrides(job.evaluator.basis.model, overrides)
    results = results.assign_attrs(provenance(tuned, seed))
    with job.workspace.writing(out / RESULTS_FILE) as staged:
        recording.write_results(results, staged.parent)
    for name, cause in unmet.items():
        logger.warning("%s: %s", name, cause)
    plain = {key: value.tolist() for key, value in overrides.items()}
    return Tuning(plain, unmet, spent, fit, results)
