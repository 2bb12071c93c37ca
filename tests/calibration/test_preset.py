"""The preset west-florida. experiments/papers/gruss/check.py runs the full ensemble."""

import numpy as np
import pandas as pd
import pytest

from osmose_jax import load, run
from osmose_jax.calibration.inputs import CalibrationInputs
from osmose_jax.config.loading import PRESETS
from osmose_jax.config.lookup.reader import Reader

INPUTS = PRESETS / "west-florida/calibration"


@pytest.fixture(scope="module")
def preset():
    return load(
        "west-florida", {"output.TL.enabled": False, "output.diet.composition.enabled": False}
    )


def test_it_loads_without_warnings_and_can_be_calibrated_again(preset):
    assert load("west-florida").description.warnings == ()
    files = INPUTS / "parameters.csv", INPUTS / "targets.csv"
    study = CalibrationInputs.read(preset, *files, None, None, 0.1, "outputs")
    assert (len(study.space.parameters), len(study.objective.targets)) == (21, 12)


def test_its_life_histories_are_those_of_the_java_configuration(preset, west_florida):
    """Both come from the paper's Table 3, which is rounded."""
    ours, java = (Reader(m.description.configuration) for m in (preset, load(west_florida)))
    for stem in ("lInf", "K", "lifespan", "maturity.size", "relativefecundity", "sexratio"):
        key = f"species.{stem}.sp#"
        assert ours.each(key, range(12)) == pytest.approx(java.each(key, range(12)), rel=0.04), key


def test_all_groups_persist_and_ten_meet_table_10(preset):
    table = pd.read_csv(INPUTS / "targets.csv", comment="#")
    biomass = run(preset, replicates=2)["biomass"].values
    assert biomass.shape == (2, 134, 12)
    assert (biomass[:, 20:] > 0.001 * table["value"].to_numpy()).all()
    means = biomass[:, 114:].mean(axis=(0, 1))
    assert np.sum((means > table["min"]) & (means < table["max"])) >= 10
