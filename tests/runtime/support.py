"""One small classic model for most runtime tests, so that they share a compiled program."""

import contextlib
import functools
import hashlib
import re
from unittest import mock

import jax
import numpy as np

import osmose_jax
from osmose_jax.runtime.engine import cache

PRESET = "shin-cury-2001-pair"
# Records of three steps in years of two: checkpoints fall inside records.
SETTINGS = {
    "simulation.nschool": 4,
    "grid.nlon": 3,
    "mortality.starvation.rate.max": 1,  # so that so few schools persist
    "simulation.time.ndtPerYear": 2,
    "output.recordfrequency.ndt": 3,
    "simulation.time.nyear": 12,
    "simulation.nsimulation": 3,
}
ARGUMENTS = [PRESET, *(f"--set={key}={value}" for key, value in SETTINGS.items())]
FISHING = "mortality.fishing.rate"
CAPACITY = "carryingcapacity.biomass"


def small(overrides=None):
    return osmose_jax.load(PRESET, SETTINGS | (overrides or {}))


@functools.cache
def uninterrupted():
    return osmose_jax.run(small(), seed=5)


def assert_same(results, expected):
    """Every variable, bit for bit."""
    assert set(results.data_vars) == set(expected.data_vars)
    np.testing.assert_array_equal(results["time"], expected["time"])
    assert float(expected["biomass"].sum()) > 0
    for name, values in expected.data_vars.items():
        np.testing.assert_array_equal(results[name].values, values.values, err_msg=name)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


@contextlib.contextmanager
def compilations():
    """Collect the programs that any thread compiles, or loads from the disk."""
    seen, stored = [], cache.stored

    def note(event, seconds, fun_name="", **details):
        is_noted = re.search(r"_[0-9a-f]{16}\b", fun_name)  # it is on its way to being stored
        if event.endswith("backend_compile_duration") and not is_noted:
            seen.append(fun_name)

    def noting(build, identity, device):
        seen.append(identity[0].__name__)
        return stored(build, identity, device)

    jax.monitoring.register_event_duration_secs_listener(note)
    try:
        with mock.patch.object(cache, "stored", noting):
            yield seen
    finally:
        jax.monitoring.unregister_event_duration_listener(note)
