"""Whole runs on each back end, and `osmose-jax benchmark`."""

import dataclasses
import itertools

import numpy as np
import pytest
import xarray as xr

from osmose_jax import load, resume, run, sweep
from osmose_jax.cli import main
from osmose_jax.kernels.backends import BACKENDS
from osmose_jax.kernels.backends.native import library
from osmose_jax.kernels.backends.warp import check
from osmose_jax.runtime import benchmark
from tests.runtime.support import ARGUMENTS, FISHING, assert_same, small


@pytest.fixture
def usable():
    return [name for name, backend in BACKENDS.items() if backend.failure() is None]


def test_a_spin_up_resumes_on_any_other_back_end(usable, tmp_path):
    expected = run(small(), years=5, seed=5)
    for name in usable:
        run(small(), years=3, seed=5, backend=name, checkpoint=tmp_path / name)
    for first, second in itertools.permutations(usable, 2):
        copy = tmp_path / f"{first}-{second}"
        results = resume(tmp_path / first, years=5, backend=second, checkpoint=copy)
        assert results.attrs["backend"] == second
        xr.testing.assert_allclose(results, expected, rtol=1e-3)


def test_a_lone_replicate_is_given_all_the_cores_of_its_run(usable, monkeypatch):
    if "native" not in usable:
        pytest.skip("the native back end was not built")
    threads = []
    monkeypatch.setenv("OSMOSE_JAX_THREADS", "3")
    monkeypatch.setattr(library, "set_threads", threads.append)
    run(small(), years=3, replicates=1, backend="native")
    assert threads[0] == 3 and threads[-1] == 1


def test_the_benchmark_times_and_compares_every_back_end(usable, capsys):
    assert main(["benchmark", *ARGUMENTS, "--seconds", "0"]) == 0
    lines = capsys.readouterr().out.splitlines()
    rates = {line.split()[0]: line.split()[-2] for line in lines if "CPU thread" in line}
    assert list(rates) == usable
    assert all(float(rate.replace(",", "")) > 0 for rate in rates.values())
    assert sum(" agrees with xla" in line for line in lines) == len(usable) - 1
    assert lines[-1].startswith("auto, for a job of 10,000: using ")


def test_the_benchmark_notices_a_back_end_that_is_wrong():
    schools = benchmark.take(benchmark.spin_up(small()).state.schools, 0)
    heavier = dataclasses.replace(schools, weight=schools.weight * np.float32(1.01))
    assert benchmark.compare(schools, schools, 2) == benchmark.Agreement(1, 0)
    found = benchmark.compare(heavier, schools, 2)
    assert (found.holds, found.share, found.species_gap) == (False, 0, pytest.approx(0.01, 1e-3))


@pytest.mark.parametrize("option", ["--backend=auto", "--batch=0", "--seconds=nan"])
def test_the_benchmark_refuses_bad_options(option, capsys):
    assert main(["benchmark", option]) == 2
    assert option[2:].partition("=")[0] in capsys.readouterr().err


@pytest.mark.gpu
def test_every_kernel_agrees_with_xla_on_the_gpu():
    assert BACKENDS["warp"].failure() is None
    assert check.disagreement(BACKENDS["warp"], BACKENDS["warp"].devices()[0]) is None


@pytest.mark.gpu
@pytest.mark.parametrize("preset", ["west-florida", "shin-cury-2001"])
def test_the_gpu_repeats_its_bits_and_agrees_with_the_cpu(preset):
    model, options = load(preset), {"years": 1, "replicates": 32}
    results = run(model, backend="warp", **options)
    assert results.attrs["backend"] == "warp"
    assert_same(run(model, backend="warp", **options), results)
    on_cpu = run(model, backend="native", **options)
    means = [each["biomass"].mean("replicate") for each in (results, on_cpu)]
    xr.testing.assert_allclose(*means, rtol=0.05)


@pytest.mark.gpu
def test_a_sweep_on_the_gpu_equals_the_cpus():
    rates = {FISHING: [0, 0.3, 0.6]}
    found, expected = (sweep(small(), rates, years=6, backend=name) for name in ("warp", "native"))
    xr.testing.assert_allclose(found, expected, rtol=1e-3)
