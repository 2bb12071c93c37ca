"""`simulation.time.start`, and calendar years in the keys that name a year of the run."""

import jax
import numpy as np
import pytest

import osmose_jax
from osmose_jax.model.dates import Dates
from tests.config.v4.small import Folder, warnings
from tests.tiny import write_tiny

START = "simulation.time.start"
DATED = {START: 2000}


def area(first, last, file="sea.csv"):
    return {"mpa.file.mpa0": file, "mpa.start.year.mpa0": first, "mpa.end.year.mpa0": last}


def alike(first, second):
    (leaves, tree), (others, other) = (
        jax.tree.flatten(model.without_description()) for model in (first, second)
    )
    return tree == other and all(
        np.array_equal(a, b, equal_nan=True) for a, b in zip(leaves, others, strict=True)
    )


@pytest.fixture
def small(tmp_path):
    folder = Folder(tmp_path)
    folder.map("west.csv", [1] * 5 + [0] * 11)
    return folder


def test_labels_give_dates_or_else_counts():
    dated, plain = Dates(2000, 50), Dates(None, 50)
    assert [dated.year(3), plain.year(3), plain.year(3, 1)] == ["2003", "year 3", "year 4"]
    assert dated.moment(2.5) == "year 2.5 (July 2002)"
    assert dated.moment(3) == "year 3 (the end of 2002)"
    assert dated.month(7 / 12 + 11) == "August 2011"
    assert dated.period(20, 30) == "2020 to 2029"
    assert dated.period(20, 21) == "2020"
    assert dated.period(0.25, 1.5) == "April 2000 to June 2001"
    assert [plain.moment(2.5), plain.period(20, 30)] == ["year 2.5", "years 20 to 30"]
    assert Dates.of_results(dated.attrs).calendar(2.5) == 2002.5
    assert Dates.of_results(plain.attrs).calendar(2.5) == 2.5


@pytest.mark.parametrize(
    ("dates", "number", "year"),
    [
        (Dates(2000, 50), 2030, 30),
        (Dates(2000, 50), 1990, -10),
        (Dates(2000, 50), 30, 30),
        (Dates(2000, 50), 1000, 1000),  # "never"
        (Dates(2000, 3000), 2030, 2030),  # the run reaches it
        (Dates(1, 50), 30, 30),
        (Dates(None, 50), 2030, 2030),
    ],
)
def test_a_count_keeps_its_meaning(dates, number, year):
    assert dates.year_of_run(number) == year


def test_the_start_changes_no_parameter_and_is_not_warned_of(small):
    dated, plain = small.load(DATED), small.load()
    assert dated.dates == Dates(2000, 4)
    assert alike(dated, plain)
    assert warnings(dated) == warnings(plain)
    assert osmose_jax.load("shin-cury-2001", DATED).dates.start == 2000


@pytest.mark.parametrize("value", ["2000.5", "2000-01-01", "-3", "12000"])
def test_a_files_odd_start_gives_a_warning_and_no_dates(small, value):
    model = small.load({START: value})
    assert model.dates.start is None
    assert "the run has no dates" in warnings(model)


def test_a_start_of_0_is_none_and_a_word_on_the_command_line_is_refused(small):
    assert small.load({START: 0}).dates.start is None
    assert "'soon' is no whole year" in small.refusal(overrides={START: "soon"})


RULE = {"harvest.rule.sp0": "constant-f", "harvest.f.sp0": 0.1}
REGIMES = {"fisheries.rate.base.fsh1": "0.2;0.4"}
BINDING = {"simulation.protected.areas.fisheries": "true"}


@pytest.mark.parametrize(
    ("fixed", "counts", "calendar"),
    [
        (RULE, {"harvest.start.year": 2}, {"harvest.start.year": 2002}),
        (RULE, {"harvest.start.year": 0}, {"harvest.start.year": 1990}),
        ({}, {"output.start.year": 1}, {"output.start.year": 2001}),
        (BINDING, area(1, 2, "west.csv"), area(2001, 2002, "west.csv")),
        (BINDING, area(0, 2, "west.csv"), area(1990, 2002, "west.csv")),
        (BINDING, area(1, 999, "west.csv"), area(2001, 9999, "west.csv")),
        (REGIMES, {"fisheries.rate.base.shift.fsh1": 2}, {"fisheries.rate.base.shift.fsh1": 2002}),
        ({}, {"fisheries.movement.years.map1": "1;3"},
         {"fisheries.movement.years.map1": "2001;2003"}),
        ({}, {"fisheries.movement.initialYear.map1": 1, "fisheries.movement.lastYear.map1": 2},
         {"fisheries.movement.initialYear.map1": 2001, "fisheries.movement.lastYear.map1": 2002}),
    ],
)  # fmt: skip
def test_a_calendar_year_gives_the_model_that_its_count_gives(small, fixed, counts, calendar):
    dated = small.load(DATED | fixed | calendar)
    assert alike(dated, small.load(fixed | counts))
    assert alike(dated, small.load(DATED | fixed | counts))
    assert not alike(dated, small.load(fixed | calendar))


def test_protected_areas_of_osmose_3_take_calendar_years(tmp_path):
    def load(keys):
        return osmose_jax.load(write_tiny(tmp_path, keys))

    nursery = "maps/nursery.csv"
    assert alike(load(DATED | area(2001, 2002, nursery)), load(area(1, 2, nursery)))


def test_a_large_last_year_after_a_count_still_means_to_the_end(small):
    keys = BINDING | area(1, 2001, "west.csv")
    dated = small.load(DATED | keys)
    assert alike(dated, small.load(keys))
    assert "the first year is a count, so this is one too" in warnings(dated)
    assert "count" not in warnings(small.load(DATED | BINDING | area(1, 9999, "west.csv")))


def test_a_calendar_year_without_a_start_is_warned_of(small):
    found = warnings(small.load(RULE | {"harvest.start.year": 2002}))
    assert "looks like a calendar year" in found
    assert START in found


def test_another_start_moves_the_years(small):
    model = small.load(DATED | RULE | {"harvest.start.year": 2002})
    moved = osmose_jax.config.with_overrides(model, {START: 2001})
    assert (model.harvest.rules.start, moved.harvest.rules.start) == (48, 24)
    assert moved.dates.start == 2001
