"""Files of values that change in time."""

import pytest

from osmose_jax import load
from tests.config.comparing import assert_same_model
from tests.tiny import write_rows, write_tiny


@pytest.mark.parametrize("time", ["Time (step)", "month"])
def test_values_that_stand_before_the_time_are_found(tmp_path, time):
    main_file = write_tiny(tmp_path)
    usual = load(main_file)
    rows = ((0.25 * (step < 4), step) for step in range(12))
    write_rows(tmp_path / "spawning.csv", [("Share", time), *rows])
    swapped = load(main_file)
    assert_same_model(swapped, usual)
    assert any("Java would read column 2" in each.remedy for each in swapped.description.warnings)
