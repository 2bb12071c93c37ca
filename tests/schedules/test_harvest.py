"""Harvest rules inside the step, against plain runs and a scalar version of the rules."""

import dataclasses
import functools

import jax
import numpy as np
import pytest

import osmose_jax
from osmose_jax import recording
from osmose_jax.config import with_overrides
from osmose_jax.kernels import harvest
from osmose_jax.processes.harvest import step_yield
from osmose_jax.schedules import initial_buffers
from tests.calibration.calm import write_calm
from tests.recording import synthetic
from tests.runtime.support import assert_same, compilations, small

# A quota of nothing on another species gives every model of a schedule one compiled program.
CLASSIC = {
    "mortality.fishing.rate.sp0": 0.4,
    "harvest.rule.sp1": "constant-catch",
    "harvest.catch.sp1": 0,
}
MODERN = {
    "mortality.fishing.rate.sp1": 0,
    "harvest.rule.sp1": "constant-catch",
    "harvest.catch.sp1": 0,
}
RECORDED = {"output.variables": "catch,spawning_biomass", "simulation.time.nyear": 8}
NOISY_STICK = {
    "harvest.rule.sp0": "hockey-stick",
    "harvest.f.sp0": 0.9,
    "harvest.trigger.sp0": 3e6,
    "harvest.lag": 2,
    "harvest.observation.cv": 0.3,
    "harvest.implementation.cv": 0.2,
    "harvest.change.max": 0.3,
    "harvest.catch.sp1": 2e4,
}


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    main = write_calm(tmp_path_factory.mktemp("calm"))
    return lambda keys: osmose_jax.load(main, RECORDED | keys)


@pytest.fixture(params=["classic", "modern"])
def models(request, tiny):
    """Return makers of a plain model and of one with rules."""
    load, base = (small, CLASSIC) if request.param == "classic" else (tiny, MODERN)
    plain = {key: value for key, value in base.items() if not key.startswith("harvest")}
    return (lambda keys: load(plain | keys)), (lambda keys: load(base | keys))


@pytest.mark.parametrize("rate", [0.4, 0.37])
def test_a_constant_f_is_the_plain_run_at_that_f(models, rate):
    plain, ruled = models
    results = osmose_jax.run(ruled({"harvest.rule.sp0": "constant-f", "harvest.f.sp0": rate}))
    assert_same(results, osmose_jax.run(plain({"mortality.fishing.rate.sp0": rate})))
    assert results["yield"][..., 0].sum() > 0


def test_a_multiplier_scales_the_configured_rate(models):
    plain, ruled = models
    keys = {"mortality.fishing.rate.sp0": 0.4, "harvest.multiplier.sp0": 2}
    assert_same(
        osmose_jax.run(ruled(keys)), osmose_jax.run(plain({"mortality.fishing.rate.sp0": 0.8}))
    )


def test_the_years_before_the_start_are_those_of_the_plain_run(models):
    plain, ruled = models
    keys = {"harvest.rule.sp0": "constant-f", "harvest.f.sp0": 0, "harvest.start.year": 6}
    results, expected = osmose_jax.run(ruled(keys)), osmose_jax.run(plain({}))
    assert_same(results.sel(time=slice(6)), expected.sel(time=slice(6)))
    assert results["yield"].sel(time=slice(6.1, None))[..., 0].sum() == 0


def test_a_constant_catch_is_landed_each_year(tiny):
    keys = {"harvest.catch.sp1": 5, "harvest.start.year": 4}
    catch = osmose_jax.run(tiny(MODERN | keys))["yield"][..., 1]
    assert (catch[:, :4] == 0).all()
    np.testing.assert_allclose(catch[:, 4:], 5, rtol=0.01)


@pytest.mark.parametrize("release", synthetic.VERSIONS)
def test_a_quota_counts_what_the_output_yield_counts(release):
    model, events = synthetic.model(["yield"], release), synthetic.events(spawned=release == 2001)
    counted, recorded = jax.jit(lambda *step: (step_yield(*step), recording.sample(*step)))(
        model, events
    )
    np.testing.assert_allclose(counted, recorded["yield"][: synthetic.FOCAL], rtol=1e-6)


def steps_of(model, count):
    """Return the memory, spawners and landings of each step, in a sea without predators."""
    model = with_overrides(model, {"predation.piscivory.age": "inf"})
    return jax.tree.map(np.asarray, _scan(model, initial_buffers(model), count))


@functools.partial(jax.jit, static_argnums=(1, 2))
def _scan(model, buffers, count):
    def one(state, _):
        after, events = osmose_jax.step(model, state)
        fished = jax.ops.segment_sum(events.catch, events.start.species, 2)
        return after, (after.harvest, events.spawning_biomass, fished)

    return jax.lax.scan(one, osmose_jax.init(model, buffers=buffers), length=count)[1]


def test_a_hockey_stick_follows_its_scalar_version():
    _, spawners, _ = steps_of(small(CLASSIC), 60)
    limit, trigger = np.percentile(spawners[:, 0], [10, 70]).tolist()
    keys = {"rule": "hockey-stick", "f": 0.9, "f.min": 0.1, "limit": limit, "trigger": trigger}
    keys |= {"lag": 2, "change.max": 0.25}
    model = small(CLASSIC | {f"harvest.{name}.sp0": value for name, value in keys.items()})
    memory, spawners, _ = steps_of(model, 60)
    seen, rates = spawners[:, 0].reshape(30, 2).mean(axis=1), [0.4]
    for year in range(1, 30):
        wanted = np.interp(seen[max(year - 3, 0)], [limit, trigger], [0.1, 0.9])
        rates.append(min(max(wanted, 0.75 * rates[-1]), 1.25 * rates[-1]))
    np.testing.assert_allclose(memory.last_rate[1::2, 0], rates, rtol=1e-4)
    assert np.ptp(rates) > 0.2


def test_a_quota_is_exact_at_knife_edge_and_limited_by_the_highest_f():
    quota = CLASSIC | {"harvest.catch.sp1": 20}
    *_, landed = steps_of(small(quota), 60)
    np.testing.assert_allclose(landed[:10, 1], 10, rtol=1e-3)
    *_, greedy = steps_of(small(quota | {"harvest.catch.sp1": 1e12, "harvest.f.max": 0.5}), 60)
    same = {"harvest.rule.sp0": "constant-catch", "harvest.catch.sp0": 1e12, "harvest.f.max": 0.4}
    same |= {"harvest.rule.sp1": "constant-f", "harvest.f.sp1": 0.5}
    *_, at_rate = steps_of(small(CLASSIC | same), 60)
    np.testing.assert_allclose(greedy[:2], at_rate[:2], rtol=1e-4)


def test_observations_and_catches_have_the_errors_asked_for():
    keys = {"harvest.rule.sp0": "hockey-stick", "harvest.trigger.sp0": 0, "harvest.catch.sp1": 1}
    keys |= {"harvest.observation.cv": 0.3, "harvest.implementation.cv.sp1": 0.1}
    memory, spawners, landed = steps_of(small(CLASSIC | keys), 60)
    seen = memory.observed[1::2, 0, 0] / spawners[:, 0].reshape(30, 2).mean(axis=1)
    assert seen.std() == pytest.approx(0.3, rel=0.4)
    yearly = landed[:, 1].reshape(30, 2)
    assert yearly.sum(axis=1).std() == pytest.approx(0.1, rel=0.4)
    np.testing.assert_allclose(yearly[:, 0], yearly[:, 1], rtol=1e-3)  # one error for the year


def test_error_factors_have_mean_one():
    deviation = np.full(100_000, np.sqrt(np.log1p(0.5**2)), np.float32)
    factors = np.asarray(harvest.error_factor(np.uint32([1, 2]), deviation))
    np.testing.assert_allclose([factors.mean(), factors.std()], [1, 0.5], rtol=0.02)


def test_a_catch_is_met_under_graded_selectivity():
    biomass, rate = np.float32([500, 300, 200, 50]), np.float32([0.002, 0.01, 0.02, 0.3])
    species = np.int32([0, 0, 0, 2])  # the last is a background school
    effort = np.asarray(harvest.effort_for_catch(np.float32([40, 9]), biomass, rate, species))
    assert (biomass * -np.expm1(-effort[0] * rate))[:3].sum() == pytest.approx(40, rel=1e-3)
    assert effort[1] == 0


def test_a_run_with_rules_resumes_bit_for_bit(tmp_path):
    model = small(CLASSIC | NOISY_STICK)
    osmose_jax.run(model, years=5, checkpoint=tmp_path, checkpoint_every=1.5)
    whole = osmose_jax.run(model)
    assert_same(osmose_jax.resume(tmp_path / "step-000009", years=12), whole)  # within a year
    assert not np.array_equal(whole["yield"], osmose_jax.run(small(CLASSIC))["yield"])


def test_a_rule_can_begin_at_a_branch(tmp_path):
    osmose_jax.run(small({"mortality.fishing.rate.sp0": 0.4}), years=6, checkpoint=tmp_path)
    keys = CLASSIC | {"harvest.rule.sp0": "constant-f", "harvest.f.sp0": 0.8}
    branch = osmose_jax.resume(tmp_path, years=12, overrides=keys)
    plain = osmose_jax.resume(tmp_path, years=12, overrides={"mortality.fishing.rate.sp0": 0.8})
    assert_same(branch, plain)


def test_the_parameters_of_rules_are_swept_without_compiling():
    model = small(CLASSIC | NOISY_STICK)
    osmose_jax.run(model)
    with compilations() as seen:
        swept = osmose_jax.sweep(model, {"harvest.lag": [0, 5], "harvest.f.sp0": [0.2, 0.9]})
    assert seen == []
    assert len(np.unique(swept["yield"].sum(["replicate", "time", "species"]))) == 4


def test_a_model_without_rules_carries_nothing_for_them():
    model = small()
    assert model.harvest is None
    start = functools.partial(osmose_jax.init, buffers=initial_buffers(model))
    assert jax.eval_shape(start, model).harvest is None
    assert jax.eval_shape(start, small({"harvest.multiplier": 2})).harvest is None
    ruled = dataclasses.replace(model, harvest=small(CLASSIC).harvest)
    with pytest.raises(ValueError, match="its own init"):
        jax.eval_shape(osmose_jax.step, ruled, jax.eval_shape(start, model))
