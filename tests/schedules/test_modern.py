"""Whole steps of the modern schedule, on a model that uses every process."""

import dataclasses
import functools
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from osmose_jax import InputError, init, step
from osmose_jax.schedules import Buffers, enlarged_buffers
from osmose_jax.state import NOWHERE, Cause
from tests.kernels.synthetic import SPECIES, real, synthetic_model

BUFFERS = Buffers(128, 32)
MODELS = {
    "catches": synthetic_model(fishing="catches", turnover_steps=2),
    "fisheries": synthetic_model(fishing="fisheries", background=True),
    "iterative": synthetic_model(fishing="catches", iterative=True),
}


@functools.partial(jax.jit, static_argnames="backend")
def advance(model, state, backend, effort=1.0):
    return step(model, state, backend=backend, effort=effort)


def history(model, backend, steps=30, buffers=BUFFERS):
    """Every step's state before it, and its events. Overflowing steps are repeated."""
    state, record = init(model, 1, buffers=buffers), []
    while len(record) < steps:
        after, events = advance(model, state, backend, 1.0)
        if after.overflowed:
            state = state.resized(enlarged_buffers(after))
        else:
            record.append((state, jax.device_get(events)))
            state = after
    return record


def with_params(model, part, **changes):
    changed = dataclasses.replace(getattr(model.params, part), **changes)
    return dataclasses.replace(model, params=dataclasses.replace(model.params, **{part: changed}))


@pytest.mark.parametrize("name", MODELS)
def test_deaths_add_up_and_biomass_eaten_equals_biomass_lost(name, backend):
    causes = 0
    for _, events in history(MODELS[name], "xla" if name == "iterative" else backend):
        start, end = events.start, events.end
        gap = np.abs(start.abundance - end.abundance - events.deaths.sum(axis=0))
        assert (gap <= 1e-5 * start.abundance + (end.abundance == 0)).all()
        lost = events.deaths[Cause.PREDATION] * start.weight
        np.testing.assert_allclose(events.eaten_by.sum(axis=1), lost, rtol=1e-5)
        np.testing.assert_allclose(events.diet[:, :-2].sum(), lost.sum(), rtol=1e-5)
        eaten = events.diet[:, -2:].sum(axis=0)
        np.testing.assert_allclose(eaten, events.resource_eaten.sum(axis=1), rtol=1e-5)
        causes += events.deaths.sum(axis=1)
    assert (causes[: Cause.DISCARDS] > 0).all()
    assert (causes[Cause.DISCARDS] > 0) == (name == "fisheries")


@pytest.mark.parametrize("backend", ["native"], indirect=True)
@pytest.mark.parametrize("name", ["catches", "fisheries"])
def test_the_back_ends_agree_on_a_step(name, backend):
    for state, events in history(MODELS[name], "xla")[::3]:
        _, natively = advance(MODELS[name], state, backend, 1.0)
        for ours, theirs in zip(jax.tree.leaves(natively), jax.tree.leaves(events), strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=2e-4, atol=1e-7 * np.abs(theirs).max())


def test_an_overflow_changes_no_result(backend):
    model = MODELS["fisheries"]
    roomy, _ = history(model, backend)[-1]
    tight, _ = history(model, backend, buffers=Buffers(64, 16))[-1]
    assert 64 < tight.buffers.schools < 128
    assert (tight.cell_width > 16) == (backend == "xla")
    alive = np.flatnonzero(roomy.schools.alive)
    np.testing.assert_array_equal(np.flatnonzero(tight.schools.alive), alive)
    for ours, theirs in zip(*map(jax.tree.leaves, (tight.schools, roomy.schools)), strict=True):
        np.testing.assert_array_equal(ours[alive], theirs[alive])


@pytest.mark.parametrize("case", ["one cell", "extinct species", "empty sea"])
def test_no_nan(case, backend):
    model, buffers = MODELS["fisheries"], BUFFERS
    if case == "one cell":
        model, buffers = synthetic_model(np.ones((1, 1), bool)), Buffers(64, 64)
    else:
        seeding = [1000, 0, 10] if case == "extinct species" else [0, 0, 0]
        model = with_params(model, "reproduction", seeding_biomass=real(seeding))
    record = history(model, backend, 8, buffers)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(record))
    schools = record[-1][0].schools
    expected = {"one cell": {0, 1, 2}, "extinct species": {0, 2}, "empty sea": set()}[case]
    assert set(np.asarray(schools.species[schools.alive])) == expected


def test_eggs_survive_a_larval_rate_of_19_to_float32_precision(backend):
    model = with_params(MODELS["fisheries"], "natural", larval=real([[19] * 3]))
    model = with_params(model, "feeding", max_ingestion=real([0] * 4))
    model = with_params(model, "fishing", rate=real([[0, 0]]))
    _, events = history(model, backend, 2)[-1]
    eggs = (events.start.abundance > 1e9) & (events.start.species < SPECIES)
    assert eggs.any()
    survival = events.end.abundance[eggs] / events.start.abundance[eggs]
    np.testing.assert_allclose(survival, np.exp(-19), rtol=1e-5)


def test_schools_out_of_the_domain_only_die_at_their_own_rate_and_grow_at_the_mean(backend):
    _, events = history(MODELS["fisheries"], backend)[10]
    out = (events.end.cell == NOWHERE) & (events.start.abundance > 0)
    assert out.any()
    start = events.start.abundance[out]
    np.testing.assert_allclose(events.end.abundance[out], start * np.exp(-0.1), rtol=1e-6)
    np.testing.assert_allclose(events.deaths[:, out].sum(axis=0), events.deaths[Cause.OUT, out])
    np.testing.assert_allclose((events.end.length - events.start.length)[out], 3, rtol=1e-5)


def fished_stock(state):
    return np.bincount(state.schools.species, state.schools.biomass, SPECIES)[:2].min()


def test_a_catch_is_taken_in_full_and_scales_with_effort(backend):
    model = MODELS["catches"]
    # A quota can only be met from a stock that holds it, so take the step with the most to catch.
    state, _ = max(history(model, backend), key=lambda taken: fished_stock(taken[0]))
    for effort in (0.0, 0.5, 1.0):
        _, events = advance(model, state, backend, effort)
        caught = np.bincount(events.start.species, events.catch, SPECIES)
        np.testing.assert_allclose(caught[:2], effort * real([2, 1]), rtol=0.05)


def test_a_new_parameter_value_does_not_recompile():
    traces = []

    @jax.jit
    def eggs(model):
        traces.append(model)
        return step(model, init(model, buffers=Buffers(16, 8)), backend="xla")[1].eggs

    model = MODELS["fisheries"]
    doubled = with_params(model, "reproduction", seeding_biomass=real([2000, 200, 20]))
    np.testing.assert_array_equal(eggs(doubled), 2 * eggs(model))
    assert len(traces) == 1


def test_a_process_can_be_replaced_and_a_misspelt_one_is_refused():
    model = MODELS["fisheries"]
    state = init(model, buffers=BUFFERS)
    processes = {"spawn": lambda biomass, step, params: jnp.full(3, 600.0)}
    abundance = jax.jit(lambda: step(model, state, processes=processes)[0].schools.abundance)()
    assert list(abundance[:7]) == [200, 200, 200, 300, 300, 600, 0]
    with pytest.raises(InputError, match="spawning"):
        step(model, state, processes={"spawning": None})


@pytest.mark.parametrize("name", ["fisheries", "iterative"])
def test_the_batched_step_lowers_for_cuda_with_no_call_to_the_host(name):
    def batched(leaves):
        model = jax.tree.unflatten(jax.tree.structure(MODELS[name]), leaves)
        states = jax.vmap(lambda k: init(model, 0, k, buffers=Buffers(64, 8)))(jnp.arange(4))
        return jax.tree.leaves(jax.vmap(lambda s: step(model, s, backend="xla"))(states))

    exported = jax.export.export(jax.jit(batched), platforms=["cuda"])(
        jax.tree.leaves(MODELS[name])
    )
    text = exported.mlir_module()
    assert "stablehlo.while" in text and "callback" not in text
    assert all(target.startswith("cu") for target in re.findall(r"custom_call @(\w+)", text))
