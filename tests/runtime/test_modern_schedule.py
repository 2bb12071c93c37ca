"""What only the modern schedule has: a pool that overflows, forcing, series and restart files."""

import dataclasses
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray as xr

from osmose_jax import InputError, load, resume, run, schedules, sweep
from osmose_jax.config import with_overrides
from osmose_jax.kernels.backends import BACKENDS
from osmose_jax.runtime.engine import threads as engine
from osmose_jax.runtime.engine.hardware import Hardware
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.storage.checkpoints import read_checkpoint
from osmose_jax.state import Buffers
from tests.runtime.support import assert_same, compilations
from tests.tiny import SEA, write_rows, write_tiny

FIXTURES = Path(__file__).parent / "fixtures"
SLOTS = 256  # more than the tiny model ever needs


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return load(write_tiny(tmp_path_factory.mktemp("tiny")))


@pytest.fixture(autouse=True)
def buffers(monkeypatch):
    """Sets the buffers that runs begin with. Ample ones make all tests share two programs."""

    def begin_with(schools, width):
        def initial_buffers(model, backend):
            return Buffers(schools, width * (backend == "xla"))

        monkeypatch.setattr(schedules, "initial_buffers", initial_buffers)

    begin_with(SLOTS, 64)
    return begin_with


def test_an_overflow_changes_no_result_and_is_remembered(model, buffers, monkeypatch, tmp_path):
    expected = run(model, replicates=4)
    buffers(64, 64)
    monkeypatch.setattr(schedules, "enlarged_buffers", enlarged_at_once(overflows := []))
    monkeypatch.setenv("OSMOSE_JAX_THREADS", "1")
    assert_same(run(model, replicates=4, checkpoint=tmp_path, checkpoint_every=1), expected)
    assert len(overflows) == 1
    assert 64 < read_checkpoint(tmp_path).fields["peak_schools"].max() <= SLOTS


def enlarged_at_once(overflows):
    def enlarged(state):
        overflows.append(state)
        return dataclasses.replace(state.buffers, schools=SLOTS)

    return enlarged


def test_a_checkpoint_needs_no_file_and_goes_on_with_either_back_end(model, tmp_path):
    if failure := BACKENDS["native"].failure():
        pytest.skip(failure)
    main = write_tiny(tmp_path / "model")
    run(load(main), years=2, backend="native", checkpoint=tmp_path / "saved")
    shutil.rmtree(main.parent)
    expected = run(model, years=3, backend="native")
    other = resume(tmp_path / "saved", years=3, backend="xla", checkpoint=tmp_path / "other")
    assert other.attrs["backend"] == "xla"
    xr.testing.assert_allclose(other, expected, rtol=0.05)
    assert_same(resume(tmp_path / "saved", years=3), expected)
    assert resume(tmp_path / "other", years=4, backend="native")["biomass"].min() > 0


def test_a_branch_may_name_new_files_but_not_another_coast(model, tmp_path):
    run(model, years=2, checkpoint=tmp_path / "saved")
    season = write_rows(tmp_path / "late.csv", [("t", "v"), *enumerate([0] * 8 + [0.25] * 4)])
    later = resume(tmp_path / "saved", years=4, overrides={"reproduction.season.file.sp2": season})
    assert not later["biomass"].equals(run(model)["biomass"])
    sea = SEA.copy()
    sea[0, 3] = True
    mask = write_rows(tmp_path / "mask.csv", np.where(sea, 0, -99))
    with pytest.raises(InputError, match="land mask"):
        resume(tmp_path / "saved", years=4, overrides={"grid.mask.file": mask})


def test_a_series_is_swept_by_element_or_whole(model):
    key = "reproduction.season.file.sp2"
    design = [{f"{key}[1]": 0.5}, {f"{key}[scale]": 0.5}, {key: [0.5, 0.5] + [0] * 10}]
    run(model)
    with compilations() as compiled:
        results = sweep(model, design=design)
    assert compiled == []
    assert len({point.tobytes() for point in results["biomass"].values}) == 3
    for point, overrides in enumerate(design):
        assert_same(results.isel(point=point), run(with_overrides(model, overrides)))


def test_a_batch_stacks_only_what_its_members_do_not_share(model):
    models = [with_overrides(model, {"mortality.fishing.rate.sp0": rate}) for rate in (0.1, 0.2)]
    with engine.Engine(model, Hardware.detect()) as running:
        signature, leaves = running.submit(running._arguments, models, 0).result()
    stacked = signature.shape.tree.unflatten(leaves).params
    assert len(signature.varying) == 1
    assert stacked.fishing.amount.values.shape == (2, *model.params.fishing.amount.values.shape)
    assert isinstance(stacked.resources.field.values, jax.Array)
    assert stacked.resources.field.values.shape == model.params.resources.field.values.shape


def test_restart_files_are_written_when_due(model, tmp_path):
    restarts = {"output.restart.enabled": True, "output.restart.recordfrequency.ndt": 20}
    with run(with_overrides(model, restarts), out=tmp_path) as results:
        assert_same(results, run(model))
    assert {path.name for path in (tmp_path / "restart").iterdir()} == {
        f"tiny_snapshot_step{step}.nc.{replicate}" for step in (19, 39, 47) for replicate in (0, 1)
    }


def test_a_branch_can_switch_fields_of_the_schools_on_and_off(model, tmp_path, caplog):
    """Tissue turnover adds two, with an axis of their own, and changes no biomass."""
    plain, turning = tmp_path / "plain", tmp_path / "turning"
    months = "simulation.trophiclevel.turnover.months"
    expected = run(model, years=3)["biomass"].sel(time=3)
    run(model, years=1, checkpoint=plain)
    resume(plain, years=2, overrides={"output.tl.enabled": True, months: 3}, checkpoint=turning)
    assert caplog.text.count("did not track recent_level, recent_gain") == 1
    gains = read_checkpoint(turning).fields["schools.recent_gain"]
    assert gains.shape[1:] == (SLOTS, 3)
    assert gains.max() > 0
    for overrides in ({"output.tl.enabled": None, months: None}, {}):
        biomass = resume(turning / "step-000024", years=3, overrides=overrides)["biomass"]
        np.testing.assert_allclose(biomass.sel(time=3), expected, rtol=1e-4)
    with pytest.raises(InputError, match=r"recent_level cannot change: \(3,\) .* \(4,\) now"):
        resume(turning, years=3, overrides={months: 4})


@pytest.mark.parametrize(("part", "lack"), [("energy", "gonads"), ("genetics", "genes")])
def test_a_branch_cannot_switch_on_what_schools_gather_from_birth(part, lack):
    spin_up = SpinUp.read(FIXTURES / "checkpoint-v1")
    params = dataclasses.replace(spin_up.model.params, **{part: object()})
    with pytest.raises(InputError, match=f"cannot be switched on.*have no {lack}"):
        spin_up.check(dataclasses.replace(spin_up.model, params=params))


def test_a_version_1_checkpoint_resumes(tmp_path):
    """The fixtures stand for what users have stored. Never write them again."""
    folder = shutil.copytree(FIXTURES / "checkpoint-v1", tmp_path / "saved")
    biomass = resume(folder, years=3)["biomass"].values
    np.testing.assert_allclose(biomass[0, 1], [8185.9653, 9474.7744, 7372.3179], rtol=1e-6)
    assert biomass.shape == (2, 3, 3)
    # A sea seeded afresh would be back at the first year's biomass.
    assert (biomass[:, 2, 1:] > 2 * biomass[:, 0, 1:]).all()


def test_a_version_1_sweep_folder_is_finished(tmp_path):
    folder = shutil.copytree(FIXTURES / "sweep-v1", tmp_path / "sweep")
    stored = xr.load_dataset(folder / "points/points-00000000.nc")
    model = SpinUp.read(FIXTURES / "checkpoint-v1").model
    with sweep(model, {"mortality.fishing.rate.sp0": [0.1, -1, 0.5]}, out=folder) as results:
        assert_same(results.isel(point=[0]), stored)
        assert [bool(cause) for cause in results["failure"].values] == [False, True, False]
        assert results["biomass"].isel(point=2).min() > 0
