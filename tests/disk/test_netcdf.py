import os
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

from osmose_jax.disk import netcdf
from tests.tiny import write_tiny

DATASET = xr.Dataset({"biomass": ("species", [1.5, 2.5])}, {"species": ["Śledź", "Dorsz"]})


@pytest.fixture
def ascii_only(monkeypatch):
    """Stand in for the library on Windows, which cannot open other names."""

    def dataset(name, *arguments, **options):
        if not name.isascii():
            raise PermissionError(13, "Permission denied")
        return netCDF4.Dataset(name, *arguments, **options)

    monkeypatch.setattr(netcdf, "library", lambda: types.SimpleNamespace(Dataset=dataset))


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("name", ["Données/results.nc", "a\\b/results.nc", "plain/Śledź.nc"])
def test_any_name_is_written_and_read(tmp_path, monkeypatch, ascii_only, name, has_links):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    if not has_links:
        monkeypatch.setattr(os, "symlink", refuse)
    scratch, path = tmp_path / "scratch", tmp_path / name
    for folder in (scratch, path.parent):
        folder.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    netcdf.save_dataset(DATASET, path)
    xr.testing.assert_identical(netcdf.load_dataset(path), DATASET)
    assert [*path.parent.iterdir(), *scratch.iterdir()] == [path]


def test_a_dataset_from_a_file_can_be_copied_and_saved_by_xarray(tmp_path):
    netcdf.save_dataset(DATASET, tmp_path / "first.nc")
    with netcdf.open_dataset(tmp_path / "first.nc") as lazy:
        lazy.copy(deep=True).to_netcdf(tmp_path / "second.nc")
    with xr.open_dataset(tmp_path / "second.nc") as theirs:
        netcdf.save_dataset(theirs, tmp_path / "third.nc")
    np.testing.assert_array_equal(netcdf.load_dataset(tmp_path / "third.nc")["biomass"], [1.5, 2.5])


def test_xarray_waits_for_our_lock(tmp_path):
    """This fails if xarray renames its locks, which `netcdf` takes by a name that is not public."""
    netcdf.save_dataset(DATASET, tmp_path / "theirs.nc")
    assert len(netcdf._xarray_locks()) == 2
    with xr.open_dataset(tmp_path / "theirs.nc") as theirs, ThreadPoolExecutor(1) as other_thread:
        with netcdf.LOCK:
            reading = other_thread.submit(theirs["biomass"].to_numpy)
            assert not wait([reading], timeout=0.2).done
        assert reading.result().tolist() == [1.5, 2.5]


def test_a_file_that_fails_to_close_is_not_closed_again(tmp_path):
    """This fails if netCDF4 renames `_isopen`, the only way to say so."""

    class Full(netCDF4.Dataset):
        def close(self):
            raise RuntimeError("NetCDF: HDF error")

    new = netcdf.NewFile(tmp_path / "full.nc")
    file = new._file = Full("memory", "w", diskless=True)
    with pytest.raises(RuntimeError, match="HDF error"):
        new._close()
    assert not file.isopen()


def test_a_sweep_over_forcing_files_equals_the_single_runs(tmp_path):
    """In a process of its own, because the fault was a crash."""
    script = Path(__file__).parents[2] / "experiments/faults/forcing_sweep.py"
    command = [sys.executable, script, write_tiny(tmp_path), "--repeats=1"]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert finished.returncode == 0, finished.stdout + finished.stderr
