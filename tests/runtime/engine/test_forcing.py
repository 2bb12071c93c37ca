"""Runs on forcing that stays on the disk give the bits of runs on forcing that is held."""

import os
import shutil

import jax
import numpy as np
import pytest
import xarray as xr

from osmose_jax import (
    InputError,
    init,
    iter_run,
    load,
    load_checkpoint,
    resume,
    run,
    schedules,
    step,
    sweep,
)
from osmose_jax.disk.netcdf import LOCK
from osmose_jax.runtime.engine import forcing
from osmose_jax.runtime.engine.hardware import BATCH_VARIABLE, THREADS_VARIABLE
from osmose_jax.runtime.storage.checkpoints import step_folders
from osmose_jax.state import Buffers
from tests.long_forcing import counted_as_long
from tests.runtime.support import assert_same, compilations
from tests.tiny import SEA, write_plankton, write_tiny

RECORDS, YEARS, WINDOW = 48, 5, 7  # the forcing loops, and windows end within years and records
WINDOWS = 9
FILE, MULTIPLIER = "ltl.netcdf.file", "plankton.multiplier.plk0"
SETTINGS = {"ltl.nstep": RECORDS, "simulation.time.nyear": YEARS, "simulation.nsimulation": 3}


def plankton(seed):
    return np.random.default_rng(seed).uniform(20, 2000, (RECORDS, 2, *SEA.shape)) * SEA[::-1]


def write_model(folder):
    main = write_tiny(folder, SETTINGS)
    write_plankton(folder / "plankton.nc", plankton(0))
    write_plankton(folder / "warm.nc", plankton(1), "NETCDF4")
    return main


@pytest.fixture(scope="module", autouse=True)
def _ample_buffers():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedules, "initial_buffers", lambda _, x: Buffers(256, 64 * (x == "xla")))
        patch.setattr(forcing, "WINDOW_BYTES", WINDOW * 2 * int(SEA.sum()) * 4)
        yield


@pytest.fixture(scope="module")
def held(_ample_buffers, tmp_path_factory):
    """The results of each file, when it is in memory."""
    main = write_model(tmp_path_factory.mktemp("held"))
    results = [run(load(main, {FILE: name})) for name in ("plankton.nc", "warm.nc")]
    assert not results[0]["biomass"].equals(results[1]["biomass"])
    return results


@pytest.fixture
def main(held, tmp_path):
    with counted_as_long():
        yield write_model(tmp_path / "project/model")


@pytest.fixture
def reads(monkeypatch):
    seen, read = [], forcing._read
    monkeypatch.setattr(forcing, "_read", lambda wanted: seen.append(1) or read(wanted))
    return seen


def test_replicates_share_each_window_and_other_forcing_compiles_nothing(main, held, reads):
    assert_same(run(load(main)), held[0])
    assert len(reads) == WINDOWS
    with compilations() as compiled:
        assert_same(run(load(main, {FILE: "warm.nc"})), held[1])
    assert compiled == []


def test_a_checkpoint_finds_its_file_and_verifies_it(main, held, tmp_path):
    run(load(main), years=2, checkpoint=tmp_path / "project/saved")
    project = (tmp_path / "project").rename(tmp_path / "moved")
    saved, file = project / "saved", project / "model/plankton.nc"
    assert_same(resume(saved, years=3), held[0].sel(time=slice(0, 3)))

    original = file.rename(tmp_path / "aside.nc")
    with pytest.raises(InputError, match=r"plankton\.nc: the checkpoint needs .* is missing"):
        resume(saved, years=YEARS)
    write_plankton(file, plankton(1))
    os.utime(file, ns=(0, original.stat().st_mtime_ns))
    steps = step_folders(saved)
    with pytest.raises(InputError, match=r"has changed\. Put the original back.* SHA-256 \w{64}"):
        resume(saved, years=YEARS)
    assert step_folders(saved) == steps

    shutil.copyfile(original, saved / "plankton.nc")
    assert_same(resume(saved, years=YEARS), held[0])


def test_a_branch_takes_another_file(main, held, tmp_path):
    history = np.concatenate([plankton(1)[:24], plankton(0)[24:]])
    write_plankton(main.with_name("history.nc"), history)
    run(load(main, {FILE: "history.nc"}), years=2, checkpoint=tmp_path / "saved")
    assert_same(resume(tmp_path / "saved", years=YEARS, overrides={FILE: "warm.nc"}), held[1])


def test_a_run_whose_file_goes_saves_what_it_has(main, held, tmp_path, caplog):
    file, aside = main.with_name("plankton.nc"), tmp_path / "aside.nc"
    with (
        iter_run(load(main), checkpoint=tmp_path / "saved") as running,
        pytest.raises(InputError, match="is missing since loading"),
    ):
        next(running)
        with LOCK:  # Windows cannot rename a file that is open
            file.rename(aside)
        running.results()
    assert 12 <= int(step_folders(tmp_path / "saved")[-1].name[5:]) < 12 * YEARS
    assert "Go on with: osmose-jax resume" in caplog.text
    aside.rename(file)
    assert_same(resume(tmp_path / "saved"), held[0])


def test_the_points_of_a_sweep_go_through_the_forcing_together(main, held, reads, monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    swept = sweep(load(main), {MULTIPLIER: [1, 2]}, replicates=2)
    np.testing.assert_array_equal(swept["biomass"][0], held[0]["biomass"][:2])
    assert len(reads) == WINDOWS
    swept = sweep(load(main), {FILE: ["plankton.nc", "warm.nc"]}, replicates=2)
    np.testing.assert_array_equal(swept["biomass"], [each["biomass"][:2] for each in held])


def test_a_sweep_is_not_reused_after_its_file_has_changed(main, tmp_path):
    model, file, out = load(main), main.with_name("plankton.nc"), tmp_path / "swept"
    sweep(model, {MULTIPLIER: [1]}, out=out).close()
    status = file.stat()
    write_plankton(file, plankton(1))
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(InputError, match=r"data files \(plankton\.nc\)"):
        sweep(load(main), {MULTIPLIER: [1]}, out=out)


def test_points_are_not_blamed_for_a_file_that_goes(main, monkeypatch):
    read, file = forcing._read, main.with_name("plankton.nc")
    monkeypatch.setattr(forcing, "_read", lambda x: file.unlink(missing_ok=True) or read(x))
    with pytest.raises(InputError, match=r"^\S*plankton\.nc: .* is missing since loading"):
        sweep(load(main), {MULTIPLIER: [1, 2]})


def test_a_batch_may_mix_files(main, held, monkeypatch):
    """The path of accelerators."""
    monkeypatch.setenv(BATCH_VARIABLE, "2")
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    swept = sweep(load(main), {FILE: ["plankton.nc", "warm.nc"]}, replicates=1, years=2)
    expected = xr.concat([each["biomass"][:1].sel(time=slice(0, 2)) for each in held], "point")
    np.testing.assert_allclose(swept["biomass"], expected, rtol=1e-3)


def test_a_loop_of_the_users_reads_as_it_goes(main, tmp_path):
    model = load(main)
    run(model, years=2, replicates=1, checkpoint=tmp_path / "saved")
    expected = load_checkpoint(tmp_path / "saved", replicate=0)[1]

    @jax.jit
    def two_years(model):
        first = init(model, buffers=expected.buffers)
        return jax.lax.fori_loop(0, 24, lambda _, state: step(model, state)[0], first)

    found = two_years(model).schools.biomass
    np.testing.assert_allclose(found, expected.schools.biomass, rtol=1e-3)
