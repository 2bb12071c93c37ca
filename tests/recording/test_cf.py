"""results.nc follows CF, and opens as the dataset that was written."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from osmose_jax.analysis.stability import variability
from osmose_jax.model.dates import Dates
from osmose_jax.output import plots
from osmose_jax.output.report import write_report
from osmose_jax.recording import open_results, write_results
from osmose_jax.recording.cf import record_spans, with_dates
from osmose_jax.runtime.sweeps.windows import Window, summarise
from tests.recording.test_fishmip import AREAS, made_up, tiny


@pytest.fixture
def results(tmp_path):
    return with_dates(made_up(tiny(tmp_path, {"output.recordfrequency.ndt": 6})))


def test_a_twelfth_of_a_year_fills_a_month():
    found = Dates(1999).instants(np.array([0, 1 / 24, 13 / 12, 27 / 24, 2, 600]))
    expected = ["1999-01-01", "1999-01-16T12", "2000-02-01", "2000-02-15T12", "2001", "2599"]
    np.testing.assert_array_equal(found, np.array(expected, "datetime64[s]"))


def test_any_reader_finds_the_dates_the_bounds_and_the_areas(tmp_path, results):
    with xr.open_dataset(write_results(results, tmp_path)) as file:
        assert set(file.data_vars) == set(results.data_vars)
        assert file["time"].values[:2].tolist() == [0.5, 1]
        assert file["time_bounds"].values[:2].tolist() == [[0, 0.5], [0.5, 1]]
        assert str(file["date"].values[1])[:10] == "2015-10-01"
        assert [str(x)[:10] for x in file["date_bounds"].values[1]] == ["2015-07-01", "2016-01-01"]
        np.testing.assert_allclose(file["cell_area"], 1e6 * AREAS[::-1] * np.ones(5))
        assert file["latitude_bounds"].values[0, 0].tolist() == [40, 40, 41, 41]
        assert file["longitude_bounds"].values[0, 0].tolist() == [-5, -4, -4, -5]


def test_each_variable_names_its_coordinates_and_has_units_of_udunits(tmp_path, results):
    units = {"load": "parasites per fish", "flux": "mmol m-2 d-1", "rate": "per record"}
    own = {name: results["biomass"].assign_attrs(units=each) for name, each in units.items()}
    with netCDF4.Dataset(write_results(results.assign(own), tmp_path)) as file:
        maps = file["biomass_by_cell_by_step"]
        assert file.Conventions.startswith("CF-")
        assert set(maps.coordinates.split()) == {"species", "latitude", "longitude", "date"}
        assert maps.cell_measures == "area: cell_area"
        assert (file["yield"].cell_methods, file["yield"].coordinates) == (
            "time: sum",
            "species date",
        )
        assert [file[name].units for name in ("abundance", *own)] == ["1", "1", "mmol m-2 d-1", "1"]
        assert (file["time"].standard_name, file["species"].dtype) == ("time", "S1")
        assert file["species"][:].tolist() == ["Anchovy", "Mackerel", "Hake"]
        assert "_FillValue" not in file["time"].ncattrs()


def test_results_open_as_they_were_written_and_can_be_written_again(tmp_path, results):
    with open_results(write_results(results, tmp_path)) as stored:
        xr.testing.assert_identical(stored, results.assign_attrs(format_version=1))
        assert stored["abundance"].attrs["units"] == "fish"
        with open_results(write_results(stored, tmp_path / "again")) as again:
            xr.testing.assert_identical(again, stored)


def test_a_summary_spans_its_window(tmp_path, results):
    summary = summarise(results.drop_vars("date").expand_dims(point=[0]))
    with xr.open_dataset(write_results(summary.assign_attrs(window=[2, 4]), tmp_path)) as file:
        assert file["time_bounds"].values.tolist() == [[2, 4]]
        assert "cell_methods" not in file["yield"].attrs  # it is a mean of sums


def test_a_window_may_be_in_calendar_years(tmp_path):
    model = tiny(tmp_path)
    assert Window.of((2016, 2017)).steps(model) == Window.of((1, 3)).steps(model) == (12, 36)


def test_the_first_record_begins_when_recording_does():
    spans = record_spans(np.array([0, 2.0, 4]), {"record_years": 2, "recorded_from": 1})
    assert spans.tolist() == [[0, 0], [1, 2], [2, 4]]


def test_figures_and_the_report_show_calendar_years(tmp_path, results):
    assert plots.time_series(results).axes[0].get_xlim() == (2015.5, 2019)
    assert "date" not in variability(results).coords
    write_results(results, tmp_path)
    page = write_report(tmp_path).read_text("utf-8")
    assert "2017 to 2018" in page
    assert "the end of 2018" in page
