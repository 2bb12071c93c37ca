"""The path of accelerators, on simulated devices: batches under `vmap`, several devices."""

import dataclasses
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import xarray as xr

from osmose_jax import InputError, resume, run, sweep
from osmose_jax.runtime.engine import threads as engine
from osmose_jax.runtime.engine.hardware import (
    BATCH_VARIABLE,
    THREADS_VARIABLE,
    UNKNOWN_MEMORY,
    Hardware,
)
from tests.runtime.support import FISHING, assert_same, small, uninterrupted

ROOT = Path(__file__).parents[3]
ON_TWO_DEVICES = """
import sys, jax
from osmose_jax import run
from osmose_jax.runtime import engine, hardware
from tests.runtime.support import small

hardware.Hardware.detect = lambda backend: hardware.Hardware(backend, tuple(jax.devices()), 2)
used, program = set(), engine.advance_program
engine.advance_program = lambda each: used.add((each.device.id, each.members)) or program(each)
run(small(), years=3, seed=5, replicates=7, backend="xla", checkpoint=sys.argv[1])
assert used == {(0, 2), (1, 2)}, used
"""


def test_two_devices_share_the_replicates_and_one_device_resumes(tmp_path):
    flags = {"XLA_FLAGS": "--xla_force_host_platform_device_count=2", "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, "-c", ON_TWO_DEVICES, tmp_path]
    subprocess.run(command, check=True, cwd=ROOT, env=os.environ | flags)
    expected = run(small(), years=5, seed=5, replicates=7)
    xr.testing.assert_allclose(resume(tmp_path, years=5, backend="auto"), expected, rtol=1e-3)


def test_points_batch_with_the_replicates(monkeypatch):
    """Batches of two cut across points of three replicates, and the last one is padded."""
    rates = {FISHING: [0, 0.3, -1, 0.6]}
    expected = sweep(small(), rates, years=6)
    monkeypatch.setenv(BATCH_VARIABLE, "2")
    xr.testing.assert_allclose(sweep(small(), rates, years=6), expected, rtol=1e-3)


def test_a_batch_that_exhausts_the_device_is_split(monkeypatch):
    model, advance = small(), engine.Engine._advance

    def limited(self, models, *arguments):
        if len(models) > 1:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: out of memory")
        return advance(self, models, *arguments)

    def three_at_once():
        starts = [running.start([model], 5, np.array([each])) for each in range(3)]
        return running.advance([model] * 3, engine.Batch.stack(starts, 3), 24)[1]

    expected = uninterrupted()
    monkeypatch.setattr(engine.Engine, "_advance", limited)
    with engine.Engine(model, Hardware.detect()) as running:
        assert_same(running.submit(three_at_once).result().to_dataset(model), expected)


@pytest.mark.parametrize(("free", "fit"), [(21_000, 10), (201_000, 100), (10, 1)])
def test_the_batch_follows_the_free_memory_of_the_fullest_device(free, fit):
    def device(used):
        return SimpleNamespace(memory_stats=lambda: {"bytes_limit": 10**6, "bytes_in_use": used})

    need = SimpleNamespace(
        temp_size_in_bytes=800, output_size_in_bytes=100, argument_size_in_bytes=1000
    )
    hardware = Hardware("xla", (device(0), device(10**6 - free)), None)
    assert hardware.members_that_fit(SimpleNamespace(memory_analysis=lambda: need)) == fit


def test_the_memory_of_a_member_comes_from_its_compiled_program():
    model, hardware = small(), dataclasses.replace(Hardware.detect(), batch_limit=None)
    with engine.Engine(model, hardware) as running:
        size = running.batch_size(model, 10**9)
        assert running.batch_size(model, 3) == size  # another size would compile again
    state_bytes = 8 * 4 * np.prod(model.params.layout)
    assert 100 < size < UNKNOWN_MEMORY / state_bytes / 4


@pytest.mark.parametrize(("members", "size"), [(1, 1), (10, 3), (400, 100), (401, 51)])
def test_four_devices_get_equal_batches(members, size):
    assert Hardware("xla", (None,) * 4, None).even_batch(members, limit=100) == size


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="no affinity on this system")
def test_a_cpu_gets_one_thread_for_each_usable_core_and_no_batch(monkeypatch):
    monkeypatch.delenv(THREADS_VARIABLE, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {1, 5, 6})
    monkeypatch.setattr(jax, "local_devices", lambda backend: jax.devices("cpu"))
    hardware = Hardware.detect()
    assert (len(hardware.devices), hardware.batch_limit) == (3, 1)
    monkeypatch.setenv(THREADS_VARIABLE, "many")
    with pytest.raises(InputError, match=THREADS_VARIABLE):
        Hardware.detect()
