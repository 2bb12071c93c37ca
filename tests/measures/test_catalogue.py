"""The declarations agree with each other and with the manual."""

import re
from pathlib import Path

from osmose_jax.measures import (
    MEASURES,
    catches,
    deaths,
    energy,
    feeding,
    fishmip,
    fleets,
    genetics,
    stocks,
)
from osmose_jax.measures.switches import SWITCHES
from osmose_jax.model.variables import GROUPINGS, Variable

DOCS = Path(__file__).parents[2] / "docs"
UNITS = {"": "1", "level": "1", "year": "years"}


def test_no_measure_is_declared_twice():
    subjects = (catches, deaths, energy, feeding, fishmip, fleets, genetics, stocks)
    assert sum(len(subject.MEASURES) for subject in subjects) == len(MEASURES)


def test_javas_switches_and_files_are_of_variables_that_exist():
    for name, measure in MEASURES.items():
        suffixes = {*measure.java.switches.values(), *measure.java.files} - {"by_class"}
        assert all(measure.allows(Variable.of(name, each).groupings) for each in suffixes), name
        assert {*measure.java.twins, *measure.java.split_files} <= measure.java.switches.keys()
    assert len({switch.lower() for switch in SWITCHES}) == len(SWITCHES)


def test_the_manual_lists_every_measure_and_grouping():
    pages = (page for page in DOCS.rglob("*.md") if page.name != "keys.md")
    rows = (row for page in pages for row in page.read_text("utf-8").splitlines() if row[:1] == "|")
    listed = {name for row in rows for name in re.findall(r"`(\w+)`", row)}
    assert {*MEASURES, *(f"_by_{name}" for name in GROUPINGS.keys() - {"market_class"})} <= listed


def test_the_manuals_units_and_records_are_those_declared():
    page, checked = next(DOCS.rglob("outputs.md")).read_text("utf-8"), 0
    for table in re.findall(r"\| Measure \| Unit \| Over a record .*\n.*\n((?:\|.*\n)+)", page):
        for row in table.splitlines():
            names, units, over = (cell.strip() for cell in row.split("|")[1:4])
            measures = [MEASURES[name] for name in re.findall(r"`(\w+)`", names)]
            stated = {UNITS.get(unit, unit) for unit in units.split(", ")}
            assert {each.units for each in measures} == stated, row
            overs = over.split(", ") if "," in over else [over] * len(measures)
            assert all(x in each.over.value for x, each in zip(overs, measures, strict=True)), row
            checked += len(measures)
    assert checked >= 30
