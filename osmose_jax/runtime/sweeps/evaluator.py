"""Evaluates lists of points, here or on a cluster. Sweeps and calibrations are built on it."""

import dataclasses
import math
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.backends import Notice
from osmose_jax.model import Model
from osmose_jax.runtime.engine.records import HELD_BYTES
from osmose_jax.runtime.engine.settings import Ensemble, require_as_configured, require_whole
from osmose_jax.runtime.engine.signals import POLL_SECONDS, StopRequest
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.sweeps.points import Outcome, PointRunner, Study, Task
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
        replicates: For each point; by default those of the spin-up or of the model.
        seed: By default that of the spin-up, or 0.
        backend: "auto", "native", "warp" or "xla".
        spin_up: A checkpoint from which every point starts. It is only read.
        window: Keep only the last so many years, or those from a start to an end.
        summarise: Reduce the window to one record, its mean.
        workers: Start a Dask cluster of so many processes on this machine.
        scheduler: Join the Dask cluster at this address.
        members: The simulations in a typical call, by which "auto" chooses a back end. By default
            those of the first call.
    """

    def __init__(
        self,
        model: Model,
        *,
        replicates: int | None = None,
        seed: int | None = None,
        backend: str = "auto",
        spin_up: str | os.PathLike[str] | SpinUp | None = None,
        window: WindowLike = None,
        summarise: bool = True,
        workers: int | None = None,
        scheduler: str | None = None,
        members: int | None = None,
    ) -> None:
        if workers is not None:
            require_whole("workers", workers, 1, 1024)
            if scheduler is not None:
                raise InputError(
                    Problem("--workers and --scheduler exclude each other", "Drop one.")
                )
        if spin_up is not None and not isinstance(spin_up, SpinUp):
            spin_up = SpinUp.read(spin_up)
        if spin_up is not None:
            replicates = spin_up.checkpoint.info.replicates if replicates is None else replicates
            seed = spin_up.checkpoint.info.seed if seed is None else seed
        require_as_configured(model, "a sweep")
        self.ensemble = Ensemble.of(model, replicates, seed or 0, backend)
        self.study = Study(model, backend, spin_up, Window.of(window), summarise)
        self.study.span(model)
        self._workers, self._scheduler = workers, scheduler
        self._members = members
        self._notices: set[Notice] = set()
        self._pool: Pool | None = None
        self._size = self._points_at_once = 1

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
        shared_draws: bool = True,
    ) -> "xr.Dataset":
        """Return the results on `(point, replicate, time, species)`.

        A point that fails is NaN, and the coordinate `failure` gives the cause; it is empty for
        the others. If every point fails, only `point` and `failure` are there.
        Without `shared_draws`, each point has random numbers of its own.
        """
        import xarray as xr

        ensemble = Ensemble(
            self.ensemble.replicates if replicates is None else replicates,
            self.ensemble.seed if seed is None else seed,
            self.ensemble.backend,
            shared_draws,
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
    ) -> Iterator[Outcome]:
        """Yield the chosen points as they finish. Only a few tasks exist at any time."""
        waiting = deque(chosen)
        total = len(waiting)
        suspects: deque[int] = deque()  # were in a task that crashed; each now runs alone
        running: dict[Future, Task] = {}
        self._members = self._members or len(points) * ensemble.replicates
        if waiting:
            self._ask_devices(ensemble, total, request)
        while waiting or suspects or running:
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
            for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                if future.cancelled():
                    request.check()
                    raise ConnectionError("the cluster has dropped its tasks; is the scheduler up?")
                task, error = running.pop(future), future.exception()
                if error is None:
                    self._learn(task, future.result(), processes)
                    yield future.result()
                    continue
                request.check()  # the signal may have reached the workers too
                if not pool.is_crash(error):
                    raise error
                if len(task.points) > 1:
                    suspects += task.points
                else:
                    yield Outcome([], dict.fromkeys(task.points, "every worker that ran it died"))
            request.check()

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

    def _learn_devices(self, outcome: Outcome) -> None:
        self._points_at_once = outcome.points_at_once
        if outcome.notice is not None and outcome.notice not in self._notices:
            self._notices.add(outcome.notice)
            outcome.notice.log()

    def _open(self) -> Pool:
        study = dataclasses.replace(self.study, members=self._members or 1)
        if self._pool is None and self._workers is None and self._scheduler is None:
            self._pool = _LocalPool(study)
        elif self._pool is None:
            from osmose_jax.runtime.sweeps.cluster import ClusterPool

            self._pool = ClusterPool(study, self._workers, self._scheduler)
        return self._pool

    def _task_size(self, waiting: int, total: int, processes: int) -> int:
        size = min(self._size, math.ceil(total / (2 * processes)))
        return min(waiting, max(1, size // self._points_at_once) * self._points_at_once)

    def _learn(self, task: Task, outcome: Outcome, processes: int) -> None:
        """Size the next tasks by the time and the memory that this one took."""
        done, seconds = len(task.points), max(TASK_SECONDS, 2 * processes * OUTCOME_SECONDS)
        in_time = done * seconds / max(outcome.seconds, 1e-3)
        in_memory = HELD_BYTES / max(outcome.point_bytes, 1)
        self._size = max(1, int(min(in_time, in_memory, 8 * max(done, self._size), MOST_POINTS)))
        self._learn_devices(outcome)


class _LocalPool:
    def __init__(self, study: Study) -> None:
        self._runner = PointRunner(study)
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
