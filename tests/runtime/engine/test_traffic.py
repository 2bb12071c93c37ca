"""What crosses between the host and a simulated device, whose arrays cannot be read in secret."""

import dataclasses

import jax
import numpy as np
import pytest
import xarray as xr

from osmose_jax import resume, run, sweep
from osmose_jax.runtime.engine import stepwise, stretches, threads
from osmose_jax.runtime.engine.hardware import BATCH_VARIABLE, THREADS_VARIABLE
from osmose_jax.runtime.storage.checkpoints import read_checkpoint
from tests.runtime.support import FISHING, assert_same, small

MEMBERS, SIZE = 4, 2  # two batches take turns on the device
SLOTS = int(np.prod(small().params.layout))


class OnDevice:
    def __init__(self, values, fetched):
        self.values, self._fetched = values, fetched
        self.shape, self.dtype, self.ndim = values.shape, values.dtype, values.ndim

    def copy_to_host_async(self):
        pass

    def astype(self, dtype, copy):
        assert dtype == self.dtype
        return self

    def __array__(self, dtype=None, copy=None):
        self._fetched.append(np.asarray(self.values))
        return self._fetched[-1]


class Device:
    """Lists the arrays that cross, and the steps that are taken."""

    def __init__(self, monkeypatch):
        self.fetched, self.sent, self.steps = [], [], 0
        start_program, stepwise_program = threads.start_program, stepwise.stepwise_program
        device_put = jax.device_put

        def put(tree, device=None):  # only the model's own arrays name their device
            return device_put(tree, device) if device else jax.tree.map(self._placed, tree)

        def stepping(signature):
            program = stepwise_program(signature)
            return dataclasses.replace(program, step=self._running(program.step, 1))

        monkeypatch.setattr(jax, "device_put", put)
        monkeypatch.setattr(threads, "start_program", lambda x: self._running(start_program(x), 0))
        monkeypatch.setattr(stepwise, "stepwise_program", stepping)

    def _placed(self, leaf):
        if isinstance(leaf, OnDevice | jax.Array):
            return leaf
        self.sent.append(np.asarray(leaf))
        return OnDevice(self.sent[-1], self.fetched)

    def _running(self, program, steps):
        def call(*arguments):
            self.steps += steps
            placed = jax.tree.map(self._placed, arguments)
            found = program(*jax.tree.map(lambda x: getattr(x, "values", x), placed))
            return jax.tree.map(lambda leaf: OnDevice(leaf, self.fetched), found)

        return call


def school_bytes(arrays):
    return sum(each.nbytes for each in arrays if each.shape == (SIZE, SLOTS))


@pytest.fixture(autouse=True)
def _batches(monkeypatch):
    monkeypatch.setenv(BATCH_VARIABLE, str(SIZE))
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    monkeypatch.setattr(stretches, "HELD_BYTES", 1)  # a stretch for each record


@pytest.fixture
def expected(_batches):
    return run(small(), seed=5, replicates=MEMBERS)


@pytest.fixture
def device(expected, monkeypatch):
    return Device(monkeypatch)


def test_only_records_and_flags_cross_without_a_checkpoint(device, expected, tmp_path, monkeypatch):
    assert_same(run(small(), seed=5, replicates=MEMBERS), expected)
    assert device.steps == 24 * MEMBERS // SIZE
    assert school_bytes(device.fetched) == school_bytes(device.sent) == 0
    fetched = sum(each.nbytes for each in device.fetched)
    monkeypatch.undo()
    run(small(), replicates=MEMBERS, checkpoint=tmp_path)
    records = sum(each.nbytes for each in read_checkpoint(tmp_path).records())
    flags = 3 * 4 * MEMBERS * (1 + 8)  # the step and two peaks, at the start and each stretch's end
    assert fetched == records + flags


def test_schools_cross_once_for_each_checkpoint_and_once_to_resume(device, expected, tmp_path):
    run(small(), seed=5, years=8, replicates=MEMBERS, checkpoint=tmp_path, checkpoint_every=4)
    fields = read_checkpoint(tmp_path).fields
    schools = sum(each.nbytes for name, each in fields.items() if name.startswith("schools."))
    assert (school_bytes(device.fetched), school_bytes(device.sent)) == (2 * schools, 0)
    assert_same(resume(tmp_path, years=12), expected)
    assert (school_bytes(device.fetched), school_bytes(device.sent)) == (3 * schools, schools)


def test_states_that_do_not_all_fit_rest_on_the_host(device, expected, monkeypatch):
    monkeypatch.setattr(threads.Engine, "can_hold", lambda *_: False)
    assert_same(run(small(), seed=5, replicates=MEMBERS), expected)
    assert school_bytes(device.fetched) > school_bytes(device.sent) > 0


def test_a_sweep_fetches_no_school_and_no_record_before_its_window(device):
    def fetched_by(**window):
        device.fetched.clear()
        results = sweep(small(), {FISHING: [0, 0.3]}, replicates=2, **window)
        assert school_bytes(device.fetched) == 0
        return results, sum(each.nbytes for each in device.fetched if each.ndim > 1)

    (whole, all_records), (last, two_records) = fetched_by(), fetched_by(window=3)
    assert all_records == 4 * two_records
    means = whole["biomass"].isel(time=[-2, -1]).mean("time")
    xr.testing.assert_allclose(last["biomass"].mean("time"), means)
