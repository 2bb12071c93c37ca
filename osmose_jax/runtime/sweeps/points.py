"""Runs a few points of a sweep in this process, whether it is the user's or a cluster's worker."""

import dataclasses
import functools
import math
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax import config, recording
from osmose_jax.config.replicates import replicate_models
from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.backends import Notice
from osmose_jax.model import Model
from osmose_jax.runtime.engine.batches import Batch, split
from osmose_jax.runtime.engine.forcing import window_steps
from osmose_jax.runtime.engine.hardware import Hardware, Worker
from osmose_jax.runtime.engine.programs import Shape
from osmose_jax.runtime.engine.records import Records, record_ends, take
from osmose_jax.runtime.engine.settings import records_alike, require_records
from osmose_jax.runtime.engine.threads import Engine
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.sweeps.windows import Window, summarise

if TYPE_CHECKING:
    import xarray as xr

MOST_ROUNDS = 8  # into which points are split although they would fit on the devices at once
BUSY_MEMBERS = 256  # on one accelerator; a smaller batch would leave much of it idle
SHARERS = 4  # members for each core that go through long forcing together, which is read once


@dataclass(frozen=True)
class Basis:
    """What all points have in common. A worker receives it once, forcing included."""

    model: Model
    backend: str
    spin_up: SpinUp | None
    window: Window | None
    summarises: bool
    members: int = 1  # simulations that could run at once, by which "auto" chooses
    calls: int = 1  # of so many members each, in the whole job

    def span(self, model: Model) -> tuple[int, int]:
        """Check that `model` can be run. Its results are the records that end in (after, stop]."""
        after, stop, first = -1, model.description.steps, model.description.first_step
        if self.spin_up is not None:
            self.spin_up.check(model)
            self.spin_up.require_future(model)
            after, first = self.spin_up.records_after(model), self.spin_up.first_step
        require_records(model, first, after)
        if self.window is not None:
            start, stop = self.window.steps(model)
            after = max(after, start)
            if not (record_ends(model, first, stop) > after).any():
                raise InputError(Problem("no record ends in it", "Widen it.", key="window"))
            if self.spin_up is not None and stop <= self.spin_up.checkpoint.step:
                raise InputError(Problem("it ends within the spin-up", "Move it.", key="window"))
        return after, stop


@dataclass(frozen=True)
class Task:
    """A task without points asks what the process would run them on, and how many at once."""

    points: Mapping[int, Mapping[str, Any]]  # overrides, by the number of the point
    seed: int
    replicates: int
    expected: int  # points that this process will get in all; sets the batch on an accelerator
    shared_draws: bool = True  # otherwise each point's replicates follow those of the point before


@dataclass(frozen=True)
class TaskResult:
    blocks: list["xr.Dataset"]  # each holds points whose results have one shape
    failures: dict[int, str]
    seconds: float = 0.0
    point_bytes: int = 0  # of one point's records
    points_at_once: int = 1  # what keeps the devices full
    notice: Notice | None = None
    accidents: frozenset[int] = frozenset()  # the failures that a point's values did not cause

    def without_failures(self, points: frozenset[int]) -> "TaskResult":
        failures = {point: cause for point, cause in self.failures.items() if point not in points}
        return dataclasses.replace(self, failures=failures, accidents=self.accidents - points)


class _Failures(dict[int, str]):
    """The cause for each point that has failed."""

    def __init__(self) -> None:
        super().__init__()
        self.accidents: set[int] = set()

    def add(self, points: Iterable[int], error: Exception) -> None:
        causes = dict.fromkeys(points, cause_of(error))
        self.update(causes)
        if not isinstance(error, InputError):
            self.accidents.update(causes)


@dataclass
class _Group:
    """Points that share a compiled program, a span of steps and the labels of their results."""

    shape: Shape
    span: tuple[int, int]
    first: Model
    points: list[int] = field(default_factory=list)
    members: list[Model] = field(default_factory=list)  # of each point's replicates in turn

    def takes(self, model: Model, shape: Shape, span: tuple[int, int]) -> bool:
        starts_alike = self.first.description.first_step == model.description.first_step
        is_alike = starts_alike and (self.span, self.shape) == (span, shape)
        return is_alike and records_alike(self.first, model)

    def add(self, point: int, members: list[Model]) -> None:
        """Share one description, or the garbage collector would walk every point's keys."""
        shared = self.first.description
        slim = {id(each): each for each in members}
        slim = {key: dataclasses.replace(each, description=shared) for key, each in slim.items()}
        self.points.append(point)
        self.members += [slim[id(each)] for each in members]


class PointRunner:
    """Keeps an engine, and so its buffers and programs, from one task to the next."""

    def __init__(self, basis: Basis, worker: Worker | None = None) -> None:
        self._basis = basis
        model, spin_up = basis.model, basis.spin_up
        first = spin_up.checkpoint.step if spin_up else model.description.first_step
        steps = basis.calls * (basis.span(model)[1] - first)
        hardware = Hardware.detect(basis.backend, basis.members, worker, model, steps)
        self._engine = Engine(model, hardware)
        self._building, self._shape = threading.Lock(), Shape.of(model)
        self._start = (
            functools.partial(spin_up.begin, self._engine) if spin_up else self._engine.start
        )

    def close(self) -> None:
        self._engine.close()

    def run(self, task: Task) -> TaskResult:
        """Run every replicate of every point. Several threads may call this at once."""
        started = time.perf_counter()
        failures, launched = _Failures(), []
        with self._building:  # so that the first task reaches the devices as soon as it can
            for group in self._groups(task, failures):
                try:
                    launched.append((group, self._launch(group, task)))
                except Exception as error:
                    failures.add(group.points, error)
        blocks, point_bytes = [], 0
        for group, batches in launched:
            if records := self._collect(group, batches, task.replicates, failures):
                point_bytes = max(point_bytes, records.nbytes // len(group.points))
                blocks.append(self._label(group, records, task.replicates, failures))
        if failures:  # if the forcing has gone from under them, the points are not to blame
            self._basis.model.description.configuration.files.verify()
        blocks = [block for block in blocks if block.sizes["point"]]
        seconds = time.perf_counter() - started
        at_once = self._points_at_once(self._basis.model, task.expected, task.replicates)
        notice, accidents = self._engine.hardware.notice, frozenset(failures.accidents)
        return TaskResult(blocks, dict(failures), seconds, point_bytes, at_once, notice, accidents)

    def _points_at_once(self, model: Model, points: int, replicates: int) -> int:
        """Divide the points evenly into rounds, each of which fits on the devices.

        While one round runs, the host builds the next and gathers the last.
        """
        devices = len(self._engine.hardware.devices)
        room = self._engine.batch_limit(model) * devices
        room *= SHARERS if self._window_steps(model) else 1
        needed = math.ceil(points / max(1, room // replicates))
        overlapping = min(MOST_ROUNDS, points * replicates // (BUSY_MEMBERS * devices))
        return math.ceil(points / max(needed, overlapping))

    def _groups(self, task: Task, failures: _Failures) -> list[_Group]:
        groups: list[_Group] = []
        for point, overrides in task.points.items():
            time.sleep(0)  # or a thread that feeds a device waits 5 ms for Python's lock
            try:
                model = config.with_overrides(self._basis.model, overrides)
                shape, span = Shape.of(model), self._basis.span(model)
                members = replicate_models(model, range(task.replicates))
            except Exception as error:
                failures.add([point], error)
                continue
            for group in groups:
                if group.takes(model, shape, span):
                    break
            else:
                groups.append(group := _Group(shape, span, model))
            group.add(point, members)
        return groups

    def _launch(self, group: _Group, task: Task) -> list[tuple[np.ndarray, Future]]:
        """Queue the group's batches. Their models are built, so no device waits for that."""
        numbers, (after, stop) = np.array(group.points), group.span

        def start(members: np.ndarray) -> tuple[list[Model], Batch]:
            points, replicates = np.divmod(members, task.replicates)
            chosen = [group.members[member] for member in members]
            if not task.shared_draws:
                replicates += numbers[points] * task.replicates
            return chosen, self._start(chosen, task.seed, replicates)

        def simulate(members: np.ndarray) -> Records:
            return self._engine.advance(*start(members), stop, after)[1]

        # Points that change a shape may be alone of their kind: do not pad them to a large batch.
        is_usual = group.shape == self._shape
        expected = max(len(numbers), task.expected if is_usual else 1)
        at_once = self._points_at_once(group.first, expected, task.replicates)
        size = self._engine.batch_size(group.first, at_once * task.replicates)
        batches = split(len(group.members), size)
        if len(batches) > len(self._engine.hardware.devices) and self._window_steps(group.first):
            return list(zip(batches, self._together(group, start, batches), strict=True))
        return [(members, self._engine.submit(simulate, members)) for members in batches]

    def _window_steps(self, model: Model) -> int | None:
        """On an accelerator, the many members of one batch share a window of forcing already."""
        return None if self._engine.hardware.is_batched else window_steps(model)

    def _together(
        self,
        group: _Group,
        start: Callable[[np.ndarray], tuple[list[Model], Batch]],
        batches: list[np.ndarray],
    ) -> list[Future]:
        """Take all the batches through each window of forcing in turn, and queue the last."""
        (after, stop), engine, spin_up = group.span, self._engine, self._basis.spin_up
        first = spin_up.checkpoint.step if spin_up else group.first.description.first_step
        steps = window_steps(group.first) or stop

        def go_on(earlier: Future, until: int, parts: list[Records]) -> Any:
            models, batch = earlier.result()
            batch, records = engine.advance(models, batch, until, after)
            parts.append(records)
            return Records.join(parts) if until == stop else (models, batch)

        futures = [engine.submit(start, members) for members in batches]
        parts: list[list[Records]] = [[] for _ in batches]
        for until in [*range(first - first % steps + steps, stop, steps), stop]:
            earlier = futures
            futures = [
                engine.submit(go_on, each, until, own)
                for each, own in zip(earlier, parts, strict=True)
            ]
            earlier[-1].exception()  # waits, so that only two windows' tasks exist at a time
        return futures

    def _collect(
        self,
        group: _Group,
        batches: list[tuple[np.ndarray, Future]],
        replicates: int,
        failures: _Failures,
    ) -> Records | None:
        """Return the records of all members. Those of a failed batch are copies, to be dropped."""
        points, parts = np.array(group.points), []
        for members, future in batches:
            try:
                parts.append(future.result())
            except (CancelledError, InterruptedError):
                raise
            except Exception as error:
                failures.add(points[members // replicates].tolist(), error)
                parts.append(None)
        stand_in = next((part for part in parts if part is not None), None)
        if stand_in is None:
            return None
        records = Records.stack([part or stand_in for part in parts], len(points) * replicates)
        spin_up = self._basis.spin_up
        if spin_up is None or spin_up.history is None or not spin_up.shares_records(group.first):
            return records
        history = spin_up.history.after(group.span[0])
        sources = np.tile(np.arange(replicates) % spin_up.checkpoint.info.replicates, len(points))
        return Records.join(
            [dataclasses.replace(history, sums=take(history.sums, sources)), records]
        )

    def _label(
        self, group: _Group, records: Records, replicates: int, failures: dict[int, str]
    ) -> "xr.Dataset":
        points = group.points
        sums = {
            name: values.reshape(len(points), replicates, *values.shape[1:])
            for name, values in records.sums.items()
        }
        years = records.ends / group.first.structure.steps_per_year
        block = recording.to_dataset(group.first, sums, years, leading=("point",))
        block = block.assign_coords(point=points)
        block.attrs |= self._engine.hardware.attrs
        if self._basis.spin_up is not None:
            block.attrs["spin_up_years"] = self._basis.spin_up.years
        finite = np.isfinite(block["biomass"].values).reshape(len(points), -1).all(axis=1)
        for point in np.array(points)[~finite].tolist():
            failures.setdefault(point, "biomass is not finite: a value is too large for float32")
        if not failures.keys().isdisjoint(points):
            block = block.sel(point=[point for point in points if point not in failures])
        if self._basis.summarises and self._basis.window is not None:
            year = group.first.structure.steps_per_year
            block = summarise(block).assign_attrs(window=np.array(group.span) / year)
        return block


def cause_of(error: BaseException) -> str:
    if isinstance(error, InputError):
        return "; ".join(map(str, error.problems))
    return f"{type(error).__name__}: {error}"
