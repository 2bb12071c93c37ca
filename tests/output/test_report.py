"""The page: what it shows, what it escapes, and what it refuses."""

import json
import re

import matplotlib
import numpy as np
import pytest

from osmose_jax.calibration import reporting
from osmose_jax.calibration.api import CALIBRATION
from osmose_jax.cli import main
from osmose_jax.output.report import calibration, write_report
from osmose_jax.recording import write_results
from osmose_jax.runtime.sweeps.windows import summarise
from tests.output import made_up
from tests.output.pages import Report

HISTORY = """generation,phase,runs,seconds,best_loss,median_loss,collapsed,failed,a.sp0,b
1,1,6,0.1,9,inf,0,4,0.5,3
2,2,12,0.2,2,5,0,0,0.25,4
"""
FIT = """variable,species,from_year,to_year,target,min,max,simulated,sd,ratio,inside,loss
biomass,NA,2,4,10,5,15,12,1,1.2,True,0.25
yield,cod,2,4,,8,inf,2,,,False,3
"""


def report_of(results, folder, **options):
    write_results(results, folder)
    return Report(write_report(folder, **options))


def calibration_folder(folder, version=1):
    manifest = {"format_version": version, "identity": {"optimiser": "cma", "seed": 0}}
    (folder / "calibration.json").write_text(json.dumps(manifest))
    (folder / "history.csv").write_text(HISTORY)
    return folder


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    names = "trophic_level abundance_by_size predator_pressure mortality_by_life_stage"
    names += " biomass_by_cell predation_mortality biomass_by_cell_by_step"
    results = made_up.results(*names.split()).assign_attrs(warnings="<script>x</script>\nsecond")
    results["biomass"][:, -2] *= 2
    with matplotlib.rc_context({"text.usetex": True}):  # a user's setting
        made = report_of(results, tmp_path_factory.mktemp("run"))
        assert matplotlib.rcParams["text.usetex"]
    return made


def test_every_variable_is_drawn_or_named(report):
    assert set(report.figures) == {
        "Biomass (t)",
        "Catch (t per year)",
        "Variability of biomass from year to year",
        "Size spectrum of the community",
        "Abundance by size (fish)",
        "Trophic levels",
        "Trophic level",
        "Diet (% of the mass that a predator eats)",
        "Diet by stage (% of the mass that a predator eats)",
        "Mortality by life stage (per year)",
        "Predation mortality (per year)",
        "Biomass by cell (t)",
    }
    assert "not drawn: biomass_by_cell_by_step." in report.text


def test_the_table_has_the_means_after_the_burn_in(report):
    assert "Total biomass|5.00 t|years 2 to 4|Total catch|8.00 t" in report.text
    row = re.search(r"All species\|(.*?)\|3 of 3", report.text)[1]
    assert re.sub(r"\| \(.*?\)", "", row) == "5.00|0.200|8.00"


def test_names_stay_text(report):
    assert not report.tags & {"b", "script"}
    assert {made_up.COD, "<script>x</script>"} <= set(report.words)
    for title in ("Biomass (t)", "Trophic levels", "Diet (% of the mass that a predator eats)"):
        assert {made_up.COD, "_鯡 "} <= set(report.figures[title].itertext())


def test_nothing_comes_from_outside_the_file(report):
    inside_figures = [
        value
        for figure in report.figures.values()
        for element in figure.iter()
        for key, value in element.attrib.items()
        if key.endswith("href")
    ]
    assert all(each.startswith(("data:", "#")) for each in report.addresses + inside_figures)
    assert not re.search(r"url\(|@import", report.text)


def test_the_size_does_not_grow_with_the_replicates(tmp_path):
    results = made_up.results(replicates=1000, years=200, per_year=1)
    results["biomass"] *= np.random.default_rng(0).lognormal(size=results["biomass"].shape)
    write_results(results, tmp_path)
    assert write_report(tmp_path).stat().st_size < 400_000


def test_many_species_are_all_named_and_no_setting_is_touched(tmp_path, monkeypatch):
    names = [f"fish {number}" for number in range(50)]
    results = made_up.results("diet_matrix").isel(species=[0] * 50, prey=[0] * 50)
    monkeypatch.setattr(matplotlib, "rc_context", lambda *_: pytest.fail("a setting was changed"))
    report = report_of(results.assign_coords(species=names, prey=names), tmp_path)
    assert len(report.figures) == 4
    for figure in report.figures.values():
        assert set(names) <= set(figure.itertext())
    again = write_report(tmp_path, tmp_path / "again.html")
    assert again.read_bytes() == (tmp_path / "report.html").read_bytes()


def test_a_process_has_a_section_with_its_outputs(tmp_path):
    results = made_up.results("biomass_by_cell")
    outputs = {
        "lice": results["biomass"],
        "all_lice": results["biomass"].isel(species=0, drop=True),
        "larvae": results["biomass_by_cell"].isel(species=0, drop=True),
    }
    for name, values in outputs.items():
        results[name] = values.assign_attrs(process="sea_lice", units="kg", long_name=f"<{name}>")
    report = report_of(results.drop_vars("biomass_by_cell"), tmp_path)
    assert "Process: sea lice|Output|Meaning|Units|Over a record|lice|<lice>|kg|mean" in report.text
    assert {"Lice (kg)", "All lice (kg)", "Larvae (kg)"} <= set(report.figures)

    swept = made_up.sweep(f=[0.0, 1])
    swept["all_lice"] = (
        swept["biomass"].isel(species=0, drop=True).assign_attrs(results["all_lice"].attrs)
    )
    report = report_of(swept, tmp_path / "sweep")
    assert "|all_lice|<all_lice>|kg|" in report.text
    assert "All lice (kg)" in report.figures


def test_an_empty_sea_and_a_single_record(tmp_path):
    results = made_up.results("mortality_by_age", "abundance_by_size", replicates=1, years=1)
    for values in results.values():
        values[:] = 0
    report = report_of(results.isel(time=[-1]), tmp_path)
    assert "Species that persist|0 of 2" in report.text
    assert "none" in report.figures["Mortality by age (per year)"].itertext()


def test_a_sweep_with_a_window_indices_and_a_failed_point(tmp_path):
    swept = made_up.sweep("morris", f=[0.0, 1, 2], g=[1.0, 0, 1], failed=[1])
    summary = summarise(swept.isel(time=slice(4, None))).assign_attrs(swept.attrs, window=(2, 4))
    labels = {
        "response": ["biomass", "yield"],
        "statistic": ["mu_star", "mu_star_conf"],
        "parameter": ["f", "g"],
        "component": [made_up.COD, "total"],
    }
    summary["sensitivity"] = (list(labels), np.ones((2, 2, 2, 2)) * [[1], [3]])
    summary["yield"][:] *= 0
    report = report_of(summary.assign_coords(labels), tmp_path)
    assert "Failed points|Point|Cause|1|<i>out of range</i>" in report.text
    assert "|2|2|1|12.0|0|0|0|2|" in report.text
    assert "Biomass (t) against f" in report.words  # folded, as g matters more
    assert "--design points.csv --replicates 3 --seed 7 --backend xla --window 2:4" in report.text
    assert "Sensitivity of the total biomass" in report.figures

    point = Report(write_report(tmp_path, point=2))
    assert "Total biomass|12.0 t" in point.text
    assert (tmp_path / "report-point-2.html").exists()


def test_a_calibration_is_reported_while_it_runs_and_when_it_ends(tmp_path):
    running = Report(write_report(calibration_folder(tmp_path)))
    assert "not finished" in running.text
    assert "2 parameters, 2 generations and 12 runs" in running.text
    assert "a.sp0|0.5|0.25" in running.text
    (tmp_path / "fit.csv").write_text(FIT)
    finished = Report(write_report(tmp_path))
    assert "Loss|3.25|on fresh seeds|Targets met|1 of 2" in finished.text
    assert "biomass NA" in finished.figures["Fit to the targets"].itertext()


def test_the_fit_may_have_been_saved_by_a_spreadsheet(tmp_path):
    (tmp_path / "fit.csv").write_text(FIT.replace(",", ";").replace(".", ","), encoding="utf-16")
    assert calibration.read_fit(tmp_path / "fit.csv")["loss"].tolist() == [0.25, 3]


def test_the_report_reads_the_files_that_a_calibration_writes():
    assert CALIBRATION.manifest == calibration.MANIFEST
    assert {calibration.VALUES, calibration.HISTORY, calibration.FIT} < set(reporting.PRODUCTS)
    assert {calibration.LENGTHS, calibration.SKILL} < set(reporting.PRODUCTS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing"], "no such file"),
        (["run", "--burn-in", "4"], "leaves no record"),
        (["run", "--point", "0"], "not a sweep"),
        (["run", "--out", "run/results.nc"], "no HTML file"),
        (["run", "--out", "run/results.nc/report.html"], "cannot write here"),
        (["newer"], "Upgrade osmose-jax"),
        (["."], "no generation has finished"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    write_results(made_up.results(replicates=1).isel(time=[-1]), "run")
    (tmp_path / "newer").mkdir()
    calibration_folder(tmp_path / "newer", version=calibration.FORMAT_VERSION + 1)
    (calibration_folder(tmp_path) / "history.csv").write_text("")
    assert main(["report", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.rglob("*.html"))
