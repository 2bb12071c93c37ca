"""The age at first capture is a setting of the outputs only where they have life stages."""

import pytest

from osmose_jax import load
from osmose_jax.runtime.engine.settings import records_alike
from tests.tiny import write_tiny


@pytest.mark.parametrize("by_stage", [False, True])
def test_another_age_at_first_capture_changes_only_records_by_stage(tmp_path, by_stage):
    main = write_tiny(tmp_path, {"output.mortality.enabled": by_stage})
    young, old = (load(main, {"mortality.fishing.recruitment.age.sp2": age}) for age in (1, 2))
    assert records_alike(young, old) != by_stage
    assert old.recording.fished_age[2] == 24 * by_stage
