"""Whole calibrations of the tiny model. They all share one compiled program."""

import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from osmose_jax import InputError, calibrate, load, run
from osmose_jax.cli import main
from osmose_jax.config import with_overrides
from osmose_jax.recording import open_results
from osmose_jax.runtime.sweeps.evaluator import Evaluator
from tests.calibration.calm import KEYS, LARVAL_RATES, write_calm
from tests.tiny import SPECIES

START = LARVAL_RATES + np.array([1, -1, 1])
STORED = Path(__file__).parent / "format-1"


def parameters(phases=1, **columns):
    bounds = {"parmin": START - 3, "parmax": START + 3}
    return pd.DataFrame({"key": KEYS, "paropt": START, **bounds, "parphase": phases} | columns)


def window_mean(model, seed):
    return (
        run(model, replicates=20, seed=seed)["biomass"][:, -3:].mean(["replicate", "time"]).values
    )


@pytest.fixture(scope="module")
def targets(model):
    return pd.DataFrame({"variable": "biomass", "species": SPECIES, "value": window_mean(model, 1)})


@pytest.fixture
def calls(monkeypatch):
    """The points, seed and replicates of each batch that is simulated."""
    calls, outcomes = [], Evaluator.outcomes

    def spy(self, points, chosen, ensemble, *arguments, **options):
        calls.append((points, ensemble.seed, ensemble.replicates))
        return outcomes(self, points, chosen, ensemble, *arguments, **options)

    monkeypatch.setattr(Evaluator, "outcomes", spy)
    return calls


@pytest.fixture
def command(tiny_file, targets, tmp_path):
    parameters([1, 1, 2]).to_csv(tmp_path / "parameters.csv", index=False)
    targets.to_csv(tmp_path / "targets.csv", index=False)
    files = [f"--{name}={tmp_path / name}.csv" for name in ("parameters", "targets")]
    return ["calibrate", str(tiny_file), *files]


@pytest.mark.parametrize("optimiser", ["cma", "adam"])
def test_twin_experiment(model, targets, optimiser):
    wanted = targets["value"].to_numpy()
    first = window_mean(with_overrides(model, dict(zip(KEYS, START, strict=True))), 2)
    assert np.abs(np.log(first / wanted)).max() > np.log(2)
    found = calibrate(model, parameters(), targets, optimiser=optimiser, max_runs=200)
    assert found.fit["ratio"].to_numpy() == pytest.approx(1, abs=0.15)
    assert window_mean(with_overrides(model, found.overrides), 2) == pytest.approx(wanted, rel=0.15)


def test_runs_seeds_and_phases(model, targets, calls):
    found = calibrate(model, parameters([1, 2, 0]), targets, max_runs=77, replicates=[1, 2])
    assert sum(len(points) * replicates for points, _, replicates in calls) == found.runs == 77
    assert len({seed for _, seed, _ in calls}) == len(calls) == len(found.history) + 1
    for (points, _, replicates), phase in zip(calls[:-1], found.history["phase"], strict=True):
        varied = [len({float(point[key]) for point in points}) > 1 for key in KEYS]
        assert (varied, replicates) == ([True, phase == 2, False], phase)
    assert found.overrides[KEYS[2]] == START[2]


def test_a_generation_limit_leaves_runs_unspent(model, targets):
    assert calibrate(model, parameters(), targets, generations=1, final_replicates=2).runs == 8 + 2


def test_candidates_that_the_model_refuses_rank_last(model, targets, caplog):
    risky = pd.DataFrame({"key": ["mortality.fishing.rate.sp0"], "paropt": 0.01, "parsd": 0.3})
    found = calibrate(model, risky, targets, max_runs=40, population=8)
    assert found.history["failed"].sum() > 0
    assert caplog.text.count("a candidate failed") == 1
    assert found.overrides["mortality.fishing.rate.sp0"] > 0


@pytest.mark.parametrize("optimiser", ["cma", "adam"])
def test_an_interrupted_search_resumes_to_the_same_result(
    model, targets, tmp_path, calls, optimiser
):
    def search():
        table = parameters([1, 2, 2])
        return calibrate(model, table, targets, max_runs=50, optimiser=optimiser, out=tmp_path)

    whole, batches = search(), len(calls)
    assert search().overrides == whole.overrides
    assert len(calls) == batches  # a finished calibration runs nothing
    for torn in (2, batches - 1):  # in the first phase and in the last
        path = tmp_path / f"generations/{torn:06d}.npz"
        path.write_bytes(path.read_bytes()[:200])
        (tmp_path / "results.nc").unlink()
        calls.clear()
        resumed = search()
        # What follows a lost generation is kept if it is in the same phase, and so can be checked.
        same_phase = whole.history["phase"][torn - 1 : torn + 1].nunique() == 1
        assert len(calls) == (2 if same_phase else batches - (torn - 1))
        assert resumed.overrides == whole.overrides
        pd.testing.assert_frame_equal(resumed.fit, whole.fit)


def test_a_killed_command_resumes_to_the_same_files(command, tmp_path):
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    command += ["--max-runs=100"]
    assert main([*command, f"--out={whole}"]) == 0
    with subprocess.Popen(
        [sys.executable, "-m", "osmose_jax", *command, f"--out={killed}"]
    ) as child:
        while child.poll() is None and not (killed / "generations/000002.npz").exists():
            time.sleep(0.01)
        child.kill()
    assert child.returncode == -signal.SIGKILL
    assert not (killed / "calibrated.csv").exists()
    assert main([*command, f"--out={killed}"]) == 0
    for name in ("calibrated.csv", "fit.csv"):
        assert (killed / name).read_bytes() == (whole / name).read_bytes()


def test_more_runs_go_on_from_the_stored_ones(model, targets, tmp_path, calls):
    folders = {"out": tmp_path / "out", "checkpoint": tmp_path / "state"}
    calibrate(model, parameters(), targets, max_runs=18, **folders)
    calls.clear()
    longer = calibrate(model, parameters(), targets, max_runs=26, **folders)
    assert [len(points) for points, _, _ in calls] == [8, 1]
    assert longer.history["runs"].tolist() == [8, 16, 24]
    with pytest.raises(InputError, match="already used 24 runs"):
        calibrate(model, parameters(), targets, max_runs=18, **folders)


def test_the_written_values_reproduce_the_final_check(command, tmp_path, capsys):
    with (tmp_path / "parameters.csv").open("a") as file:
        file.write("osmose.user.larval.deviate.log.sp0,0,-0.1,0.1,2\nq.sp1,1,0.5,2,1\n")
    out = tmp_path / "out"
    assert main([*command, "--max-runs=30", f"--out={out}", "--csv"]) == 0
    assert "biomass Hake" in capsys.readouterr().out
    assert (out / "tiny_biomass_Simu0.csv").exists()
    copy = write_calm(tmp_path)
    copy.write_text("osmose.configuration.calibrated;out/calibrated.csv\n" + copy.read_text())
    with open_results(out) as stored:
        again = run(
            load(copy), seed=int(stored.attrs["seed"]), replicates=stored.sizes["replicate"]
        )
        np.testing.assert_array_equal(again["biomass"], stored["biomass"])

    before = (out / "calibrated.csv").read_bytes()
    assert main([command[0], str(copy), *command[2:], f"--out={out}", "--overwrite"]) == 2
    assert "is an input" in capsys.readouterr().err
    assert (out / "calibrated.csv").read_bytes() == before


def test_candidates_may_start_from_a_spin_up(model, targets, tmp_path):
    past = run(model, years=5, replicates=1, checkpoint=tmp_path)
    found = calibrate(model, parameters(), targets, max_runs=10, spin_up=tmp_path)
    np.testing.assert_array_equal(found.results["biomass"][0, :5], past["biomass"][0])
    with pytest.raises(InputError, match="year 4 is not simulated"):
        calibrate(model, parameters(), targets.assign(year=4), spin_up=tmp_path)


def test_the_2001_model_is_calibrated_too():
    key = "carryingcapacity.biomass[scale]"
    truth = run(load("shin-cury-2001", {key: 2}), years=30, replicates=4)
    means = truth["biomass"][:, -10:].mean(["replicate", "time"]).to_pandas()
    wanted = means.rename("value").reset_index().assign(variable="biomass")
    table = pd.DataFrame({"key": [key], "paropt": 1, "parsd": 0.3, "scale": "log"})
    found = calibrate(load("shin-cury-2001"), table, wanted, years=30, max_runs=60)
    assert found.overrides[key] == pytest.approx(2, rel=0.25)


def test_a_folder_is_never_reused_by_mistake(model, targets, tmp_path):
    def search(targets, **options):
        return calibrate(model, parameters(), targets, max_runs=9, out=tmp_path, **options)

    (tmp_path / "fit.csv").write_text("mine")
    with pytest.raises(InputError, match=r"fit\.csv: it is already there"):
        search(targets)
    first = search(targets, overwrite=True)
    with pytest.raises(InputError, match="differs in: targets or window, seed"):
        search(targets.assign(cv=0.1), seed=1)
    assert search(targets, seed=1, overwrite=True).overrides != first.overrides


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--max-runs=10"], "too few"),
        (["--max-runs=0"], "out of range"),
        (["--optimiser=bfgs"], "ensemble or cma or adam"),
        (["--optimiser=adam", "--population=7"], "even number"),
        (["--replicates=1,2,3"], "3 values for 2 phases"),
        (["--replicates=two"], "cannot read"),
        (["--window=10"], "do not fit"),
        (["--window=nan"], "do not fit"),
        (["--spread=0"], "spread"),
        (["--tolerance=-1"], "tolerance"),
        (["--seed=-1"], "seed"),
        (["--targets=absent.csv"], "absent.csv"),
    ],
)
def test_bad_options_are_refused_before_any_run(command, tmp_path, calls, capsys, options, message):
    assert main([*command, f"--out={tmp_path / 'out'}", *options]) == 2
    assert message in capsys.readouterr().err
    assert not calls
    assert not (tmp_path / "out").exists()


def stored_search(model, out):
    """The call that wrote format-1."""
    table = pd.DataFrame({"key": KEYS, "paropt": [6, 6, 9.5], "parmin": 3, "parmax": 12})
    wanted = pd.DataFrame({"variable": "biomass", "species": SPECIES, "value": [900, 400, 100]})
    return calibrate(model, table, wanted, max_runs=17, out=out)


def test_a_folder_of_format_1_resumes_and_a_newer_one_is_refused(model, tmp_path, calls):
    out = shutil.copytree(STORED / "search", tmp_path / "search")
    found = stored_search(model, out)
    assert len(calls) == 1  # the final check alone
    expected = json.loads((STORED / "overrides.json").read_text())
    assert found.overrides == pytest.approx(expected)
    (out / "calibration.json").write_text('{"format_version": 3}')
    with pytest.raises(InputError, match="Upgrade"):
        stored_search(model, out)


def test_a_loss_that_is_always_infinite_names_its_row(model, tmp_path):
    """Hake is never seeded, so that it has no mean size."""
    rows = pd.DataFrame({"variable": ["biomass", "mean_size"], "species": "Hake", "value": 9})
    without = with_overrides(model, {"population.seeding.biomass.sp2": 0})
    with pytest.raises(InputError, match="mean_size Hake: the run has no finite value"):
        calibrate(without, parameters(), rows, max_runs=9, population=4, out=tmp_path / "fit")
    assert not (tmp_path / "fit" / "calibrated.csv").exists()
