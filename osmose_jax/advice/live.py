"""`LiveStudy`: scenarios that are asked one at a time, and answer replicate by replicate."""

import contextlib
import dataclasses
import math
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError, Future
from typing import Any

import numpy as np
import xarray as xr

from osmose_jax import config, runtime
from osmose_jax.advice import comparison
from osmose_jax.advice.scenario_files import Scenarios, read_scenarios
from osmose_jax.advice.study import Settings
from osmose_jax.analysis.indicators import LARGE
from osmose_jax.analysis.studies import BASELINE
from osmose_jax.config.focal import FocalSpecies
from osmose_jax.config.replicates import replicate_models
from osmose_jax.disk import PathLike
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.batches import Batch, split
from osmose_jax.runtime.engine.hardware import Hardware
from osmose_jax.runtime.engine.records import Records, take
from osmose_jax.runtime.engine.threads import Engine
from osmose_jax.runtime.options import Compute, Destination
from osmose_jax.runtime.sweeps.evaluator import read_spin_up
from osmose_jax.runtime.sweeps.recorded import only_outputs

HORIZON = 30  # years after the spin-up, by default
CALL_SECONDS = 0.1  # between two looks at whether a branch has been cancelled
_NAME = "what if"


class LiveStudy:
    """One spin-up in memory, from which scenarios branch as you think of them.

    On a CPU, its numbers are those of `scenarios`, bit for bit. Use it in a `with` block. The
    arguments are those of `scenarios`, but by default the runs end 30 years after the spin-up.
    Any fleets are compared, as with `fleets=True`.

    Attributes:
        model: The baseline, with the study's outputs.
        start: The year at which scenarios branch.
        end: The year at which they end.
        window: The last years, which are averaged.
        replicates: Of each scenario.
        seed: Of the random numbers.
        backend: The name of the back end that was chosen.
        baseline: The `Branch` without any change. `spin_up` starts it.
    """

    def __init__(
        self,
        model: Model,
        *,
        years: int | None = None,
        spin_up: PathLike | None = None,
        spin_up_years: int | None = None,
        window: int | None = None,
        posterior_from: PathLike | None = None,
        replicates: int | None = None,
        seed: int | None = None,
        backend: str = "auto",
    ) -> None:
        if years is None and spin_up is not None:
            years = math.ceil(read_spin_up(spin_up, model).years) + HORIZON
        elif years is None:
            spin_up_years = _usual_spin_up(model) if spin_up_years is None else spin_up_years
            years = max(spin_up_years, 0) + HORIZON
        settings = Settings(years, spin_up, spin_up_years, window, posterior_from, replicates, seed)
        compute, has_fleets = Compute(backend), bool(model.description.fisheries)
        study = comparison.scenario_study(
            model, settings, compute, Destination(), LARGE, has_fleets
        )
        self._study, self._states = study, study.given
        self.model, self.start, self.end = study.model, study.start, study.end
        self.window = study.window
        self.replicates, self.seed = study.ensemble.replicates, study.ensemble.seed
        hardware = Hardware.detect(backend, self.replicates, None, self.model)
        hardware.announce()
        self.backend = hardware.attrs["backend"]
        self._engine, self._building = Engine(self.model, hardware), threading.Lock()
        self._spinning: runtime.RunIterator | None = None
        self._is_ready = self._is_closed = False
        self.baseline = self.branch({})

    def __enter__(self) -> "LiveStudy":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the spin-up and every branch, from any thread."""
        self._is_closed = True
        if self._spinning is not None:
            self._spinning.cancel()
        self._engine.close()

    def spin_up(self, notify: Callable[[float], None] = lambda share: None) -> None:
        """Run the spin-up unless it is there, and then start the baseline.

        Args:
            notify: Is called with the share of the spin-up that is done.
        """
        year = self.model.structure.steps_per_year
        first = self.model.description.first_step / year
        if self._states is None and self.start > first:
            with (
                tempfile.TemporaryDirectory(prefix="osmose-jax-") as folder,
                runtime.iter_run(
                    self.model,
                    years=self.start,
                    replicates=self.replicates,
                    seed=self.seed,
                    backend=self.backend,
                    checkpoint=folder,
                    checkpoint_every=self.start,
                ) as self._spinning,
            ):
                for records in () if self._is_closed else self._spinning:
                    notify((records["time"].values[-1] - first) / (self.start - first))
                if self._is_closed:
                    raise CancelledError("the study was closed")
                self._states = read_spin_up(folder, self.model)
            self._spinning = None
        self._is_ready = True
        self.baseline.start()

    def branch(self, overrides: Mapping[str, Any]) -> "Branch":
        """Check a scenario as `scenarios` would, and return it without starting it.

        Raises:
            InputError: With a problem for each key that is refused.
        """
        try:
            with self._building:
                plan = read_scenarios({_NAME: overrides}, self._study)
                point = self._study.design([plan.overrides[_NAME]])[0]
                model = config.with_overrides(self.model, point)
        except InputError as error:
            raise InputError(*map(_unnamed, error.problems)) from None
        return Branch(self, plan, model, self.replicates)

    def close_up(self, branch: "Branch", variables: Sequence[str], per_year: int = 1) -> "Branch":
        """Return a branch's first replicate with other outputs, such as maps, without starting it.

        Other outputs need another program, which may round otherwise and so take another course.

        Args:
            branch: From `branch`.
            variables: Their names in results.nc.
            per_year: Records in a year. It must divide the steps of a year.
        """
        year = self.model.structure.steps_per_year
        if per_year < 1 or year % per_year:
            raise InputError(Problem(f"{per_year} does not divide {year} steps", key="per_year"))
        with self._building:
            outputs = only_outputs(branch.model, variables, year // per_year)
            return Branch(self, branch._plan, config.with_overrides(branch.model, outputs), 1)

    def compare(self, branches: Mapping[str, "Branch"]) -> xr.Dataset | None:
        """Return what `scenarios` does, from the replicates that all of these have finished.

        The baseline comes first. The result is None until each has finished one.
        """
        named = {BASELINE: self.baseline, **branches}
        if not (count := min(each.finished for each in named.values())):
            return None
        runs = [each.results(count) for each in named.values()]
        results = xr.concat(runs, "scenario", "all", "minimal", "override", join="override")
        overrides = {name: each._plan.overrides[_NAME] for name, each in named.items()}
        plan = dataclasses.replace(self.baseline._plan, overrides=overrides)
        results = results.assign_coords(scenario=list(named))
        findings = comparison.compare(results, plan, self._study, comparison.LIMIT, LARGE, None)
        known = self._study.attributes("scenarios") | self._engine.hardware.attrs
        return findings.assign_attrs(known | {"replicates": count, "runs": count * len(named)})

    def _begin(self, models: Sequence[Model], replicates: np.ndarray) -> Batch:
        if self._states is None:
            return self._engine.start(models, self.seed, replicates)
        return self._states.begin(self._engine, models, self.seed, replicates)


class Branch:
    """The replicates of one scenario of a `LiveStudy`. Once started, they run in the background.

    Attributes:
        model: The scenario's model.
        warnings: Those of that model which the baseline does not have.
        replicates: How many it will run.
        finished: How many, from the first on, are complete.
        error: Why it has stopped, if a run has failed.
    """

    def __init__(self, study: LiveStudy, plan: Scenarios, model: Model, replicates: int) -> None:
        self.model, self.replicates = model, replicates
        usual = study.model.description.warnings
        self.warnings = tuple(each for each in model.description.warnings if each not in usual)
        self.finished = 0
        self.error: BaseException | None = None
        self._study, self._plan = study, plan
        self._models = replicate_models(model, range(replicates))
        self._waiting: list[np.ndarray] | None = None
        self._records: dict[int, Records] = {}  # by replicate
        self._shares = np.zeros(replicates)
        self._changed, self._is_cancelled = threading.Condition(), False

    @property
    def progress(self) -> float:
        """The share of all its steps that have been taken."""
        return float(self._shares.mean())

    @property
    def is_running(self) -> bool:
        """Whether it has been started, and more replicates are to come."""
        has_stopped = self._is_cancelled or self._study._is_closed or self.error is not None
        return self._waiting is not None and self.finished < self.replicates and not has_stopped

    def start(self) -> "Branch":
        """Begin, after the study's spin-up if that is still to do. A second call does nothing."""
        if not self._study._is_ready:
            self._study.spin_up()
        engine = self._study._engine
        with self._changed:
            if self._waiting is None:
                size = engine.batch_size(self.model, self.replicates)
                self._waiting = split(self.replicates, size)
                # No more wait than can run at once, so that several branches take turns.
                for _ in engine.hardware.devices:
                    self._submit_next()
        return self

    def cancel(self) -> None:
        """Stop within about a tenth of a second, or after a compilation that is under way."""
        with self._changed:
            self._is_cancelled = True
            self._changed.notify_all()

    def wait(self, replicates: int | None = None, timeout: float | None = None) -> bool:
        """Wait until so many replicates, by default all, have finished. Return whether they have.

        Raises:
            Exception: The `error`, if a run has failed.
        """
        wanted = self.replicates if replicates is None else replicates
        with self._changed:
            self._changed.wait_for(lambda: self.finished >= wanted or not self.is_running, timeout)
        if self.error is not None:
            raise self.error
        return self.finished >= wanted

    def results(self, replicates: int | None = None) -> xr.Dataset:
        """Return the records after the spin-up, of the first replicates or all finished ones."""
        count = self.finished if replicates is None else replicates
        if not 0 < count <= self.finished:
            message = f"{self.finished} replicates have finished"
            raise InputError(Problem(message, "Call wait() first.", key="replicates"))
        return Records.stack([self._records[k] for k in range(count)], count).to_dataset(self.model)

    def _submit_next(self) -> None:
        if self._waiting and self.is_running:
            with contextlib.suppress(RuntimeError):  # the study has just been closed
                task = self._study._engine.submit(self._simulate, self._waiting.pop(0))
                task.add_done_callback(self._note_end)

    def _note_end(self, task: Future) -> None:
        with self._changed:
            error = None if task.cancelled() else task.exception()
            if error is not None and not isinstance(error, InterruptedError):
                self.error = error
            while self.finished in self._records:
                self.finished += 1
            self._submit_next()
            self._changed.notify_all()

    def _simulate(self, replicates: np.ndarray) -> None:
        if not self.is_running:
            return
        study, models = self._study, [self._models[k] for k in replicates]
        batch, parts = study._begin(models, replicates), []
        year, first = self.model.structure.steps_per_year, batch.step
        end, length = study.end * year, 1
        while batch.step < end:
            if not self.is_running:
                return
            began, stop = time.perf_counter(), min(batch.step + length, end)
            batch, records = study._engine.advance(models, batch, stop, study.start * year)
            parts.append(records)
            length = max(1, int(length * CALL_SECONDS / (time.perf_counter() - began)))
            self._shares[replicates] = (stop - first) / (end - first)
        records = Records.join(parts)
        if not np.isfinite(records.sums["biomass"]).all():
            raise InputError(Problem("biomass is not finite: a value is too large for float32"))
        for place, replicate in enumerate(replicates.tolist()):
            self._records[replicate] = Records(records.ends, take(records.sums, [place]))


def _usual_spin_up(model: Model) -> int:
    """Half-way, as in any study, or later if species are still seeded then."""
    year, names = model.structure.steps_per_year, model.description
    first, end = math.ceil(names.first_step / year), names.steps // year
    return max(first, (first + end) // 2, min(math.ceil(FocalSpecies(model).last_seeding), end))


def _unnamed(problem: Problem) -> Problem:
    return dataclasses.replace(problem, message=problem.message.removeprefix(f"in [{_NAME}], "))
