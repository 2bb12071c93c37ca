"""Checkpoints of models with a user's own process."""

import shutil

import numpy as np
import pytest
import xarray as xr

from osmose_jax import InputError, load, load_checkpoint, resume, run
from osmose_jax.cli import main
from osmose_jax.processes import named
from osmose_jax.runtime.storage.branching import SpinUp
from tests.runtime.support import PRESET, SETTINGS, assert_same, contents, small, uninterrupted

SOURCE = """
from osmose_jax.processes import Field, Key, Process

class Parasites(Process):
    stage = "hazards"
    keys = [Key("parasite.gain", "real", "Parasites gained in a step.", default=1.0)]
    fields = {"load": Field("school", 3.0), "steps": Field("sea", 100, int)}

    def __call__(self, sea, params):
        sea = sea.set(load=sea["load"] + params["parasite.gain"], steps=sea["steps"] + 1)
        return sea.with_hazard("additional", 0.02 * sea["load"])
"""


def written(path, source):
    path.write_text(source)
    return str(path)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return written(tmp_path_factory.mktemp("code") / "parasites.py", SOURCE)


@pytest.fixture(scope="module")
def model(file):
    return load(PRESET, SETTINGS | {"parasite.gain": 2}, processes=named([file]))


@pytest.fixture
def saved(model, tmp_path):
    run(model, seed=5, years=7, checkpoint=tmp_path / "saved")
    return tmp_path / "saved"


def test_a_run_resumes_with_its_process_to_the_same_bits(model, file, saved, tmp_path):
    copy, expected = shutil.copytree(saved, tmp_path / "copy"), run(model, seed=5)
    assert not expected["biomass"].equals(uninterrupted()["biomass"])
    own = model.description.configuration.processes
    assert_same(resume(saved, years=12, processes=own), expected)
    assert load_checkpoint(saved, processes=own)[1].own["steps"].tolist() == [124] * 3
    assert main(["resume", str(copy), "--years=12", f"--process={file}", f"--out={tmp_path}"]) == 0
    assert_same(xr.load_dataset(tmp_path / "results.nc"), expected)


def test_the_process_must_be_named_and_cannot_be_left_out(model, saved):
    before, own = contents(saved), model.description.configuration.processes
    for function in (resume, load_checkpoint):
        with pytest.raises(InputError, match=r"not given: parasites.*--process"):
            function(saved)
    with pytest.raises(InputError, match="parasites cannot be left out"):
        SpinUp.read(saved, own).check(small())
    with pytest.raises(InputError, match="given twice"):
        resume(saved, processes=own * 2)
    with pytest.raises(InputError, match="is not a process"):
        resume(saved, processes=[type(own[0])])
    assert contents(saved) == before


def test_changed_code_goes_on_only_as_a_branch(saved, tmp_path, caplog):
    changed = named([written(tmp_path / "changed.py", SOURCE.replace("0.02", "0.03"))])
    with pytest.raises(InputError, match=r"code of parasites has changed.*step-000014"):
        resume(saved, years=12, processes=changed)
    spin_up = SpinUp.read(saved / "step-000014", changed)
    assert "code of parasites has changed" in caplog.text
    assert spin_up.records_after(spin_up.model) == 15  # the old code's records are not passed on


def test_a_new_process_starts_a_branch_from_its_first_values(model, tmp_path, caplog):
    saved, own = tmp_path / "saved", model.description.configuration.processes
    run(small(), seed=5, years=6, checkpoint=saved)
    before, branch = contents(saved), tmp_path / "branch"
    results = resume(saved, years=8, processes=own, checkpoint=branch)
    assert contents(saved) == before
    assert results.attrs["spin_up_years"] == 6
    assert_same(results.isel(time=slice(4)), uninterrupted().isel(time=slice(4)))
    _, state = load_checkpoint(branch, 0, processes=own)
    assert state.own["steps"] == 104
    assert np.max(state.schools.own["load"][state.schools.alive]) == 3 + 4
    assert "did not track" not in caplog.text
