"""Reference points against a closed form, and the folder of a study."""

import json
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import osmose_jax
from osmose_jax import InputError
from osmose_jax.cli import main
from osmose_jax.output.report import write_report
from osmose_jax.runtime.sweeps.parts import Parts
from tests.advice.stock import CAPACITY, FISHING, equilibrium
from tests.output.pages import Report
from tests.tiny import write_rows

RATES = np.linspace(0, 3, 30_001)
YIELDS, BIOMASS = equilibrium(RATES)
BEST = YIELDS.argmax()


@pytest.fixture(scope="module")
def folder(stock_file, tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    assert main(["reference-points", str(stock_file), "--replicates=2", "--out", str(out)]) == 0
    return out


def test_the_reference_points_are_those_of_the_closed_form(folder):
    table = pd.read_csv(folder / "reference_points.csv")
    assert list(table)[:6] == ["species", "multiplier_msy", "f_msy", "msy", "b_msy", "b_unfished"]
    (row,) = table.itertuples()
    good = RATES[0.95 * YIELDS[BEST] <= YIELDS]
    found = [row.f_msy, row.msy, row.b_msy, row.b_unfished, row.f_95_lower, row.f_95_upper]
    expected = [RATES[BEST], YIELDS[BEST], BIOMASS[BEST], BIOMASS[0], good[0], good[-1]]
    np.testing.assert_allclose(found, expected, rtol=0.02)
    assert row.f_collapse == pytest.approx(RATES[0.1 * BIOMASS[0] < BIOMASS][-1], rel=0.02)
    assert row.multiplier_msy == pytest.approx(row.f_msy / 0.5)
    assert row.settled and row.has_maximum
    (total,) = pd.read_csv(folder / "all_fishing.csv").itertuples()
    assert total.multiplier_msy == pytest.approx(row.multiplier_msy, rel=0.02)
    assert not total.collapsed


def test_the_report_has_the_curves_and_the_table(folder):
    report = Report(folder / "report.html")
    assert {"Equilibrium yield (t a year)", "Kobe plot", "All fishing together"} <= {
        *report.figures
    }
    table = (folder / "reference_points.csv").read_bytes()
    assert report.downloads["reference_points.csv"] == table


def test_it_says_when_there_is_no_maximum_or_no_equilibrium(stock, caplog):
    options = {"species": ["cod"], "replicates": 2}
    late = osmose_jax.reference_points(stock({"mortality.fishing.recruitment.age": 11}), **options)
    assert np.isnan(late["f_msy"].item())
    assert "Cod: no maximum: the yield has not fallen by F = 5" in caplog.text
    hasty = osmose_jax.reference_points(stock(), spin_up_years=34, window=6, **options)
    assert not hasty["settled"].item()
    assert "not settled" in caplog.text


def test_one_replicate_finds_a_collapse_and_no_maximum_in_noise(stock):
    options = {"species": ["Cod"], "replicates": 1}
    found = osmose_jax.reference_points(stock({"species.maturity.age.sp0": 6}), **options)
    assert found["f_msy"].item() == pytest.approx(RATES[BEST], rel=0.02)
    late = {"mortality.fishing.recruitment.age": 11, "carryingcapacity.random.cv": 0.3}
    assert not osmose_jax.reference_points(stock(late), max_f=50, **options)["has_maximum"].item()


def test_parameter_sets_widen_the_intervals(stock, tmp_path):
    factors = np.linspace(0.5, 1.5, 19)
    rows = [("carryingcapacity.biomass",), *((each * CAPACITY,) for each in factors)]
    write_rows(tmp_path / "posterior.csv", rows)
    found = osmose_jax.reference_points(stock(), species=["Cod"], posterior_from=tmp_path)
    ends = [found[name].item() / YIELDS[BEST] for name in ("msy_low", "msy", "msy_high")]
    np.testing.assert_allclose(ends, [0.5, 1, 1.5], rtol=1e-3)
    with pytest.raises(InputError, match="every key of these sets is overridden"):
        osmose_jax.with_posterior(stock({"carryingcapacity.biomass": 1}), tmp_path)


def test_an_interrupted_study_goes_on(stock, folder, tmp_path):
    add, stored = Parts.add, []

    def fail_once(parts, outcome):
        if len(stored) == 3 and not (tmp_path / "failed").exists():
            (tmp_path / "failed").touch()
            raise KeyboardInterrupt
        stored.append(sum(block.sizes["point"] for block in outcome.blocks))
        add(parts, outcome)

    with mock.patch.object(Parts, "add", fail_once):
        with pytest.raises(KeyboardInterrupt):
            osmose_jax.reference_points(stock(), replicates=2, out=tmp_path)
        with pytest.raises(InputError, match="has not finished"):
            write_report(tmp_path)
        findings = osmose_jax.reference_points(stock(), replicates=2, out=tmp_path)
    assert 2 * sum(stored) == findings.attrs["runs"]  # no point was run twice
    for name in ("reference_points.csv", "curves.csv"):
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()


@pytest.mark.parametrize(
    ("overrides", "options", "words"),
    [
        ({}, {"species": ["Cood"]}, "nearest is Cod"),
        ({FISHING: 0}, {}, "no species is fished"),
        ({"harvest.rule": "constant-f"}, {}, "a harvest rule sets the fishing of Cod"),
        ({}, {"window": 21}, "window"),
        ({}, {"spin_up_years": 40}, "spin-up"),
        ({}, {"max_f": 0}, "max-f"),
        ({}, {"posterior_from": "."}, "no posterior.csv"),
        ({}, {"workers": 0}, "workers"),
    ],
)
def test_a_wrong_study_is_refused_before_any_run(
    stock, no_runs, tmp_path, overrides, options, words
):
    with pytest.raises(InputError, match=words):
        osmose_jax.reference_points(stock(overrides), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_other_work_in_the_folder_is_kept(stock, folder, no_runs, tmp_path):
    with pytest.raises(InputError, match="another study, which differs in: seed"):
        osmose_jax.reference_points(stock(), replicates=2, seed=1, out=folder)
    (tmp_path / "runs").mkdir()
    with pytest.raises(InputError, match="runs: it is already there"):
        osmose_jax.reference_points(stock(), out=tmp_path, overwrite=True)


@pytest.mark.parametrize("kind", ["reference_points", "scenarios"])
def test_a_study_of_format_1_opens_and_a_newer_one_is_refused(stock, no_runs, tmp_path, kind):
    folder = shutil.copytree(Path(__file__).parent / "fixtures/format-1" / kind, tmp_path / kind)
    assert main(["report", str(folder)]) == 0
    downloads = Report(folder / "report.html").downloads
    assert downloads[f"{kind}.csv"].split() == (folder / f"{kind}.csv").read_bytes().split()

    findings = xr.load_dataset(folder / "study.nc")
    findings.assign_attrs(format_version=2).to_netcdf(folder / "study.nc")
    assert main(["report", str(folder)]) == 2
    (folder / "study.json").write_text(json.dumps({"format_version": 3, "identity": {}}))
    with pytest.raises(InputError, match="format version 3"):
        osmose_jax.reference_points(stock(), out=folder, overwrite=True)
