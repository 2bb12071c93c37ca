"""What the studies share: one spin-up, sweeps that branch from it, and a folder that holds both."""

import contextlib
import logging
import math
import numbers
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from osmose_jax import config, runtime
from osmose_jax.analysis import studies
from osmose_jax.config.common.projection import is_projected
from osmose_jax.config.focal import FocalSpecies
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.replicates import count_sets, replicate_models, with_posterior
from osmose_jax.disk import PathLike, atomic_file, netcdf
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.model.classic import ClassicParams
from osmose_jax.recording import open_results
from osmose_jax.runtime.engine.records import provenance
from osmose_jax.runtime.engine.settings import (
    Ensemble,
    require_as_configured,
    require_whole,
    with_years,
)
from osmose_jax.runtime.options import Compute, Destination
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.storage.checkpoints import step_folders
from osmose_jax.runtime.sweeps.api import sweep_within
from osmose_jax.runtime.sweeps.data_files import with_own_files
from osmose_jax.runtime.sweeps.designs import Design, make_design
from osmose_jax.runtime.sweeps.evaluator import Evaluator, read_spin_up
from osmose_jax.runtime.sweeps.identity import (
    Identity,
    digest,
    model_identity,
    model_in_format_1,
)
from osmose_jax.runtime.sweeps.recorded import only_outputs
from osmose_jax.runtime.sweeps.workspace import Job, Workspace

SPIN_UP, RUNS = "spin-up", "runs"
FEWEST_REPLICATES = 5  # by default, so that there are intervals
FURTHER_YEARS = 50  # after a checkpoint that is at the configured end
MULTIPLIER = "harvest.multiplier"
USUAL_SWEEPS = {"reference_points": 6}  # a guess, by which "auto" weighs the cost of compiling

logger = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class Settings:
    """The arguments that `reference_points` and `scenarios` have in common."""

    years: int | None
    spin_up: PathLike | None
    spin_up_years: int | None
    window: int | None
    posterior_from: PathLike | None
    replicates: int | None
    seed: int | None


class Study:
    """The years and replicates of a study, checked on construction. Nothing runs before `open`."""

    def __init__(
        self,
        model: Model,
        settings: Settings,
        compute: Compute,
        destination: Destination,
        outputs: Mapping[str, Any],
    ) -> None:
        require_as_configured(model, "a study")
        self._settings, year = settings, model.structure.steps_per_year
        self._compute, self._destination = compute, destination
        given = None if settings.spin_up is None else read_spin_up(settings.spin_up, model)
        self.given = given
        years = settings.years
        if given and years is None and given.checkpoint.step >= model.description.steps:
            years = math.ceil(given.years) + FURTHER_YEARS
        self._loaded = model = with_years(model, years)
        model = with_posterior(with_own_files(model), settings.posterior_from)
        # With a multiplier of 1, the spin-up and every point share one compiled program.
        neutral = {} if MULTIPLIER in model.description.configuration.entries else {MULTIPLIER: 1}
        recorded = only_outputs(model, [], year) | dict(outputs)
        self.model = config.with_overrides(model, recorded | neutral)
        self.end = self.model.description.steps // year
        self.start = self._branching_year()
        window = (
            max(1, (self.end - self.start) // 3) if settings.window is None else settings.window
        )
        require_whole("window", window, 1, self.end - self.start)
        self.window = int(window)
        self.ensemble = self._ensemble()
        replicate_models(self.model, range(self.ensemble.replicates))
        if given is not None:
            given.check(self.model)
            given.warn_of_differences(self.model)
            if count_sets(self.model) and not count_sets(given.model):
                logger.warning(
                    "the checkpoint was made without the parameter sets, so the first years "
                    "show each replicate moving to its own set"
                )
        self._warn_of_seeding()
        self.runs = 0  # after the spin-up

    @property
    def context(self) -> FocalSpecies:
        """It finds species by their names."""
        return FocalSpecies(self.model)

    @contextlib.contextmanager
    def open(self, kind: str, question: str, first_year: int, members: int) -> Iterator[None]:
        """Claim the folder and spin up, or go on with what an earlier call left there.

        Args:
            kind: A key of `studies.TABLES`.
            question: Stands for whatever else decides the points that are run.
            first_year: Records are kept from here on.
            members: The runs of a typical sweep.
        """
        self._kind, self._sweeps = kind, 0

        def evaluator(spin_up: SpinUp | None) -> Evaluator:
            return Evaluator(
                self.model,
                self._compute,
                replicates=self.ensemble.replicates,
                seed=self.ensemble.seed,
                spin_up=spin_up,
                window=(first_year, self.end),
                summarise=False,
                members=members,
                calls=USUAL_SWEEPS.get(kind, 1),
            )

        evaluator(self.given)  # refuses what it can before the spin-up
        inputs = [self.given.checkpoint.path] if self.given else []
        workspace = Workspace(self._job(), self._identity(question), self._destination, inputs)
        with workspace as self._workspace:
            findings = workspace.out / studies.FINDINGS_FILE
            if self._destination.overwrite and findings.exists():  # an unfinished one goes on
                workspace.start_again()
            with evaluator(self.given or self._spin_up()) as self._evaluator:
                self._evaluator.warn_of_replicates(self.ensemble.replicates)
                yield

    def require_branch(self, model: Model) -> None:
        """Refuse a model that could not go on from the spin-up."""
        if self.given is not None:
            self.given.check(model)
        elif self.start and (_lifespans(model) < _lifespans(self.model)).any():
            message = "fish of the spin-up would be older than the new lifespan"
            raise InputError(Problem(message, "Give --spin-up 0."))

    def design(self, points: Sequence[Mapping[str, Any]]) -> Design:
        """Return the overrides with which these points are run."""
        usual = {MULTIPLIER: self.model.description.configuration.entries[MULTIPLIER].value}
        rows = [usual | dict(point) for point in points]
        return make_design(self.model, table=rows)

    def sweep(self, points: Sequence[Mapping[str, Any]]) -> xr.Dataset:
        """Return the yearly records of these points. The n-th call has the n-th folder of runs."""
        self._sweeps += 1
        self.runs += len(points) * self.ensemble.replicates
        design = self.design(points)
        folder = self._workspace.store / RUNS / f"{self._sweeps:02d}"
        results = sweep_within(self._evaluator, design, folder)
        if causes := [cause for cause in results["failure"].values if cause]:
            remedy = "Remove the cause. The same command then tries just the failed runs again."
            raise InputError(Problem(f"a run failed: {causes[0]}", remedy, str(folder)))
        self._hardware = {k: results.attrs[k] for k in ("backend", "device") if k in results.attrs}
        return results.drop_vars(["failure", *design.columns])

    def attributes(self, kind: str) -> dict[str, Any]:
        """Return what is needed to repeat the study, but for its hardware."""
        return provenance(self.model, self.ensemble.seed) | {
            "study": kind,
            "format_version": studies.FORMAT_VERSION,
            "replicates": self.ensemble.replicates,
            "parameter_sets": min(count_sets(self.model), self.ensemble.replicates),
            "branch_year": self.start,
            "window": [self.end - self.window, self.end],
            "runs": self.runs,
            **self.model.dates.attrs,
        }

    def publish(self, findings: xr.Dataset) -> xr.Dataset:
        """Add what is needed to repeat the study, and write its tables and its report."""
        findings.attrs |= self.attributes(self._kind) | self._hardware
        if (out := self._destination.out) is not None:
            from osmose_jax.output.report import write_report

            for name in studies.tables_of(findings):
                with atomic_file(out / f"{name}.csv") as file:
                    file.write(studies.table_text(findings, name).encode())
            netcdf.save_dataset(findings, out / studies.FINDINGS_FILE)
            write_report(out)
        return findings

    def _branching_year(self) -> int:
        wanted = self._settings.spin_up_years
        if self.given is None:
            first = math.ceil(
                self.model.description.first_step / self.model.structure.steps_per_year
            )
            wanted = self._end_of_hindcast() if wanted is None else wanted
            start = (first + self.end) // 2 if wanted is None else wanted
            dates = self.model.dates
            if isinstance(start, numbers.Integral) and dates.is_calendar_year(start):
                require_whole("spin-up", start, dates.calendar(first), dates.calendar(self.end - 1))
                return dates.year_of_run(int(start))
            require_whole("spin-up", start, first, self.end - 1)
            return int(start)
        if wanted is not None:
            raise InputError(Problem("--from and --spin-up exclude each other", "Drop one."))
        if (start := math.ceil(self.given.years)) >= self.end:
            moment = self.model.dates.moment(self.given.years)
            message = f"the checkpoint is at {moment}, so no whole year is left"
            remedy = "Give a later end with --years, which counts the spin-up too."
            raise InputError(Problem(message, remedy, str(self.given.checkpoint.path)))
        return start

    def _end_of_hindcast(self) -> int | None:
        """A projection from a calibration branches where that ended."""
        folder, reader = self._settings.posterior_from, Reader(self.model.description.configuration)
        if folder is None or not is_projected(reader):
            return None
        with open_results(folder) as hindcast:
            if (years := math.ceil(hindcast["time"].values[-1] - 1e-6)) >= self.end:
                message = f"the calibration ran for {years} years, so none is left to project"
                raise InputError(Problem(message, "Give a later end.", key="years"))
        return years

    def _ensemble(self) -> Ensemble:
        settings, info = self._settings, self.given and self.given.checkpoint.info
        usual = info.replicates if info else self.model.description.replicates
        usual = count_sets(self.model) or (usual if info else max(usual, FEWEST_REPLICATES))
        replicates = usual if settings.replicates is None else settings.replicates
        seed = (info.seed if info else 0) if settings.seed is None else settings.seed
        ensemble = Ensemble(replicates, seed)
        if replicates == 1:
            logger.warning("one replicate gives no intervals; give --replicates.")
        return ensemble

    def _warn_of_seeding(self) -> None:
        if (last := self.context.last_seeding) > self.start:
            logger.warning(
                "species without spawners are seeded until %s, and the study branches at "
                "%s, so a collapse may be hidden. Lengthen the run, or lower "
                "population.seeding.year.max.",
                *map(self.model.dates.moment, (last, self.start)),
            )

    def _job(self) -> Job:
        """In the folder of a study, the tables of either kind are that study's."""
        out = self._destination.out
        kinds = studies.TABLES if out and (out / studies.MANIFEST).exists() else [self._kind]
        names = (
            name for kind in kinds for name in studies.TABLES[kind] + studies.FLEET_TABLES[kind]
        )
        tables = [f"{name}.csv" for name in names]
        return Job("study", (SPIN_UP, RUNS), (studies.FINDINGS_FILE, *tables, "report.html"))

    def _identity(self, question: str) -> Identity:
        entries = model_identity(self.model, self.given) | {
            "kind": self._kind,
            "question": digest(question),
            "years": [self.start, self.end - self.window, self.end],
            "replicates": int(self.ensemble.replicates),
            "seed": int(self.ensemble.seed),
            "back end": str(self._compute.backend),
        }
        return Identity(entries, lambda: entries | model_in_format_1(self._loaded, self.model))

    def _spin_up(self) -> SpinUp | None:
        if self.start * self.model.structure.steps_per_year <= self.model.description.first_step:
            return None
        folder, progress = self._workspace.store / SPIN_UP, self._compute.progress
        if (stored := self._stored_spin_up()) is None:
            if progress:
                logger.info("Spinning up for %d years.", self.start)
            runtime.run(
                self.model,
                years=self.start,
                replicates=self.ensemble.replicates,
                seed=self.ensemble.seed,
                backend=self._compute.backend,
                checkpoint=folder,
                progress=progress,
            )
        elif stored.years < self.start:
            processes = self.model.description.configuration.processes
            runtime.resume(folder, processes=processes, progress=progress)
        else:
            return stored
        return read_spin_up(folder, self.model)

    def _stored_spin_up(self) -> SpinUp | None:
        folder = self._workspace.store / SPIN_UP
        if not (folder.is_dir() and step_folders(folder)):
            return None
        try:
            return read_spin_up(folder, self.model)
        except InputError as error:
            if not any("damaged" in problem.message for problem in error.problems):
                raise
        logger.warning("%s is damaged; the spin-up will be run again", folder)
        shutil.rmtree(folder)
        return None


def _lifespans(model: Model) -> np.ndarray:
    params = model.params
    return (params.reproduction if isinstance(params, ClassicParams) else params.growth).lifespan
