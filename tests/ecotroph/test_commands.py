import dataclasses
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from osmose_jax.cli import main
from osmose_jax.ecotroph import Control, diagnose, main_frame, trophic_spectra
from osmose_jax.ecotroph.figures import main_figure
from tests.ecotroph.common import SHELF, ensemble


@pytest.fixture
def command(tmp_path):
    """Run a command, and return a reader of its tables."""

    def run(*arguments):
        assert main(["ecotroph", *map(str, arguments), "--out", str(tmp_path)]) == 0
        return lambda name: pd.read_csv(tmp_path / f"{name}.csv")

    return run


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are built, but rendering them takes most of a command's time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


def test_main_writes_its_table_and_figure(command, groups, tmp_path):
    table = command("main", SHELF, "--smoothing", 3)("et_main")
    assert_allclose(table, main_frame(trophic_spectra(groups, "omnivory")), rtol=1e-12)
    assert (tmp_path / "et_main.png").read_bytes().startswith(b"\x89PNG")


def test_main_takes_a_run(command, tmp_path, unrendered):
    ensemble().to_netcdf(tmp_path / "results.nc")
    tables = command("main", tmp_path, "--burn-in", 1)
    assert tables("et_main")["B"].sum() == pytest.approx(220)
    assert tables("run_spectra").query("statistic == 'mean'")["catch"].sum() == pytest.approx(8)


@pytest.mark.parametrize(
    ("options", "scenarios"),
    [
        ([], [[3, 3], [3, 0.5], [0.5, 3], [0.5, 0.5]]),
        (["--together"], [[3, 3], [0.5, 0.5]]),
        (["--fleet", "2"], [[1, 3], [1, 0.5]]),
    ],
)
def test_diagnose_crosses_the_fleets(command, reference, unrendered, options, scenarios):
    tables = command("diagnose", SHELF, "--effort", "3,0.5", "--top-down", 0.6, *options)
    assert tables("diagnosis_summary")[["mE_1", "mE_2"]].values.tolist() == scenarios
    expected = diagnose(reference, scenarios, Control(top_down=0.6))
    assert_allclose(tables("diagnosis")["B"], expected.biomass.ravel(), rtol=1e-12)


def test_virtual(command, unrendered):
    tables = command("virtual", "--fishing-mortality", 1)
    assert_allclose(tables("virtual")[["B", "Y_tot"]].sum(), [17.1598, 2.0862], atol=5e-5)
    assert tables("reference_points")["F_MSY"][20] == pytest.approx(0.52, abs=5e-3)


def test_ctsa_in_both_directions(command, reference, unrendered, capsys):
    tables = command("ctsa", SHELF, "--top-level", 5, "--terminal-mortality", 0.002)
    assert tables("ctsa").iloc[-1][["TL", "Fish_mort"]].tolist() == pytest.approx([5, 0.002])
    assert tables("ctsa_sensitivity")["parameter"].nunique() == 4
    tables = command("ctsa", SHELF, "--primary-biomass", 60)
    assert tables("ctsa")["B"][0] == pytest.approx(60)
    assert_allclose(tables("ctsa")["Y_tot"], reference.catch)
    assert "leaves out transfer_efficiency = 0.07" in capsys.readouterr().err


def test_ctsa_without_a_table_runs_the_tests_of_the_paper(command, unrendered):
    trials = command("ctsa", "--exact")("ctsa_sensitivity")
    right = trials.query("parameter == 'terminal_mortality' and value == 0.5")
    assert_allclose(right["B"], right["B_true"], rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["main", "nowhere.csv"], "nowhere.csv: the file cannot be read"),
        (["main", SHELF, "--burn-in", "5"], "--burn-in goes with the results of a run"),
        (["diagnose", SHELF, "--effort", "1;2"], "--effort: '1;2' is not a list of numbers"),
        (["diagnose", SHELF, "--fleet", "trawl"], "no fleet 'trawl'"),
        (["diagnose", SHELF, "--effort", ",".join(map(str, range(200)))], "40,000 scenarios"),
        (["diagnose", SHELF, "--top-down", "0", "--biomass-input", "1"], "did not converge"),
        (["ctsa", SHELF, "--primary-biomass", "9", "--exact"], "--exact goes with the backward"),
        (["ctsa", "--top-level", "4"], "--top-level goes with a TABLE"),
    ],
)
def test_bad_input_gives_one_message_and_no_files(tmp_path, capsys, arguments, message):
    assert main(["ecotroph", *map(str, arguments), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_input_is_never_replaced(tmp_path):
    table = shutil.copy(SHELF, tmp_path / "et_main.csv")
    assert main(["ecotroph", "main", str(table), "--out", str(tmp_path)]) == 2
    assert table.read_bytes() == SHELF.read_bytes()


def test_the_largest_of_many_fleets_are_named(groups):
    fleets = tuple(f"a fleet with a very long name, number {rank}" for rank in range(40))
    catch = np.outer(np.arange(1, 41) / 820, np.sum(groups.catch, axis=0))
    panel = main_figure(dataclasses.replace(groups, fleets=fleets, catch=catch), "none").axes[2]
    names = [text.get_text() for text in panel.get_legend().texts]
    assert (names[0][-9:], names[-1], len(names)) == ("number 39", "Others", 9)
    spectra = trophic_spectra(groups, "none")
    fished = np.array(spectra.catch)[
        (np.array(spectra.levels) >= 2) & (np.array(spectra.levels) <= 5)
    ]
    assert panel.dataLim.y1 == pytest.approx(fished.max())
