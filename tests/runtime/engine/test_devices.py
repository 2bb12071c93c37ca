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

from osmose_jax import init, load, resume, run, sweep
from osmose_jax.runtime.engine import stepwise
from osmose_jax.runtime.engine import threads as engine
from osmose_jax.runtime.engine.hardware import (
    BATCH_VARIABLE,
    THREADS_VARIABLE,
    UNKNOWN_MEMORY,
    Hardware,
)
from osmose_jax.runtime.engine.records import Records
from osmose_jax.runtime.sweeps.evaluator import Evaluator
from osmose_jax.state import Buffers
from tests.runtime.support import FISHING, assert_same, compilations, small, uninterrupted

ROOT = Path(__file__).parents[3]
ON_TWO_DEVICES = """
import sys, jax
from osmose_jax import run
from osmose_jax.kernels.backends import BACKENDS
from osmose_jax.runtime.engine import stepwise
from osmose_jax.runtime.engine.hardware import Hardware
from tests.runtime.support import small

Hardware.detect = lambda *_: Hardware(BACKENDS["xla"], tuple(jax.devices()), 2)
used, program = set(), stepwise.stepwise_program
stepwise.stepwise_program = lambda each: used.add((each.device.id, each.members)) or program(each)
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


@pytest.mark.parametrize("kind", [jax.errors.JaxRuntimeError, ValueError])
def test_a_batch_that_exhausts_the_device_is_split_from_then_on(monkeypatch, kind):
    model, refused, most = small(), [], 1

    def limited(task):
        def call(self, models, *arguments):
            if len(models) > most:
                refused.append(len(models))
                raise kind("RESOURCE_EXHAUSTED: Out of memory while trying to allocate")
            return task(self, models, *arguments)

        return call

    def three_at_once():
        return running.advance([model] * 3, running.start([model] * 3, 5, np.arange(3)), 24)[1]

    expected = uninterrupted()
    for name in ("_start", "_advance"):
        monkeypatch.setattr(engine.Engine, name, limited(getattr(engine.Engine, name)))
    with engine.Engine(model, Hardware.detect()) as running:
        assert_same(running.submit(three_at_once).result().to_dataset(model), expected)
        assert refused == [3, 2]
        most = 0
        with pytest.raises(MemoryError, match="one replicate does not fit"):
            running.submit(three_at_once).result()


def test_another_error_is_not_taken_for_a_lack_of_memory(monkeypatch):
    monkeypatch.setattr(engine.Engine, "_advance", lambda *_: int("schools"))
    with pytest.raises(ValueError, match="schools"):
        run(small())


@pytest.mark.parametrize(
    ("used", "sharers", "fit"), [(980_000, 1, 10), (0, 1, 500), (50_000, 4, 100), (10**6, 1, 1)]
)
def test_the_batch_follows_this_workers_share_of_the_fullest_device(used, sharers, fit):
    def device(used):
        return SimpleNamespace(memory_stats=lambda: {"bytes_limit": 10**6, "bytes_in_use": used})

    hardware = Hardware("xla", (device(0), device(used)), None, sharers)
    assert hardware.members_that_fit(1000) == fit
    assert hardware.can_hold(1000 * (fit - 1)) and not hardware.can_hold(1000 * fit + 1)


def test_a_batch_is_sized_without_compiling():
    model, hardware = small(), dataclasses.replace(Hardware.detect(), batch_limit=None)
    with compilations() as compiled, engine.Engine(model, hardware) as running:
        size = running.batch_size(model, 10**9)
        assert running.batch_size(model, 3) <= 3
        nearly = size * len(hardware.devices) * 3 // 4
        assert running.batch_size(model, nearly) == size  # another size would compile again
    assert compiled == []
    state_bytes = 8 * 4 * np.prod(model.params.layout)
    assert 100 < size < UNKNOWN_MEMORY / state_bytes / 4


def test_a_cold_run_compiles_once_within_the_memory_that_it_planned(monkeypatch):
    """The preset outgrows the buffers that a CPU begins with."""
    model, programs, program = load("west-florida"), {}, stepwise.stepwise_program
    monkeypatch.setattr(stepwise, "stepwise_program", lambda x: programs.setdefault(x, program(x)))
    hardware = dataclasses.replace(Hardware.detect(), batch_limit=None)
    hardware = dataclasses.replace(hardware, devices=hardware.devices[:1])
    monkeypatch.setattr(Hardware, "detect", lambda *_: hardware)
    run(model, years=30, replicates=2)
    ((signature, compiled),) = programs.items()
    assert signature.members == 2
    need = compiled.step.memory_analysis()
    used = need.temp_size_in_bytes + 2 * need.output_size_in_bytes
    assert used / 2 < stepwise.MemberBytes.of(signature).stepping


def test_one_step_at_a_time_gives_the_records_of_the_loop():
    """Calls end inside a record and at its end, and the initial state is recorded."""
    model = small({"output.step0.include": True})

    def records(batch_limit):
        def simulate():
            batch, parts = running.start([model], 5, np.array([0])), []
            for stop in (2, 6, 13):
                batch, part = running.advance([model], batch, stop)
                parts.append(part)
            return Records.join(parts).to_dataset(model)

        hardware = dataclasses.replace(Hardware.detect(), batch_limit=batch_limit)
        with engine.Engine(model, hardware) as running:
            return running.submit(simulate).result()

    looped = records(1)
    assert list(looped["time"]) == [0, 1.5, 3, 4.5, 6]
    xr.testing.assert_allclose(records(2), looped, rtol=1e-4)


def test_a_sweep_fills_its_first_batch_with_points(monkeypatch):
    batches = []

    def start(self, models, seed, replicates):
        batches.append((len({id(model) for model in models}), len(models)))
        raise ValueError("no need to simulate")

    monkeypatch.setenv(BATCH_VARIABLE, "20")
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    monkeypatch.setattr(engine.Engine, "start", start)
    with Evaluator(small(), replicates=3) as evaluate:
        evaluate([{FISHING: point / 10} for point in range(1, 11)])
    assert batches == [(5, 15), (5, 15)]


def test_buffers_grow_on_the_host():
    state = jax.tree.map(lambda x: np.asarray(x)[None], init(small()))
    larger = Buffers(state.buffers.schools + 16, 2 * state.cell_width)
    with jax.transfer_guard("disallow_explicit"):
        grown = engine.Batch(state).resized(larger).state
    jax.tree.map(np.testing.assert_array_equal, grown, state.resized(larger))


@pytest.mark.parametrize(("members", "size"), [(1, 1), (10, 3), (400, 100), (401, 51)])
def test_four_devices_get_equal_batches(members, size):
    assert Hardware("xla", (None,) * 4, None).even_batch(members, limit=100) == size
