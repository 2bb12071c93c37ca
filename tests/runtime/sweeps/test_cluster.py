"""Sweeps on a real Dask cluster of two processes, on the loopback interface."""

import os
import shutil
import signal
import socket
from concurrent.futures import Future

import numpy as np
import pytest
import xarray as xr

from osmose_jax import InputError, load, run, sweep
from osmose_jax.processes import named
from osmose_jax.runtime.options import Compute
from osmose_jax.runtime.sweeps import evaluator, parts
from tests.advice.stock import write_stock
from tests.runtime.support import FISHING, assert_same, small

distributed = pytest.importorskip("distributed")
cluster = pytest.importorskip("osmose_jax.runtime.sweeps.cluster")

RATES = {FISHING: [*np.linspace(0, 1, 15), -1]}


@pytest.fixture(scope="module")
def two_workers():
    with cluster.local_cluster(2) as started:
        yield started


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(two_workers, monkeypatch):
    expected, add, killed = sweep(small(), RATES), parts.Parts.add, []

    def killing(self, outcome):
        add(self, outcome)
        if not killed:
            killed.append(next(iter(two_workers.workers.values())).pid)
            os.kill(killed[0], signal.SIGKILL)

    monkeypatch.setattr(evaluator, "MOST_POINTS", 1)
    monkeypatch.setattr(parts.Parts, "add", killing)
    xr.testing.assert_identical(
        sweep(small(), RATES, scheduler=two_workers.scheduler_address), expected
    )
    assert killed


def test_workers_need_not_see_the_spin_up(two_workers, tmp_path):
    run(small(), years=7, checkpoint=tmp_path / "spin-up")
    expected = sweep(small(), RATES, spin_up=tmp_path / "spin-up")
    compute = Compute(scheduler=two_workers.scheduler_address)
    with evaluator.Evaluator(small(), compute, spin_up=tmp_path / "spin-up") as evaluate:
        evaluate([{}])
        shutil.rmtree(tmp_path / "spin-up")
        assert_same(evaluate([{FISHING: rate} for rate in RATES[FISHING]]), expected)


def test_workers_need_not_import_a_users_process(two_workers, disease, tmp_path):
    """Its file, the module beside it and the class of its parameters exist only here."""
    model = load(write_stock(tmp_path), processes=named([str(disease)]))
    results = sweep(model, {"disease.rate": [0, 0.3]}, scheduler=two_workers.scheduler_address)
    assert_same(results, sweep(model, {"disease.rate": [0, 0.3]}))
    healthy, sick = results["biomass"].isel(time=-1).mean(["replicate", "species"]).values
    assert sick < 0.9 * healthy


def test_workers_starts_a_cluster_on_loopback(two_workers, monkeypatch):
    """The cluster of the other tests stands in, to save starting two more processes."""
    asked = []

    class Borrowed:
        def __enter__(self):
            return two_workers

        def __exit__(self, *_):
            asked.append("closed")

    monkeypatch.setattr(cluster, "local_cluster", lambda count: asked.append(count) or Borrowed())
    assert_same(sweep(small(), RATES, workers=2), sweep(small(), RATES))
    assert asked == [2, "closed"]
    addresses = [two_workers.scheduler_address, *two_workers.scheduler.workers]
    assert all("//127.0.0.1:" in address for address in addresses)


def test_a_point_that_kills_every_worker_fails_alone(monkeypatch):
    submit = evaluator._LocalPool.submit

    def crashing(self, task):
        if 11 not in task.points:
            return submit(self, task)
        future = Future()
        future.set_exception(RuntimeError())
        return future

    expected = sweep(small(), RATES)
    monkeypatch.setattr(evaluator._LocalPool, "submit", crashing)
    monkeypatch.setattr(evaluator._LocalPool, "is_crash", lambda *_: True)
    results = sweep(small(), RATES)
    assert "died" in results["failure"].values[11]
    assert_same(results.drop_sel(point=11), expected.drop_sel(point=11))


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:  # holds a port without listening on it
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach"):
            sweep(small(), RATES, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    with pytest.raises(InputError, match="exclude"):
        sweep(small(), RATES, workers=2, scheduler="unused")
