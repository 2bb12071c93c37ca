"""Regridding against closed forms."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

from osmose_jax import InputError
from tests.building.ocean.support import (
    LAT,
    LON,
    RADIUS,
    WET,
    box_area,
    density,
    make,
    model,
    regular,
    stored,
)


def vectors(lat, lon):
    phi, lam = np.radians(np.broadcast_arrays(lat, lon))
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], -1)


def rotated(rows, columns, step, centre, angle=32):
    """Return the latitudes and longitudes of a grid that is turned about its centre."""
    y, x = ((np.arange(n) - (n - 1) / 2) * step for n in (rows, columns))
    turn = Rotation.from_euler("xyz", [angle, -centre[0], centre[1]], degrees=True)
    x, y, z = np.moveaxis(vectors(y[:, None], x) @ turn.as_matrix().T, -1, 0)
    return np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x))


def bloom(lat, lon, centre, width=0.6):
    """Return a bell of plankton (t/km2) and its mass, both exact on the sphere (Fisher 1953)."""
    kappa = np.radians(width) ** -2
    values = np.exp(kappa * (vectors(lat, lon) @ vectors(*centre) - 1))
    return values, 2 * np.pi * RADIUS**2 / kappa


def curvilinear(values, lat, lon, names=("nav_lat", "nav_lon")):
    dims = ("j", "i")
    fields = {"zoo": (dims, values, WET), names[0]: (dims, lat), names[1]: (dims, lon)}
    return xr.Dataset(fields)


def test_a_uniform_sea_gives_each_cell_its_area():
    areas = [box_area(0, 1, south, south + 1) for south in range(40, 44)]
    np.testing.assert_allclose(stored(make(regular(3.0)))[5].T, [3 * np.array(areas)] * 5, 1e-6)


@pytest.mark.parametrize("form", ["plain", "north first", "0 to 360", "sorted", "transposed"])
def test_one_source_cell_is_shared_by_area_whatever_the_order(form):
    source = regular(1.0 * np.outer(LAT == 42, LON == -1))  # 41.5-42.5 N, 1.5-0.5 W
    if form in ("0 to 360", "sorted"):
        source["lon"] = source["lon"] % 360
    source = {
        "north first": source.isel(lat=slice(None, None, -1)),
        "sorted": source.sortby("lon"),
        "transposed": source.transpose("lon", "lat"),
    }.get(form, source)
    expected = np.zeros((4, 5))
    expected[1, 3:], expected[2, 3:] = box_area(0, 0.5, 41.5, 42), box_area(0, 0.5, 42, 42.5)
    np.testing.assert_allclose(stored(make(source))[0], expected, rtol=1e-6, atol=1e-6)


def test_a_model_with_its_north_first_keeps_its_own_order():
    source = regular(LAT[:, None])
    found = density(make(source, config=model(lat=np.arange(43.5, 40, -1))))
    np.testing.assert_allclose(found[0, :, 0], [43.5, 42.5, 41.5, 40.5], atol=0.01)


def test_the_files_bounds_beat_its_centres():
    source = regular(np.array([1.0, 5.0]), lat=[30.0, 50.0], lon=[-9.0, 3.0])
    for name, edges in (("lat", [[20, 40], [40, 60]]), ("lon", [[-10, -4], [-4, 4]])):
        source[f"{name}_bnds"] = (name, "bnds"), edges
        source[name].attrs["bounds"] = f"{name}_bnds"
    np.testing.assert_allclose(density(make(source))[0, 0], [1, 5, 5, 5, 5], 1e-6)


@pytest.mark.parametrize("centre", [(42, -2), (-55, 180), (72, 0.3)], ids=str)
@pytest.mark.parametrize("source_grid", ["from -180", "from 0", "rotated", "corners"])
@pytest.mark.parametrize("model_grid", ["regular", "rotated"])
def test_a_bloom_keeps_its_mass_and_its_place(centre, source_grid, model_grid):
    if source_grid.startswith("from"):
        lat = centre[0] + np.arange(-7, 7, 0.4)
        lon = int(source_grid[5:]) + np.arange(0.25, 360, 0.5)
        values, mass = bloom(lat[:, None], lon, centre)
        source = regular(values, lat, lon)
    else:
        lat, lon = rotated(36, 36, 0.4, centre)
        values, mass = bloom(lat, lon, centre)
        source = curvilinear(values, lat, lon)
    if source_grid == "corners":
        for name, nodes in zip(("nav_lat", "nav_lon"), rotated(37, 37, 0.4, centre), strict=True):
            corners = [nodes[:-1, :-1], nodes[1:, 1:], nodes[1:, :-1], nodes[:-1, 1:]]
            source[f"{name}_corners"] = ("j", "i", "vertex"), np.stack(corners, -1)
            source[name].attrs["bounds"] = f"{name}_corners"
    if model_grid == "regular":
        across = np.arange(-3, 3.1, 0.5)
        lon = (centre[1] + across / np.cos(np.radians(centre[0])) + 180) % 360 - 180
        lon, lat = np.meshgrid(lon, centre[0] + across)
    else:
        lat, lon = rotated(13, 13, 0.5, centre, angle=-20)
    tonnes = stored(make(source, config=model(lat, lon, steps=1)))[0]
    assert tonnes.sum() == pytest.approx(mass, rel=1e-3)
    middle = np.tensordot(tonnes, vectors(lat, lon), 2)
    assert np.degrees(np.linalg.norm(middle / np.linalg.norm(middle) - vectors(*centre))) < 0.02


def test_the_whole_globe_keeps_its_mass():
    lat, lon = np.arange(-85.0, 90, 10), np.arange(3.0, 360, 10)
    values = np.random.default_rng(0).random((18, 36))
    mass = values.sum(axis=1) @ [box_area(0, 10, at - 5, at + 5) for at in lat]
    globe = model(np.arange(-75.0, 90, 30), np.arange(-165.0, 180, 30), steps=1)
    assert stored(make(regular(values, lat, lon), config=globe)).sum() == pytest.approx(mass)


def test_blocks_of_land_without_coordinates_do_no_harm():
    lat, lon = rotated(30, 30, 0.4, (42, -2))
    values, mass = bloom(lat, lon, (42, -2.5), width=0.4)
    lat[20:, 20:], lon[20:, 20:], values[20:, 20:] = -1, -1, np.nan
    assert stored(make(curvilinear(values, lat, lon)))[0].sum() == pytest.approx(mass, rel=1e-3)


def test_the_coast_is_filled_through_the_sea_and_counted():
    lat, lon = np.arange(38.5, 46), np.arange(-7.5, 3)
    values = np.where(lon < -4, 2.0, np.where(lon > -1, 9.0, np.nan))
    sea = np.ones((4, 5), bool)
    sea[:, 3] = False  # an isthmus, behind which lies the nearest water of column 2
    made = make(regular(values, lat, lon), config=model(sea=sea))
    np.testing.assert_allclose(density(made)[0], [[2, 2, 2, np.nan, 9]] * 4, 1e-6)
    assert "8 of 16 sea cells filled" in "".join(made.notes)
    assert f"{100 * 4 / 11:+.1f}% from filling" in "".join(made.notes)


def test_a_cell_that_is_partly_the_sources_land_takes_the_density_of_its_water():
    made = make(regular(np.where(LON < 0, 4.0, np.nan)))
    np.testing.assert_allclose(density(made), 4, 1e-6)
    assert "0 of 20 sea cells filled from the sea beside them, and 4 more" in "".join(made.notes)


def test_a_bay_that_the_source_lacks_takes_the_nearest_water():
    made = make(regular(np.where(LON > 0, LON, np.nan)))
    np.testing.assert_allclose(density(made), 1, 1e-6)


def test_a_grid_file_gives_places_and_land():
    lat, lon = rotated(30, 30, 0.4, (42, -2))
    grid = curvilinear(lat, lat, lon, ("lat_rho", "lon_rho")).drop_vars("zoo")
    grid["mask_rho"] = ("j", "i"), 1.0 * (lat < 43)
    source = xr.Dataset({"zoo": (("eta", "xi"), 7.0 * (lat < 43), WET)})
    np.testing.assert_allclose(density(make([source, grid])), 7, 1e-6)
    with pytest.raises(InputError, match=r"no latitude\. Name the model's grid file too"):
        make(source)


def test_zero_for_land_is_asked_about(caplog):
    source = regular(np.where(LON < -1, 4.0, 0.0))
    assert density(make(source)).min() == 0
    assert "--missing 0" in caplog.text
    np.testing.assert_allclose(density(make(source, missing=0)), 4, 1e-6)


def test_a_file_from_another_sea_is_refused_and_a_small_one_is_named(caplog):
    with pytest.raises(InputError, match=r"all of the model's 20 .* longitudes 151\.5 to 163\.5"):
        make(regular(lon=LON + 160))
    with pytest.raises(InputError, match="record 0 has no value"):
        make(regular(np.nan))
    make(regular(lon=LON[:7]))
    assert "4 sea cells lie outside its grid" in caplog.text
