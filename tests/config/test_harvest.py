"""The keys of harvest rules, and tables of parameter sets."""

import tracemalloc

import numpy as np
import pytest

import osmose_jax
from osmose_jax import InputError
from osmose_jax.config.fishing_pressure import step_rates, yearly_rates
from osmose_jax.config.replicates import replicate_models
from tests.runtime.support import CAPACITY, FISHING, assert_same, small
from tests.tiny import write_classes, write_rows, write_series, write_tiny

SETS = "simulation.parameter.sets.file"
STICK = {"harvest.rule.sp0": "hockey-stick", "harvest.trigger.sp0": 100}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"harvest.rule.sp0": "hockey"}, "hockey-stick"),
        ({"harvest.rule.sp7": "constant-f"}, "no focal species sp7"),
        ({"harvest.rule.sp0": "hockey-stick"}, "harvest.trigger.sp0: this key is required"),
        ({"harvest.rule": "constant-catch", "harvest.catch.sp0": 1}, "harvest.catch.sp1"),
        (STICK | {"harvest.limit": 200}, "limit of Anchovy is above its trigger"),
        (STICK | {"harvest.f.min.sp0": 0.5}, "above its target F, 0.3"),
        (STICK | {"harvest.lag": 11}, "at most 10"),
        (STICK | {"mortality.fishing.type": "catches"} | {
            f"mortality.fishing.catches.sp{k}": 1 for k in range(3)}, "fished by catches"),
    ],
)  # fmt: skip
def test_a_wrong_rule_is_refused_on_loading(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        osmose_jax.load(write_tiny(tmp_path, keys))


def test_a_setting_that_no_rule_reads_gets_a_warning(tmp_path):
    model = osmose_jax.load(write_tiny(tmp_path, STICK | {"harvest.catch.sp0": 5}))
    (warning,) = (each for each in model.description.warnings if "no rule" in each.message)
    assert (warning.key, warning.line > 0) == ("harvest.catch.sp0", True)


def test_f_is_the_yearly_rate_of_the_most_exposed_class(tmp_path):
    write_series(tmp_path / "years.csv", [0.1, 0.2, 0, 0.4])
    write_classes(tmp_path / "ages.csv", [0, 1, 2], [0, 0.05, 0.02])
    keys = {"mortality.fishing.rate.byYear.file.sp0": "years.csv"}
    main = write_tiny(tmp_path, keys | {"mortality.fishing.rate.byDt.byAge.file.sp1": "ages.csv"})
    expected = [[rate, 0.6, 0.25] for rate in (0.1, 0.2, 0, 0.4)]
    np.testing.assert_allclose(yearly_rates(osmose_jax.load(main)), expected, rtol=1e-6)

    rule = {"harvest.rule": "constant-f"}
    rules = osmose_jax.load(main, rule | {"harvest.f.sp1": 0.6}).harvest.rules
    np.testing.assert_array_equal(rules.table_rate, [rules.target_rate])  # a factor of exactly 1
    with pytest.raises(InputError, match="nothing fishes Anchovy in year 2"):
        osmose_jax.load(main, rule | {"harvest.start.year": 1})


def test_f_adds_up_the_fisheries(benguela):
    model = osmose_jax.load(benguela, {"harvest.rule": "constant-f"})
    np.testing.assert_allclose(yearly_rates(model)[0, :3], [0, 0.1419102, 0.190335], rtol=1e-5)
    with pytest.raises(InputError, match="nothing fishes euphausiids"):
        osmose_jax.load(benguela, {"harvest.rule": "constant-f", "harvest.f": 0.2})


def test_a_long_run_with_a_quota_needs_no_table_by_step_species_and_fishery(benguela):
    keys = {"simulation.time.nyear": 5000, "fisheries.period.start.fsh1": 0.25}
    model = osmose_jax.load(
        benguela, keys | {"harvest.rule.sp1": "constant-catch", "harvest.catch": 1}
    )
    season = model.harvest.rules.quota.season[:, 1].reshape(5000, -1)
    np.testing.assert_allclose(season.sum(axis=1), 1, rtol=1e-5)
    tracemalloc.start()
    years = sum(len(block) for block in step_rates(model))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert years == 5000
    assert peak < 2 * model.params.fishing.rate.nbytes


@pytest.fixture
def sets(tmp_path):
    return write_rows(tmp_path / "sets.csv", [(CAPACITY, f"{FISHING}.sp0"), (5e5, 0), (2e6, 0.3)])


def test_each_replicate_runs_its_own_set(sets, tmp_path):
    model = small({SETS: sets})
    results = osmose_jax.run(model)
    for replicate, values in enumerate([(5e5, 0), (2e6, 0.3), (5e5, 0)]):
        alone = osmose_jax.run(small(dict(zip([CAPACITY, f"{FISHING}.sp0"], values, strict=True))))
        assert_same(results.isel(replicate=replicate), alone.isel(replicate=replicate))

    swept = osmose_jax.sweep(model, {f"{FISHING}.sp1": [0]})
    assert_same(swept.isel(point=0), results)
    osmose_jax.run(model, years=6, checkpoint=tmp_path / "saved")
    sets.unlink()
    assert_same(osmose_jax.resume(tmp_path / "saved", years=12), results)


def test_a_direct_override_beats_the_sets(sets):
    models = replicate_models(small({SETS: sets, CAPACITY: 7}), range(2))
    assert [each.params.capacity.mean for each in models] == [7, 7]
    assert [each.params.fishing_rate.max() > 0 for each in models] == [False, True]
    models = replicate_models(small({SETS: sets, f"{CAPACITY}[scale]": 2}), range(2))
    assert [each.params.capacity.mean for each in models] == [1e6, 4e6]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("carryingcapacity.biomas",), (1,)], "line 1.*nearest key is carryingcapacity.biomass"),
        ([("simulation.nschool",), (1,)], "must share this key"),
        ([(CAPACITY, CAPACITY.upper()), (1, 2)], "two columns"),
        ([(CAPACITY, FISHING)], "no row"),
        ([(CAPACITY, FISHING), (1, "x")], "line 2"),
        ([(CAPACITY, FISHING), (1, 0), (-1, 0)], "sets.csv.*in set 1"),
    ],
)
def test_a_wrong_table_of_sets_is_refused(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        replicate_models(small({SETS: write_rows(tmp_path / "sets.csv", rows)}), range(2))
