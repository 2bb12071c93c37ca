"""`check` in Python gives what the command reports, as data."""

from osmose_jax.runtime.checking import check
from tests.config.v3.test_osmose3 import write_snapshot
from tests.tiny import write_tiny


def test_a_sound_model_is_summarised(tmp_path):
    write_snapshot(tmp_path / "first.nc.0")
    main = write_tiny(tmp_path, {"population.initialization.file": "first.nc"})
    report = check(main, {"simulation.time.nyear": 100_000})
    assert report.ok
    assert report.model.description.species == ("Anchovy", "Mackerel", "Hake")
    assert report.summary["Model"] == "OSMOSE 3.3.3"
    assert report.needs.records == 100_000
    assert "There is 1 for 2" in str(report.warnings[0])
    assert "Grid        4 rows by 5 columns, 16 sea cells\n" in str(report)


def test_bad_input_is_returned_and_not_raised(tmp_path):
    report = check(write_tiny(tmp_path, {"species.K.sp0": -1, "species.lInf.sp1": "x", "a.b": 1}))
    assert (report.ok, report.model) == (False, None)
    assert [error.key for error in report.errors] == ["species.K.sp0", "species.lInf.sp1"]
    assert [warning.key for warning in report.warnings] == ["a.b"]
    assert "no such file" in str(check(tmp_path / "absent.csv"))
    assert "no such key" in str(check("west-florida", {"a.b": 1}))
