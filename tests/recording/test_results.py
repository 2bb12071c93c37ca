from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

from osmose_jax.errors import InputError
from osmose_jax.recording import ResultsWriter, open_results, write_results

COORDS = {"replicate": np.arange(3), "time": np.arange(1, 5) / 12}


@pytest.fixture
def results():
    values = np.random.default_rng(0).random((3, 4, 2, 2, 3), np.float32)
    dims = ("replicate", "time", "species", "row", "column")
    return xr.Dataset(
        {"biomass": (dims[:3], values.sum((3, 4)), {"units": "t"}), "map": (dims, values)},
        COORDS | {"species": ["cod", "églefin"], "latitude": (dims[3:], np.ones((2, 3)))},
        {"seed": 7},
    )


def test_blocks_in_any_order_make_the_whole(tmp_path, results):
    with ResultsWriter(tmp_path / "new", COORDS, {"backend": "xla"}) as writer:
        writer.write(results.isel(replicate=[2, 0], time=slice(1, None)))
        writer.write(results.isel(time=[0]))
        assert not (tmp_path / "new/results.nc").exists()
        writer.write(results.isel(replicate=[1], time=slice(1, None)))
        writer.finish()
    with open_results(tmp_path / "new") as stored:
        expected = results.assign_attrs(backend="xla", format_version=1)
        xr.testing.assert_identical(stored, expected)
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["results.nc"]


def test_what_was_never_written_reads_as_nan(tmp_path, results):
    coords = COORDS | {"point": [0, 1], "failure": ("point", ["", "no such file"])}
    with ResultsWriter(tmp_path, coords, {}) as writer:
        writer.write(results.expand_dims(point=[0]))
        writer.finish()
    with open_results(tmp_path) as stored:
        assert stored["map"].isnull().all(results["map"].dims).values.tolist() == [False, True]
        assert stored["failure"].values[1] == "no such file"


def test_an_unfinished_file_leaves_earlier_results_alone(tmp_path, results):
    before = write_results(results, tmp_path).read_bytes()
    with pytest.raises(KeyboardInterrupt), ResultsWriter(tmp_path, COORDS, {}) as writer:
        writer.write(results * 2)
        raise KeyboardInterrupt
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_run_without_records_can_be_stored(tmp_path, results):
    write_results(results.isel(time=slice(0)), tmp_path)
    with open_results(tmp_path) as stored:
        assert stored["map"].shape == (3, 0, 2, 2, 3)


def test_version_1_still_opens():
    with open_results(Path(__file__).parent / "fixtures/results-1.nc") as stored:
        assert stored.attrs["format_version"] == 1
        assert stored["biomass"].dims == ("replicate", "time", "species")
        assert stored["biomass"].attrs["units"] == "t"
        assert stored["time"].values.tolist() == [1, 2]
        assert stored["biomass"].sel(species="sprat").values.tolist() == [[2, 4]]


def test_a_newer_format_is_refused(tmp_path, results):
    with netCDF4.Dataset(write_results(results, tmp_path), "a") as file:
        file.format_version = 2
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        open_results(tmp_path)


def test_other_files_are_refused_by_name(tmp_path, results):
    file = tmp_path / "results.nc"
    with pytest.raises(InputError, match=r"results\.nc: no such file"):
        open_results(tmp_path)
    whole = write_results(results, tmp_path).read_bytes()
    for content in (b"", b"Time,cod\n", whole[: len(whole) // 2]):
        file.write_bytes(content)
        with pytest.raises(InputError, match="not a NetCDF file, or damaged"):
            open_results(file)
    xr.Dataset({"mask": ("x", [1])}).to_netcdf(file)
    with pytest.raises(InputError, match="does not hold the results"):
        open_results(file)
