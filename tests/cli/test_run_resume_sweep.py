import signal

import pytest
import xarray as xr

import osmose_jax
from osmose_jax.analysis.stability import variability
from osmose_jax.cli import COMMANDS, main
from osmose_jax.runtime import ensemble
from tests.runtime.support import ARGUMENTS, CAPACITY, FISHING, assert_same, uninterrupted

RUN = ["run", *ARGUMENTS, "--seed=5"]
SWEEP = ["sweep", *ARGUMENTS, "--seed=5"]


def results_in(folder):
    return xr.load_dataset(folder / "results.nc")


def test_help_lists_every_command(capsys):
    assert main(["--help"]) == 0
    listed = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line.strip()}
    assert listed >= {"run", "resume", "sweep"} <= set(COMMANDS)
    assert main(["--version"]) == 0
    assert osmose_jax.__version__ in capsys.readouterr().out


def test_run_writes_results_and_prints_the_closing_table(tmp_path, capsys):
    assert main([*RUN, f"--out={tmp_path}"]) == 0
    assert_same(results_in(tmp_path), uninterrupted())
    printed, mean = capsys.readouterr(), variability(uninterrupted()).mean("replicate")
    rows = {line.split()[0]: line.split()[1:] for line in printed.out.splitlines()}
    first = mean.sel(species="species1")
    assert rows["species1"][:2] == [f"{first['biomass']:,.0f}", f"{first['cv']:.3f}"]
    assert rows["Total"][1:] == [f"{mean['total_cv']:.3f}", f"{mean['expected_cv']:.3f}"]
    assert "12 of 12 years" in printed.err
    assert main([*RUN, f"--out={tmp_path}"]) == 2
    assert main([*RUN, f"--out={tmp_path}", "--overwrite"]) == 0


def test_a_stopped_run_is_finished_by_resume_alone(tmp_path, monkeypatch, capsys):
    folders = [f"--out={tmp_path / 'out'}", f"--checkpoint={tmp_path / 'saved'}"]
    with monkeypatch.context() as patch:
        patch.setattr("osmose_jax.runtime.engine.stretches.FIRST_STEPS", 5)
        patch.setattr(ensemble._Results, "add", lambda *_: signal.raise_signal(signal.SIGINT))
        assert main([*RUN, *folders, "--csv"]) == 1
    assert f"osmose-jax resume {tmp_path / 'saved'}" in capsys.readouterr().err
    assert main(["resume", str(tmp_path / "saved")]) == 0
    assert_same(results_in(tmp_path / "out"), uninterrupted())
    assert any((tmp_path / "out").glob("*biomass_Simu2.csv"))
    (tmp_path / "out/results.nc").unlink()
    assert main([*RUN, folders[0], "--csv"]) == 2
    assert "Java-style results are already here" in capsys.readouterr().err


def test_a_point_equals_run_set_and_a_point_from_a_spin_up_equals_resume_set(tmp_path, capsys):
    saved, setting = tmp_path / "saved", f"--set={FISHING}=0.35"
    (tmp_path / "points.csv").write_text(f"{FISHING}\n0.1\n0.35\n")
    commands = {
        "run": [*RUN, setting],
        "grid": [*SWEEP, f"--vary={FISHING}=-1,0.35", "--csv"],
        "table": [*SWEEP, f"--design={tmp_path / 'points.csv'}"],
        "spin-up": [*RUN, "--years=4", f"--checkpoint={saved}"],
        "branch": ["resume", str(saved), "--years=9", setting],
        "branches": ["sweep", f"--from={saved}", "--years=9", f"--vary={FISHING}=0,0.35"],
    }
    for name, command in commands.items():
        assert main([*command, f"--out={tmp_path / name}"]) == 0
    for many, one in (("grid", "run"), ("table", "run"), ("branches", "branch")):
        assert_same(results_in(tmp_path / many).isel(point=1), results_in(tmp_path / one))
    assert "failed" in capsys.readouterr().out
    assert [path.name for path in (tmp_path / "grid").glob("point*")] == ["point-1"]


def test_a_sweep_of_ranges_prints_its_indices(capsys):
    ranges = [f"--range={FISHING}=0:1", f"--range={CAPACITY}=1e5:1e7:log"]
    assert main([*SWEEP, *ranges, "--method=sobol", "--samples=4", "--window=6:12"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].split() == ["Key", "S1", "S1_conf", "ST", "ST_conf"]
    assert [line.split()[0] for line in lines[3:]] == [FISHING, CAPACITY]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "shin-cury"], "no such file or preset"),
        (["run", "--set", "grid.nlon"], "KEY=VALUE"),
        (["run", "--set", "grid.nlom=3"], "nearest key is grid.nlon"),
        (["run", "--years", "0"], "nyear"),
        (["run", "--replicates", "-1"], "replicates"),
        (["run", "--backend", "cuda"], "unknown back end"),
        (["run", "--csv"], "--out"),
        (["resume", "nowhere"], "no such folder"),
        (["sweep", "--vary", f"{FISHING}=1"], "needs a model"),
        (SWEEP, "--vary, --design and --range"),
        ([*SWEEP, "--vary", "mortality.fishng.rate=1,2"], f"nearest key is {FISHING}"),
        ([*SWEEP, "--vary", f"{FISHING}=1,,2"], "a value is missing"),
        ([*SWEEP, "--vary", f"{FISHING}=1", "--vary", f"{FISHING}=2"], "twice"),
        ([*SWEEP, "--vary", f"{FISHING}=1", "--window", "last"], "START:END"),
        ([*SWEEP, "--vary", f"{FISHING}=1", "--workers", "0"], "workers"),
        ([*SWEEP, "--range", f"{FISHING}=1", "--samples", "4"], "not a range"),
        ([*SWEEP, "--design", "nowhere.csv"], "nowhere.csv"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(arguments, message, capsys):
    assert main(arguments) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert printed.err.startswith("error: ")
    assert printed.err.count("\n") == 1
    assert message in printed.err
