"""Files of real ocean models, as their makers wrote them."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from osmose_jax import InputError
from tests.building.ocean.support import density, make, model, regular, stored


@pytest.fixture
def data(reference_data):
    if not (reference_data / "data").is_dir():
        pytest.skip(f"no files of ocean models in {reference_data}")
    return reference_data / "data"


@pytest.fixture
def nemo():
    return Path(pytest.importorskip("iris_sample_data").path)


def test_cesm(data):
    file, config = data / "cesm-north-atlantic.nc", model(np.arange(54.5, 59), np.arange(0.5, 5))
    with pytest.raises(InputError, match="zooC: the file gives it no unit"):
        make(file, ["zooC=krill"], config)
    variables = ["spC=copepods", "diatC=copepods", "zooC=krill", "O2=oxygen"]
    made = make(file, variables, config, units={"zooC": "mmol/m^3"})
    with xr.open_dataset(file) as source:
        cell = source.sel(lat=56, lon=3)  # which holds the model's cell (1, 2)
        column = 50 * 12.011e-3 * 10 * cell[["spC", "diatC", "zooC"]].sum("z_t_150m")
        np.testing.assert_allclose(density(made)[:, 1, 2], column["spC"] + column["diatC"], 1e-5)
        np.testing.assert_allclose(density(made, "krill")[:, 1, 2], column["zooC"], 1e-5)
        np.testing.assert_allclose(stored(made, "oxygen")[:, 1, 2], cell["O2"][:, 0], 1e-5)


def test_glorys(data, caplog):
    file = data / "GLORYS_NA_2012.nc"
    with xr.open_dataset(file) as source:
        cell = source["thetao"].isel(latitude=7, longitude=3).load()
    config = model(*(float(cell[axis]) + np.r_[-0.1, 0.1] for axis in ("latitude", "longitude")))
    made = make(file, ["thetao=temperature"], config, depths=["surface", "bottom"])
    expected = cell.dropna("depth")[:, [0, -1]]
    np.testing.assert_allclose(stored(made, "temperature")[[0, -1], :, 0, 0], expected, 1e-5)
    assert "too far apart to show seasons" in caplog.text


def test_roms_as_the_source_and_as_the_model(data):
    file = data / "epac25km_grd.nc"
    with xr.open_dataset(file) as source:
        grid = source.load()
    lat, lon = grid["lat_rho"].values, grid["lon_rho"].values
    area = 1e-6 / (grid["pm"] * grid["pn"]).values  # km2, by ROMS itself
    wide = regular(lat=np.arange(0.0, 20), lon=np.arange(-140.0, -120))
    np.testing.assert_allclose(stored(make(wide, config=model(lat, lon)))[0], area, 0.005)

    patch = np.pad(np.random.default_rng(0).random((3, 2)), ((6, 6), (4, 4)))
    history = xr.Dataset({"zoo": (("eta_rho", "xi_rho"), patch, {"units": "g wet m-2"})})
    inner = model(lat.mean() + np.arange(-0.7, 0.8, 0.2), lon.mean() - 360 + np.r_[-0.7:0.8:0.2])
    tonnes = stored(make([history, file], config=inner))[0].sum()
    assert tonnes == pytest.approx((patch * area).sum(), rel=0.005)


@pytest.mark.parametrize("place", [(45, -30), (-30, 180), (74, 20), (-40, 73)], ids=str)
def test_nemo(nemo, place):
    files = sorted((nemo / "NEMO").glob("*.nc"))
    with xr.open_dataset(files[1], decode_times=False) as source:
        lat, lon, february = (source[name].values for name in ("nav_lat", "nav_lon", "tos"))
    at = np.unravel_index(
        np.hypot(lat - place[0], (lon - place[1] + 180) % 360 - 180).argmin(), lat.shape
    )
    config = model(lat[at] + np.r_[-0.01, 0.01], lon[at] + np.r_[-0.01, 0.01])
    with pytest.raises(InputError, match="2015-01 to 2015-03, which is no whole calendar year"):
        make(files, ["tos=temperature"], config)
    made = make(files, ["tos=temperature"], config, fill_gaps=True)
    np.testing.assert_allclose(stored(made, "temperature")[1], february[0][at], 1e-5)


def test_nemo_with_one_level_and_one_date(nemo):
    file = nemo / "orca2_votemper.nc"
    made = make(file, ["votemper=temperature"], model(lon=np.arange(-30.5, -26)))
    with xr.open_dataset(file, decode_times=False) as source:
        inside = (abs(source["nav_lat"] - 42) < 2) & (abs(source["nav_lon"] + 28.5) < 2.5)
        expected = float(source["votemper"].where(inside).mean())
    assert stored(made, "temperature").mean() == pytest.approx(expected, abs=0.5)
