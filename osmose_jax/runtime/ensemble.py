"""One run of an ensemble, from its first step or a checkpoint to its results."""

import contextlib
import dataclasses
import importlib
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from osmose_jax import recording
from osmose_jax.config.replicates import replicate_warnings
from osmose_jax.disk import prove_writable, shell_word, write_errors
from osmose_jax.disk.files import WriteError
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.model.fishmip import FOLDER as FISHMIP_FOLDER
from osmose_jax.processes import identity
from osmose_jax.runtime.engine.batches import Batch
from osmose_jax.runtime.engine.hardware import Hardware
from osmose_jax.runtime.engine.progress import progress_bar
from osmose_jax.runtime.engine.records import (
    Records,
    provenance,
    record_ends,
    take,
    whole_records_after,
)
from osmose_jax.runtime.engine.settings import Ensemble, require_records
from osmose_jax.runtime.engine.signals import Stopped, StopRequest, deferred_signals
from osmose_jax.runtime.engine.stretches import Stretch, run_stretches
from osmose_jax.runtime.engine.threads import Engine
from osmose_jax.runtime.iterator import Course, RunIterator
from osmose_jax.runtime.options import Compute, Destination
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.storage.checkpoints import RunInfo, step_folders
from osmose_jax.runtime.storage.folders import RESULTS_FILE, Locks
from osmose_jax.runtime.storage.saving import CheckpointWriter

if TYPE_CHECKING:
    import xarray as xr

WRITTEN_BYTES = 2**23  # of the records that are gathered for one write to results.nc
JAVA_FILES_DUE = ".csv-due"  # marks an output folder until its Java-style files are complete
logger = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class Run:
    model: Model
    ensemble: Ensemble
    destination: Destination
    compute: Compute
    spin_up: SpinUp | None = None
    branches: bool = False  # whether `model` has other values than the spin-up's
    completes_out: bool = False  # what `out` holds is this run's own, and unfinished
    given: Batch | None = None  # the first states of all replicates, if the user gave them

    def execute(self, locks: Locks) -> "xr.Dataset":
        """Return the results: in memory, or loaded on demand from `destination.out`.

        SIGINT and SIGTERM save a checkpoint before they act.
        """
        course = self._course(contextlib.nullcontext(locks), deferred_signals())
        return RunIterator(self.model, course, StopRequest()).results()

    def iterate(self, locks: Locks) -> RunIterator:
        """Return the run as an iterator, which frees `locks` at its end. Signals are left alone."""
        request = StopRequest()
        return RunIterator(
            self.model, self._course(locks, contextlib.nullcontext(request)), request
        )

    def _course(
        self, held: AbstractContextManager[Locks], stops: AbstractContextManager[StopRequest]
    ) -> Course:
        with held as locks:
            self.destination.require_csv_folder()
            hardware = self._hardware()
            info = self._info(hardware)
            require_records(self.model, info.first_step, info.records_after)
            attrs = provenance(self.model, self.ensemble.seed) | hardware.attrs
            if info.spin_up_years is not None:
                attrs["spin_up_years"] = info.spin_up_years
            self._claim_folders(locks)
            hardware.announce()
            if self.spin_up is None and self.given is None:
                for warning in replicate_warnings(self.model, self.ensemble.replicates):
                    logger.warning("%s", warning)
            out = self.destination.out
            with self.advising(), _Results(self.model, info, out, attrs) as results:
                writer = self._open_checkpoints(info)
                yield None
                yield from self._earlier_records(results, writer)
                yield from self._simulate(hardware, results, writer, stops)
                finished = results.finish()
                if out is not None and self.model.structure.outputs.fishmip:
                    recording.write_fishmip_files(self.model, out)
                return finished

    @contextlib.contextmanager
    def advising(self) -> Iterator[None]:
        """Add to a failed write how the run can go on."""
        try:
            yield
        except WriteError as error:
            raise WriteError(f"{error} {self._way_on()}".strip()) from error

    def _way_on(self) -> str:
        """Say how to finish this run after a failure; empty if it has no checkpoint."""
        folder = self.destination.checkpoint
        if folder is None or not (folder.is_dir() and step_folders(folder)):
            return ""
        command = _resume_command(folder, self.model)
        out = self.destination.out
        if out and (out / RESULTS_FILE).exists() and not (out / JAVA_FILES_DUE).exists():
            command += " --overwrite"
        return f"The saved checkpoints are intact. Go on with: {command}"

    @property
    def _first(self) -> int:
        if self.given is not None:
            return self.given.step
        return self.spin_up.checkpoint.step if self.spin_up else self.model.description.first_step

    @property
    def _continues_folder(self) -> bool:
        folder = self.destination.checkpoint
        return bool(
            folder and self.spin_up and self.spin_up.checkpoint.path.parent == folder.resolve()
        )

    def _hardware(self) -> Hardware:
        """A run that goes on counts the steps behind it too, and so chooses as it did then."""
        first = self._first
        if self.spin_up is not None and not self.branches:
            years = self.spin_up.checkpoint.info.spin_up_years
            year = self.model.structure.steps_per_year
            first = self.spin_up.first_step if years is None else round(years * year)
        steps = self.model.description.steps - first
        replicates = self.ensemble.replicates
        return Hardware.detect(self.compute.backend, replicates, None, self.model, steps)

    def _info(self, hardware: Hardware) -> RunInfo:
        to, spin_up, first = self.destination, self.spin_up, self._first
        branched_at, after = None, -1
        if spin_up is not None:
            branched_at = spin_up.years if self.branches else spin_up.checkpoint.info.spin_up_years
            first, after = spin_up.first_step, spin_up.records_after(self.model)
        elif first != self.model.description.first_step:
            after = whole_records_after(self.model, first)
        return RunInfo(
            replicates=int(self.ensemble.replicates),
            seed=int(self.ensemble.seed),
            backend=self.compute.backend,
            every=float(to.interval),
            out=str(to.out.resolve()) if to.out else None,
            csv=to.csv,
            first_step=first,
            spin_up_years=branched_at,
            records_after=after,
            hardware=hardware.attrs,
            folder=str(to.checkpoint.resolve()) if to.out and to.checkpoint else None,
            processes=identity(self.model.description.configuration.processes) or None,
        )

    def _claim_folders(self, locks: Locks) -> None:
        to = self.destination
        if to.out is not None:
            locks.take_for_results(to.out, to.overwrite or self.completes_out)
        if to.checkpoint is not None:
            locks.take(to.checkpoint)
            if step_folders(to.checkpoint) and not (to.overwrite or self._continues_folder):
                remedy = "Resume it, choose another folder, or give --overwrite to delete them."
                message = "the checkpoints of an earlier run are here"
                raise InputError(Problem(message, remedy, str(to.checkpoint)))
        if to.out is not None and recording.restart_steps(self.model, to.csv):
            prove_writable(to.out / "restart")
        if self.model.structure.outputs.fishmip:
            if to.out is None:
                logger.warning("FishMIP's files are not written; give --out DIR for them.")
            else:
                prove_writable(to.out / FISHMIP_FOLDER)
        if to.out is not None and to.csv and to.checkpoint is not None:
            with write_errors(to.out / JAVA_FILES_DUE):
                (to.out / JAVA_FILES_DUE).touch()

    def _open_checkpoints(self, info: RunInfo) -> CheckpointWriter | None:
        folder, spin_up = self.destination.checkpoint, self.spin_up
        if folder is None:
            return None
        continued = spin_up.checkpoint if spin_up and self._continues_folder else None
        if continued is not None:  # records that are lost now may yet be restored
            info = dataclasses.replace(info, records_after=continued.info.records_after)
        writer = CheckpointWriter(folder, self.model, info, continued)
        if spin_up is None:
            writer.save(self._first, self.given)  # a kill during compilation can be resumed too
        return writer

    def _earlier_records(
        self, results: "_Results", writer: CheckpointWriter | None
    ) -> Iterator[Records]:
        """Pass on the records that the run starts with."""
        spin_up = self.spin_up
        if spin_up and spin_up.shares_records(self.model):
            for records in spin_up.checkpoint.records():
                results.add(records)
                if writer and not self._continues_folder:
                    writer.add(records)
                yield records
        elif spin_up and spin_up.checkpoint.record_files:
            moment = self.model.dates.moment(spin_up.years)
            logger.info("The outputs have changed, so results begin after %s.", moment)

    def _simulate(
        self,
        hardware: Hardware,
        results: "_Results",
        writer: CheckpointWriter | None,
        stops: AbstractContextManager[StopRequest],
    ) -> Iterator[Records]:
        model, first, to = self.model, self._first, self.destination
        end, year = model.description.steps, model.structure.steps_per_year
        interval = max(1, round(to.interval * year))
        saves = {*range(interval, end, interval), end} if writer else set()
        restarts = set(recording.restart_steps(model, to.csv)) if to.out else set()
        cuts = sorted(step for step in saves | restarts | {end} if step > first)
        if not cuts:
            return

        def start(models: Sequence[Model], seed: int, replicates: np.ndarray) -> Batch:
            if self.given is not None:
                return take(self.given, replicates)
            if self.spin_up is not None:
                return self.spin_up.begin(engine, models, seed, replicates)
            return engine.start(models, seed, replicates)

        last: Stretch | None = None  # the latest, once its records have been passed on
        with (
            stops as request,
            Engine(model, hardware) as engine,
            progress_bar("years", end / year, first / year, self.compute.progress) as report,
        ):
            stretches = run_stretches(engine, model, self.ensemble, start, first, cuts, request)
            try:
                for stretch in stretches:
                    last, records = None, stretch.records.after(results.after)
                    results.add(records)
                    if stretch.step in restarts:
                        self._write_restarts(stretch)
                    if writer:
                        writer.add(records)
                        if stretch.step in saves:
                            writer.save(stretch.step, stretch.gathered())
                    last = stretch
                    report(last.step / year)
                    if len(records.ends):
                        yield records
            except (Stopped, GeneratorExit, KeyboardInterrupt, InputError) as cause:
                if writer and last and not sys.is_finalizing():  # no thread can start by then
                    writer.save(last.step, last.gathered())
                if request.signal is not None:
                    _announce_stop(request.signal.name, model, last.step if last else first, writer)
                elif isinstance(cause, InputError) and writer and last:  # long forcing has gone
                    _announce_stop("the error below", model, last.step, writer)
                raise

    def _write_restarts(self, stretch: Stretch) -> None:
        assert self.destination.out is not None
        states = stretch.gathered().state
        for index in range(stretch.replicates):
            recording.write_restart(self.model, take(states, index), index, self.destination.out)


def _resume_command(folder: Path, model: Model) -> str:
    own = " --process FILE.py" * bool(model.description.configuration.processes)
    return f"osmose-jax resume {shell_word(folder)}{own}"


def _announce_stop(signal: str, model: Model, step: int, writer: CheckpointWriter | None) -> None:
    years = step / model.structure.steps_per_year
    if writer and writer.saved_step is not None:
        advice = f"Go on with: {_resume_command(writer.folder, model)}"
    else:
        advice = "Nothing was saved; a run with --checkpoint DIR can be resumed."
    logger.warning("stopped by %s at %s. %s", signal, model.dates.moment(years), advice)


class _Results(contextlib.ExitStack):
    """Takes records in order, to memory or to results.nc."""

    def __init__(self, model: Model, info: RunInfo, out: Path | None, attrs: dict) -> None:
        super().__init__()
        importlib.import_module("xarray")
        self.after = info.records_after
        self._model, self._attrs = model, attrs
        self._held: list[Records] = []
        self._held_bytes, self._has_written = 0, False
        self._writer: recording.ResultsWriter | None = None
        if out is not None:
            ends = record_ends(model, info.first_step, model.description.steps)
            time = ends[ends > self.after] / model.structure.steps_per_year
            self._writer = self.enter_context(recording.ResultsWriter(out, {"time": time}, attrs))

    def add(self, records: Records) -> None:
        self._held.append(records)
        self._held_bytes += records.nbytes
        # The first ones prove the file. Later ones wait, as a write costs a year of simulation.
        if not self._has_written or self._held_bytes > WRITTEN_BYTES:
            self._write()

    def finish(self) -> "xr.Dataset":
        if self._writer is None:
            return Records.join(self._held).to_dataset(self._model).assign_attrs(self._attrs)
        self._write()
        return recording.open_results(self._writer.finish())

    def _write(self) -> None:
        if self._writer is not None:
            held, self._held, self._held_bytes = self._held, [], 0
            if any(len(part.ends) for part in held):
                self._writer.write(Records.join(held).to_dataset(self._model))
                self._has_written = True
