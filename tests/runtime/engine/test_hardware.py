"""Threads and devices: how many there are, and how workers share them."""

import os

import pytest

from osmose_jax import InputError
from osmose_jax.runtime.engine import hardware
from osmose_jax.runtime.engine.hardware import THREADS_VARIABLE, Hardware, Worker, usable_cores
from tests.kernels.backends.machines import pretend
from tests.runtime.support import small


@pytest.fixture(autouse=True)
def sixteen_cores(monkeypatch, tmp_path):
    for variable in (THREADS_VARIABLE, "SLURM_CPUS_PER_TASK"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(hardware, "OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(hardware, "CGROUPS", tmp_path)


def test_a_cpu_gets_one_thread_for_each_usable_core_and_no_batch(monkeypatch):
    found = Hardware.detect()
    assert (len(found.devices), found.batch_limit) == (16, 1)
    monkeypatch.setenv(THREADS_VARIABLE, "many")
    with pytest.raises(InputError, match=THREADS_VARIABLE):
        Hardware.detect()


def test_workers_share_the_cores_unless_the_threads_are_given(monkeypatch):
    def threads(workers):
        return [len(Hardware.detect(worker=Worker(k, workers)).devices) for k in range(workers)]

    assert threads(3) == [6, 5, 5]
    assert threads(20) == [1] * 20
    monkeypatch.setenv(THREADS_VARIABLE, "2")
    assert threads(3) == [2, 2, 2]


@pytest.mark.parametrize(("value", "cores"), [("4", 4), ("64", 16), ("", 16), ("0", 16)])
def test_slurm_limits_the_cores(monkeypatch, value, cores):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", value)
    assert usable_cores() == cores


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/job/step", {"job/cpu.max": "50000 100000", "job/step/cpu.max": "max 100000"}, 1),
        ("4:cpu,cpuacct:/unseen", {"cpu/cpu.cfs_quota_us": "2", "cpu/cpu.cfs_period_us": "1"}, 2),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_a_quota_of_either_version_of_cgroups_limits_the_cores(tmp_path, own, files, cores):
    for name, text in {"cgroup": f"7:memory:/other\n{own}", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cores() == cores


@pytest.mark.parametrize("threads", ["1", "16"])
def test_each_gpu_gets_one_thread_whatever_the_threads_asked_for(monkeypatch, threads):
    gpus = pretend(monkeypatch, gpus=4)
    monkeypatch.setenv(THREADS_VARIABLE, threads)
    found = Hardware.detect("auto", 10**6)
    assert (found.devices, found.batch_limit, found.sharers) == (tuple(gpus), None, 1)


@pytest.mark.parametrize(
    ("gpus", "shares"),
    [
        (4, [([0, 2], 1), ([1, 3], 1)]),
        (2, [([0], 2), ([1], 1), ([0], 2)]),
        (1, [([0], 16)] * 16),
    ],
)
def test_workers_share_out_the_gpus_and_their_memory(monkeypatch, gpus, shares):
    pretend(monkeypatch, gpus=gpus)
    found = [Hardware.detect("auto", 10**6, Worker(k, len(shares))) for k in range(len(shares))]
    assert [([device.id for device in each.devices], each.sharers) for each in found] == shares


def test_auto_weighs_the_steps_and_the_size_of_the_model(monkeypatch):
    pretend(monkeypatch)
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    short, long = (
        Hardware.detect("auto", 1000, model=small(), steps=steps) for steps in (None, 10**6)
    )
    assert (short.devices[0].platform, long.devices[0].platform) == ("cpu", "gpu")
    assert "1,000 x 24 steps are estimated at" in short.reason
