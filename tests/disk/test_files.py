import errno
import os
from pathlib import Path

import pytest

import osmose_jax
from osmose_jax import InputError
from osmose_jax.disk import atomic_file, files, prove_writable
from osmose_jax.runtime import ensemble
from tests.runtime.support import FISHING, assert_same, small, uninterrupted


def refusing(name, rename, times=100):
    """Stand in for Windows, while another program has the file of that name open."""
    refusals = iter(range(times))

    def renamed(source, target):
        if Path(target).name == name and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(source, target)

    return renamed


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(files, "RETRY_SECONDS", (0, 0))


def test_a_write_that_fails_leaves_the_earlier_file(tmp_path):
    def fill():
        with atomic_file(path) as file:
            file.write(b"new")
            raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "table.csv").write_bytes(b"old")
    with pytest.raises(OSError, match=r"cannot write .*table\.csv: No space.*free some space"):
        fill()
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "replace", refusing("table.csv", Path.replace, times=2))
    with atomic_file(tmp_path / "table.csv") as file:
        file.write(b"new")
    assert (tmp_path / "table.csv").read_bytes() == b"new"


def test_finished_results_are_kept_when_their_name_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "replace", refusing("results.nc", Path.replace))
    for kept in ("results.new-1.nc", "results.new-2.nc"):
        with pytest.raises(OSError, match=rf"kept as .*{kept}\. Close what has results\.nc open"):
            osmose_jax.run(small(), seed=5, out=tmp_path)
    for kept in ("results.new-1.nc", "results.new-2.nc"):
        with osmose_jax.open_results(tmp_path / kept) as results:
            assert_same(results, uninterrupted())


@pytest.mark.parametrize(
    "start",
    [
        lambda **where: osmose_jax.run(small(), **where),
        lambda **where: osmose_jax.sweep(small(), {FISHING: [0, 1]}, **where),
    ],
)
def test_the_output_is_proven_before_anything_is_simulated(tmp_path, monkeypatch, start):
    monkeypatch.setattr(ensemble.Engine, "start", None)
    (tmp_path / "file").touch()
    for where in ("out", "checkpoint"):
        with pytest.raises(InputError, match="cannot write to this folder"):
            start(**{where: tmp_path / "file/results"})
    (tmp_path / "results.nc").touch()
    monkeypatch.setattr(os, "rename", refusing("results.nc", os.rename))
    with pytest.raises(InputError, match=r"results\.nc.*cannot be replaced.*Close it"):
        start(out=tmp_path, overwrite=True)


def test_a_folder_in_the_place_of_a_file_is_named(tmp_path):
    (tmp_path / "results.nc").mkdir()
    with pytest.raises(InputError, match=r"results\.nc.*this is a folder"):
        prove_writable(tmp_path, "results.nc")
