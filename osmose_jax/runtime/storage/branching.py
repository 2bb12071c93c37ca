"""Going on from a stored state, with the same model or with a changed one."""

import functools
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from osmose_jax import config, schedules
from osmose_jax.disk import user_path
from osmose_jax.errors import InputError, Problem
from osmose_jax.measures.switches import SWITCHES
from osmose_jax.model import Model
from osmose_jax.processes import Process, identity
from osmose_jax.processes.fields import declared_fields
from osmose_jax.runtime.engine.batches import Batch
from osmose_jax.runtime.engine.records import Records, take, whole_records_after
from osmose_jax.runtime.engine.settings import YEARS_KEY, records_alike
from osmose_jax.runtime.engine.threads import Engine
from osmose_jax.runtime.storage.checkpoints import Checkpoint, named_fields, read_checkpoint
from osmose_jax.runtime.storage.given_states import lifespans

logger = logging.getLogger("osmose_jax")
_NEW_RUN = "Leave that as it was, or start a new run."
# Parts of a model that need what a school has gathered since its birth.
_FROM_BIRTH = {"energy": ("bioenergetics", "gonads"), "genetics": ("genetics", "genes")}
_OWN_FIELD = "schools.own."
_INITIAL_KEYS = ("population.initialization", "simulation.restart")


@dataclass(frozen=True)
class SpinUp:
    """A checkpoint and the model that made it."""

    checkpoint: Checkpoint
    model: Model
    rewritten: tuple[str, ...] = ()  # the user's processes whose code has changed since
    _noted: set[tuple[str, ...]] = field(default_factory=set, compare=False, repr=False)

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], processes: Iterable[Process] = (), is_branch: bool = True
    ) -> "SpinUp":
        """Read the newest whole checkpoint.

        Args:
            path: A folder of checkpoints, or one `step-...` folder in it.
            processes: Must include those of the user's that the run had. Others are ignored.
            is_branch: Whether their code may have changed.
        """
        checkpoint = read_checkpoint(user_path(path))
        own, stored = _own_processes(checkpoint, processes), checkpoint.info.processes or {}
        changed = (name for name, code in identity(own).items() if code != stored[name])
        rewritten = tuple(changed) if checkpoint.fields else ()
        if rewritten:
            message = f"the code of {', '.join(rewritten)} has changed since this checkpoint"
            if not is_branch:
                remedy = f"Undo that, run again, or branch with it by resuming {checkpoint.path}."
                raise InputError(Problem(message, remedy, str(path)))
            logger.warning("%s: %s", checkpoint.path, message)
        model = config.build(checkpoint.configuration(own))
        model = _without_new_outputs(model, checkpoint)
        if checkpoint.lost_records:
            logger.warning(
                "%s: missing or damaged: %s. The state is whole, but the results begin after year"
                " %g. To have them all, restore that from a copy and resume, or run again.",
                checkpoint.path.parent,
                ", ".join(checkpoint.lost_records),
                checkpoint.records_after / model.structure.steps_per_year,
            )
        return cls(checkpoint, model, rewritten)

    @property
    def years(self) -> float:
        return self.checkpoint.step / self.model.structure.steps_per_year

    @property
    def first_step(self) -> int:
        return self.checkpoint.info.first_step

    def require_future(self, model: Model) -> None:
        """Refuse a branch that has no step to take."""
        if model.description.steps == self.checkpoint.step:
            end = model.dates.moment(self.years)
            message = f"the run ends at {end}, so new values would never apply"
            remedy = "Give a later end with --years, which counts the spin-up too."
            raise InputError(Problem(message, remedy, str(self.checkpoint.path)))

    def check(self, model: Model) -> None:
        """Refuse a model that the stored state cannot take, with every cause."""
        place = str(self.checkpoint.path)
        if self.checkpoint.fields and (causes := self._obstacles(model)):
            raise InputError(*(Problem(cause, _NEW_RUN, place) for cause in causes))
        if model.description.steps < self.checkpoint.step:
            remedy = "--years is the total length of the run, the spin-up included."
            message = f"the run is already at {model.dates.moment(self.years)}"
            raise InputError(Problem(message, remedy, place))

    def warn_of_initial_keys(self, keys: Iterable[str]) -> None:
        for key in keys:
            if self.checkpoint.fields and key.lower().startswith(_INITIAL_KEYS):
                logger.warning("%s has no effect: the schools come from the checkpoint", key)

    def warn_of_differences(self, model: Model) -> None:
        """Name the spin-up's settings that `model` lacks, such as a --set that was forgotten."""
        old, new = (each.description.configuration for each in (self.model, model))
        lost = [
            entry.spelling
            for key, entry in old.overrides.items()
            if key not in new.overrides and key != YEARS_KEY
        ]
        if lost:
            logger.warning("the spin-up overrode keys that the points do not: %s", ", ".join(lost))

    def shares_records(self, model: Model) -> bool:
        """Whether `model` records what the spin-up did, so that its results go on from those."""
        return not self.rewritten and records_alike(self.model, model)

    def records_after(self, model: Model) -> int:
        """Return the step after which the results of `model` begin."""
        if self.shares_records(model) or not self.checkpoint.fields:
            return self.checkpoint.records_after
        return whole_records_after(model, self.checkpoint.step)

    @functools.cached_property
    def history(self) -> Records | None:
        """All the records so far, in memory."""
        parts = list(self.checkpoint.records())
        return Records.join(parts) if parts else None

    def begin(
        self, engine: Engine, models: Sequence[Model], seed: int, replicates: np.ndarray
    ) -> Batch:
        """Return the stored states as those of `models`. Call it in one of the engine's tasks.

        Replicate k takes stored state k modulo their number, and from there on draws what
        replicate k of `seed` draws.
        """
        stored, info = self.checkpoint.fields, self.checkpoint.info
        if not stored:
            return engine.start(models, seed, replicates)
        sources = replicates % info.replicates
        # A changed model may draw other areas and alleles; the same one draws them again.
        fresh = engine.start(models, info.seed, sources).state
        fields: dict[str, Any] = take(stored, sources)
        if any(model is not self.model for model in models):
            fields["habitat"] = fresh.habitat
            old, new = fields.get("allele_effects"), fresh.allele_effects
            if old is not None and new is not None and old.shape == new.shape:
                fields["allele_effects"] = new  # for the eggs laid from now on
        if seed != info.seed or (sources != replicates).any():
            fields["key"] = engine.start(models, seed, replicates).state.key
        wanted = named_fields(fresh)
        for name, declared in declared_fields(models[0]).items():
            if (path := _OWN_FIELD + name) in wanted and path not in fields:
                fields[path] = np.full(fields["schools.species"].shape, declared.start)
        self._note_new_fields(name for name in wanted if not name.startswith(_OWN_FIELD))
        restored = [self._field(fields, name, leaf) for name, leaf in wanted.items()]
        state = jax.tree.unflatten(jax.tree.structure(fresh), restored)
        keeps_sums = self.checkpoint.open_record and self.shares_records(models[0])
        open_record = take(self.checkpoint.open_record, sources) if keeps_sums else None
        return Batch(state, open_record).resized(schedules.enlarged_buffers(state))

    def _field(self, fields: Mapping[str, np.ndarray], name: str, fresh: np.ndarray) -> np.ndarray:
        """A field that the branch switches on starts as in a new run, and at 0 in the schools."""
        of_schools = name.startswith("schools.")
        if name not in fields and of_schools:
            return np.zeros(fields["schools.species"].shape + fresh.shape[2:], fresh.dtype)
        stored = fields.get(name, fresh)
        fixed = slice(2 if of_schools else 1, None)  # not members, not slots
        if stored.shape[fixed] != fresh.shape[fixed]:
            sizes = f"{stored.shape[fixed]} in the checkpoint, {fresh.shape[fixed]} now"
            message = f"the size of {name} cannot change: {sizes}"
            raise InputError(Problem(message, _NEW_RUN, str(self.checkpoint.path)))
        return stored.astype(fresh.dtype, copy=False)

    def _note_new_fields(self, names: Iterable[str]) -> None:
        stored = self.checkpoint.fields
        new = tuple(name for name in names if name.startswith("schools.") and name not in stored)
        if new and new not in self._noted:
            self._noted.add(new)
            listed = ", ".join(name.removeprefix("schools.") for name in new)
            logger.warning("the spin-up did not track %s, so its schools start with 0", listed)

    def _obstacles(self, model: Model) -> list[str]:
        old, new = _identity(self.model), _identity(model)
        causes = [
            f"the {name} cannot change: {old[name]} in the checkpoint, {new[name]} now"
            for name in old
            if old[name] != new[name]
        ]
        if causes:
            return causes[:3]  # the later ones follow from the first
        if not np.array_equal(self.model.description.grid.sea, model.description.grid.sea):
            return ["the grid cannot change: its land mask is not that of the checkpoint"]
        kept = {each.name for each in model.description.configuration.processes}
        if dropped := [name for name in self.checkpoint.info.processes or () if name not in kept]:
            return [f"the process {name} cannot be left out" for name in dropped]
        for part, (process, carried) in _FROM_BIRTH.items():
            if getattr(model.params, part, None) and not getattr(self.model.params, part, None):
                return [f"{process} cannot be switched on: the stored schools have no {carried}"]
        was, now = (getattr(each.params, "genetics", None) for each in (self.model, model))
        if was and now and (was.names, was.loci) != (now.names, now.loci):
            return ["the traits and their loci cannot change: the stored genes follow them"]
        return self._outlived(model) if model is not self.model else []

    def _outlived(self, model: Model) -> list[str]:
        return [
            f"the checkpoint holds {name} older than its new lifespan"
            for name, oldest, limit in zip(
                model.description.species, self._oldest, lifespans(model), strict=True
            )
            if oldest >= limit
        ]

    @functools.cached_property
    def _oldest(self) -> np.ndarray:
        fields = self.checkpoint.fields
        alive = fields["schools.abundance"] > 0
        oldest = np.full(self.model.structure.species, -1)
        np.maximum.at(oldest, fields["schools.species"][alive], fields["schools.age"][alive])
        return oldest


def require_processes(processes: Iterable[Any]) -> tuple[Process, ...]:
    """Refuse what is no process, and two of one name."""
    given = tuple(processes)
    for index, each in enumerate(given):
        if not isinstance(each, Process):
            remedy = "Give an instance of a subclass of `Process`, as in processes=[Parasites()]."
            raise InputError(Problem(f"{each!r} is not a process", remedy, key="processes"))
        if each.name in [other.name for other in given[:index]]:
            raise each.error("it is given twice", "Give it once, or give each its own `name`.")
    return given


def _own_processes(checkpoint: Checkpoint, given: Iterable[Process]) -> list[Process]:
    """Return the processes that the run had, in its order. A checkpoint holds only their names."""
    by_name = {each.name: each for each in require_processes(given)}
    names = checkpoint.info.processes or {}
    if missing := [name for name in names if name not in by_name]:
        message = f"the run had a process of your own that is not given: {', '.join(missing)}"
        remedy = "Name its code with --process FILE.py, or in Python with processes=[...]."
        raise InputError(Problem(message, remedy, str(checkpoint.path)))
    return [by_name[name] for name in names]


def _identity(model: Model) -> dict[str, object]:
    """Return what must stay the same for a stored state to keep its meaning."""
    rows, columns = model.description.grid.sea.shape
    return {
        "schedule": model.structure.schedule,
        "species": ", ".join(model.description.species),
        "grid": f"{rows} x {columns}",
        "steps in a year": model.structure.steps_per_year,
        "slots (species, cohorts, schools)": getattr(model.params, "layout", None),
    }


def _without_new_outputs(model: Model, checkpoint: Checkpoint) -> Model:
    """Turn off the switches that the run ignored, because its release lacked their spelling."""
    outputs = model.structure.outputs
    stored = checkpoint.open_record or next((each.sums for each in checkpoint.records()), None)
    missing = {each for each in outputs.variables if stored and each.name not in stored}
    keys = [
        f"output.{x}.enabled" for x in sorted(outputs.files.switches) if missing & {*SWITCHES[x]}
    ]
    for key in keys:
        logger.warning("%s stays off, because the run that is resumed did not record it", key)
    return config.with_overrides(model, dict.fromkeys(keys, False)) if keys else model
