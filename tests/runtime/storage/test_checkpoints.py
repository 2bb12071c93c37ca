import asyncio
import errno
import json
import logging
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from osmose_jax import InputError, resume, run, sweep
from osmose_jax.runtime import ensemble
from osmose_jax.runtime.storage import orbax_states, saving
from osmose_jax.runtime.storage.checkpoints import (
    MANIFEST,
    named_fields,
    read_checkpoint,
    step_folders,
)
from osmose_jax.runtime.storage.folders import Locks
from tests.runtime.support import FISHING, assert_same, contents, small, uninterrupted

ROOT = Path(__file__).parents[3]
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def _eight_years(tmp_path_factory):
    folder = tmp_path_factory.mktemp("eight-years")
    run(small(), seed=5, years=8, checkpoint=folder, checkpoint_every=1)
    return folder


@pytest.fixture
def folder(_eight_years, tmp_path):
    return Path(shutil.copytree(_eight_years, tmp_path / "checkpoints"))


def steps(folder):
    return [int(path.name.removeprefix("step-")) for path in step_folders(folder)]


@pytest.mark.parametrize("every", [0.5, 5, 100])
def test_the_interval_changes_no_result(tmp_path, every):
    results = run(small(), seed=5, checkpoint=tmp_path, checkpoint_every=every)
    assert_same(results, uninterrupted())


def test_extending_a_run_equals_running_it_whole(folder):
    results = resume(folder, years=12)
    assert_same(results, uninterrupted())
    assert results.attrs == uninterrupted().attrs
    assert_same(resume(folder), uninterrupted())  # finished: only the results are rebuilt


def test_the_last_few_are_kept_and_so_is_the_end_of_each_run(folder):
    assert steps(folder) == [12, 14, 16]
    resume(folder, years=12)
    assert steps(folder) == [16, 20, 22, 24]


def test_the_default_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(small())
    assert not any(tmp_path.iterdir())
    run(small(), checkpoint_every=5)
    assert steps(tmp_path / "checkpoints") == [10, 20, 24]


def test_every_moment_of_a_write_can_be_resumed(tmp_path, monkeypatch):
    """A copy of the folder before and after each rename is what a kill then would have left."""
    live, copies = tmp_path / "live", []

    def copying(rename):
        def renamed(self, target):
            for act in (lambda: None, lambda: rename(self, target)):
                act()
                if step_folders(live):
                    copies.append(shutil.copytree(live, tmp_path / f"copy-{len(copies)}"))
            return Path(target)

        return renamed

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", copying(Path.rename))
        patch.setattr(Path, "replace", copying(Path.replace))
        run(small(), seed=5, checkpoint=live, checkpoint_every=4)
    unfinished = {path.name for copy in copies for path in copy.glob("*.part")}
    assert {"step-000008.part", "step-000016.part", "records-000003-000006.npz.part"} <= unfinished
    for copy in copies:
        assert_same(resume(copy, checkpoint_every=100), uninterrupted())
        assert not any(copy.glob("*.part"))


def test_a_killed_run_resumes_to_the_same_bits():
    command = [sys.executable, ROOT / "experiments/faults/kill_and_resume.py", "--quick"]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "3 kills" in finished.stdout
    assert "bit-identical" in finished.stdout


@pytest.mark.parametrize(
    "pattern",
    [
        "step-000016/**/*",
        f"step-000016/{MANIFEST}",
        "step-000016/state/schools.length/0*",
        "step-000016/state/_METADATA",
        "step-000016/open-record.npz",
        "records-000015-*",
    ],
)
def test_a_truncated_newest_checkpoint_falls_back(folder, caplog, pattern):
    files = [path for path in folder.glob(pattern) if path.is_file()]
    assert files
    for path in files:
        os.truncate(path, path.stat().st_size // 2)
    assert_same(resume(folder, years=12), uninterrupted())
    assert "step-000016: damaged checkpoint" in caplog.text
    assert "falling back to step-000014" in caplog.text


def test_a_flipped_bit_is_noticed(folder):
    state = read_checkpoint(folder).fields["schools.abundance"].tobytes()
    path = folder / "step-000016/state/schools.abundance/0.0"
    path.write_bytes(path.read_bytes().replace(state, bytes([state[0] ^ 1]) + state[1:]))
    assert read_checkpoint(folder).step == 14


def test_nothing_is_deleted_when_no_checkpoint_is_whole(folder):
    for path in folder.glob("*model-*"):
        os.truncate(path, 10)
    before = contents(folder)
    with pytest.raises(InputError, match="No checkpoint is whole"):
        resume(folder)
    assert contents(folder) == before


def test_a_full_disk_harms_no_earlier_checkpoint(folder, capfd):
    before, limits = contents(folder), resource.getrlimit(resource.RLIMIT_FSIZE)
    for size in (100, 3000):  # stops the records; stops the state
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
        try:
            with pytest.raises(OSError, match=r"cannot write a checkpoint.*too large.*intact"):
                resume(folder, years=12)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert before.items() <= contents(folder).items()
    assert "Traceback" not in capfd.readouterr().err
    assert_same(resume(folder, years=12), uninterrupted())


@pytest.mark.parametrize(
    ("number", "exception"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_saves_and_stops(tmp_path, monkeypatch, caplog, number, exception):
    expected, handler = uninterrupted(), signal.getsignal(number)
    with monkeypatch.context() as patch, pytest.raises(exception):
        patch.setattr("osmose_jax.runtime.engine.stretches.FIRST_STEPS", 5)
        patch.setattr(ensemble._Results, "add", lambda *_: signal.raise_signal(number))
        run(small(), seed=5, checkpoint=tmp_path / "saved", out=tmp_path / "out")
    assert signal.getsignal(number) is handler
    assert f"stopped by {number.name}" in caplog.text
    assert 0 < steps(tmp_path / "saved")[-1] < 20
    assert not any((tmp_path / "out").glob("results*"))
    with resume(tmp_path / "saved") as results:
        assert_same(results, expected)
    assert (tmp_path / "out/results.nc").exists()


def test_checkpoints_are_deleted_only_when_asked(folder):
    (folder / "README.md").write_text("mine")
    before = contents(folder)
    with pytest.raises(InputError, match="earlier run"):
        run(small(), checkpoint=folder)
    assert contents(folder) == before
    run(small(), seed=5, years=3, checkpoint=folder, overwrite=True)
    assert steps(folder) == [0, 6]
    assert (folder / "README.md").read_text() == "mine"
    assert_same(resume(folder, years=12), uninterrupted())


def test_a_folder_in_use_cannot_be_resumed_but_can_be_copied_from(folder, tmp_path):
    with Locks() as other:
        other.take(folder)
        with pytest.raises(InputError, match="another run"):
            resume(folder, years=12)
        resume(folder, years=9, checkpoint=tmp_path / "second")
    shutil.rmtree(folder)
    assert_same(resume(tmp_path / "second", years=12), uninterrupted())


def test_records_wait_on_the_disk_between_checkpoints(tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "HELD_BYTES", 1)
    monkeypatch.setattr("osmose_jax.runtime.engine.stretches.HELD_BYTES", 1)
    run(small(), seed=5, checkpoint=tmp_path, checkpoint_every=100)
    assert len(list(tmp_path.glob("records-*"))) == 8
    assert_same(resume(tmp_path), uninterrupted())


@pytest.mark.parametrize("name", ["checkpoint-v1-unmerged", "checkpoint-v2", "checkpoint-v3"])
def test_stored_checkpoints_go_on(tmp_path, name):
    """The first was written under brackets, which hid it from Orbax. Never write them again."""
    folder = shutil.copytree(FIXTURES / name, tmp_path / "Project [2026] é#?%20*")
    stored, reference = read_checkpoint(folder), read_checkpoint(FIXTURES / "checkpoint-v2")
    assert stored.step == 14
    np.testing.assert_equal(stored.fields, reference.fields)
    np.testing.assert_equal(stored.open_record, reference.open_record)
    biomass = resume(folder, years=12)["biomass"].values
    np.testing.assert_allclose(biomass[0, 3], [1.1851776e08, 4.2684330e08], rtol=1e-6)
    assert biomass.shape == (3, 8, 2)
    assert (biomass[:, 4:].sum(axis=-1) > 0).all()
    assert steps(folder) == [14, 24]


@pytest.mark.parametrize(
    ("synced", "damaged"), [("_METADATA", "state/schools.age/0.0"), (MANIFEST, MANIFEST)]
)
def test_a_checkpoint_that_does_not_read_back_replaces_none(folder, monkeypatch, synced, damaged):
    def losing(file):
        file.flush()
        if file.name.endswith(synced):
            path = next(folder.glob(f"*.part/{damaged}"))
            path.write_bytes(path.read_bytes()[:-1] + b"?")

    monkeypatch.setattr(saving.files, "sync", losing)
    with pytest.raises(OSError, match=r"(schools\.age|json) does not read back"):
        resume(folder, years=12)
    assert steps(folder) == [12, 14, 16]


def test_no_checkpoint_is_saved_on_records_that_have_been_damaged(folder, monkeypatch):
    def damaging(writer):
        os.truncate(min(folder.glob("records-000018*")), 10)

    monkeypatch.setattr(saving.CheckpointWriter, "_prune", damaging)
    with pytest.raises(OSError, match=r"records-000018.* does not read back"):
        resume(folder, years=12)
    assert read_checkpoint(folder).step == 16


def test_a_newer_format_is_refused(folder):
    path = folder / "step-000016" / MANIFEST
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 4}))
    with pytest.raises(InputError, match=r"format version 4.*Upgrade"):
        resume(folder)


@pytest.mark.parametrize("name", ["missing", "."])
def test_a_folder_without_checkpoints_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="run --checkpoint"):
        resume(tmp_path / name)
    assert not any(tmp_path.iterdir())


def test_a_pickle_in_a_checkpoint_is_not_loaded(folder, tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.savez(folder / "step-000016/open-record.npz", biomass=np.array([Trap()], object))
    assert read_checkpoint(folder).step == 14
    assert not (tmp_path / "ran").exists()


def test_a_disk_that_fills_while_orbax_writes_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(orbax_states, "_require_room", lambda *_: None)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, limits[1]))
    try:
        with pytest.raises(OSError, match="too large") as caught:
            orbax_states.write_state(tmp_path / "state", {"step": np.ones(2**18)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG


def test_plain_orbax_restores_the_state_as_a_pytree(folder):
    import orbax.checkpoint as ocp

    with ocp.PyTreeCheckpointer() as checkpointer:
        tree = checkpointer.restore(folder / "step-000016/state")
    fields = read_checkpoint(folder).fields
    assert tree["step"].tolist() == [16] * 3
    assert tree["schools"]["abundance"].sum() > 0
    np.testing.assert_equal(named_fields(tree), fields)


@pytest.mark.parametrize(
    "name", ["Project [2026] é#?%20*", "a\\b", "gs:", "x.__lock", "a|{b}\n", "latin-\udce9"]
)
def test_any_field_is_stored_under_any_path(tmp_path, name):
    fields = {
        "habitat": np.zeros((2, 0), np.int32),
        "schools.mature": np.zeros((2, 3), bool),
        "schools.own.größe": np.array([[np.nan, -0.0, 1e-45]], np.float32),
    }
    (tmp_path / name).mkdir()
    index = orbax_states.write_state(tmp_path / name / "state", fields)
    found = orbax_states.read_state(tmp_path / name / "state", index)
    for field, values in fields.items():
        np.testing.assert_array_equal(found[field], values, strict=True)
    assert os.listdir(tmp_path) == [name]


def test_saving_leaves_the_callers_logging_and_event_loop_alone(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    with asyncio.Runner() as runner:
        loop = runner.get_loop()
        orbax_states.write_state(tmp_path / "state", {"step": np.ones(2)})
        assert asyncio.get_event_loop() is loop
    assert logging.getLogger().handlers == []
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("name", "last_stored", "next_record"),
    [
        ("checkpoint-v1-osmose4", [1692.8524, 14572.956], None),
        ("checkpoint-v2-osmose4", [616.1231, 15705.528], [142.73253, 17834.162]),
    ],
)
def test_stored_checkpoints_of_osmose_4_go_on(tmp_path, caplog, name, last_stored, next_record):
    """The figures are each release's own. The first had no lag of weight, which now begins."""
    biomass = resume(shutil.copytree(FIXTURES / name, tmp_path / "saved"), years=3)["biomass"]
    assert biomass.shape == (2, 12, 2)
    np.testing.assert_allclose(biomass[0, 7], last_stored, rtol=1e-6)
    assert (biomass[:, 8:, 1] > 10_000).all()  # cod is seeded with 200 t
    assert ("did not track new_weight" in caplog.text) == (next_record is None)
    if next_record is not None:
        np.testing.assert_allclose(biomass[0, 8], next_record, rtol=1e-3)


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: os.truncate(path, 100)])
@pytest.mark.parametrize("name", ["records-000003-000003.npz", "records-000009-000009.npz"])
def test_damaged_old_records_cost_only_the_results_up_to_them(folder, caplog, harm, name):
    whole, after = (folder / name).read_bytes(), int(name[-10:-4]) / 2
    harm(folder / name)
    expected = uninterrupted().sel(time=slice(after + 0.1, None))
    assert_same(resume(folder, years=12), expected)
    assert f"{name}. The state is whole, but the results begin after year {after}" in caplog.text
    assert "falling back" not in caplog.text
    branch = sweep(small(), {FISHING: [0]}, years=13, spin_up=folder).isel(point=0)
    assert_same(branch.sel(time=expected["time"]), expected)
    (folder / name).write_bytes(whole)
    assert_same(resume(folder), uninterrupted())


def test_a_damaged_model_has_a_spare_and_is_mended(folder):
    path = next(folder.glob("model-*"))
    whole = path.read_bytes()
    path.write_bytes(whole[:-1])
    shutil.rmtree(folder / "step-000016")
    resume(folder)
    assert path.read_bytes() == whole
    assert_same(resume(folder, years=12), uninterrupted())
