import dataclasses
import os
import subprocess
import sys

import jax
import numpy as np
import pytest
import xarray as xr

import osmose_jax
from osmose_jax import InputError, recording, run
from osmose_jax.runtime.engine import programs, stretches
from osmose_jax.runtime.engine import threads as engine
from osmose_jax.runtime.engine.hardware import THREADS_VARIABLE
from osmose_jax.runtime.storage.folders import Locks
from tests.runtime.support import FISHING, assert_same, compilations, small, uninterrupted


def test_results_have_the_fixed_layout():
    results = uninterrupted()
    for name in ("biomass", "abundance", "yield", "mean_size"):
        assert results[name].dims == ("replicate", "time", "species")
    assert results["time"].values.tolist() == [1.5 * record for record in range(1, 9)]
    assert results.sizes["replicate"] == 3  # simulation.nsimulation
    assert results.attrs["seed"] == 5
    assert results.attrs["backend"] in ("native", "xla")
    assert results.attrs["jax_version"] == jax.__version__
    assert "grid.nlon;3\n" in results.attrs["configuration"]


def test_records_are_those_of_a_plain_loop():
    model = small({"output.step0.include": True, FISHING: 0.3})

    @jax.jit
    def sampled_step(state):
        state, events = osmose_jax.step(model, state)
        return state, recording.sample(model, events), recording.sample_start(model, events)

    state, samples = jax.jit(lambda: osmose_jax.init(model, 7, 1))(), []
    for _ in range(12):
        state, *pair = sampled_step(state)
        samples.append(jax.device_get(pair))
    records = [[samples[0][1]]]
    records += [[sample for sample, _ in samples[a : a + 3]] for a in range(0, 12, 3)]
    sums = {
        name: np.array([[sum(sample[name] for sample in record) for record in records]])
        for name in samples[0][0]
    }
    expected = recording.to_dataset(model, sums, [0, 1.5, 3, 4.5, 6], [1])
    assert float(expected["yield"].sum()) > 0
    xr.testing.assert_allclose(run(model, years=6, seed=7).sel(replicate=[1]), expected, rtol=1e-4)


@pytest.mark.parametrize(("replicates", "threads"), [(1, 1), (2, 4), (7, 3)])
def test_a_replicate_depends_on_the_seed_and_its_number_alone(monkeypatch, replicates, threads):
    expected, shared = uninterrupted(), {"replicate": slice(min(replicates, 3))}
    monkeypatch.setenv(THREADS_VARIABLE, str(threads))
    assert_same(run(small(), seed=5, replicates=replicates).isel(shared), expected.isel(shared))


def test_seeds_and_replicates_differ():
    both = [uninterrupted(), run(small(), seed=2**32 - 1)]
    assert len({each.tobytes() for results in both for each in results["biomass"].values}) == 6


@pytest.mark.parametrize("steps", [1, 2, 5])
def test_cutting_a_run_changes_nothing(monkeypatch, steps):
    expected = uninterrupted()
    monkeypatch.setattr(engine, "CALL_STEPS", steps)
    assert_same(run(small(), seed=5), expected)


def test_a_run_longer_than_one_call_holds_loses_no_record(monkeypatch):
    years = 3 * programs.MOST_RECORDS
    expected = run(small(), seed=5, years=years, replicates=1)
    monkeypatch.setattr(engine, "CALL_STEPS", 10**6)
    monkeypatch.setattr(stretches, "FIRST_STEPS", 10**6)
    assert_same(run(small(), seed=5, years=years, replicates=1), expected)
    assert_same(expected.isel(time=slice(8)), uninterrupted().isel(replicate=[0]))


def test_no_value_length_or_interval_recompiles(tmp_path):
    uninterrupted()
    with compilations() as compiled:
        run(small({FISHING: 0.4}), seed=9, years=21, replicates=5)
        run(small(), checkpoint=tmp_path, checkpoint_every=7)
    assert compiled == []


def test_recording_may_begin_inside_a_record(monkeypatch):
    """Also a new shape, which four threads ask for at once."""
    whole = run(small({FISHING: 0.3}))
    monkeypatch.setenv(THREADS_VARIABLE, "4")
    with compilations() as compiled:
        late = run(small({FISHING: 0.3, "output.start.year": 2}), replicates=8).sel(
            replicate=[0, 1, 2]
        )
    assert len(compiled) == 2  # one start and one advance
    assert late["time"].values[0] == 3
    xr.testing.assert_allclose(late.isel(time=slice(1, None)), whole.isel(time=slice(2, None)))
    share = late["yield"].sel(time=3) / whole["yield"].sel(time=3)  # steps 4 and 5, of 3 to 5
    assert ((share > 0) & (share < 1)).all()


def test_results_go_to_the_file_a_few_records_at_a_time(monkeypatch, tmp_path):
    expected, written = uninterrupted(), []
    write = recording.ResultsWriter.write

    def counted(self, block):
        written.append(block.sizes["time"])
        write(self, block)

    monkeypatch.setattr(recording.ResultsWriter, "write", counted)
    monkeypatch.setattr(stretches, "HELD_BYTES", 1)
    monkeypatch.setattr("osmose_jax.runtime.ensemble.WRITTEN_BYTES", 1)
    with run(small(), seed=5, out=tmp_path) as results:
        assert_same(results, expected)
        assert results.attrs["configuration"] == expected.attrs["configuration"]
    assert written == [1] * 8


def test_finished_results_are_replaced_only_when_asked(tmp_path):
    run(small(), seed=1, out=tmp_path).close()
    before = (tmp_path / "results.nc").read_bytes()
    with pytest.raises(InputError, match="--overwrite"):
        run(small(), seed=5, out=tmp_path)
    assert (tmp_path / "results.nc").read_bytes() == before
    with run(small(), seed=5, out=tmp_path, overwrite=True) as results:
        assert_same(results, uninterrupted())


@pytest.mark.parametrize("use", ["out", "checkpoint"])
def test_a_folder_has_one_writer(tmp_path, use):
    with Locks() as other:
        other.take(tmp_path)
        with pytest.raises(InputError, match="another run is writing"):
            run(small(), overwrite=True, **{use: tmp_path})


@pytest.mark.parametrize("use", ["out", "checkpoint"])
def test_an_unwritable_folder_is_refused(tmp_path, use):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write to this folder"):
        run(small(), **{use: tmp_path / "file" / "below"})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replicates": 0}, "replicates"),
        ({"replicates": 2.5}, "replicates"),
        ({"seed": -1}, "seed"),
        ({"seed": 2**32}, "seed"),
        ({"years": 0}, "nyear"),
        ({"years": 1}, "nothing is recorded"),
        ({"backend": "gpu"}, "unknown back end"),
        ({"checkpoint_every": 0}, "positive"),
        ({"checkpoint_every": float("nan")}, "positive"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        run(small(), **arguments)


def test_arrays_replaced_by_hand_are_run_but_never_silently_undone(tmp_path):
    model, fished = small(), small({FISHING: 0.5})
    edited = dataclasses.replace(model, params=fished.params)
    assert_same(run(edited, years=6), run(fished, years=6))
    with pytest.raises(InputError, match="replaced since loading"):
        run(edited, checkpoint=tmp_path)
    with pytest.raises(InputError, match="replaced since loading"):
        osmose_jax.sweep(edited, {FISHING: [0.1]})


def test_importing_changes_no_jax_setting_and_loads_nothing_heavy():
    script = """
import os, sys, jax
before = dict(jax.config.values), dict(os.environ)
import osmose_jax, osmose_jax.cli
osmose_jax.run, osmose_jax.sweep, osmose_jax.resume
assert (dict(jax.config.values), dict(os.environ)) == before
assert not {"orbax.checkpoint", "xarray", "distributed", "SALib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ)
