import json
import os
import signal

import numpy as np
import pytest

from osmose_jax import InputError, run, sweep
from osmose_jax.runtime.engine import threads as engine
from osmose_jax.runtime.sweeps import evaluator, parts, points
from osmose_jax.runtime.sweeps.evaluator import Evaluator
from tests.runtime.support import (
    CAPACITY,
    FISHING,
    assert_same,
    compilations,
    contents,
    small,
    uninterrupted,
)

RATES = {FISHING: np.linspace(0, 0.9, 10)}


@pytest.fixture
def simulated(monkeypatch):
    """The numbers of the points that are run."""
    numbers, run_task = [], points.PointRunner.run

    def noting(self, task):
        numbers.extend(task.points)
        return run_task(self, task)

    monkeypatch.setattr(points.PointRunner, "run", noting)
    return numbers


def interrupt(monkeypatch, out):
    """Start the sweep over RATES, and stop it once four points are stored."""
    add = parts.Parts.add

    def stopping(self, outcome):
        add(self, outcome)
        if len(self.finished) == 4:
            signal.raise_signal(signal.SIGTERM)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(evaluator, "MOST_POINTS", 1)
        patch.setattr(parts.Parts, "add", stopping)
        sweep(small(), RATES, out=out)
    return sorted((out / "points").glob("points-*.nc"))


def test_each_point_equals_the_same_run_and_nothing_recompiles():
    uninterrupted()
    with compilations() as compiled:
        results = sweep(small(), {FISHING: [0, 0.1 + 0.2], CAPACITY: [1e6, 2e6, 1 / 3]}, seed=5)
    assert compiled == []
    assert results["biomass"].dims == ("point", "replicate", "time", "species")
    assert results[FISHING].values.tolist() == [0] * 3 + [0.1 + 0.2] * 3
    assert results[CAPACITY].values.tolist() == [1e6, 2e6, 1 / 3] * 2
    for point in results["point"].values:
        one = results.sel(point=point)
        assert_same(one, run(small({key: one[key].item() for key in (FISHING, CAPACITY)}), seed=5))


def test_points_of_other_shapes_and_lengths_share_the_results():
    design = [
        {"output.start.year": 2},
        {"simulation.time.nyear": 6},
        {},
        {"species.name.sp1": "cod"},
    ]
    results = sweep(small(), design=design, seed=5)
    assert set(results["species"].values) == {"species1", "species1b", "cod"}
    for point, overrides in enumerate(design):
        expected = run(small(overrides), seed=5)
        own = results.isel(point=point)
        assert_same(own.sel(time=expected["time"], species=expected["species"]), expected)
        assert own["biomass"].count() == expected["biomass"].size


def test_a_point_that_fails_is_recorded_and_the_others_go_on(monkeypatch, caplog):
    advance = engine.Engine.advance

    def failing(self, models, *arguments):
        if models[0].params.capacity.mean == 123:
            raise RuntimeError("the device caught fire")
        return advance(self, models, *arguments)

    monkeypatch.setattr(engine.Engine, "advance", failing)
    results = sweep(small(), {CAPACITY: [1e6, 1e6, -1, 1e6, 123, 1e6]}, seed=5)
    failures = results["failure"].values.tolist()
    assert "out of range" in failures[2]
    assert failures[4] == "RuntimeError: the device caught fire"
    assert "2 of 6 points failed" in caplog.text
    assert results["biomass"].isel(point=[2, 4]).isnull().all()
    for point in (0, 1, 3, 5):
        assert failures[point] == ""
        assert_same(results.isel(point=point), uninterrupted())


def test_a_sweep_in_which_every_point_fails_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"every point failed:\npoint 0: .*out of range"):
        sweep(small(), {FISHING: [-1, -2]}, out=tmp_path)
    sweep(small(), {FISHING: [1]}, out=tmp_path).close()  # it left nothing in the way


def test_an_interrupted_sweep_does_only_what_is_missing(monkeypatch, tmp_path, simulated, caplog):
    expected = sweep(small(), RATES)
    stored = interrupt(monkeypatch, tmp_path)
    os.truncate(stored[1], 100)
    done = {int(path.stem.removeprefix("points-")) for path in stored if path != stored[1]}
    simulated.clear()
    with sweep(small(), RATES, out=tmp_path) as results:
        assert_same(results, expected)
    assert sorted(simulated) == sorted(set(range(10)) - done)
    assert "damaged" in caplog.text
    assert not (tmp_path / "points").exists()


def test_another_sweep_does_not_take_over_an_unfinished_one(monkeypatch, tmp_path):
    interrupt(monkeypatch, tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="differs in: seed"):
        sweep(small(), RATES, seed=1, out=tmp_path)
    with pytest.raises(InputError, match="differs in: configuration, points"):
        sweep(small({CAPACITY: 1}), {FISHING: [0.5]}, out=tmp_path)
    assert contents(tmp_path) == before
    with sweep(small(), {FISHING: [0]}, seed=5, out=tmp_path, overwrite=True) as results:
        assert_same(results.isel(point=0), uninterrupted())


def test_a_newer_sweep_folder_is_refused(monkeypatch, tmp_path):
    interrupt(monkeypatch, tmp_path)
    path = tmp_path / "sweep.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 3}))
    with pytest.raises(InputError, match="format version 3"):
        sweep(small(), RATES, out=tmp_path)


def test_a_finished_sweep_is_neither_repeated_nor_overwritten(tmp_path, simulated):
    sweep(small(), RATES, out=tmp_path).close()
    before = contents(tmp_path)
    sweep(small(), RATES, out=tmp_path).close()
    with pytest.raises(InputError, match="another sweep"):
        sweep(small(), RATES, seed=1, out=tmp_path)
    assert len(simulated) == 10
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("window", "times"), [(4, [9, 10.5, 12]), ((3, 7.5), [4.5, 6, 7.5])])
def test_a_window_keeps_only_its_summary(window, times):
    results = sweep(small(), {FISHING: [0]}, seed=5, window=window).isel(point=0)
    assert results["time"].values.tolist() == times[-1:]
    biomass = uninterrupted()["biomass"].sel(time=times).values
    for name, expected in {
        "biomass": biomass.mean(axis=1),
        "biomass_sd": biomass.std(axis=1),
        "biomass_min": biomass.min(axis=1),
        "total_biomass_sd": biomass.sum(axis=2).std(axis=1),
    }.items():
        np.testing.assert_allclose(results[name].isel(time=0), expected, rtol=1e-5)
        assert results[name].attrs["units"] == "t"


@pytest.mark.parametrize("window", [0, 13, (5, 5), (6, 13), (3, 4), "last"])
def test_a_window_must_hold_a_record(window):
    with pytest.raises(InputError, match="window"):
        sweep(small(), RATES, window=window)


def test_an_evaluator_serves_one_generation_after_another():
    expected = uninterrupted().sel(time=slice(7, None))
    with Evaluator(small(), seed=5, window=6, summarise=False) as evaluate, compilations() as made:
        first = evaluate([{FISHING: 0.3}, {FISHING: -1}, {}])
        second = evaluate([{}] * 40 + [{FISHING: 0.3}], replicates=2)
        reseeded = evaluate([{}], seed=6)
        failed = evaluate([{FISHING: -1}])
    assert made == []
    assert_same(first.isel(point=2), expected)
    assert_same(second.isel(point=40), first.isel(point=0, replicate=[0, 1]))
    assert [bool(cause) for cause in first["failure"].values] == [False, True, False]
    assert first["biomass"].isel(point=1).isnull().all()
    assert not np.array_equal(reseeded["biomass"].values[0], expected["biomass"].values)
    assert "out of range" in failed["failure"].item()
