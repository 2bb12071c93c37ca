"""Evaluates lists of points, here or on a cluster. Sweeps and calibrations are built on it."""

import dataclasses
import logging
import math
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from osmose_jax.config.replicates import replicate_warnings
from osmose_jax.kernels.backends import Notice
from osmose_jax.model import Model
from osmose_jax.runtime.engine.records import HELD_BYTES
from osmose_jax.runtime.engine.settings import Ensemble, require_as_configured
from osmose_jax.runtime.engine.signals import POLL_SECONDS, StopRequest
from osmose_jax.runtime.options import Compute
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.sweeps.points import Basis, PointRunner, Task, TaskResult
from osmose_jax.runtime.sweeps.windows import Window, WindowLike

if TYPE_CHECKING:
    import xarray as xr

TASK_SECONDS = 4.0  # what a kill may lose, and how often results are written
OUTCOME_SECONDS = 0.25  # a large cluster gets longer tasks, so that their outcomes can be stored
MOST_POINTS = 256  # in a task, unless an accelerator's batch holds more


class Pool(Protocol):
    """Where tasks run."""

    def submit(self, task: Task) -> Future: ...

    def processes(self) -> int: ...

    def is_crash(self, error: BaseException) -> bool:
        """Whether the error means that the task kills the processes that run it."""

    def close(self) -> None: ...


class Evaluator:
    """Runs `model` under lists of overrides, with common random numbers.

    Use it in a `with` block. Threads, devices or the cluster, the compiled programs and their
    buffers last from one call to the next.

    Args:
        model: The values that a point leaves unchanged. Its length includes any spin-up.
        compute: The back end, and the cluster if there is one.
        replicates: For each point; by default those of the spin-up or of the model.
        seed: By default that of the spin-up, or 0.
        spin_up: A checkpoint from which every point starts. It is only read.
        window: Keep only the last so many years, or those from a start to an end.
        summarise: Reduce the window to one record, its mean.
        members: The simulations in a typical call, by which "auto" chooses a back end. By default
            those of the first call.
        calls: How many such calls the whole job plans, those that are already stored included.
    """

    def __init__(
        self,
        model: Model,
        compute: Compute | None = None,
        *,
        replicates: int | None = None,
        seed: int | None = None,
        spin_up: str | os.PathLike[str] | SpinUp | None = None,
        window: WindowLike = None,
        summarise: bool = True,
        members: int | None = None,
        calls: int = 1,
    ) -> None:
        self.compute = compute or Compute()
        if spin_up is not None and not isinstance(spin_up, SpinUp):
            spin_up = read_spin_up(spin_up, model)
        if spin_up is not None:
            replicates = spin_up.checkpoint.info.replicates if replicates is None else replicates
            seed = spin_up.checkpoint.info.seed if seed is None else seed
        require_as_configured(model, "a sweep")
        self.ensemble = Ensemble.of(model, replicates, seed or 0)
        self.basis = Basis(
            model, self.compute.backend, spin_up, Window.of(window), summarise, calls=calls
        )
        self.basis.span(model)
        self._members = members
        self._notices: set[Notice] = set()
        self._pool: Pool | None = None
        self._size = self._points_at_once = 1

    def warn_of_replicates(self, replicates: int) -> None:
        """Pass on the warnings that depend on their number, such as of too few restart files."""
        if self.basis.spin_up is None:
            for warning in replicate_warnings(self.basis.model, replicates):
                logging.getLogger("osmose_jax").warning("%s", warning)

    def __enter__(self) -> "Evaluator":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.close()
            self._pool = None

    def __call__(
        self,
        points: Sequence[Mapping[str, Any]],
        *,
        seed: int | None = None,
        replicates: int | None = None,
    ) -> "xr.Dataset":
        """Return the results on `(point, replicate, time, species)`.

        A point that fails is NaN, and the coordinate `failure` gives the cause; it is empty for
        the others. If every point fails, only `point` and `failure` are there.
        """
        import xarray as xr

        ensemble = Ensemble(
            self.ensemble.replicates if replicates is None else replicates,
            self.ensemble.seed if seed is None else seed,
        )
        blocks: list[xr.Dataset] = []
        failures = np.full(len(points), "", object)
        for outcome in self.outcomes(points, range(len(points)), ensemble, StopRequest()):
            blocks += outcome.blocks
            failures[list(outcome.failures)] = list(outcome.failures.values())
        results = xr.Dataset(coords={"point": np.arange(len(points))})
        if blocks:
            joined = xr.concat(blocks, "point", "all", "minimal", "override", join="outer")
            results = joined.reindex_like(results)
        return results.assign_coords(failure=("point", failures))

    def outcomes(
        self,
        points: Sequence[Mapping[str, Any]],
        chosen: Iterable[int],
        ensemble: Ensemble,
        request: StopRequest,
        retries: bool = False,
    ) -> Iterator[TaskResult]:
        """Yield the chosen points as they finish. Only a few tasks exist at any time.

        With `retries`, a point that fails by accident gets a second try, alone.
        """
        waiting = deque(chosen)
        total = len(waiting)
        suspects: deque[int] = deque()  # were in a task that crashed or failed; each now runs alone
        retried: set[int] = set()
        running: dict[Future, Task] = {}
        finished: list[TaskResult] = []
        self._members = self._members or len(points) * ensemble.replicates
        if waiting:
            self._ask_devices(ensemble, total, request)
        while waiting or suspects or running or finished:
            pool = self._open()
            processes = pool.processes()
            # Two tasks a process: one is prepared and gathered while the other is simulated.
            while (waiting or suspects) and len(running) < 2 * processes:
                source = suspects or waiting
                size = 1 if suspects else self._task_size(len(waiting), total, processes)
                numbers = [source.popleft() for _ in range(size)]
                overrides = {number: points[number] for number in numbers}
                expected, shared = -(-total // processes), ensemble.shared_draws
                task = Task(overrides, ensemble.seed, ensemble.replicates, expected, shared)
                running[pool.submit(task)] = task
            while finished:  # only now, so that the devices have work while the caller does
                yield finished.pop(0)
            request.check()
            for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                if future.cancelled():
                    request.check()
                    raise ConnectionError("the cluster has dropped its tasks; is the scheduler up?")
                task, error = running.pop(future), future.exception()
                if error is None:
                    self._learn(task, outcome := future.result(), processes)
                    again = outcome.accidents - retried if retries else frozenset()
                    retried |= again
                    suspects += sorted(again)
                    finished.append(outcome.without_failures(again))
                    continue
                request.check()  # the signal may have reached the workers too
                if not pool.is_crash(error):
                    raise error
                if len(task.points) > 1:
                    suspects += task.points
                else:
                    cause = dict.fromkeys(task.points, "every worker that ran it died")
                    finished.append(TaskResult([], cause, accidents=frozenset(cause)))

    def _ask_devices(self, ensemble: Ensemble, total: int, request: StopRequest) -> None:
        """Learn how many points fill the devices, or the first tasks would be mostly padding."""
        pool = self._open()
        answer = pool.submit(Task({}, 0, ensemble.replicates, -(-total // pool.processes())))
        while not wait([answer], POLL_SECONDS).done and not answer.cancelled():
            request.check()
            pool.processes()  # notices a lost scheduler
        request.check()
        if not answer.cancelled():
            self._learn_devices(answer.result())

    def _learn_devices(self, outcome: TaskResult) -> None:
        self._points_at_once = outcome.points_at_once
        if outcome.notice is not None and outcome.notice not in self._notices:
            self._notices.add(outcome.notice)
            outcome.notice.log()

    def _open(self) -> Pool:
        basis = dataclasses.replace(self.basis, members=self._members or 1)
        if self._pool is None and not self.compute.uses_cluster:
            self._pool = _LocalPool(basis)
        elif self._pool is None:
            from osmose_jax.runtime.sweeps.cluster import ClusterPool

            self._pool = ClusterPool(basis, self.compute.workers, self.compute.scheduler)
        return self._pool

    def _task_size(self, waiting: int, total: int, processes: int) -> int:
        size = min(self._size, math.ceil(total / (2 * processes)))
        return min(waiting, max(1, size // self._points_at_once) * self._points_at_once)

    def _learn(self, task: Task, outcome: TaskResult, processes: int) -> None:
        """Size the next tasks by the time and the memory that this one took."""
        done, seconds = len(task.points), max(TASK_SECONDS, 2 * processes * OUTCOME_SECONDS)
        in_time = done * seconds / max(outcome.seconds, 1e-3)
        in_memory = HELD_BYTES / max(outcome.point_bytes, 1)
        self._size = max(1, int(min(in_time, in_memory, 8 * max(done, self._size), MOST_POINTS)))
        self._learn_devices(outcome)


def read_spin_up(path: str | os.PathLike[str], model: Model) -> SpinUp:
    """Read a checkpoint that is to go on with the processes of `model`."""
    return SpinUp.read(path, model.description.configuration.processes)


class _LocalPool:
    def __init__(self, basis: Basis) -> None:
        self._runner = PointRunner(basis)
        self._threads = ThreadPoolExecutor(2, "osmose-jax-points")

    def submit(self, task: Task) -> Future:
        return self._threads.submit(self._runner.run, task)

    def processes(self) -> int:
        return 1

    def is_crash(self, error: BaseException) -> bool:
        return False

    def close(self) -> None:
        self._runner.close()
        self._threads.shutdown(cancel_futures=True)
