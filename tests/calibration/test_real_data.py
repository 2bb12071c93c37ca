"""Indices, months, calendar years, gaps and held-out years, scored on made-up outputs."""

import csv
import json
from math import log, sqrt

import numpy as np
import pandas as pd
import pytest

from osmose_jax import InputError
from osmose_jax.calibration import fit_tables, skill
from osmose_jax.calibration.hold_out import without_last_years
from osmose_jax.calibration.objective import Objective
from osmose_jax.calibration.target_files import read_targets
from osmose_jax.calibration.targets import Context
from osmose_jax.config import with_overrides
from osmose_jax.output.report import write_report
from tests.calibration.test_targets import objective_of, sample
from tests.output.pages import Report

HEADER = "variable,species,value,cv,year,month,survey,type"
BIOMASS = np.array([100.0, 200, 400, 100, 200, 400, 100, 200, 400])


@pytest.fixture(scope="module")
def dated(model):
    return with_overrides(model, {"simulation.time.start": 2001})


def held_out(model, path, years):
    context = Context.of(model, 0, None)
    targets = without_last_years(read_targets(path, context, {}), years, context)
    return Objective(targets, context, "outputs")


def judged(objective, samples, members=None):
    return fit_tables.judge(objective, samples, objective.score(samples), members)


def test_a_month_of_a_calendar_year_is_compared_and_a_gap_is_skipped(dated, write):
    rows = ["biomass,Hake,20,,2002,8", "yield,Hake,108,,2009,12", "biomass,Hake,NA,,2003,8"]
    objective = objective_of(dated, write("t.csv", HEADER, *rows, "biomass,Hake,6.5,,1"))
    steps = np.arange(1.0, 109)
    assert len(objective.targets) == 3
    assert objective.score([sample(steps, 108, **{"yield": steps})]).loss == 0


def test_each_survey_has_the_catchability_that_its_cvs_favour(dated, write):
    rows = ["biomass,Hake,2,0.1,2002,,trawl,index", "biomass,Hake,4,0.2,2001,,trawl,index"]
    rows += ["biomass,Hake,50,,2001,,eggs,index", "biomass,Hake,100,,2002,,eggs,index"]
    objective = objective_of(dated, write("t.csv", HEADER, *rows))
    fit = judged(objective, [sample(BIOMASS)]).values
    q = 0.04 ** (1 / 5) * 0.01 ** (4 / 5)
    assert fit["catchability"].tolist() == pytest.approx([q, q, 0.5, 0.5])
    assert fit["ratio"].tolist() == pytest.approx([q / 0.04, q / 0.01, 1, 1])
    assert fit["time"].tolist() == [2001.5, 2002.5] * 2
    assert fit["loss"].sum() == pytest.approx(12.5 * log(q / 0.04) ** 2 + 50 * log(q / 0.01) ** 2)
    assert objective.score([sample(1e-3 * BIOMASS)]).loss == pytest.approx(fit["loss"].sum())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["biomass,Hake,1,,2000"], "year 2000 is not simulated. Candidates run from 2001 to 2009"),
        (["biomass,Hake,1,,2001,0"], "from 1 to 12"),
        (["biomass,Hake,1,,,3"], "needs a whole year"),
        (["biomass,Hake,1,,2001,,,index"], "has one value"),
        (["biomass,Hake,1,,,,,index"], "in some year"),
        (["biomass,Hake,1,,2001", "biomass,Hake,2,,1"], "line 2 has the same target"),
        (["biomass,Hake,,,2001"], "every row is a gap"),
    ],
)
def test_bad_series_are_refused(dated, write, rows, message):
    with pytest.raises(InputError, match=message):
        objective_of(dated, write("t.csv", HEADER, *rows))


def series(write, last, survey="=1+1"):
    """An index of a hundredth of the stock, but for its last two years, and a mean catch."""
    values = [*BIOMASS[:7] / 100, *last]
    rows = [f"biomass,Hake,{x},,{2001 + k},,{survey},index" for k, x in enumerate(values)]
    return write("t.csv", HEADER, *rows, "yield,Hake,1,,,,,", f"biomass,Anchovy,{last[1]},,2009")


def test_held_out_years_touch_nothing_that_the_search_sees(dated, write):
    run = [sample(BIOMASS, **{"yield": np.array([1.0] * 7 + [5, 5])})]
    for last in ([2, 4], [9e3, 9e9]):
        objective = held_out(dated, series(write, last), 2)
        assert objective.score(run).loss == pytest.approx(0, abs=1e-12)
        assert objective.misfits(run).shape == (8,)
        assert objective.data.last.max() == 7 * 12
    with pytest.raises(InputError, match="cover 9 years"):
        held_out(dated, series(write, [2, 4]), 9)


def test_a_forecast_is_scored_beside_the_last_year_and_reported(dated, write, tmp_path):
    objective = held_out(dated, series(write, [4, 4]), 2)
    runs = [sample(BIOMASS * [*[1] * 7, k, k], **{"yield": 1.0}) for k in (0.5, 1, 1.5)]
    members = np.array([objective.simulated([run]) for run in runs] + [objective.simulated([])])
    tables = judged(objective, runs[1:2], members)
    fitted, forecast, _ = tables.skill.to_dict("records")
    assert (fitted["n"], forecast["n"]) == (7, 2)
    assert (fitted["efficiency"], fitted["catchability"]) == pytest.approx((1, 0.01))
    assert forecast["log_rmse"] == pytest.approx(log(2) / sqrt(2))
    assert forecast["naive_log_rmse"] == pytest.approx(log(4))
    assert (forecast["forecast_skill"], forecast["in_band"]) == pytest.approx((7 / 8, 0.5))
    assert tables.values.loc[8, ["low", "high"]].tolist() == pytest.approx([2.2, 5.8])

    shares = {"species": "Hake", "time": 2001.5, "from_length": [0, 5], "held_out": False}
    lengths = pd.DataFrame(shares | {"target": [0.3, 0.7], "simulated": 0.5, "low": 0.4, "high": 1})
    tables._replace(lengths=lengths).write(tmp_path)
    for name in ("fit.csv", "skill.csv"):
        cells = {cell for row in csv.reader((tmp_path / name).read_text().split()) for cell in row}
        assert "'=1+1" in cells and "=1+1" not in cells
    manifest = {"format_version": 1, "identity": {"optimiser": "cma", "seed": 0}}
    write("calibration.json", json.dumps(manifest))
    write("history.csv", "phase,runs,best_loss,median_loss,a", "1,6,1,2,3")
    report = Report(write_report(tmp_path))
    assert "Held-out years|1 of 1" in report.text and "|2009|" in report.text
    assert {"Observed and simulated biomass", "Catch at length"} < set(report.figures)


def test_the_measures_of_skill():
    found = skill.measures(np.array([1.0, 2, 3]), np.array([2.0, 1, 6]))
    expected = {"n": 3, "correlation": 4 / sqrt(28), "rank_correlation": 0.5, "mean_error": 1}
    expected |= {"mean_absolute_error": 5 / 3, "rmse": sqrt(11 / 3), "efficiency": 1 - 11 / 2}
    assert found == pytest.approx(expected | {"reliability_index": 2, "log_rmse": log(2)})
