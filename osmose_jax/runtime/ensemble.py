"""One run of an ensemble, from its first step or a checkpoint to its results."""

import contextlib
import functools
import importlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from osmose_jax import recording
from osmose_jax.disk import prove_writable, shell_word, write_errors
from osmose_jax.disk.files import WriteError
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.hardware import Hardware
from osmose_jax.runtime.engine.progress import progress_bar
from osmose_jax.runtime.engine.records import Records, provenance, record_ends, take
from osmose_jax.runtime.engine.settings import Ensemble, require_records
from osmose_jax.runtime.engine.signals import Stopped, deferred_signals
from osmose_jax.runtime.engine.stretches import Stretch, run_stretches
from osmose_jax.runtime.engine.threads import Engine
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
    compute: Compute | None = None
    spin_up: SpinUp | None = None
    branches: bool = False  # whether `model` has other values than the spin-up's
    completes_out: bool = False  # what `out` holds is this run's own, and unfinished

    def execute(self, locks: Locks, progress: bool = False) -> "xr.Dataset":
        """Return the results: in memory, or loaded on demand from `destination.out`."""
        compute = self.compute or Compute(self.ensemble.backend, progress=progress)
        hardware = Hardware.detect(compute.backend, self.ensemble.replicates)
        info = self._info(compute, hardware)
        require_records(self.model, info.first_step, info.records_after)
        attrs = provenance(self.model, self.ensemble.seed) | hardware.attrs
        if info.spin_up_years is not None:
            attrs["spin_up_years"] = info.spin_up_years
        self._claim_folders(locks)
        hardware.announce()
        with self.advising(), _Results(self.model, info, self.destination.out, attrs) as results:
            self._simulate(
                hardware, results, self._open_checkpoints(info, results), compute.progress
            )
            return results.finish()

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
        command = f"osmose-jax resume {shell_word(folder)}"
        out = self.destination.out
        if out and (out / RESULTS_FILE).exists() and not (out / JAVA_FILES_DUE).exists():
            command += " --overwrite"
        return f"The saved checkpoints are intact. Go on with: {command}"

    @property
    def _first(self) -> int:
        return self.spin_up.checkpoint.step if self.spin_up else self.model.description.first_step

    @property
    def _continues_folder(self) -> bool:
        folder = self.destination.checkpoint
        return bool(
            folder and self.spin_up and self.spin_up.checkpoint.path.parent == folder.resolve()
        )

    def _info(self, compute: Compute, hardware: Hardware) -> RunInfo:
        ensemble, out, spin_up = self.ensemble, self.destination.out, self.spin_up
        branched_at = None
        if spin_up is not None:
            branched_at = spin_up.years if self.branches else spin_up.checkpoint.info.spin_up_years
        return RunInfo(
            replicates=int(ensemble.replicates),
            seed=int(ensemble.seed),
            backend=compute.backend,
            every=float(self.destination.every),
            out=str(out.absolute()) if out else None,
            csv=self.destination.csv,
            first_step=spin_up.first_step if spin_up else self._first,
            spin_up_years=branched_at,
            records_after=spin_up.records_after(self.model) if spin_up else -1,
            hardware=hardware.attrs,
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
        if to.out is not None and to.csv and to.checkpoint is not None:
            with write_errors(to.out / JAVA_FILES_DUE):
                (to.out / JAVA_FILES_DUE).touch()

    def _open_checkpoints(self, info: RunInfo, results: "_Results") -> CheckpointWriter | None:
        """Also pass on the records that the run starts with."""
        folder, spin_up, writer = self.destination.checkpoint, self.spin_up, None
        continued = spin_up.checkpoint if spin_up and self._continues_folder else None
        if folder is not None:
            writer = CheckpointWriter(folder, self.model, info, continued)
            if spin_up is None:
                writer.save(self._first, None)  # a kill during compilation can be resumed too
        if spin_up and spin_up.shares_records(self.model):
            for records in spin_up.checkpoint.records():
                results.add(records)
                if writer and not continued:
                    writer.add(records)
        elif spin_up and spin_up.checkpoint.record_files:
            logger.info("The outputs have changed, so results begin after year %g.", spin_up.years)
        return writer

    def _simulate(
        self, hardware: Hardware, results: "_Results", writer: CheckpointWriter | None, shown: bool
    ) -> None:
        model, first, to = self.model, self._first, self.destination
        end, year = model.description.steps, model.structure.steps_per_year
        interval = max(1, round(to.every * year))
        saves = {*range(interval, end, interval), end} if writer else set()
        restarts = set(recording.restart_steps(model, to.csv)) if to.out else set()
        cuts = sorted(step for step in saves | restarts | {end} if step > first)
        if not cuts:
            return
        last: Stretch | None = None
        with (
            deferred_signals() as request,
            Engine(model, hardware) as engine,
            progress_bar("years", end / year, first / year, shown) as report,
        ):
            start = functools.partial(self.spin_up.begin, engine) if self.spin_up else engine.start
            stretches = run_stretches(engine, model, self.ensemble, start, first, cuts, request)
            try:
                for last in stretches:
                    records = last.records.after(results.after)
                    results.add(records)
                    if last.step in restarts:
                        self._write_restarts(last)
                    if writer:
                        writer.add(records)
                        if last.step in saves:
                            writer.save(last.step, last.gathered())
                    report(last.step / year)
            except Stopped as signal:
                if writer and last:
                    writer.save(last.step, last.gathered())
                _announce_stop(signal, (last.step if last else first) / year, writer)
                raise

    def _write_restarts(self, stretch: Stretch) -> None:
        assert self.destination.out is not None
        states = stretch.gathered().state
        for index in range(stretch.replicates):
            recording.write_restart(self.model, take(states, index), index, self.destination.out)


def _announce_stop(signal: Stopped, years: float, writer: CheckpointWriter | None) -> None:
    if writer and writer.saved_step is not None:
        advice = f"Go on with: osmose-jax resume {shell_word(writer.folder)}"
    else:
        advice = "Nothing was saved; a run with --checkpoint DIR can be resumed."
    logger.warning("stopped by %s at year %.6g. %s", signal, years, advice)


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
