"""`run` and `resume`, their iterators, and a checkpoint as a `State`."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax import schedules
from osmose_jax.config.replicates import replicate_models
from osmose_jax.disk import user_path
from osmose_jax.model import Model
from osmose_jax.processes import Process
from osmose_jax.runtime.engine.batches import Batch
from osmose_jax.runtime.engine.hardware import Hardware
from osmose_jax.runtime.engine.records import take
from osmose_jax.runtime.engine.settings import (
    Ensemble,
    require_as_configured,
    require_whole,
    with_years,
)
from osmose_jax.runtime.engine.threads import Engine
from osmose_jax.runtime.ensemble import Run
from osmose_jax.runtime.iterator import RunIterator
from osmose_jax.runtime.options import Compute, Destination
from osmose_jax.runtime.resuming import Changes, resumed_run
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.storage.folders import Folder, Locks
from osmose_jax.runtime.storage.given_states import checked_states, first_batch
from osmose_jax.state import Buffers, State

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
    state: State | None = None,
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
        state: Start from this state, at its step; `years` still counts from step 0. States along
            a leading axis set the default of `replicates`, and replicate k takes state k modulo
            their number. Random draws come from `seed`, not from the state's own key.
    """
    to = Destination.of(out, overwrite, checkpoint, checkpoint_every=checkpoint_every)
    compute = Compute(backend, progress=progress)
    planned = new_run(with_years(model, years), replicates, seed, compute, to, state)
    with Locks() as locks:
        return planned.execute(locks)


def iter_run(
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
    state: State | None = None,
) -> RunIterator:
    """Return the same run as `run`, as an iterator that yields its records as they come."""
    to = Destination.of(out, overwrite, checkpoint, checkpoint_every=checkpoint_every)
    compute = Compute(backend, progress=progress)
    return new_run(with_years(model, years), replicates, seed, compute, to, state).iterate(Locks())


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
    processes: Iterable[Process] = (),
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
        processes: Your own that the run had, since a checkpoint holds no code. Any other starts a
            branch.
    """
    to = Destination.of(out, overwrite, checkpoint, checkpoint_every=checkpoint_every)
    changes = Changes(years, overrides or {}, backend, processes)
    with Locks() as locks:
        return resumed_run(locks, user_path(source), changes, to, progress).execute(locks)


def iter_resume(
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
    processes: Iterable[Process] = (),
) -> RunIterator:
    """Return the same run as `resume`, as an iterator. It yields the stored records first."""
    to = Destination.of(out, overwrite, checkpoint, checkpoint_every=checkpoint_every)
    changes, locks = Changes(years, overrides or {}, backend, processes), Locks()
    try:
        return resumed_run(locks, user_path(source), changes, to, progress).iterate(locks)
    except BaseException:
        locks.close()
        raise


def load_checkpoint(
    source: Folder, replicate: int | None = None, *, processes: Iterable[Process] = ()
) -> tuple[Model, State]:
    """Return the model of a checkpoint and its state, for `step` or for `run(state=...)`.

    Args:
        source: A folder of checkpoints, whose newest is used, or one `step-...` folder in it.
        replicate: The one to load. By default all, along a leading axis of every array.
        processes: Your own that the run had.
    """
    spin_up = SpinUp.read(source, processes)
    info = spin_up.checkpoint.info
    if replicate is not None:
        require_whole("replicate", replicate, 0, info.replicates - 1)
    numbers = np.arange(info.replicates) if replicate is None else np.array([replicate])
    models = replicate_models(spin_up.model, numbers)
    with Engine(spin_up.model, Hardware.detect()) as engine:
        tasks = [
            engine.submit(spin_up.begin, engine, [model], info.seed, np.array([number]))
            for model, number in zip(models, numbers, strict=True)
        ]
        states = Batch.stack([task.result() for task in tasks], len(numbers)).state
    # As after `init`, the width of a cell suits every back end.
    width = schedules.estimate_buffers(spin_up.model).cell_width
    width = max(width, Buffers.width_for(max(int(states.peak_cell_width.max()), 1)))
    states = dataclasses.replace(states, cell_width=width)
    return (spin_up.model, states) if replicate is None else (models[0], take(states, 0))


def new_run(
    model: Model,
    replicates: int | None,
    seed: int,
    compute: Compute,
    to: Destination,
    state: State | None = None,
) -> Run:
    """Plan what `run` does."""
    to = to.with_checkpoint_folder()
    if to.checkpoint is not None:
        require_as_configured(model, "a checkpoint")
    if state is None:
        return Run(model, Ensemble.of(model, replicates, seed), to, compute)
    states = checked_states(model, state)
    if replicates is None and np.ndim(state.step):
        replicates = len(states.step)
    ensemble = Ensemble.of(model, replicates, seed)
    return Run(model, ensemble, to, compute, given=first_batch(states, ensemble.replicates, seed))
