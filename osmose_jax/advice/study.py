"""What the studies share: one spin-up, sweeps that branch from it, and a folder that holds both."""

import contextlib
import json
import logging
import math
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from osmose_jax import config, runtime
from osmose_jax.analysis import studies
from osmose_jax.analysis.studies import MANIFEST
from osmose_jax.calibration.objective import only_outputs
from osmose_jax.calibration.study import digest, model_identity
from osmose_jax.calibration.targets import Context
from osmose_jax.config.replicates import count_sets, replicate_models, with_posterior
from osmose_jax.disk import PathLike, atomic_file, netcdf, prove_writable, user_path
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.model.classic import ClassicParams
from osmose_jax.runtime.engine.records import provenance
from osmose_jax.runtime.engine.settings import (
    Ensemble,
    require_as_configured,
    require_whole,
    with_years,
)
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.storage.checkpoints import step_folders
from osmose_jax.runtime.storage.folders import Locks, check_format
from osmose_jax.runtime.sweeps.api import sweep_to
from osmose_jax.runtime.sweeps.designs import make_design
from osmose_jax.runtime.sweeps.evaluator import Evaluator

SPIN_UP, RUNS = "spin-up", "runs"
FEWEST_REPLICATES = 5  # by default, so that there are intervals
FURTHER_YEARS = 50  # after a checkpoint that is at the configured end
MULTIPLIER = "harvest.multiplier"

_START_AGAIN = "Choose another folder, or give --overwrite to start again."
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
    backend: str
    out: PathLike | None
    overwrite: bool
    checkpoint: PathLike | None
    workers: int | None
    scheduler: str | None
    progress: bool


class Study:
    """The years and replicates of a study, checked on construction. Nothing runs before `open`."""

    def __init__(self, model: Model, settings: Settings, outputs: Mapping[str, Any]) -> None:
        require_as_configured(model, "a study")
        self._settings, year = settings, model.structure.steps_per_year
        self._given = given = None if settings.spin_up is None else SpinUp.read(settings.spin_up)
        years = settings.years
        if given and years is None and given.checkpoint.step >= model.description.steps:
            years = math.ceil(given.years) + FURTHER_YEARS
        model = with_posterior(with_years(model, years), settings.posterior_from)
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
    def context(self) -> Context:
        """It finds species by their names."""
        return Context.of(self.model, self.start * self.model.structure.steps_per_year, self.window)

    @contextlib.contextmanager
    def open(self, kind: str, question: str, first_year: int, members: int) -> Iterator[None]:
        """Claim the folder and spin up, or go on with what an earlier call left there.

        Args:
            kind: A key of `studies.TABLES`.
            question: Stands for whatever else decides the points that are run.
            first_year: Records are kept from here on.
            members: The runs of a typical sweep.
        """
        settings, self._kind, self._sweeps = self._settings, kind, 0
        with contextlib.ExitStack() as stack:
            out = settings.out
            if out is None:
                out = stack.enter_context(tempfile.TemporaryDirectory(prefix="osmose-jax-"))
            self._out, self._store = user_path(out), user_path(settings.checkpoint or out)

            def evaluator(spin_up: SpinUp | None) -> Evaluator:
                return Evaluator(
                    self.model,
                    replicates=self.ensemble.replicates,
                    seed=self.ensemble.seed,
                    backend=settings.backend,
                    spin_up=spin_up,
                    window=(first_year, self.end),
                    summarise=False,
                    workers=settings.workers,
                    scheduler=settings.scheduler,
                    members=members,
                )

            evaluator(self._given)  # refuses what it can before the spin-up
            self._claim(stack.enter_context(Locks()), self._identity(question))
            self._evaluator = stack.enter_context(evaluator(self._given or self._spin_up()))
            yield

    def require_branch(self, model: Model) -> None:
        """Refuse a model that could not go on from the spin-up."""
        if self._given is not None:
            self._given.check(model)
        elif self.start and (_lifespans(model) < _lifespans(self.model)).any():
            message = "fish of the spin-up would be older than the new lifespan"
            raise InputError(Problem(message, "Give --spin-up 0."))

    def sweep(self, points: Sequence[Mapping[str, Any]]) -> xr.Dataset:
        """Return the yearly records of these points. The n-th call has the n-th folder of runs."""
        self._sweeps += 1
        self.runs += len(points) * self.ensemble.replicates
        usual = {MULTIPLIER: self.model.description.configuration.entries[MULTIPLIER].value}
        rows = [usual | dict(point) for point in points]
        design = make_design(self.model, None, rows, None, None, None, 0)
        folder = self._store / RUNS / f"{self._sweeps:02d}"
        with sweep_to(
            self._evaluator, design, folder, None, False, self._settings.progress
        ) as kept:
            results = kept.load().drop_encoding()
        if causes := [cause for cause in results["failure"].values if cause]:
            raise InputError(Problem(f"a run failed: {causes[0]}", file=str(folder)))
        self._hardware = {k: results.attrs[k] for k in ("backend", "device") if k in results.attrs}
        return results.drop_vars(["failure", *design.columns])

    def publish(self, findings: xr.Dataset) -> xr.Dataset:
        """Add what is needed to repeat the study, and write its tables and its report."""
        findings.attrs |= provenance(self.model, self.ensemble.seed) | self._hardware
        findings.attrs |= {
            "study": self._kind,
            "format_version": studies.FORMAT_VERSION,
            "replicates": self.ensemble.replicates,
            "parameter_sets": min(count_sets(self.model), self.ensemble.replicates),
            "branch_year": self.start,
            "window": [self.end - self.window, self.end],
            "runs": self.runs,
        }
        if self._settings.out is not None:
            from osmose_jax.output.report import write_report

            for name in studies.TABLES[self._kind]:
                with atomic_file(self._out / f"{name}.csv") as file:
                    file.write(studies.table_text(findings, name).encode())
            netcdf.save_dataset(findings, self._out / studies.FINDINGS_FILE)
            write_report(self._out)
        return findings

    def _branching_year(self) -> int:
        wanted = self._settings.spin_up_years
        if self._given is None:
            first = math.ceil(
                self.model.description.first_step / self.model.structure.steps_per_year
            )
            start = (first + self.end) // 2 if wanted is None else wanted
            require_whole("spin-up", start, first, self.end - 1)
            return int(start)
        if wanted is not None:
            raise InputError(Problem("--from and --spin-up exclude each other", "Drop one."))
        if (start := math.ceil(self._given.years)) >= self.end:
            message = f"the checkpoint is at year {self._given.years:g}, so no whole year is left"
            remedy = "Give a later end with --years, which counts the spin-up too."
            raise InputError(Problem(message, remedy, str(self._given.checkpoint.path)))
        return start

    def _ensemble(self) -> Ensemble:
        settings, info = self._settings, self._given and self._given.checkpoint.info
        usual = info.replicates if info else self.model.description.replicates
        usual = count_sets(self.model) or (usual if info else max(usual, FEWEST_REPLICATES))
        replicates = usual if settings.replicates is None else settings.replicates
        seed = (info.seed if info else 0) if settings.seed is None else settings.seed
        ensemble = Ensemble(replicates, seed, settings.backend)
        if replicates == 1:
            logger.warning("one replicate gives no intervals; give --replicates.")
        return ensemble

    def _warn_of_seeding(self) -> None:
        if (last := self.context.last_seeding) > self.start:
            logger.warning(
                "species without spawners are seeded until year %g, and the study branches at "
                "year %d, so a collapse may be hidden. Lengthen the run, or lower "
                "population.seeding.year.max.",
                *(last, self.start),
            )

    def _identity(self, question: str) -> dict[str, Any]:
        return model_identity(self.model, self._given) | {
            "kind": self._kind,
            "question": digest(question),
            "years": [self.start, self.end - self.window, self.end],
            "replicates": int(self.ensemble.replicates),
            "seed": int(self.ensemble.seed),
            "back end": self.ensemble.backend,
        }

    def _claim(self, locks: Locks, identity: dict[str, Any]) -> None:
        """Like a sweep, an unfinished study goes on even with `overwrite`."""
        kinds = studies.TABLES if (self._out / MANIFEST).exists() else [self._kind]
        tables = [f"{name}.csv" for kind in kinds for name in studies.TABLES[kind]]
        products = [studies.FINDINGS_FILE, *tables, "report.html"]
        contents = {self._out: products}
        contents[self._store] = [*contents.get(self._store, ()), SPIN_UP, RUNS]
        redo = self._settings.overwrite and (self._out / studies.FINDINGS_FILE).exists()
        stale = []
        for folder, names in contents.items():
            locks.take(folder)
            present = [folder / name for name in names if (folder / name).exists()]
            if self._is_stale(folder, identity, present) or redo:
                stale += present
        for path in stale:
            if self._given and self._given.checkpoint.path.resolve().is_relative_to(path.resolve()):
                message = "it holds the checkpoint of --from, and would be replaced"
                raise InputError(Problem(message, "Choose another folder with --out.", str(path)))
        prove_writable(self._out, *products)
        for path in stale:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        for folder in contents:
            with atomic_file(folder / MANIFEST) as file:
                manifest = {"format_version": studies.FORMAT_VERSION, "identity": identity}
                file.write(json.dumps(manifest, indent=1).encode() + b"\n")

    def _is_stale(self, folder: Path, identity: dict[str, Any], present: list[Path]) -> bool:
        """Whether the folder holds other work, which may be replaced. Raise if it may not."""
        path, overwrite = folder / MANIFEST, self._settings.overwrite
        if not path.exists():
            if taken := [each for each in present if each.is_dir() or not overwrite]:
                remedy = "Choose another folder." if taken[0].is_dir() else _START_AGAIN
                raise InputError(Problem("it is already there", remedy, str(taken[0])))
            return True
        try:
            manifest = json.loads(path.read_bytes())
            version, stored = manifest["format_version"], dict(manifest["identity"])
        except (ValueError, KeyError, TypeError):
            version, stored = None, {}
        check_format(version, studies.FORMAT_VERSION, path)
        changed = [name for name, value in identity.items() if stored.get(name) != value]
        if changed and not overwrite:
            message = f"this holds another study, which differs in: {', '.join(changed)}"
            message = message if stored else f"its {MANIFEST} is damaged"
            raise InputError(Problem(message, _START_AGAIN, str(folder)))
        return bool(changed)

    def _spin_up(self) -> SpinUp | None:
        if self.start * self.model.structure.steps_per_year <= self.model.description.first_step:
            return None
        folder, progress = self._store / SPIN_UP, self._settings.progress
        if not (folder.is_dir() and step_folders(folder)):
            if progress:
                logger.info("Spinning up for %d years.", self.start)
            runtime.run(
                self.model,
                years=self.start,
                replicates=self.ensemble.replicates,
                seed=self.ensemble.seed,
                backend=self.ensemble.backend,
                checkpoint=folder,
                progress=progress,
            )
        elif SpinUp.read(folder).years < self.start:
            runtime.resume(folder, progress=progress)
        return SpinUp.read(folder)


def _lifespans(model: Model) -> np.ndarray:
    params = model.params
    return (params.reproduction if isinstance(params, ClassicParams) else params.growth).lifespan
