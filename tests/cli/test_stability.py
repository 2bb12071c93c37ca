import numpy as np
import pandas as pd
import pytest
from scipy import stats

from osmose_jax.cli import main
from tests.analysis.series import noise, results_of

BIOMASS = noise(3, 8, 40, 2)


@pytest.fixture
def run_folder(tmp_path):
    results = results_of(BIOMASS[0] * (np.arange(40)[:, None] < [99, 30]))
    results["spawning_biomass"] = results["recruits"] = results["biomass"]
    classes = {"age_class": np.arange(3.0), "size_class": np.arange(0.0, 50, 10)}
    results = results.assign_coords(classes)
    results["abundance_by_age"] = results["biomass"] * 0.5 ** results["age_class"]
    results["abundance_by_size"] = results["biomass"] / (results["size_class"] + 5) ** 3
    results.to_netcdf(tmp_path / "results.nc")
    return tmp_path


@pytest.fixture
def sweep_folder(tmp_path):
    results = results_of(BIOMASS * np.array([1, np.nan, 2])[:, None, None, None], varied_keys="f")
    labels = {"f": ("point", [0.1, 0.2, 0.3]), "failure": ("point", ["", "no such file", ""])}
    results.assign_coords(labels).to_netcdf(tmp_path / "results.nc")
    return tmp_path


def test_a_run(run_folder, capsys):
    arguments = ["stability", str(run_folder), "--burn-in", "10", "--out", str(run_folder)]
    assert main(arguments) == 0
    printed = capsys.readouterr().out
    cv = stats.variation(BIOMASS[0, :, 10:, 0], axis=1).mean()
    assert "Years 10 to 40: mean of 8 replicates (95% interval)" in printed
    assert f"{cv:.3f} (" in printed and "31.0 (31.0, 31.0)" in printed
    assert "Size spectrum: slope -3.00" in printed and "0.57   0.29   0.14" in printed
    species = pd.read_csv(run_folder / "stability_species.csv").set_index(["species", "estimate"])
    assert species.loc[("fish0", "mean"), "cv"] == pytest.approx(cv)
    assert len(list(run_folder.glob("stability_*.csv"))) == 8
    assert main(arguments) == 2
    assert main([*arguments, "--overwrite"]) == 0


def test_a_sweep_with_a_failed_point(sweep_folder, capsys):
    assert main(["stability", str(sweep_folder), "--out", str(sweep_folder)]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["1", "0.2", "failed"] in rows
    community = pd.read_csv(sweep_folder / "stability_community.csv").query("estimate == 'mean'")
    expected = BIOMASS[:, :, 20:].sum(axis=3).mean(axis=(1, 2)) * [1, np.nan, 2]
    np.testing.assert_allclose(community["total_biomass"], expected, rtol=1e-6)
    assert community["f"].tolist() == [0.1, 0.2, 0.3]
    assert main(["stability", str(sweep_folder), "--point", "2"]) == 0
    assert "fish1" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--point", "3"], "The points are 0 to 2"),
        (["--point", "1"], "point 1 failed: no such file"),
        (["--burn-in", "40"], "leaves no record"),
        (["--confidence", "95"], "the confidence is 95"),
        (["--threshold", "-1"], "0 or more"),
    ],
)
def test_bad_options(sweep_folder, capsys, options, message):
    assert main(["stability", str(sweep_folder), *options]) == 2
    assert message in " ".join(capsys.readouterr().err.split())


def test_a_folder_without_results(tmp_path, capsys):
    assert main(["stability", str(tmp_path)]) == 2
    assert "no such file" in capsys.readouterr().err
