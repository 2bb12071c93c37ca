import cftime
import numpy as np
import pytest

from osmose_jax import InputError
from tests.building.ocean.support import by_time, density, make, model, months, regular

CALENDARS = ["standard", "gregorian", "proleptic_gregorian", "julian", "noleap", "365_day",
             "all_leap", "366_day", "360_day"]  # fmt: skip
MONTH = np.arange(1.0, 13)


def series(sources, steps=12, **options):
    return density(make(sources, config=options.pop("config", model(steps=steps)), **options))[
        :, 0, 0
    ]


def by_year(first, last):
    """Each month holds its year."""
    return regular(by_time(np.arange(first, last + 1).repeat(12)), time=months(first, last))


@pytest.mark.parametrize("calendar", CALENDARS)
def test_days_and_months_fall_in_their_own_month(calendar):
    units = "hours since 1700-03-01 06:00:00"
    start, end = (cftime.datetime(year, 1, 1, 12, calendar=calendar) for year in (1900, 1902))
    hours = np.arange(*cftime.date2num([start, end], units, calendar), 24.0)
    month = [date.month for date in cftime.num2date(hours, units, calendar)]
    daily = regular(by_time(month), time=(hours, {"units": units, "calendar": calendar}))
    np.testing.assert_allclose(series(daily), np.tile(MONTH, 2), atol=1e-3)
    for day in (1, 16):
        monthly = regular(by_time(MONTH), time=months(2000, 2000, calendar, day))
        np.testing.assert_allclose(series(monthly, 24), MONTH.repeat(2), 1e-6)


def test_a_step_is_the_mean_of_the_months_that_it_covers():
    source = regular(by_time(MONTH), time=months(2000, 2000))
    np.testing.assert_allclose(series(source, 4), [2, 5, 8, 11], 1e-6)
    np.testing.assert_allclose(series(source, 5)[0], (1 + 2 + 0.4 * 3) / 2.4, 1e-6)
    assert series(source, 52).mean() == pytest.approx(6.5)


def test_bounds_place_records_that_are_stamped_at_their_end():
    edges = np.r_[months(2000, 2000, day=1)[0], months(2001, 2001, day=1)[0][0]]
    source = regular(by_time(MONTH), time=(edges[1:], months(1, 1)[1] | {"bounds": "edges"}))
    source["edges"] = ("time", "two"), np.c_[edges[:-1], edges[1:]]
    np.testing.assert_allclose(series(source), MONTH, 1e-6)


def test_isimips_count_of_months():
    time = np.arange(1188.0, 1200), {"units": "months since 1901-1-1", "calendar": "standard"}
    made = make(regular(by_time(MONTH), time=time))
    assert made.notes[-1] == "Time: 2000, in 12 records"
    np.testing.assert_allclose(density(made)[:, 0, 0], MONTH, 1e-6)


@pytest.mark.parametrize("form", ["month", "bounds", "year 0", "cycle", "no dates"])
def test_climatologies_repeat_beside_a_dated_variable(form):
    days = {"units": "days since 0000-01-01", "calendar": "360_day"}
    source = regular(by_time(MONTH), time=(30 * MONTH - 15, days))
    if form == "month":
        source = (
            source.assign_coords(time=MONTH).rename(time="month").roll(month=3, roll_coords=True)
        )
    elif form == "bounds":
        source["time"] = "time", 30 * MONTH - 15 + 360 * 2005, days | {"climatology": "edges"}
        source["edges"] = ("time", "two"), 30 * MONTH[:, None] + [360 * 1991 - 30, 360 * 2020]
    elif form == "cycle":
        source["time"].attrs |= {"units": "days since 2000-01-01", "cycle_length": 360}
    elif form == "no dates":
        source = source.drop_vars("time")
        with pytest.raises(InputError, match=r"12 records have no dates.*--climatology"):
            make(source)
        np.testing.assert_allclose(series(source, climatology=True), MONTH, 1e-6)
        return
    dated = by_year(1990, 1991).rename(zoo="other")
    found = series([source, dated], variables=["zoo=copepods", "other=krill"])
    np.testing.assert_allclose(found, np.tile(MONTH, 2), 1e-6)


def test_a_spin_up_then_a_history_then_a_scenario():
    scenario = by_year(2003, 2004)
    scenario["time"] = ("time", *months(2003, 2004, "360_day"))
    scenario["zoo"] = (scenario["zoo"] / 1000).assign_attrs(units="kg wet m-2")
    made = make([scenario, by_year(2000, 2002)], spin_up=3, spin_up_from="2000-2001")
    expected = [2001, 2000, 2001, 2000, 2001, 2002, 2003, 2004]
    np.testing.assert_allclose(density(made)[:, 0, 0], np.repeat(expected, 12), 1e-6)
    assert (made.keys["simulation.time.start"], made.keys["simulation.time.nyear"]) == ("1997", "8")


def test_the_years_that_are_taken(caplog):
    source = by_year(2000, 2005)
    assert series(source, 1, period=(2001, 2002)) == pytest.approx([2001, 2002])
    assert series(source, 1, period="2001-2002", climatology=True) == pytest.approx([2001.5])
    assert series(source.isel(time=slice(5, 40)), 1) == pytest.approx([2001, 2002])
    dated = model(steps=1, simulation_time_start=2003)
    assert series(source, config=dated) == pytest.approx([2003, 2004, 2005])
    assert not caplog.text
    series(source, config=dated, period="2000-2001")
    assert "the forcing starts in 2000, and the model in 2003" in caplog.text
    with pytest.raises(InputError, match="the files cover the whole years 2000-2005"):
        make(source, period="1999-2003")


def test_missing_dates_are_refused_or_filled_on_request(caplog):
    files = [by_year(2000, 2000), by_year(2002, 2002)]
    with pytest.raises(InputError, match="nothing covers 2001-01 to 2001-12"):
        make(files)
    assert series(files, 2, fill_gaps=True) == pytest.approx([2000] * 3 + [2002] * 3)
    assert "stands in for 12 months" in caplog.text
    with pytest.raises(InputError, match="nothing covers 2000-06 to 2000-06"):
        make(by_year(2000, 2000).drop_isel(time=5))
    with pytest.raises(InputError, match="2000-01 to 2000-03, which is no whole calendar year"):
        make(by_year(2000, 2000).isel(time=slice(3)))


def test_two_scenarios_at_once_are_refused():
    with pytest.raises(InputError, match="covers 2001-01 too"):
        make([by_year(2000, 2001), by_year(2001, 2002)])
