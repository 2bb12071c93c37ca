"""Errors and warnings: each names its place and its cause, and all come at once."""

import re

import numpy as np
import pytest

from osmose_jax import InputError, load
from osmose_jax.config.lookup.audit import grouped
from tests import tiny
from tests.config.comparing import warnings_of
from tests.tiny import SEA, write_classes, write_plankton, write_rows, write_series, write_tiny

FIELD = np.ones((12, 1, 4, 5)) * SEA[::-1]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The files that the cases below point at."""
    folder = tmp_path_factory.mktemp("problems")
    write_rows(folder / "zeros.csv", np.zeros((4, 5)))
    write_rows(folder / "ones.csv", np.ones((4, 5)))
    write_rows(folder / "turned.csv", SEA[::-1] * 1)
    write_rows(folder / "counts.csv", SEA * np.arange(5))
    write_rows(folder / "narrow.csv", np.ones((4, 4)))
    write_rows(folder / "all land.csv", np.full((4, 5), -99))
    write_rows(folder / "swapped.csv", [("Value", "Time"), *((0.1, step) for step in range(12))])
    write_rows(folder / "shuffled.csv", [("", "Hake", "Mackerel", "Anchovy"), *[("", 1, 1, 1)] * 5])
    write_series(folder / "short.csv", [0.1] * 11)
    write_series(folder / "negative.csv", [0.1] * 11 + [-1])
    write_series(folder / "two years.csv", [0.5] * 24)
    write_classes(folder / "unsorted.csv", [2, 1], [1, 1])
    write_classes(folder / "ages.csv", [0, 5], [1, 2])
    write_plankton(folder / "nan.nc", np.where(np.arange(5) == 1, np.nan, FIELD))
    write_plankton(folder / "nan turned.nc", np.where(SEA, FIELD * 0 + 1, np.nan))
    write_plankton(folder / "turned.nc", FIELD[:, :, ::-1])
    write_plankton(folder / "small.nc", FIELD[:, :, :3])
    whole = write_plankton(folder / "whole.nc", FIELD).read_bytes()
    (folder / "cut.nc").write_bytes(whole[:800])
    whole = write_plankton(folder / "whole.nc", FIELD, "NETCDF4").read_bytes()
    (folder / "cut4.nc").write_bytes(whole[:-100])
    return folder


ERRORS = [
    ("species.K.sp1", None, r"tiny.csv: species.K.sp1: this key is required"),
    ("species.K.sp1", "fast", r"tiny.csv, line \d+: species.K.sp1: 'fast' is not a number"),
    ("species.K.sp1", "NaN", "must be a finite number"),
    ("species.t0.sp1", 1, "lengths that are not positive"),
    ("species.lifespan.sp1", 0.01, "shorter than a step"),
    ("species.name.sp1", "hake", "used twice"),
    ("species.name.sp1", "=cmd()", "cannot be a name"),
    ("species.name.sp1", "../../x", "cannot be a name"),
    ("plankton.name.plk0", "@sum", "cannot be a name"),
    ("mortality.fishing.rate.sp0", -0.1, "-0.1 is out of range.*at least 0"),
    ("mortality.fishing.rate.sp0", None, "mortality.fishing.rate.sp0: this key is required"),
    ("movement.distribution.method.sp0", "mapps", "did you mean maps"),
    ("predation.efficiency.critical.sp0", 0.99999999999, "below 1"),
    ("predation.predPrey.sizeRatio.min.sp2", 100, "each stage needs a ratio"),
    ("predation.accessibility.stage.threshold.sp0", 1, "too small.*6 prey"),
    ("simulation.time.nyear", 2.5, "whole number"),
    ("simulation.nspecies", 10**6, "at most 500"),
    ("simulation.nschool", 10**6, "at most 100000"),
    ("simulation.restart.file", "plankton.nc", "species: the file has no such variable"),
    ("osmose.version", "latest", "not a version"),
    ("grid.nlon", 6, r"grid.mask.file: .*mask.csv, line 1, has 5 columns.* 4 rows and 6 columns"),
    ("grid.nlat", 5, "has 4 rows"),
    ("grid.nlat", 10**6, "above the limit"),
    ("grid.mask.file", "all land.csv", "no sea cell"),
    ("grid.mask.file", "maps", "not a file"),
    ("movement.file.map2", "absent.csv", r"line \d+: movement.file.map2: .* does not exist"),
    ("movement.file.map2", "zeros.csv", "no positive value"),
    ("movement.file.map2", "ones.csv", "weight on 4 land cells, first at row 1, column 4"),
    ("movement.file.map2", "turned.csv", "land cells.*upside down"),
    ("movement.file.map2", "narrow.csv", "has 4 columns"),
    ("movement.species.map2", "Cod", "no species is named 'Cod'"),
    ("movement.age.min.map3", 2, "Hake has no map for ages 1 to 2"),
    ("movement.season.map0", "0;1;2;3;4;5;6;7;8;9", "Anchovy has no map.*steps 10, 11 of year 0"),
    ("movement.season.map0", "1;12", "step 12 is not in the year"),
    ("movement.year.max.map0", 3, "of year 3"),
    ("reproduction.season.file.sp0", "short.csv", "11 steps.*not a multiple of the 12"),
    ("reproduction.season.file.sp0", "negative.csv", "negative.csv, line 13: .*-1 is out of range"),
    ("mortality.natural.rate.byDt.bySize.file.sp0", "unsorted.csv", "line 1: .*must ascend"),
    ("flux.incoming.byDt.byAge.file.sp0", "ages.csv", "older than the lifespan"),
    ("plankton.size.max.plk0", 0.002, "above the smallest size"),
    ("ltl.netcdf.file", "nan.nc", "NaN.* in 4 sea cells"),
    ("ltl.netcdf.file", "nan turned.nc", "NaN.*upside down"),
    ("ltl.netcdf.file", "small.nc", r"shape \(12, 1, 3, 5\).*\(12, 1, 4, 5\)"),
    ("ltl.netcdf.file", "cut.nc", "NaN"),
    ("ltl.netcdf.file", "cut4.nc", "damaged or cut short"),
    ("ltl.netcdf.file", "ones.csv", "not a NetCDF file"),
    ("ltl.nstep", 24, "model needs"),
    ("ltl.java.classname", "fr.ird.osmose.ltl.LTLForcingBFM", "BFM is not supported.*spatial.ltl"),
]


@pytest.mark.parametrize(("key", "value", "expected"), ERRORS)
def test_one_fault_gives_one_error(folder, key, value, expected):
    with pytest.raises(InputError, match=expected) as caught:
        load(write_tiny(folder, {key: value}))
    assert len(caught.value.problems) == 1


def test_all_problems_are_reported_at_once(folder):
    faults = {
        "species.K.sp0": None,
        "species.K.sp1": "x",
        "species.sexratio.sp0": 2,
        "movement.file.map2": "absent.csv",
        "movement.file.map0": "zeros.csv",
        "movement.age.max.map3": 3,
        "ltl.netcdf.file": "nan.nc",
        "plankton.TL.plk1": None,
        "mortality.natural.rate.sp2": -1,
        "mortality.fishing.season.distrib.file.sp1": "short.csv",
        "output.recordfrequency.ndt": 0,
    }
    with pytest.raises(InputError) as caught:
        load(write_tiny(folder, faults))
    faults["movement.distribution.method.sp2"] = faults.pop("movement.age.max.map3")
    assert sorted(problem.key for problem in caught.value.problems) == sorted(faults)


def test_a_data_file_given_as_the_main_file_is_one_error(folder):
    with pytest.raises(InputError, match=r"^\S+ones.csv: the file has no OSMOSE key"):
        load(folder / "ones.csv")


def test_a_patch_larger_than_any_connected_water_is_refused(tmp_path):
    changes = {f"movement.distribution.method.sp{index}": "random" for index in range(3)}
    main = write_tiny(tmp_path, changes | {"movement.distribution.ncell.sp0": 9})
    write_rows(tmp_path / "mask.csv", np.where(SEA & (np.arange(5) != 2), 0, -99))
    with pytest.raises(InputError, match="only 8 cells"):
        load(main)


WARNINGS = [
    ({"species.linfinity.sp1": 3}, "unknown key, ignored. The nearest key is species.lInf.sp1"),
    ({"simulation.onestep": "yes"}, "is read as false"),
    ({"mortality.natural.rate.byDt.file.sp0": "short.csv"}, "Java ignores this key.*bytDt"),
    ({"plankton.conversion2tons.plk0": 0}, "LTLFastForcing ignores"),
    ({"plankton.multiplier.plk1": 2}, "uniform group ignores its multiplier"),
    ({"simulation.nschool.sp1": 9}, "some species do not have it"),
    ({"SPECIES.K.SP0": 9}, "set twice, to different values"),
    ({"predation.predPrey.sizeRatio.max.sp0": 900}, "swapped: the stage finds no prey"),
    ({"predation.predPrey.sizeRatio.max.sp0": "5;4"}, "beyond the last stage"),
    ({"predation.accessibility.file": None}, "0.8 is used"),
    ({"reproduction.season.file.sp0": 1}, "does not sum to 1.*12 a year"),
    ({"reproduction.season.file": "short.csv"}, "from version 3.2 on"),
    ({"plankton.accessibility2fish.file.plk0": "two years.csv"}, "loops"),
    ({"mortality.fishing.season.distrib.file.sp0": "two years.csv"}, "only the first year"),
    ({"mortality.fishing.rate.byDt.byAge.file.sp0": "ages.csv"}, "last age class is not used"),
    ({"ltl.netcdf.file": "turned.nc"}, "better upside down"),
    ({"ltl.nstep": 5}, "out of step with the year"),
    ({"reproduction.season.file.sp0": "swapped.csv"}, "header names the time"),
    ({"predation.accessibility.file": "shuffled.csv"}, "'Hake' stands in the place of Anchovy"),
    ({"ltl.nstep": 1}, "never used"),
    ({"movement.file.map2": "counts.csv"}, "presence only"),
    ({"movement.file.map9": "counts.csv"}, "has no species"),
    (
        tiny.map_keys(4, "Hake", 0, 1, "maps/everywhere.csv") | {"movement.year.min.map4": 1},
        "placed afresh",
    ),
    (
        {"mpa.file.mpa0": "counts.csv", "mpa.start.year.mpa0": 2, "mpa.end.year.mpa0": 1},
        "protects nothing",
    ),
]


@pytest.mark.parametrize(("changes", "expected"), WARNINGS)
def test_warnings(folder, changes, expected):
    assert re.search(expected, warnings_of(load(write_tiny(folder, changes))))


def test_harmless_settings_do_not_warn(folder):
    changes = {"plankton.conversion2tons.plk0": "1.0", "SPECIES.K.SP0": 1.4, "old.key": "null"}
    assert not load(write_tiny(folder, changes | {"simulation.ncpu": 8})).description.warnings


def test_warnings_of_one_kind_share_a_line(folder):
    changes = {f"species.colour.sp{index}": "red" for index in range(9)}
    (line,) = grouped(load(write_tiny(folder, changes)).description.warnings)
    assert line.endswith("Likewise sp1, sp2, sp3, sp4, sp5 and 3 more.")


@pytest.mark.parametrize(
    ("version", "key"), [("3.3.3", "movement.file.map0"), ("3.2", "movement.map0.file")]
)
@pytest.mark.parametrize("name", ["empty.csv", "map"])
def test_an_error_in_a_map_names_its_file_in_any_spelling_of_the_key(tmp_path, version, key, name):
    write_rows(tmp_path / name, np.zeros((4, 5)))
    changes = {"osmose.version": version, "movement.file.map0": None} | {key: name}
    with pytest.raises(InputError, match=rf"line \d+: {key}: {name}: the map has no positive"):
        load(write_tiny(tmp_path, changes))


def test_a_long_list_of_problems_says_how_many_are_left_out(tmp_path):
    (tmp_path / "prose.csv").write_text("".join(f"line number {n}\n" for n in range(45)))
    with pytest.raises(InputError) as caught:
        load(tmp_path / "prose.csv")
    first, *shown, last = str(caught.value).splitlines()
    assert (first, len(shown), len(caught.value.problems)) == ("45 problems:", 20, 45)
    assert last.startswith("and 25 more.")
