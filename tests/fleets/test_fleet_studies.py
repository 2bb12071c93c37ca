"""Scenarios and reference points of fleets."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import osmose_jax
from osmose_jax import InputError, advice_table
from osmose_jax.advice import comparison, fleet_comparison, scenario_files
from osmose_jax.advice.study import Settings, Study
from osmose_jax.analysis.studies import FLEET_VARIABLES
from osmose_jax.cli import main
from osmose_jax.runtime.options import Compute, Destination
from tests import test_manual
from tests.config.v4.small import Folder
from tests.fleets.bank import PRESET, bank
from tests.output.pages import Report

# Schaefer's stocks: at the rate F, the biomass is K (1 - F / r). The preset has these parts of F.
PARTS = np.array([[0, 0, 0.3], [0.4, 0.01, 0], [0.32, 0.1, 0]])
GROWTH, CAPACITY = np.array([1.0, 1.6, 0.9]), np.array([1000.0, 1000, 1000])
PRICE, COST = 2.0, np.array([600.0, 20, 240])


def equilibrium(by_species, by_fleet):
    parts = PARTS * np.outer(by_species, by_fleet)
    biomass = CAPACITY * np.maximum(1 - parts.sum(axis=1) / GROWTH, 0)
    landed, cost = parts * biomass[:, None], COST * by_fleet
    revenue = PRICE * landed.sum(axis=0)
    of_species = {"yield": landed.sum(axis=1), "biomass": biomass, "spawning_biomass": biomass}
    of_fleets = {"effort": by_fleet, "fleet_yield": landed.sum(axis=0), "revenue": revenue}
    return of_species, of_fleets | {"cost": cost, "profit": revenue - cost}


def closed_form(study, points):
    def factors(point, suffix):
        return np.array([point.get(f"harvest.multiplier.{suffix}{k}", 1.0) for k in range(3)])

    study._hardware, variables = {}, {}
    rows = [equilibrium(factors(point, "sp"), factors(point, "fsh")) for point in points]
    for dim, parts in zip(("species", "fishery"), zip(*rows, strict=True), strict=True):
        variables |= {name: (("point", dim), [each[name] for each in parts]) for name in parts[0]}
    return xr.Dataset(variables).expand_dims(replicate=2, time=2)


def test_the_economic_optimum_lies_below_the_effort_of_msy(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Study, "sweep", closed_form)
    options = ["--spin-up=0", "--replicates=2", "--out", str(tmp_path)]
    assert main(["reference-points", PRESET, "--fleets", "trawl,seine", *options]) == 0
    table = pd.read_csv(tmp_path / "fleet_points.csv", index_col=["fleet", "optimum"])
    msy = GROWTH[0] / 2 / PARTS[0, 2]
    mey = msy * (1 - COST[2] / (PRICE * PARTS[0, 2] * CAPACITY[0]))
    np.testing.assert_allclose(table["multiplier"]["seine"], [1, msy, mey], 0.02)
    assert table["fleet_yield"]["seine", "MSY"] == pytest.approx(250, 0.001)
    assert table["overfishes"]["seine"].isna().all()

    for name, varied in (("trawl", [1, 0, 0]), ("All fleets", [1, 0, 1])):
        efforts, varied = np.linspace(0.01, 2.5, 250), np.array(varied, bool)
        curve = [equilibrium(np.ones(3), np.where(varied, each, 1))[1] for each in efforts]
        for optimum, aim in (("MSY", "fleet_yield"), ("MEY", "profit")):
            best = max(each[aim][varied].sum() for each in curve)
            assert table[aim][name, optimum] == pytest.approx(best, 0.01)
        assert table["multiplier"][name, "MEY"] < table["multiplier"][name, "MSY"]
    assert table["overfishes"]["trawl"].dropna().to_dict() == {"MSY": "cod"}
    assert "Profit at equilibrium" in Report(tmp_path / "report.html").figures
    assert "Overfishes" in capsys.readouterr().out
    with xr.open_dataset(tmp_path / "study.nc") as stored:
        assert len(advice_table(stored, "fleet_stocks")) == 3 * 3 * 3


def test_a_fleet_without_a_present_effort_is_refused():
    wrong = {
        "follows its profit": ({"fleet.entry": 0.1}, "all"),
        "Its fleets are trawl": ({}, "dredge"),
        "nets fishes no focal species": ({"harvest.multiplier.fsh1": 0}, "all"),
    }
    for words, (keys, fleets) in wrong.items():
        with pytest.raises(InputError, match=words):
            osmose_jax.reference_points(bank(keys), fleets=fleets)


def test_a_fleets_name_stands_for_its_number(tmp_path):
    folder = Folder(tmp_path)
    for name, values in (("catchability.csv", np.eye(2)), ("discards.csv", 0)):
        folder.matrix(name, ["sprat", "cod"], ["seine", "otter.trawl"], values)
    names = dict.fromkeys(["fisheries.name.fsh5", "fisheries.movement.fishery.map5"], "otter.trawl")
    model = folder.load(names | {"closure.displacement.fsh1": "removed"})
    plan = {
        "less": {"harvest": {"multiplier": {"otter": {"trawl": 0.5}, "cod": 2}}},
        "moved": {"closure.displacement": "choice"},
    }
    settings = Settings(None, None, 0, None, None, 2, None)
    study = comparison.scenario_study(model, settings, Compute(), Destination(), 40, fleets=True)
    found = scenario_files.read_scenarios(plan, study).overrides
    assert found["less"] == {"harvest.multiplier.fsh5": 0.5, "harvest.multiplier.sp3": 2}
    assert found["moved"]["closure.displacement.fsh1"] == "choice"
    with pytest.raises(InputError, match="no fleet 'dredge'"):
        scenario_files.read_scenarios({"a": {"harvest.stop.dredge": "never"}}, study)
    plain = folder.load(names)
    assert scenario_files.are_of_fleets({"less": plan["less"]}, plain)
    assert not scenario_files.are_of_fleets({"less": {"harvest.multiplier.cod": 0}}, plain)


def test_money_is_compared_only_if_there_is_any():
    free = xr.Dataset({name: ("fleet", [float(name == "effort")]) for name in FLEET_VARIABLES})
    for records in (free, free[["effort", "fleet_yield"]]):
        assert fleet_comparison.compared_variables(records) == ["effort", "fleet_yield"]


def test_the_guide_compares_displacements_and_ways_to_stop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorter = "--spin-up 15 --years 17 --replicates 2"
    monkeypatch.setitem(test_manual.SHORTER, "--spin-up 20 --years 40", shorter)
    names = test_manual.follow("docs/fleets.md")
    farm = pd.read_csv("farm/fleets.csv").query("fleet == 'trawl' and variable == 'effort'")
    assert farm["percent"].iloc[1] < -10 and not farm["percent"].iloc[2:].any()
    figures = Report(Path("farm/report.html")).figures
    assert {"Who gains and who loses", "Effort of trawl", "Yield of trawl"} <= {*figures}

    choked = names["quotas"].query("choked > 0.5")[["scenario", "species"]].values.tolist()
    assert choked == [["first-quota", "cod"], ["last-quota", "whiting"]]
    cod = names["quotas"].query("species == 'cod'")["share_used"].tolist()
    assert 0.98 < cod[0] < 1.001 and 1.05 < cod[1] < cod[2]
    assert "Years choked" in Report(Path("quota/report.html")).words
