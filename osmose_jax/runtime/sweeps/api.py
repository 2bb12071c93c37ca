"""`sweep`: many points, each an ensemble, written as they finish."""

import contextlib
import hashlib
import json
import logging
import tempfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from osmose_jax import config, recording
from osmose_jax.config.lookup.audit import grouped
from osmose_jax.disk import user_path
from osmose_jax.disk.files import WriteError
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.progress import progress_bar
from osmose_jax.runtime.engine.records import provenance
from osmose_jax.runtime.engine.settings import with_years
from osmose_jax.runtime.engine.signals import Stopped, deferred_signals
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.storage.folders import RESULTS_FILE, Folder, Locks, as_path
from osmose_jax.runtime.sweeps.designs import Design, make_design
from osmose_jax.runtime.sweeps.evaluator import Evaluator
from osmose_jax.runtime.sweeps.windows import WindowLike

if TYPE_CHECKING:
    import xarray as xr

    from osmose_jax.runtime.sweeps.parts import Parts

SHOWN_FAILURES = 3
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
    spin_up: Folder | SpinUp | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    checkpoint: Folder | None = None,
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
        out: A folder for results.nc. Calling again with it runs only the points still missing.
        checkpoint: Where finished points wait for the rest; by default in `out`.
        workers: Start a Dask cluster of so many processes on this machine.
        scheduler: Join the Dask cluster at this address.
    """
    evaluator = Evaluator(
        with_years(model, years),
        replicates=replicates,
        seed=seed,
        backend=backend,
        spin_up=spin_up,
        window=window,
        workers=workers,
        scheduler=scheduler,
    )
    study = evaluator.study
    points = make_design(
        study.model, vary, design, ranges, method, samples, evaluator.ensemble.seed
    )
    _warn_of_idle_keys(study.model, points)
    if study.spin_up is not None:
        study.spin_up.warn_of_initial_keys(points.columns)
        study.spin_up.warn_of_differences(study.model)
    with evaluator, contextlib.ExitStack() as stack:
        folder = out
        if folder is None:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="osmose-jax-"))
        results = sweep_to(evaluator, points, folder, checkpoint, overwrite, progress, True)
        return results if out is not None else stack.enter_context(results).load().drop_encoding()


def _warn_of_idle_keys(model: Model, design: Design) -> None:
    """Pass on the warnings that the first point adds, such as that a key has no effect."""
    with contextlib.suppress(InputError):  # it will be recorded as that point's failure
        warnings = config.with_overrides(model, design[0]).description.warnings
        for line in grouped(each for each in warnings if each not in model.description.warnings):
            logger.warning("%s", line)


def sweep_to(
    evaluator: Evaluator,
    design: Design,
    out: Folder,
    checkpoint: Folder | None,
    overwrite: bool,
    progress: bool,
    says_if_finished: bool = False,
) -> "xr.Dataset":
    """Run the points that `out` still lacks. The evaluator is left open, for another sweep."""
    from osmose_jax.runtime.sweeps.parts import FOLDER, Parts

    identity, out = _identity(evaluator, design), user_path(out)
    store = as_path(checkpoint) or out
    with Locks() as locks:
        locks.take(out)
        if not overwrite and (finished := _finished_before(out, identity)) is not None:
            if says_if_finished:
                logger.info("This sweep has already finished; --overwrite runs it again.")
            return finished
        locks.take_for_results(out, overwrite)
        locks.take(store)
        attrs = provenance(evaluator.study.model, evaluator.ensemble.seed) | {
            "design": design.method,
            "varied_keys": "\n".join(design.columns),
            "sweep_identity": json.dumps(identity),
        }
        try:
            parts = Parts(store / FOLDER, identity, overwrite)
            _run_missing(evaluator, design, parts, progress)
            _report_failures(parts, design)
            path = parts.assemble(design, out, attrs)
        except WriteError as error:
            raise WriteError(f"{error} With --out, the same command goes on from here.") from error
        parts.remove()
    return recording.open_results(path)


def _run_missing(evaluator: Evaluator, design: Design, parts: "Parts", shown: bool) -> None:
    if parts.finished:
        logger.info("%d of %d points are already done.", len(parts.finished), len(design))
    missing = [point for point in range(len(design)) if point not in parts.finished]
    with (
        deferred_signals() as request,
        progress_bar("points", len(design), len(parts.finished), shown) as report,
    ):
        try:
            for outcome in evaluator.outcomes(design, missing, evaluator.ensemble, request):
                parts.add(outcome)
                report(len(parts.finished))
        except Stopped as signal:
            message = "stopped by %s after %d of %d points. With --out, the same command goes on."
            logger.warning(message, signal, len(parts.finished), len(design))
            raise


def _report_failures(parts: "Parts", design: Design) -> None:
    shown = sorted(parts.failures)[:SHOWN_FAILURES]
    lines = [f"point {point}: {parts.failures[point]}" for point in shown]
    if len(parts.failures) == len(design):
        parts.remove()
        raise InputError(Problem("\n".join(["every point failed:", *lines])))
    if lines:
        heading = f"{len(parts.failures)} of {len(design)} points failed (see `failure`):"
        logger.warning("%s", "\n".join([heading, *lines]))


def _identity(evaluator: Evaluator, design: Design) -> dict[str, Any]:
    """Return what a sweep's results depend on, in a form that JSON keeps."""
    study, ensemble = evaluator.study, evaluator.ensemble
    configuration = study.model.description.configuration
    points = hashlib.sha256()
    for key, (_, column) in design.coordinates().items():
        values = column.tobytes() if column.dtype == float else "\n".join(column).encode()
        points.update(key.encode() + values)
    fields = study.spin_up.checkpoint.fields if study.spin_up else {}
    return {
        "configuration": hashlib.sha256(configuration.text().encode()).hexdigest(),
        "data files": {name: zlib.crc32(f.data) for name, f in configuration.files.files.items()},
        "points": points.hexdigest(),
        "replicates": int(ensemble.replicates),
        "seed": int(ensemble.seed),
        "back end": ensemble.backend,
        "window": study.window and list(study.window.steps(study.model)),
        "spin-up": [zlib.crc32(fields[name].tobytes()) for name in sorted(fields)],
    }


def _finished_before(out: Path, identity: Mapping[str, Any]) -> "xr.Dataset | None":
    from osmose_jax.runtime.sweeps.parts import differences

    if not (out / RESULTS_FILE).exists():
        return None
    results = recording.open_results(out)
    if not differences(json.loads(results.attrs.get("sweep_identity", "{}")), identity):
        return results
    results.close()
    return None
