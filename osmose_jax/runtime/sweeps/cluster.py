"""Runs the tasks of an `Evaluator` on a Dask cluster."""

import contextlib
import dataclasses
import logging
import threading
import time
import uuid
from concurrent.futures import Future
from typing import Any

import jax

from osmose_jax import __version__, config
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.engine.hardware import Worker
from osmose_jax.runtime.sweeps.points import Basis, PointRunner, Task, TaskResult

try:
    import distributed

    from osmose_jax.runtime.sweeps.shipping import pack, unpack
except ImportError:
    _remedy = "Install the extra osmose-jax[cluster]: in its clone, pip install '.[cluster]'"
    raise InputError(Problem("--workers and --scheduler need Dask", _remedy)) from None

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 15
CENSUS_SECONDS = 2.0  # between counts of the workers, which may come and go
logger = logging.getLogger("osmose_jax")


class ClusterPool:
    """Sends the basis to each worker once, those that join or restart later included."""

    def __init__(self, basis: Basis, workers: int | None, scheduler: str | None) -> None:
        if basis.spin_up is not None:
            _ = basis.spin_up.history  # read now: the workers may not see the checkpoint
        self._name = f"osmose-jax-{uuid.uuid4().hex}"
        self._counted, self._processes = -CENSUS_SECONDS, -1
        with contextlib.ExitStack() as stack:
            cluster = scheduler if workers is None else stack.enter_context(local_cluster(workers))
            self._client = _connect(cluster)
            stack.callback(self._client.close)
            self._client.register_plugin(_BasisPlugin(basis, workers), name=self._name)
            stack.callback(self._unregister)
            self._executor = self._client.get_executor(pure=False)
            stack.callback(self._executor.shutdown, wait=False)
            self.close = stack.pop_all().close

    def submit(self, task: Task) -> Future:
        return self._executor.submit(_run_task, self._name, _Opaque(task))

    def processes(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection to the Dask scheduler was lost")
        if time.monotonic() - self._counted > CENSUS_SECONDS:
            count = len(self._client.nthreads())
            if count == 0 != self._processes:
                logger.info("Waiting for workers to join the cluster.")
            self._counted, self._processes = time.monotonic(), count
        return max(1, self._processes)

    def is_crash(self, error: BaseException) -> bool:
        return isinstance(error, distributed.KilledWorker)

    def _unregister(self) -> None:
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.unregister_worker_plugin(self._name)


class _Opaque:
    """Keeps Dask from searching a task's values for keys and futures."""

    def __init__(self, task: Task) -> None:
        self.task = task


class _BasisPlugin(distributed.WorkerPlugin):
    def __init__(self, basis: Basis, local_workers: int | None) -> None:
        self._parcel, self._version, self._local_workers = pack(basis), __version__, local_workers
        self._runner: PointRunner | None = None

    def setup(self, worker: Any) -> None:
        self._lock = threading.Lock()
        # A local cluster names its workers 0, 1 and so on. Others own whatever they can see.
        self._place = Worker(worker.name, self._local_workers) if self._local_workers else None

    def teardown(self, worker: Any) -> None:
        if self._runner is not None:
            self._runner.close()

    def runner(self) -> PointRunner:
        """Built by the first task rather than in `setup`, which would hold the worker up."""
        if self._version != __version__:
            message = f"a worker has osmose-jax {__version__}, and the client {self._version}"
            raise InputError(Problem(message, "Install the same release everywhere."))
        with self._lock:
            if self._runner is None:
                basis = unpack(self._parcel)
                # Building the model here fills the cache that makes each point's overrides cheap.
                model = config.build(basis.model.description.configuration)
                self._runner = PointRunner(dataclasses.replace(basis, model=model), self._place)
            return self._runner


def _run_task(name: str, wrapped: _Opaque) -> TaskResult:
    return distributed.get_worker().plugins[name].runner().run(wrapped.task)  # type: ignore[attr-defined]


def local_cluster(workers: int) -> Any:
    environment = {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}  # they share this machine's GPUs
    for option in ("jax_compilation_cache_dir", "jax_persistent_cache_min_compile_time_secs"):
        if (value := getattr(jax.config, option)) is not None:
            environment[option.upper()] = str(value)
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
        env=environment,
    )


def _connect(cluster: Any) -> Any:
    try:
        return distributed.Client(cluster, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Give the address that `dask scheduler` printed, as tcp://HOST:PORT."
        raise InputError(Problem(f"cannot reach {cluster} ({error})", remedy)) from None
