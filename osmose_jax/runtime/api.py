"""`run` and `resume`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from osmose_jax import config
from osmose_jax.disk import user_path
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.settings import (
    YEARS_KEY,
    Ensemble,
    require_as_configured,
    with_years,
)
from osmose_jax.runtime.ensemble import JAVA_FILES_DUE, Run
from osmose_jax.runtime.options import DEFAULT_FOLDER, Compute, Destination
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.storage.checkpoints import candidates
from osmose_jax.runtime.storage.folders import RESULTS_FILE, Folder, Locks, as_path

if TYPE_CHECKING:
    import xarray as xr


def run(
    model: Model,
    *,
    years: int | None = None,
    replicates: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    out: Folder | None = None,
    overwrite: bool = False,
    checkpoint: Folder | None = None,
    checkpoint_every: float | None = None,
    progress: bool = False,
) -> "xr.Dataset":
    """Simulate an ensemble, and return its results on `(replicate, time, species)`.

    Args:
        model: From `load`.
        years: By default `simulation.time.nyear`.
        replicates: By default `simulation.nsimulation`.
        seed: Replicate k's random draws depend on this and on k alone.
        backend: "auto", "native", "warp" or "xla".
        out: A folder for results.nc, written as the run goes. Values then load on demand.
        overwrite: Replace the results and checkpoints that these folders already hold.
        checkpoint: A folder for checkpoints; `checkpoints/` if only the interval is given.
        checkpoint_every: Years between checkpoints; 10 if only the folder is given.
        progress: Show progress on stderr.
    """
    model = with_years(model, years)
    destination = Destination.of(out, overwrite, checkpoint, checkpoint_every=checkpoint_every)
    if destination.checkpoint is not None:
        require_as_configured(model, "a checkpoint")
    ensemble = Ensemble.of(model, replicates, seed)
    compute = Compute(backend, progress=progress)
    with Locks() as locks:
        return Run(model, ensemble, destination, compute).execute(locks)


def resume(
    source: Folder,
    *,
    years: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    backend: str | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    checkpoint: Folder | None = None,
    checkpoint_every: float | None = None,
    progress: bool = False,
) -> "xr.Dataset":
    """Go on from a checkpoint, and return the results of the whole run. See `run`.

    Args:
        source: A folder of checkpoints, whose newest is used, or one `step-...` folder in it.
        years: The total length of the run; by default what it was started with.
        overrides: New values, by key. They start a branch, which leaves `source` as it is.
        backend: By default what the run was started with.
        out: By default the run's own folder, if it is still without results and this is no branch.
        overwrite: Replace the results and checkpoints that the other folders already hold.
        checkpoint: Where to save from now on; by default `source`, and nowhere for a branch.
        checkpoint_every: By default what the run was started with.
        progress: Show progress on stderr.
    """
    with Locks() as locks:
        resumed = resumed_run(
            locks,
            user_path(source),
            years=years,
            overrides=overrides or {},
            backend=backend,
            out=as_path(out),
            overwrite=overwrite,
            csv=False,
            checkpoint=as_path(checkpoint),
            checkpoint_every=checkpoint_every,
            progress=progress,
        )
        return resumed.execute(locks)


def resumed_run(
    locks: Locks,
    source: Path,
    *,
    years: int | None,
    overrides: Mapping[str, Any],
    backend: str | None,
    out: Path | None,
    overwrite: bool,
    csv: bool,
    checkpoint: Path | None,
    checkpoint_every: float | None,
    progress: bool,
) -> Run:
    """Plan what `resume` does. A folder that the run goes on writing is locked before reading."""
    is_branch = bool(overrides) or candidates(source) == [source]
    if not is_branch:
        checkpoint = checkpoint or source
        if checkpoint.resolve() == source.resolve():
            locks.take(source)
    elif checkpoint is None and checkpoint_every is not None:
        checkpoint = DEFAULT_FOLDER
    spin_up = SpinUp.read(source)
    if is_branch and checkpoint and checkpoint.resolve() == spin_up.checkpoint.path.parent:
        message = "a branch leaves the checkpoints that it starts from as they are"
        raise InputError(Problem(message, "Give another folder with --checkpoint.", str(source)))

    model, info = spin_up.model, spin_up.checkpoint.info
    if changes := dict(overrides) | ({} if years is None else {YEARS_KEY: years}):
        model = config.with_overrides(model, changes)
    spin_up.check(model)
    spin_up.warn_of_initial_keys(overrides)
    if overrides:
        spin_up.require_future(model)

    is_due = False
    own = None if is_branch else as_path(info.out)
    if own and own.is_dir() and (out is None or out.resolve() == own.resolve()):
        # A run that failed while writing Java's files has its results, and is still unfinished.
        is_due = info.csv and (own / JAVA_FILES_DUE).exists()
        if out or overwrite or is_due or not (own / RESULTS_FILE).exists():
            out, csv = out or own, csv or info.csv
    every = info.every if checkpoint_every is None else checkpoint_every
    ensemble = Ensemble(info.replicates, info.seed)
    compute = Compute(backend or info.backend, progress=progress)
    destination = Destination(out, overwrite, csv, checkpoint, every)
    return Run(model, ensemble, destination, compute, spin_up, bool(overrides), is_due)
