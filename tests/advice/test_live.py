"""A `LiveStudy` gives the numbers of `scenarios`, one replicate after another."""

import numpy as np
import pytest
import xarray as xr

import osmose_jax
from osmose_jax import InputError
from osmose_jax.advice import LiveStudy
from tests.advice.stock import FISHING, equilibrium

CHANGES = {"Half": {"harvest.multiplier.Cod": 0.5}, "Fast": {FISHING: 2, "species.K.sp0": 0.35}}


@pytest.mark.parametrize("start", ["own spin-up", "no spin-up", "checkpoint"])
def test_the_findings_are_those_of_scenarios_bit_for_bit(stock, tmp_path, start):
    settings = {"years": 40, "replicates": 5, "seed": 3, "window": 4}
    if start == "checkpoint":
        with LiveStudy(stock()) as alike:  # its outputs spare a compilation
            osmose_jax.run(alike.model, years=12, replicates=2, checkpoint=tmp_path)
        settings["spin_up"] = tmp_path
    else:
        settings["spin_up_years"] = 15 * (start == "own spin-up")
    with LiveStudy(stock(), **settings) as study:
        branches = {name: study.branch(changes).start() for name, changes in CHANGES.items()}
        assert all(each.wait() for each in (study.baseline, *branches.values()))
        live = study.compare(branches)
    xr.testing.assert_equal(live, osmose_jax.scenarios(stock(), CHANGES, **settings))
    catch = live["yield"].sel(scenario="Half")[:, -1]
    np.testing.assert_allclose(catch, equilibrium(0.25)[0], rtol=1e-3)


def test_by_default_scenarios_run_for_30_years_from_half_way(stock, no_runs):
    with LiveStudy(stock()) as study:
        assert (study.start, study.end, study.window) == (20, 50, 10)
        assert study.compare({"Half": study.branch(CHANGES["Half"])}) is None


def test_a_cancelled_branch_stops_and_keeps_the_replicates_that_it_finished(stock):
    with LiveStudy(stock(), spin_up_years=0, replicates=100_000) as study:
        branch = study.branch(CHANGES["Half"]).start()
        assert branch.wait(2)
        branch.cancel()
        assert not branch.wait()
        assert 0 < branch.progress < 0.5
        assert branch.results(2)["yield"].shape == (2, 30, 1)
    assert not study.baseline.wait()  # closing the study has ended it


def test_bad_values_are_refused_by_key_and_a_failed_run_says_why(stock):
    with LiveStudy(stock(), spin_up_years=0) as study:
        with pytest.raises(InputError) as caught:
            study.branch({FISHING: -1})
        (problem,) = caught.value.problems
        assert (problem.key, problem.message[:18]) == (FISHING, "-1 is out of range")
        with pytest.raises(InputError, match="0 replicates have finished"):
            study.branch({}).results()
        with pytest.raises(InputError, match="5 does not divide"):
            study.close_up(study.baseline, ["biomass_by_cell"], per_year=5)
