"""Plans the run that goes on from a checkpoint: its model, and the folders that it writes."""

import dataclasses
import logging
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from osmose_jax import config
from osmose_jax.errors import InputError, Problem
from osmose_jax.processes import Process
from osmose_jax.runtime.engine.settings import YEARS_KEY, Ensemble
from osmose_jax.runtime.ensemble import JAVA_FILES_DUE, Run
from osmose_jax.runtime.options import Compute, Destination
from osmose_jax.runtime.storage.branching import SpinUp, require_processes
from osmose_jax.runtime.storage.checkpoints import Checkpoint, candidates, process_names
from osmose_jax.runtime.storage.folders import RESULTS_FILE, Locks

logger = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class Changes:
    """What is to differ from the run that made the checkpoint."""

    years: int | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    backend: str | None = None
    processes: Iterable[Process] = ()  # all of the user's; one that the run lacked makes a branch


def resumed_run(
    locks: Locks, source: Path, changes: Changes, to: Destination, progress: bool
) -> Run:
    """Plan what `resume` does. A folder that the run goes on writing is locked before reading."""
    overrides, processes = changes.overrides, require_processes(changes.processes)
    known = process_names(source)
    added = [each for each in processes if each.name not in known]
    is_branch = bool(overrides or added) or candidates(source) == [source]
    if not is_branch:
        to = dataclasses.replace(to, checkpoint=to.checkpoint or source)
        if _is_same(source, to.checkpoint):
            locks.take(source)
    to = to.with_checkpoint_folder()
    spin_up = SpinUp.read(source, processes, is_branch)
    if is_branch and _is_same(spin_up.checkpoint.path.parent, to.checkpoint):
        message = "a branch leaves the checkpoints that it starts from as they are"
        raise InputError(Problem(message, "Give another folder with --checkpoint.", str(source)))

    model, info = spin_up.model, spin_up.checkpoint.info
    keys = dict(overrides) | ({} if changes.years is None else {YEARS_KEY: changes.years})
    if added:
        every = [*model.description.configuration.processes, *added]
        model = config.build(spin_up.checkpoint.configuration(every).with_overrides(keys))
    elif keys:
        model = config.with_overrides(model, keys)
    spin_up.check(model)
    spin_up.warn_of_initial_keys(overrides)
    if differs := bool(overrides or added or spin_up.rewritten):
        spin_up.require_future(model)

    to, is_due = dataclasses.replace(to, every=to.every or info.every), False
    if not is_branch and (own := _own_results(spin_up.checkpoint, to.out)):
        # A run that failed while writing Java's files has its results, and is still unfinished.
        is_due = info.csv and (own / JAVA_FILES_DUE).exists()
        if to.out or to.overwrite or is_due or not (own / RESULTS_FILE).exists():
            to = dataclasses.replace(to, out=to.out or own, csv=to.csv or info.csv)
    ensemble = Ensemble(info.replicates, info.seed)
    compute = Compute(changes.backend or info.backend, progress=progress)
    return Run(model, ensemble, to, compute, spin_up, differs, is_due)


def _own_results(checkpoint: Checkpoint, asked: Path | None) -> Path | None:
    """Return the run's own folder of results, unless another is `asked` for.

    A copy of a checkpoint never writes where the original does. Its results go to the same place
    beside the copy, and replace none that are there.
    """
    info, folder = checkpoint.info, checkpoint.path.parent
    if info.out is None:
        return None
    old = Path(info.out)
    if info.folder is not None and _is_same(folder, Path(info.folder)):
        return old if old.is_dir() and (asked is None or _is_same(old, asked)) else None

    own: Path | None = None
    if info.folder is None:  # formats 1 and 2 do not say: trust only a folder that lies beside it
        cause = "does not say whether it has moved"
        own = old if old.is_dir() and old.resolve().is_relative_to(folder.parent) else None
    else:
        cause, was = f"has moved from {info.folder}", Path(info.folder)
        if old.is_relative_to(was):
            own = folder / old.relative_to(was)
        elif old.is_relative_to(was.parent):
            own = folder.parent / old.relative_to(was.parent)
        own = None if _is_same(old, own) else own
    if asked is not None:
        return asked if _is_same(asked, own) or _is_same(asked, old) else None
    if own is not None and not (own / RESULTS_FILE).exists():
        return own
    logger.warning("the checkpoint %s, so no results are written. Give --out DIR for them.", cause)
    return None


def _is_same(folder: Path, other: Path | None) -> bool:
    if other is None:
        return False
    try:
        return os.path.samefile(folder, other)
    except OSError:
        return folder.resolve() == other.resolve()
