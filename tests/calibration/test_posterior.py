"""`calibrate` with a posterior. test_smoother.py checks the method against known posteriors."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import osmose_jax
from osmose_jax import InputError, open_results
from osmose_jax.calibration import posterior
from osmose_jax.cli import main
from tests.advice.stock import CAPACITY, FISHING, equilibrium, write_stock
from tests.calibration.test_targets import HEADER, objective_of, sample
from tests.output.pages import Report
from tests.runtime.sweeps.test_going_on import STORED, calibrated


def test_half_the_squared_misfits_is_the_loss(model, write):
    rows = ["biomass,Hake,40,,,0.2,", "biomass,Anchovy,300,,,,4", "biomass,Mackerel,,25,100,,"]
    objective = objective_of(model, write("t.csv", HEADER, *rows))
    misfits, costs = objective.misfits([sample()]), objective.score([sample()]).costs
    np.testing.assert_allclose(misfits[:2] ** 2 / 2, costs[:2])
    assert misfits[2] == 0  # the upper end of its interval
    assert np.isnan(objective.misfits([])).tolist() == [True] * 3


def test_a_calibration_gives_sets_that_a_run_takes(tmp_path, monkeypatch):
    """Biomass is in proportion to the capacity, and does not depend on the egg's size."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(posterior, "FEWEST_MEMBERS", 20)
    stock = str(write_stock(tmp_path))
    Path("p.csv").write_text(
        "key,paropt,parmin,parmax,scale\ncarryingcapacity.biomass,,5,500,log\nspecies.egg.size,,0.05,0.1,\n"
    )
    Path("t.csv").write_text(f"variable,species,value,cv\nbiomass,Cod,{equilibrium(0.5)[1]},0.1\n")
    command = ["calibrate", stock, "--parameters=p.csv", "--targets=t.csv", "--max-runs=40"]
    command += ["--posterior=12", "--posterior-rounds=10", "--out=fit"]
    assert main(command) == 0
    summary = pd.read_csv("fit/posterior_summary.csv")
    assert summary["constrained"].tolist() == [True, False]
    assert 0.7 * CAPACITY < summary["low"][0] < CAPACITY < summary["high"][0] < 1.4 * CAPACITY

    written = Path("fit/posterior.csv").read_bytes()
    Path("fit/posterior-members/000009.npz").write_bytes(b"cut short")
    Path("fit/posterior-members/000010.npz").unlink()
    first = Path("fit/posterior-members/000001.npz").stat().st_mtime_ns
    assert main(command) == 0
    assert Path("fit/posterior.csv").read_bytes() == written
    assert Path("fit/posterior-members/000001.npz").stat().st_mtime_ns == first

    assert main(["run", stock, "--posterior-from=fit", "--out=run"]) == 0
    with open_results("run") as results:
        capacities = results["biomass"].values[:, -1, 0] / equilibrium(0.5)[1] * CAPACITY
    np.testing.assert_allclose(capacities, pd.read_csv("fit/posterior.csv").iloc[:, 0], rtol=1e-4)


def stored_search(folder, out):
    """The call that wrote format-2/ensemble."""
    table = pd.DataFrame({"key": ["carryingcapacity.biomass"], "paropt": 30, "scale": "log"})
    wanted = pd.DataFrame({"variable": ["biomass"], "species": "Cod", "value": 135370, "cv": 0.05})
    model = osmose_jax.load(write_stock(folder))
    return osmose_jax.calibrate(model, table, wanted, optimiser="ensemble", max_runs=40, out=out)


def test_the_stored_generations_of_a_smoother_go_on(tmp_path):
    out = shutil.copytree(Path(__file__).parent / "format-2/ensemble", tmp_path / "fit")
    first = (out / "generations/000001.npz").read_bytes()
    found = stored_search(tmp_path, out)
    assert (out / "generations/000001.npz").read_bytes() == first
    assert found.overrides["carryingcapacity.biomass"] == pytest.approx(50, rel=0.05)


def test_a_finished_posterior_of_release_0_1_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(posterior, "FEWEST_ROUNDS", 2)  # as many as the fixture has
    out = shutil.copytree(STORED / "7f3c5c4/calibration", tmp_path / "fit")
    stock = osmose_jax.load(write_stock(tmp_path))
    (value,) = calibrated(stock, out).overrides.values()
    files = {"": "key\n1\n2\n", "_sample": "x\n1\n2\n", "_summary": f"calibrated\n{value}\n"}
    for name, text in files.items():
        (out / f"posterior{name}.csv").write_text(text)
    assert calibrated(stock, out, posterior=2, posterior_rounds=2).posterior["x"].tolist() == [1, 2]
    assert (out / "posterior.csv").read_text() == files[""]


def test_a_posterior_needs_bounds(tmp_path):
    parameters = pd.DataFrame({"key": [FISHING], "paropt": [0.5], "parmin": [0]})
    targets = pd.DataFrame({"variable": ["biomass"], "species": ["Cod"], "value": [1]})
    model = osmose_jax.load(write_stock(tmp_path))
    with pytest.raises(InputError, match="needs both bounds"):
        osmose_jax.calibrate(model, parameters, targets, posterior=10, out=tmp_path / "fit")
    assert not (tmp_path / "fit").exists()


def test_a_posterior_of_format_1_opens(tmp_path):
    stored = Path(__file__).parents[1] / "advice/fixtures/format-1/posterior"
    folder = shutil.copytree(stored, tmp_path / "fit")
    assert main(["report", str(folder)]) == 0
    assert "What the data say about each parameter" in Report(folder / "report.html").figures
    model = osmose_jax.with_posterior(osmose_jax.load(write_stock(tmp_path)), folder)
    assert "posterior.csv" in model.description.configuration.text()
