"""Warnings from what a forcing file says of its place, its units and its dates."""

import re

import numpy as np
import pytest
import xarray as xr

import osmose_jax
from osmose_jax.config.modern.labels import comparing
from tests.config.test_dates import alike
from tests.config.v4.small import STEPS, WATER, Folder
from tests.tiny import write_netcdf, write_tiny

LATITUDE, LONGITUDE = 40.5 + np.arange(4), -4.5 + np.arange(5)
START = "simulation.time.start"


def halves_of_months(first_year, years, calendar="360_day", **more):
    days = (np.arange(years * STEPS) + 0.5) * (360 if calendar == "360_day" else 365.25) / STEPS
    return "time", days, {"units": f"days since {first_year}-01-01", "calendar": calendar} | more


class Labelled(Folder):
    def __init__(self, path):
        super().__init__(path)
        write_netcdf(path / "grid.nc", {"mask": WATER * 1.0, "lat": LATITUDE, "lon": LONGITUDE})

    def plankton(self, name="copepods.nc", units="tons per cell", **coords):
        coords = {"lat": LATITUDE, "lon": LONGITUDE, "time": halves_of_months(1, 1)} | coords
        values = np.where(WATER, 1000.0, np.nan) * np.ones((len(coords["time"][1]), 1, 1))
        variable = ("time", "lat", "lon"), values, {"units": units}
        xr.Dataset({"copepods": variable}, coords).to_netcdf(self.path / name)
        return self

    def said(self, changes=None):
        return of_labels(self.load(changes))


def of_labels(model):
    found = map(str, model.description.warnings)
    return [each for each in found if "by position" in each or "units are" in each]


@pytest.fixture
def sea(tmp_path):
    return Labelled(tmp_path)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ({"units": "mol m-2"}, "units are 'mol m-2'"),
        ({"lat": LATITUDE[::-1]}, "upside down: its latitudes"),
        ({"lon": LONGITUDE[::-1]}, "mirrored: its longitudes"),
        ({"lon": LONGITUDE + 210}, "another place.*154.5 W to 150.5 W.*4.5 W to 0.5 W"),
        ({"lat": LATITUDE + 2}, "another place"),
        ({"time": halves_of_months(1980, 4)}, "begins in 1980, and simulation.time.start is 2000"),
        ({"time": ("time", np.arange(48), {"units": "months since 2000-1-1"})}, "It has 12, and"),
        ({"time": halves_of_months(1, 1, units="days since 1-7-1")}, "not begin in January.*July"),
    ],
)
def test_a_wrong_file_gets_one_warning_with_its_cause_and_is_read_all_the_same(sea, labels, cause):
    years = len(labels["time"][1]) // STEPS if "time" in labels else 1
    right = sea.plankton(time=halves_of_months(2000, years)).load({START: 2000})
    wrong = sea.plankton(**labels).load({START: 2000})
    (warning,) = of_labels(wrong)
    assert "species.file.sp300" in warning
    assert re.search(cause, warning)
    assert not of_labels(right)
    assert alike(wrong, right)


@pytest.mark.parametrize(
    "labels",
    [
        {"lon": LONGITUDE + 360},
        {"lat": LATITUDE - 0.5, "lon": LONGITUDE - 0.5},  # corners
        {"lat": np.linspace(39.5, 43.5, 4)},  # as in West Florida
        {"lat": np.arange(4) + 1, "lon": np.arange(5) + 1},
        {"time": halves_of_months(1980, 1)},  # one year repeats
        {"time": halves_of_months(2000, 4, "gregorian")},
        {"time": halves_of_months(1980, 4, climatology="climatology_bounds")},
        {"time": halves_of_months(2002, 2)},  # the spin-up loops over it once
        {"time": ("time", np.arange(24) + 1, {"units": "days since 1900-1-1"})},
        {"time": ("time", np.arange(24) * 15.0 + 15, {"units": "days since 0-1-1 0:0:0"})},
        {"time": halves_of_months(1, 1, units="days since 1990-13-45")},
        {"time": halves_of_months(1, 1, units=7)},
    ],
)
def test_a_sound_or_silent_file_gets_none(sea, labels):
    assert sea.plankton(**labels).said({START: 2000}) == []


def test_a_gap_between_joined_files_is_named(sea):
    for year in (2000, 2001, 2003):
        sea.plankton(f"year{year}.nc", time=halves_of_months(year, 1))
    assert sea.said({"species.file.sp300": "year200[01].nc"}) == []
    (warning,) = sea.said({"species.file.sp300": "year.*.nc"})
    assert "Record 47 is of December 2001, and the next of January 2003" in warning


@pytest.mark.parametrize(
    "units",
    ["mol m-3", "mmol/m^3", "mgC/m2", "g m**-2", "t/km2", "tons per km2", "t C", "g.m⁻²", "kg"],
)
def test_other_units_than_tonnes_are_known_unless_a_multiplier_converts_them(units):
    assert len(list(comparing.of_biomass_units(units, [0.8], "key"))) == 1
    assert not list(comparing.of_biomass_units(units, [0.001], "key"))


@pytest.mark.parametrize(
    "units", ["", "1", "t", "tons per cell", "t/cell", "t cell-1", "metric tons", "Tonnes per Cell"]
)
def test_tonnes_are_known(units):
    assert not list(comparing.of_biomass_units(units, [1], "key"))


def test_the_one_file_of_osmose_3_is_checked(tmp_path):
    main = write_tiny(tmp_path)
    latitude = ("ny", "nx"), LATITUDE[::-1, None] * np.ones(5)
    biomass = ("time", "ltl", "ny", "nx"), np.ones((12, 2, 4, 5)), {"units": "mmol N m-3"}
    xr.Dataset({"ltl_biomass": biomass, "latitude": latitude}).to_netcdf(tmp_path / "plankton.nc")
    place, units = of_labels(osmose_jax.load(main))
    assert "upside down" in place
    assert "mmol N m-3" in units


def test_temperature_and_oxygen_are_checked(tmp_path):
    presets = osmose_jax.config.loading.PRESETS
    assert not of_labels(osmose_jax.load("warming-bay"))
    with xr.open_dataset(presets / "warming-bay/sea.nc") as stored:
        moved = stored.load().assign(lon=stored["lon"] + 100)
    moved["oxygen"].attrs["units"] = "mol m-3"
    moved.to_netcdf(path := tmp_path / "moved.nc")
    place, units = of_labels(osmose_jax.load("warming-bay", {"oxygen.filename": path}))
    assert "another place" in place
    assert "species.oxygen.c2.sp# has others" in units
