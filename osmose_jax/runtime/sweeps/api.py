"""`sweep`: many points, each an ensemble, written as they finish."""

import contextlib
import dataclasses
import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax import recording
from osmose_jax.config.lookup.audit import grouped
from osmose_jax.disk import PathLike
from osmose_jax.disk.files import WriteError
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.recording.cf import without_dates
from osmose_jax.runtime.engine.progress import progress_bar
from osmose_jax.runtime.engine.records import provenance
from osmose_jax.runtime.engine.settings import with_years
from osmose_jax.runtime.engine.signals import Stopped, deferred_signals
from osmose_jax.runtime.options import Compute, Destination
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.storage.folders import RESULTS_FILE
from osmose_jax.runtime.sweeps import fishmip, format_1
from osmose_jax.runtime.sweeps.data_files import files_of_points, try_point, with_own_files
from osmose_jax.runtime.sweeps.designs import Design, make_design
from osmose_jax.runtime.sweeps.evaluator import Evaluator
from osmose_jax.runtime.sweeps.identity import (
    POINT_FILES,
    Identity,
    digest,
    file_digests,
    model_identity,
)
from osmose_jax.runtime.sweeps.parts import PATTERN, Parts
from osmose_jax.runtime.sweeps.windows import WindowLike
from osmose_jax.runtime.sweeps.workspace import START_AGAIN, Job, Workspace

if TYPE_CHECKING:
    import xarray as xr

SHOWN_FAILURES = 3
SWEEP = Job(
    "sweep",
    (PATTERN,),
    (RESULTS_FILE,),
    keeps_products=True,
    find_claim=format_1.find_claim,
)
logger = logging.getLogger("osmose_jax")


def sweep(
    model: Model,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    design: Any = None,
    ranges: Mapping[str, Sequence[Any]] | None = None,
    method: str | None = None,
    samples: int | None = None,
    years: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    backend: str = "auto",
    window: WindowLike = None,
    spin_up: PathLike | SpinUp | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> "xr.Dataset":
    """Run an ensemble at each point, and return results on `(point, replicate, time, species)`.

    Replicate k draws the same random numbers at every point. The varied keys are coordinates on
    `point`. So is `failure`: the cause where a point failed and is NaN, and otherwise empty.
    Give one of `vary`, `design` and `ranges`. The arguments not listed here are those of `run`.

    Args:
        model: From `load`.
        vary: Values by key; every combination is a point.
        design: A CSV file, a DataFrame or a list of dictionaries; each row is a point.
        ranges: `(low, high)` or `(low, high, "log")` by key. Adds the variable `sensitivity`.
        method: How to sample the ranges: "lhs" (the default), "morris" or "sobol".
        samples: Points (lhs), trajectories (morris) or base samples (sobol).
        window: Keep only a summary of the last so many years, or of `(start, end)`.
        spin_up: A checkpoint that every point starts from. It also sets the default replicates
            and seed, and `years` includes it.
        out: A folder for results.nc. Calling again with it runs only the points that are
            missing or have failed.
        checkpoint: Where finished points wait for the rest; by default in `out`.
        workers: Start a Dask cluster of so many processes on this machine.
        scheduler: Join the Dask cluster at this address.
    """
    compute = Compute(backend, workers, scheduler, progress)
    destination = Destination.of(out, overwrite, checkpoint)
    model = with_own_files(with_years(model, years))
    evaluator = Evaluator(
        model, compute, replicates=replicates, seed=seed, spin_up=spin_up, window=window
    )
    points = make_design(model, vary, design, ranges, method, samples, evaluator.ensemble.seed)
    _warn_of_idle_keys(model, points)
    fishmip.warn_if_unwritten(model, destination.out, window is not None)
    evaluator.warn_of_replicates(evaluator.ensemble.replicates)
    if (start := evaluator.basis.spin_up) is not None:
        start.warn_of_initial_keys(points.columns)
        start.warn_of_differences(model)
    job = _Sweep(evaluator, points)
    with evaluator, Workspace(SWEEP, job.identity(), destination) as workspace:
        path = workspace.out / RESULTS_FILE
        is_whole = workspace.is_whole(path)
        if is_whole and overwrite:
            workspace.start_again()
        elif not is_whole and not overwrite and path.exists():
            message = "it is damaged, or is not what this sweep wrote"
            raise InputError(Problem(message, f"Restore it from a copy. {START_AGAIN}", str(path)))
        if workspace.is_migrated and (unknown := job.identity().entries[POINT_FILES]):
            logger.warning(
                "this folder has no record of the files that the points name (%s). If one has "
                "changed since the sweep began, give --overwrite.",
                ", ".join(list(unknown)[:SHOWN_FAILURES]),
            )
        if not job.finish(workspace, extends=is_whole and not overwrite):
            logger.info("This sweep has already finished; --overwrite runs it again.")
        if out is not None:
            fishmip.write_points(model, points, workspace.out)
            return recording.open_results(path)
        with recording.open_results(path) as results:
            return results.load().drop_encoding()


def sweep_within(evaluator: Evaluator, design: Design, folder: PathLike) -> "xr.Dataset":
    """Return the results of a sweep that is one part of a larger job, which owns `folder`.

    Whatever is stale or damaged there is run again. The evaluator is left open.
    """
    job = _Sweep(evaluator, design)
    with Workspace(SWEEP, job.identity(), Destination.of(folder, overwrite=True)) as workspace:
        path = workspace.out / RESULTS_FILE
        job.finish(workspace, extends=workspace.recover(path, "its points"))
        with recording.open_results(path) as results:
            return without_dates(results).load().drop_encoding()


def _warn_of_idle_keys(model: Model, design: Design) -> None:
    """Pass on the warnings that the first point adds, such as that a key has no effect."""
    with contextlib.suppress(InputError):  # it will be recorded as that point's failure
        warnings = try_point(model, design[0]).description.warnings
        for line in grouped(each for each in warnings if each not in model.description.warnings):
            logger.warning("%s", line)


class _Sweep:
    """The points of a design, and what their results depend on."""

    def __init__(self, evaluator: Evaluator, design: Design) -> None:
        self._evaluator, self._design = evaluator, design
        basis, ensemble = evaluator.basis, evaluator.ensemble
        named = files_of_points(basis.model, design)
        self._named = [(points, file_digests(files)) for points, files in named]
        columns = [
            each
            for key, (_, values) in design.coordinates().items()
            for each in (key, values.tobytes() if values.dtype == float else "\n".join(values))
        ]
        entries = model_identity(basis.model, basis.spin_up) | {
            "points": digest(*columns),
            "replicates": int(ensemble.replicates),
            "seed": int(ensemble.seed),
            "back end": str(evaluator.compute.backend),
            "window": basis.window and list(basis.window.steps(basis.model)),
        }
        self._identity = Identity(entries, lambda: format_1.identity(basis, design, entries))

    def identity(self, failed: Iterable[int] = ()) -> Identity:
        """A file is free to change if every point that reads it has failed."""
        files, failed = dict[str, str](), set(failed)
        for points, digests in self._named:
            if not failed.issuperset(points):
                files |= digests
        entries = {**self._identity.entries, POINT_FILES: files}
        return dataclasses.replace(self._identity, entries=entries)

    def finish(self, workspace: Workspace, extends: bool) -> bool:
        """Bring results.nc up to date, and return whether any point was left to do.

        With `extends`, the results.nc that is there is this sweep's, and its points are kept.
        """
        design, evaluator = self._design, self._evaluator
        format_1.remove_leftovers(workspace.store)
        causes = None
        if extends:
            with recording.open_results(workspace.out) as earlier:
                causes = earlier["failure"].values
            if (causes == "").all():
                workspace.remove_parts()
                return False
        attrs = provenance(evaluator.basis.model, evaluator.ensemble.seed) | {
            "design": design.method,
            "varied_keys": "\n".join(design.columns),
        }
        try:
            parts = Parts(workspace, design, attrs, extends)
            self._run_missing(parts)
            self._report_failures(parts, workspace)
            workspace.restate(self.identity(parts.failures))
            if causes is None or not np.array_equal(causes, parts.causes()):
                parts.assemble()
        except WriteError as error:
            raise WriteError(f"{error} With --out, the same command goes on from here.") from error
        workspace.remove_parts()
        return True

    def _run_missing(self, parts: Parts) -> None:
        design, evaluator = self._design, self._evaluator
        if parts.finished:
            logger.info("%d of %d points are already done.", len(parts.finished), len(design))
        missing = [point for point in range(len(design)) if point not in parts.finished]
        shown = evaluator.compute.progress
        with (
            deferred_signals() as request,
            progress_bar("points", len(design), len(parts.finished), shown) as report,
        ):
            try:
                for outcome in evaluator.outcomes(design, missing, evaluator.ensemble, request):
                    parts.add(outcome)
                    report(len(parts.finished) + len(parts.failures))
            except Stopped as signal:
                logger.warning(
                    "stopped by %s after %d of %d points. With --out, the same command goes on.",
                    *(signal, len(parts.finished), len(design)),
                )
                raise

    def _report_failures(self, parts: Parts, workspace: Workspace) -> None:
        shown = sorted(parts.failures)[:SHOWN_FAILURES]
        lines = [f"point {point}: {parts.failures[point]}" for point in shown]
        if not parts.finished:
            workspace.remove_parts()
            raise InputError(Problem("\n".join(["every point failed:", *lines])))
        if lines:
            heading = (
                f"{len(parts.failures)} of {len(self._design)} points failed (see `failure`). "
                "With --out, the same command tries just those again:"
            )
            logger.warning("%s", "\n".join([heading, *lines]))
