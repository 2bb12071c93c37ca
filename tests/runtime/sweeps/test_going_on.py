"""Sweeps, calibrations and studies in a folder whose work is stale, damaged, failed or old."""

import contextlib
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
from osmose_jax.calibration import posterior
from osmose_jax.cli import main
from osmose_jax.config import with_overrides
from osmose_jax.runtime.engine.threads import Engine
from osmose_jax.runtime.sweeps import evaluator, format_1, parts, points
from osmose_jax.runtime.sweeps.designs import make_design
from tests.advice.stock import write_stock
from tests.calibration.calm import KEYS, write_calm

STORED = Path(__file__).parent / "fixtures"
CAPACITY, MATRIX = "carryingcapacity.biomass", "predation.accessibility.file"
HALF = {"half": {"harvest.multiplier": 0.5}}


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return osmose_jax.load(write_stock(tmp_path_factory.mktemp("stock")))


@pytest.fixture
def calm(tmp_path, monkeypatch):
    """A model with data files, beside a.csv and b.csv, which are copies of its matrix."""
    monkeypatch.chdir(tmp_path)
    main_file = write_calm(tmp_path)
    for name in ("a.csv", "b.csv"):
        shutil.copy(main_file.parent / "accessibility.csv", name)
    return main_file


@pytest.fixture
def simulated(monkeypatch):
    """The points of each task that is run."""
    tasks, run = [], points.PointRunner.run

    def noting(self, task):
        tasks.extend([list(task.points)] if task.points else [])
        return run(self, task)

    monkeypatch.setattr(points.PointRunner, "run", noting)
    return tasks


@contextlib.contextmanager
def out_of_memory(is_hit):
    advance = Engine.advance

    def failing(self, models, *arguments):
        if is_hit(models[0]):
            raise MemoryError("out of memory")
        return advance(self, models, *arguments)

    with mock.patch.object(Engine, "advance", failing):
        yield


def edit(name, old="0.8", new="0.1"):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def flip(path, variable="biomass"):
    """Change one bit of a stored value."""
    value = xr.load_dataset(path)[variable].values.ravel()[-1]
    data = bytearray(path.read_bytes())
    data[data.index(value.tobytes()) + 3] ^= 1
    path.write_bytes(data)


def swept(model, vary=None, **options):
    with osmose_jax.sweep(model, vary or {CAPACITY: [40, 60, 80]}, **options) as results:
        return results.load()


def calibrated(model, out=None, **options):
    bounds = {"paropt": 30, "parmin": 5, "parmax": 500, "scale": "log"}
    target = pd.DataFrame({"variable": ["biomass"], "species": "Cod", "value": 135370})
    table = pd.DataFrame({"key": [CAPACITY], **bounds})
    return osmose_jax.calibrate(model, table, target, out=out, **{"max_runs": 9} | options)


def compared(model, scenarios=HALF, **options):
    options = {"replicates": 2, "years": 26, "spin_up_years": 20} | options
    return osmose_jax.scenarios(model, scenarios, **options)


def test_a_sweep_notices_an_edit_to_the_file_of_any_point(calm):
    model, vary = osmose_jax.load(calm), {MATRIX: ["a.csv", "b.csv"]}
    first = swept(model, vary, out="s")
    edit("b.csv")
    with pytest.raises(InputError, match=r"differs in: files of the points \(b\.csv\)"):
        swept(model, vary, out="s")
    again = swept(model, vary, out="s", overwrite=True)
    expected = osmose_jax.run(osmose_jax.load(calm, {MATRIX: "b.csv"}))["biomass"]
    np.testing.assert_array_equal(again["biomass"][1], expected)
    assert not np.array_equal(first["biomass"][1], expected)
    Path("b.csv").write_text("no matrix")
    with pytest.raises(InputError, match=r"b\.csv"):
        swept(model, vary, out="s")


def test_files_that_other_models_have_read_are_no_part_of_a_job(calm, simulated):
    model, vary = osmose_jax.load(calm), {KEYS[0]: [7.0]}
    swept(model, vary, out="s")
    with_overrides(model, {MATRIX: "b.csv"})
    swept(model, vary, out="s")
    assert simulated == [[0]]


def test_a_study_notices_that_two_scenarios_have_swapped_files(calm):
    edit("b.csv")
    model, scenarios = osmose_jax.load(calm), {name: {MATRIX: f"{name}.csv"} for name in "ab"}

    def study():
        with out_of_memory(lambda _: True):
            compared(model, scenarios, years=9, spin_up_years=0, out="s")

    with mock.patch.object(Engine, "start"), pytest.raises(InputError, match="out of memory"):
        study()
    edit("a.csv")
    edit("b.csv", "0.1", "0.8")
    with pytest.raises(InputError, match=r"another study.*data files \(a\.csv, b\.csv\)"):
        study()


def test_a_calibration_notices_an_edit_to_any_of_its_files(calm):
    Path("p.csv").write_text(f"key,paropt,parmin,parmax\n{KEYS[0]},7,5,9\n")
    Path("t.csv").write_text("variable,species,value\nbiomass,Hake,500\n")
    command = ["calibrate", str(calm), "--parameters=p.csv", "--targets=t.csv", "--max-runs=5"]
    assert main(command) == 0
    matrix = calm.parent / "accessibility.csv"
    for name, old, new in [("p.csv", ",9", ",10"), ("t.csv", "500", "600"), (matrix, "0.8", "0.1")]:
        edit(name, old, new)
        assert main(command) == 2
        edit(name, new, old)
    assert main(command) == 0


@pytest.mark.parametrize("written", [None, "no matrix"])
def test_the_command_tries_a_failed_point_again_alone(calm, simulated, written):
    command = ["sweep", str(calm), f"--vary={MATRIX}=a.csv,c.csv,b.csv", "--window=2"]
    if written:
        Path("c.csv").write_text(written)
    assert main([*command, "--out=s"]) == 0
    before = Path("s/results.nc").stat()
    simulated.clear()
    assert main([*command, "--out=s"]) == 0
    assert Path("s/results.nc").stat().st_mtime_ns == before.st_mtime_ns  # it fails as before
    shutil.copy("a.csv", "c.csv")
    assert main([*command, "--out=s"]) == 0
    assert simulated == [[1], [1]]
    assert main([*command, "--out=fresh"]) == 0
    xr.testing.assert_identical(*(xr.load_dataset(f"{out}/results.nc") for out in ("s", "fresh")))
    assert sorted(path.name for path in Path("s").iterdir() if path.name[0] != ".") == [
        *("results.nc", "sweep.json", "sweep.sha256")
    ]


@pytest.mark.parametrize("kind", ["sample", "uneven"])
def test_a_retried_sweep_equals_one_that_never_failed(stock, tmp_path, kind):
    options = {"design": [{CAPACITY: 90}, {CAPACITY: 10, "simulation.time.nyear": 30}, {}]}
    if kind == "sample":
        pytest.importorskip("SALib")
        options = {"ranges": {CAPACITY: (10, 90)}, "method": "morris", "samples": 4}
    expected = osmose_jax.sweep(stock, **options)
    options |= {"out": tmp_path / "out", "checkpoint": tmp_path / "kept"}
    with (
        out_of_memory(lambda model: model.params.capacity.mean > 80),
        osmose_jax.sweep(stock, **options) as results,
    ):
        assert any(results["failure"].values)
    with osmose_jax.sweep(stock, **options) as results:
        xr.testing.assert_identical(results, expected)
    assert [path.name for path in (tmp_path / "kept").iterdir()] == [".lock"]


def test_a_study_tries_a_failed_run_again_alone(stock, tmp_path, simulated):
    with (
        out_of_memory(lambda model: model.harvest.multiplier[0] == 0.5),
        pytest.raises(InputError, match="a run failed"),
    ):
        compared(stock, out=tmp_path)
    simulated.clear()
    found = compared(stock, out=tmp_path)
    assert simulated == [[1]]
    xr.testing.assert_equal(found, compared(stock))


def test_a_candidate_that_fails_by_accident_is_tried_again_alone(stock, tmp_path, simulated):
    expected, hits = calibrated(stock), iter([False, True])
    with out_of_memory(lambda _: True), pytest.raises(InputError, match="no candidate"):
        calibrated(stock, tmp_path)
    simulated.clear()
    with out_of_memory(lambda _: next(hits, False)):
        found = calibrated(stock, tmp_path)
    assert sum(map(len, simulated)) == 9 + 1
    assert (found.overrides, found.history["failed"].sum()) == (expected.overrides, 0)


def test_a_flipped_bit_never_reaches_the_results_of_a_sweep(stock, tmp_path, simulated, caplog):
    expected = swept(stock)
    with (
        mock.patch.object(evaluator, "MOST_POINTS", 1),
        mock.patch.object(parts.Parts, "assemble", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        swept(stock, out=tmp_path)
    flip(tmp_path / "points/points-00000001.nc")
    simulated.clear()
    xr.testing.assert_identical(swept(stock, out=tmp_path), expected)
    assert simulated == [[1]]
    assert "points-00000001.nc is damaged; its points will be run again" in caplog.text
    flip(tmp_path / "results.nc")
    with pytest.raises(InputError, match=r"results\.nc: it is damaged"):
        swept(stock, out=tmp_path)


def test_a_flipped_bit_never_reaches_the_findings_of_a_study(stock, tmp_path, caplog):
    expected = compared(stock, out=tmp_path)
    flip(tmp_path / "runs/01/results.nc")
    for archive in tmp_path.glob("spin-up/*.zip"):
        archive.write_bytes(archive.read_bytes()[:-1] + b"\1")
    xr.testing.assert_equal(compared(stock, out=tmp_path), expected)
    assert "results.nc is damaged" in caplog.text
    assert "spin-up is damaged" in caplog.text


def test_a_flipped_bit_costs_a_calibration_only_its_own_part(stock, tmp_path, simulated):
    expected = calibrated(stock, tmp_path, max_runs=17)
    flip(tmp_path / "results.nc")
    path = tmp_path / "generations/000002.npz"
    path.write_bytes(path.read_bytes()[:-1] + b"\1")
    simulated.clear()
    found = calibrated(stock, tmp_path, max_runs=17)
    assert sum(map(len, simulated)) == 4 + 1
    assert (found.overrides, found.loss) == (expected.overrides, expected.loss)


@pytest.mark.parametrize("made_by", ["6cdec41", "7f3c5c4", "format-2"])
def test_a_stored_sweep_tries_its_failed_point_again(stock, tmp_path, simulated, made_by):
    out = shutil.copytree(STORED / made_by / "sweep", tmp_path / "sweep")
    stored = xr.load_dataset(out / "results.nc")["biomass"]
    with pytest.raises(InputError, match="differs in: seed"):
        swept(stock, window=5, seed=1, out=out)
    results = swept(stock, window=5, out=out)
    assert simulated == [[1]]
    np.testing.assert_array_equal(results["biomass"][::2], stored[::2])
    np.testing.assert_allclose(results["biomass"][1], stored[::2].mean("point"), rtol=1e-4)


def test_a_sweep_of_release_0_1_with_a_quota_is_stale(calm):
    """Its catches were above the quota. The manifest is made as that release made it."""
    model = osmose_jax.load(calm, {"harvest.catch.sp0": 5})
    vary = {"harvest.rule.sp0": ["none", "constant-catch"]}
    entries = {"replicates": 1, "seed": 0, "back end": "auto", "window": None}
    old = format_1.identity(evaluator.Evaluator(model).basis, make_design(model, vary), entries)
    old.popitem()  # the entry that says so
    Path("s/points").mkdir(parents=True)
    Path("s/points/sweep.json").write_text(json.dumps({"format_version": 1, **old}))
    Path("s/points/points-00000001.nc").touch()
    with pytest.raises(InputError, match="differs in: the meaning of constant-catch"):
        swept(model, vary, replicates=1, out="s")


def test_stored_scenarios_go_on(stock, tmp_path, simulated):
    out = shutil.copytree(STORED / "7f3c5c4/scenarios", tmp_path / "study")
    found = compared(stock, out=out)
    assert simulated == [[1]]
    np.testing.assert_allclose(found["biomass"], compared(stock)["biomass"], rtol=1e-4)


def test_stored_reference_points_go_on(stock, tmp_path, simulated):
    out = shutil.copytree(STORED / "7f3c5c4/reference_points", tmp_path / "study")
    first = xr.load_dataset(out / "runs/01/results.nc").sizes["point"]
    found = osmose_jax.reference_points(stock, species=["Cod"], replicates=2, out=out)
    assert sum(map(len, simulated)) == found.attrs["runs"] // 2 - first - 1
    assert found["has_maximum"].item()


def test_a_stored_posterior_goes_on(stock, tmp_path, simulated):
    out = shutil.copytree(STORED / "7f3c5c4/calibration", tmp_path / "fit")
    found = calibrated(stock, out, posterior=4, posterior_rounds=10)
    assert sum(map(len, simulated)) == (10 - 2) * posterior.FEWEST_MEMBERS
    assert 35 < found.posterior_summary["median"].item() < 70  # the target is that of 50


@pytest.mark.parametrize(
    ("line", "product"),
    [
        ("sweep stock.csv --vary disease.rate=0,0.3", "results.nc"),
        ("sweep --from healthy --years 40 --vary disease.rate=0,0.3", "results.nc"),
        ("scenarios stock.csv s.toml --replicates 2", "study.nc"),
        ("calibrate stock.csv --parameters p.csv --targets t.csv --max-runs 41", "fit.csv"),
    ],
)
def test_a_users_process_acts_in_a_job_and_is_part_of_it(
    disease, tmp_path, monkeypatch, capsys, line, product
):
    monkeypatch.chdir(tmp_path)
    write_stock(tmp_path)
    Path("s.toml").write_text("[sick]\ndisease.rate = 0.3\n")
    Path("p.csv").write_text("key,paropt,parmin,parmax\ndisease.rate,0.1,0,1\n")
    Path("t.csv").write_text("variable,species,value\nbiomass,Cod,70000\n")
    if "healthy" in line:
        osmose_jax.run(osmose_jax.load("stock.csv"), years=20, checkpoint="healthy")
    command = [*line.split(), "--out=out", f"--process={disease}"]
    assert main(command) == 0
    if product == "fit.csv":
        assert pd.read_csv("out/fit.csv")["ratio"].item() == pytest.approx(1, abs=0.1)
    else:
        healthy, sick = xr.load_dataset(f"out/{product}")["biomass"].values[:, 0, -1, 0]
        assert sick < 0.9 * healthy
    edit(disease, "params.rate", "2 * params.rate")
    assert main(command) == 2
    assert "differs in: processes (disease)" in capsys.readouterr().err
