"""Whole calibrations with the smoother, on the tiny model."""

import json

import numpy as np
import pandas as pd
import pytest

from osmose_jax import InputError, calibrate, load, run, with_posterior
from osmose_jax.cli import main
from tests.calibration.calm import KEYS
from tests.calibration.test_calibrate import calls, parameters, targets  # noqa: F401
from tests.tiny import SPECIES

FISHING = [f"mortality.fishing.rate.sp{k}" for k in range(3)]


def test_it_fits_in_phases_and_gives_its_members(tiny_file, targets, tmp_path, calls):  # noqa: F811
    model = load(tiny_file)

    def search(runs):
        table = parameters([1, 1, 2])
        return calibrate(model, table, targets, optimiser="ensemble", max_runs=runs, out=tmp_path)

    found = search(200)
    assert sum(len(points) * replicates for points, _, replicates in calls) == found.runs == 200
    assert found.fit["ratio"].to_numpy() == pytest.approx(1, abs=0.25)
    assert len({float(point[KEYS[2]]) for point in calls[0][0]}) == 1
    members = {tuple(float(point[key]) for key in KEYS) for each in calls for point in each[0]}
    assert set(found.posterior[KEYS].itertuples(index=False, name=None)) <= members
    assert "posterior.csv" in with_posterior(model, tmp_path).description.configuration.text()

    calls.clear()
    (tmp_path / "generations/000005.npz").write_bytes(b"cut short")
    pd.testing.assert_frame_equal(search(200).posterior, found.posterior)
    assert len(calls) == 1
    assert len(search(240).history) == len(found.history) + 1


def test_yearly_deviates_of_fishing_are_found_by_default(tiny_file, tmp_path):
    truth = 0.4 * np.random.default_rng(0).standard_normal((3, 9))
    series = {
        key.replace("rate", "rate.byYear.file"): 0.3 * np.exp(each)
        for key, each in zip(FISHING, truth, strict=True)
    }
    seen = run(load(tiny_file, series), replicates=1, seed=5)[["biomass", "yield"]]
    table = seen.isel(replicate=0).to_dataarray().to_dataframe("value").reset_index()
    table = table.assign(year=table["time"].round().astype(int), cv=0.05).query("year > 3")
    table[["variable", "species", "year", "value", "cv"]].to_csv(tmp_path / "t.csv", index=False)
    rows = [f"osmose.user.deviate.{key},0,0.4" for key in (*FISHING, KEYS[0])]
    (tmp_path / "p.csv").write_text("\n".join(["key,paropt,parsd", *rows]))
    command = ["calibrate", str(tiny_file), f"--out={tmp_path}/fit", "--max-runs=160"]
    command += [f"--parameters={tmp_path}/p.csv", f"--targets={tmp_path}/t.csv"]
    assert main([*command, *(f"--set={key}=0.3" for key in FISHING)]) == 0
    manifest = json.loads((tmp_path / "fit/calibration.json").read_text())
    assert manifest["identity"]["optimiser"] == "ensemble"
    summary = pd.read_csv(tmp_path / "fit/posterior_summary.csv")[: truth.size]
    errors = np.log(summary["calibrated"].to_numpy()).reshape(3, 9) - truth
    assert errors[:, 3:].std() < 0.5 * truth[:, 3:].std()


def test_a_stored_search_keeps_its_optimiser(model, tmp_path):
    table = pd.DataFrame({"key": [f"osmose.user.deviate.{x}" for x in (*FISHING, KEYS[0])]})
    wanted = pd.DataFrame({"variable": "biomass", "species": SPECIES, "value": [900, 400, 100]})
    options = {"parameters": table.assign(paropt=0), "targets": wanted, "out": tmp_path}
    calibrate(model, max_runs=16, **options)
    again = calibrate(model, max_runs=200, generations=2, optimiser="auto", **options)
    assert again.history["runs"].tolist() == [14, 28]
    with pytest.raises(InputError, match="differs in: optimiser"):
        calibrate(model, optimiser="ensemble", **options)
