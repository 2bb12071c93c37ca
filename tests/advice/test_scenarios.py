"""Scenarios on the stock of the closed form, in a sea whose capacity varies at random."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import osmose_jax
from osmose_jax import InputError
from osmose_jax.cli import main
from tests.advice.stock import FISHING, equilibrium
from tests.output.pages import Report

NOISE = {"carryingcapacity.random.cv": 0.3}
FILE = """\
[same]
["Half effort"]
harvest.multiplier.Cod = 0.5
[heavy]
"mortality.fishing.rate.sp0" = 2
[limits]
"""


@pytest.fixture(scope="module")
def folder(stock_file, tmp_path_factory):
    out = tmp_path_factory.mktemp("scenarios")
    (out / "s.toml").write_bytes(FILE.replace("\n", "\r\n").encode("utf-8-sig"))
    options = ["--replicates=20", "--set=carryingcapacity.random.cv=0.3", "--out", str(out)]
    assert main(["scenarios", str(stock_file), str(out / "s.toml"), *options]) == 0
    return out


def test_a_scenario_that_changes_nothing_differs_by_exactly_zero(folder):
    table = pd.read_csv(folder / "scenarios.csv").query("scenario == 'same'")
    assert (table.filter(regex="^(difference|percent)") == 0).all(axis=None)
    assert not table["clear"].any()
    assert table.query("variable == 'yield'").eval("value_high > 1.1 * value_low").all()


def test_differences_are_paired_and_follow_the_closed_form(folder):
    table = pd.read_csv(folder / "scenarios.csv").set_index(["scenario", "variable", "species"])
    row = table.loc["Half effort", "biomass", "Cod"]
    expected = 100 * (equilibrium(0.25)[1] / equilibrium(0.5)[1] - 1)
    assert row["percent"] == pytest.approx(expected, rel=0.03)
    assert row["percent_low"] < expected < row["percent_high"]
    assert row["clear"]
    assert table.loc["Half effort", "mean_length", "All species"]["difference_low"] > 0
    assert (row["risk"], table.loc["heavy", "biomass", "Cod"]["risk"]) == (0, 1)
    assert {"Trade-offs", "Change from the baseline"} <= {*Report(folder / "report.html").figures}


def test_a_checkpoint_can_stand_for_the_spin_up_and_a_limit_can_be_in_tonnes(stock, folder):
    earlier = xr.load_dataset(folder / "study.nc")["biomass"].sel(scenario="heavy", species="Cod")
    limit = float(earlier.min("time").median())
    scenarios = {"heavy": {FISHING: 2}, "limits": {"cod": limit}}
    found = osmose_jax.scenarios(stock(NOISE), scenarios, spin_up=folder / "spin-up")
    np.testing.assert_array_equal(found["biomass"][1, ..., 0], earlier)
    assert found["risk"].values.tolist() == [[0], [0.5]]
    assert found["yearly_risk"][1].item() == pytest.approx((earlier < limit).mean().item())


def test_the_risk_of_ices_is_that_of_the_worst_year_on_spawners(stock, folder):
    earlier = xr.load_dataset(folder / "study.nc")["spawning_biomass"].sel(scenario="heavy")
    limit = float(earlier[:, -5:].quantile(0.2))
    scenarios = {"heavy": {FISHING: 2}, "spawning_limits": {"cod": limit}}
    found = osmose_jax.scenarios(stock(NOISE), scenarios, spin_up=folder / "spin-up")
    by_year = (earlier.values[..., 0] < limit).mean(axis=0)
    assert by_year.mean() < by_year.max() < (earlier < limit).any("time").mean()
    table = osmose_jax.advice_table(found).dropna(subset="ices_risk").query("scenario == 'heavy'")
    (row,) = table.itertuples()
    assert (row.variable, row.ssb_limit, row.ices_risk) == (
        "spawning_biomass",
        pytest.approx(limit),
        by_year.max(),
    )
    assert "Largest yearly risk" in Report(folder / "report.html").text


def test_few_replicates_mark_nothing_and_names_start_no_formula(stock, tmp_path, caplog):
    scenarios = {"=1+1": {FISHING: 2}, "idle": {FISHING: 0.5}}
    found = osmose_jax.scenarios(stock(NOISE), scenarios, replicates=3, out=tmp_path)
    assert not found["clear"].any()
    assert "fewer than 5 replicates" in caplog.text
    assert "fewer than 5 replicates" in Report(tmp_path / "report.html").text
    assert "scenario idle gives exactly the baseline's results" in caplog.text
    assert osmose_jax.advice_table(found, "risks")["scenario"][1] == "=1+1"
    for name in ("scenarios.csv", "risks.csv"):
        assert set(pd.read_csv(tmp_path / name)["scenario"]) == {"baseline", "'=1+1", "idle"}


def test_a_key_of_all_species_outranks_the_baselines_own_keys(stock):
    scenarios = {
        "closed": {"harvest.multiplier": 0},
        "no F": {"mortality.fishing.rate": 0},
        "doubled": {"harvest.multiplier[scale]": 2},
        "but cod": {"harvest.multiplier": 0, "harvest.multiplier.Cod": 1},
    }
    found = osmose_jax.scenarios(stock({"harvest.multiplier.sp0": 0.5}), scenarios, replicates=2)
    expected = [equilibrium(rate)[0] for rate in (0.25, 0, 0, 0.5, 0.5)]
    np.testing.assert_allclose(found["yield"][:, 0, -1, 0], expected, rtol=1e-3)


def test_a_rate_that_rates_by_age_outrank_gets_a_warning(stock, caplog):
    by_age = stock({FISHING: None, "mortality.fishing.rate.byAge.sp0": [0] + [0.5] * 11})
    osmose_jax.scenarios(by_age, {"closed": {"mortality.fishing.rate": 0}}, replicates=2)
    assert "scenario closed: other keys set the fishing of Cod" in caplog.text


def test_a_closure_ends_a_rule_and_another_multiplier_gets_a_warning(stock, caplog):
    ruled = stock({"harvest.rule.sp0": "constant-f", "harvest.f.sp0": 0.3})
    scenarios = {"closed": {"harvest.multiplier": 0}, "half": {"harvest.multiplier": 0.5}}
    found = osmose_jax.scenarios(ruled, scenarios | {"low": {"harvest.f": 0.1}}, replicates=2)
    expected = [equilibrium(rate)[0] for rate in (0.3, 0, 0.3, 0.1)]
    np.testing.assert_allclose(found["yield"][:, 0, -1, 0], expected, rtol=1e-3)
    assert "a rule sets the fishing of Cod, without this factor" in caplog.text


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("[b]\nmortality.fishing.rat.sp0 = 1", "line 4.*nearest key"),
        ("[b]\nmortality.fishing.rate.sp3 = 1", "line 4.*sp3"),
        ("[b]\nmortality.fishing.rate.Cood = 1", "line 4.*nearest is Cod"),
        ("[b]\nmortality.fishing.rate.Cod = -1", "line 4.*in \\[b\\]"),
        ('[b]\nharvest.rule.Cod = "hockey"', "line 4.*hockey-stick"),
        ('[b]\nharvest.rule.Cod = "hockey-stick"', "line 3.*harvest.trigger"),
        ("[b]\nharvest.catch.Cod = 5", "line 4.*no effect"),
        ("[b]\nharvest.rule.Cod = constant-f", "line 4.*not TOML"),
        ("[b]\nsimulation.time.nyear = 50", "line 4.*share this key"),
        ("[b]\nspecies.lifespan = 5", "line 3"),
        ('[b]\nspecies.name.sp0 = "Ling"', "not those of the baseline"),
        ("[baseline]\nharvest.multiplier = 2", "line 3.*name is taken"),
        ("[limits]\nHake = 5", "line 4.*no species 'Hake'"),
        ('[limits]\nCod = "5 t"', "line 4.*no number"),
    ],
)
def test_a_wrong_scenario_is_refused_before_any_run(stock, no_runs, tmp_path, lines, words):
    (tmp_path / "s.toml").write_text(f"[a]\nharvest.multiplier = 2\n{lines}\n")
    with pytest.raises(InputError, match=words):
        osmose_jax.scenarios(stock(), tmp_path / "s.toml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
