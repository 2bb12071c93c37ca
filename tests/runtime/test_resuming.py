"""Where a resumed run writes its results, once its checkpoints have been copied or moved."""

import json
import shutil

import pytest
import xarray as xr

from osmose_jax import resume, run
from osmose_jax.runtime.storage.checkpoints import MANIFEST, manifest_checksum
from tests.runtime.support import assert_same, contents, small, uninterrupted


@pytest.fixture
def first(tmp_path):
    folder = tmp_path / "first"
    run(small(), seed=5, years=8, checkpoint=folder / "saved", out=folder / "out").close()
    return folder


def assert_whole(out):
    assert_same(xr.load_dataset(out / "results.nc"), uninterrupted())


def test_a_checkpoint_in_its_place_writes_there_under_any_name(first, tmp_path):
    (tmp_path / "link").symlink_to(first / "saved")
    resume(tmp_path / "link", years=12, overwrite=True).close()
    assert_whole(first / "out")


@pytest.mark.parametrize("is_finished", [True, False])
def test_a_copy_writes_beside_itself(first, tmp_path, is_finished):
    if not is_finished:
        (first / "out/results.nc").unlink()
    copy, before = shutil.copytree(first / "saved", tmp_path / "second/saved"), contents(first)
    resume(copy, years=10, overwrite=True).close()
    resume(copy, years=12, overwrite=True).close()  # those results are now its own
    assert_whole(tmp_path / "second/out")
    assert contents(first) == before


@pytest.mark.parametrize("copied", [("first/saved", "first/copy"), ("first", "second")])
def test_a_copy_replaces_results_only_where_it_is_told_to(first, tmp_path, caplog, copied):
    copy = shutil.copytree(*(tmp_path / each for each in copied))
    saved = copy if copy.parent == first else copy / "saved"
    outs = sorted(tmp_path.glob("*/out"))
    before = list(map(contents, outs))
    assert_same(resume(saved, years=12, overwrite=True), uninterrupted())
    assert f"has moved from {first / 'saved'}, so no results are written" in caplog.text
    assert list(map(contents, outs)) == before
    resume(saved, out=outs[-1], overwrite=True).close()
    assert_whole(outs[-1])


def test_an_older_format_finishes_only_the_results_beside_it(first, tmp_path, caplog):
    path = first / "saved/step-000016" / MANIFEST
    manifest = json.loads(path.read_text())
    del manifest["checksum"], manifest["run"]["folder"]
    path.write_text(json.dumps(manifest | {"checksum": manifest_checksum(manifest)}))
    before = contents(first / "out")
    resume(first / "saved", overwrite=True)
    assert "does not say whether it has moved" in caplog.text
    assert contents(first / "out") == before
    (first / "out/results.nc").unlink()
    resume(shutil.copytree(first / "saved", tmp_path / "second/saved"))
    assert not (first / "out/results.nc").exists()
    resume(first / "saved", years=12).close()
    assert_whole(first / "out")
