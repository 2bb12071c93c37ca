import dataclasses
import functools
import re

import jax
import numpy as np
import pytest

from osmose_jax import init, load, run, step
from osmose_jax.analysis.stability import variability
from osmose_jax.kernels.backends import BACKENDS
from osmose_jax.state import Buffers, Cause
from tests.kernels.classic.compiling import quick_jit

SMALL = {
    "simulation.nschool": 1,
    "grid.nlon": 4,
    "mortality.fishing.rate": 0.4,
    "mortality.starvation.rate.max": 1,  # or so few schools would soon die out
    "predation.ingestion.rate.max": 1,
}
BUFFERS = Buffers(56, 64)
needs_native = pytest.mark.skipif(
    BACKENDS["native"].failure() is not None, reason="no native back end"
)

advance = quick_jit(step, static_argnames="backend")
start = quick_jit(init, static_argnames="buffers")


def small(overrides=None):
    """Seven species in 56 slots, with every optional event."""
    model = load("shin-cury-2001", SMALL | (overrides or {}))
    tracked = dict.fromkeys(("tracks_trophic_level", "tracks_diet", "tracks_predators"), True)
    outputs = dataclasses.replace(model.structure.outputs, **tracked)
    structure = dataclasses.replace(model.structure, outputs=outputs)
    return dataclasses.replace(model, structure=structure)


def history(model, backend, steps=4, buffers=BUFFERS, seed=0):
    """Return the state after each step, with its events."""
    state, taken = start(model, seed, buffers=buffers), []
    for _ in range(steps):
        state, events = advance(model, state, backend=backend)
        assert not state.overflowed
        taken.append(jax.device_get((state, events)))
    return taken


def assert_finite(tree):
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(tree))


OTHER_READING = {
    "carryingcapacity.twice": True,
    "carryingcapacity.random.cv": 0.3,
    "foraging.confined": True,
    "foraging.herding": 0,
    "growth.age0.length": "growing",
    "movement.distribution.shape": "patch",
    "movement.redistribution.enabled": True,
    "reproduction.ageing.first": True,
    "mortality.starvation.rate.max": 2,
}


@needs_native
@pytest.mark.parametrize("reading", [{}, OTHER_READING])
def test_the_back_ends_agree_on_a_step(reading):
    model = small(reading)
    for state, _ in history(model, "native"):
        assert state.schools.alive.sum() > 5
        (_, ours), (_, theirs) = (advance(model, state, backend=b) for b in ("xla", "native"))
        assert (ours.end.cell == theirs.end.cell).all()
        for a, b in zip(jax.tree.leaves(ours), jax.tree.leaves(theirs), strict=True):
            np.testing.assert_allclose(a, b, rtol=2e-3, atol=1e-6 * np.median(np.abs(a)))


def test_deaths_add_up_and_what_is_eaten_is_lost(backend):
    taken = history(small(), backend)
    assert (sum(events.deaths for _, events in taken)[: Cause.OUT].sum(axis=1) > 0).all()
    for _, events in taken:
        before = events.start.abundance
        after = events.survivors.abundance + events.deaths.sum(axis=0)
        np.testing.assert_allclose(after, before, rtol=1e-5)
        assert (events.deaths >= 0).all()
        by_species = np.eye(7)[events.start.species]
        eaten, lost = by_species.T @ events.diet, by_species.T @ events.eaten_by
        np.testing.assert_allclose(eaten, lost.T, rtol=1e-4)
        born = by_species.T @ (events.end.abundance * (events.end.age == 0))
        np.testing.assert_allclose(born, events.eggs, rtol=1e-5, atol=2)


def test_a_predator_is_one_level_above_its_prey(backend):
    _, events = history(small({"predation.predPrey.sizeRatio.max": 120}), backend, 1)[0]
    fed = events.diet.sum(axis=1) > 0  # on fish of age 0 alone
    assert fed.any()
    np.testing.assert_allclose(events.survivors.trophic_level, np.where(fed, 4, 3), rtol=1e-6)


def test_fishing_acts_once_in_mid_year_on_the_ages_asked_for(backend):
    peaceful = {"predation.piscivory.age": np.inf, "carryingcapacity.biomass": 1e15}
    by_age = {"mortality.fishing.rate.byAge.sp0": [0, 0.1, 0.7]}
    _, events = history(small(peaceful | by_age), backend, 1)[0]
    fish = events.start
    rate = np.where(
        fish.species == 0, np.array([0, 0.1] + [0.7] * 6)[fish.age], 0.4 * (fish.age > 0)
    )
    np.testing.assert_allclose(
        events.survivors.abundance, fish.abundance * np.exp(-rate), rtol=1e-5
    )
    mid_length = (fish.length + events.survivors.length) / 2
    expected = -fish.abundance * np.expm1(-rate) * 0.01e-6 * mid_length**3
    np.testing.assert_allclose(events.catch, expected, rtol=1e-4)


@pytest.mark.parametrize("twice", [False, True])
def test_capacity_can_act_again_on_the_growth_of_half_a_year(backend, twice):
    settings = {"predation.piscivory.age": np.inf, "mortality.fishing.rate": 0}
    settings |= {"carryingcapacity.biomass": 16_000, "carryingcapacity.twice": twice}
    _, events = history(small(settings), backend, 1)[0]
    fish, left = events.start, events.survivors
    load_at_first = np.bincount(fish.cell, fish.biomass, 16)
    kept = np.bincount(fish.cell, left.abundance * fish.weight, 16)
    assert np.allclose(kept, np.minimum(load_at_first, 1000), rtol=1e-3) != twice


def test_confined_schools_stay_in_their_area(backend):
    outside = {}
    for confined in (False, True):
        model = small({"foraging.confined": confined, "movement.distribution.share": 0.5})
        state, events = history(model, backend, 1)[0]
        fish = events.survivors
        outside[confined] = (state.habitat[1][fish.species, fish.cell] >= 8)[fish.alive].sum()
    assert outside[False] > outside[True] == 0


def test_older_schools_stay_put_unless_they_are_redistributed(backend):
    for redistributes in (False, True):
        _, events = history(small({"movement.redistribution.enabled": redistributes}), backend)[0]
        older = events.end.alive & (events.end.age > 0)
        assert (events.end.cell != events.survivors.cell)[older].any() == redistributes


@pytest.mark.parametrize("fish", [[0] * 7, [0, 1e9, 1e9, 0, 1e9, 1e9, 0]], ids=["all", "some"])
def test_absent_species_give_no_nan(backend, fish):
    settings = {f"population.initialization.abundance.sp{s}": n for s, n in enumerate(fish)}
    for state, events in history(
        small(settings | {"population.initialization.method": "abundance"}), backend
    ):
        assert_finite((state, events))
        assert not state.schools.alive[np.array(fish)[state.schools.species] == 0].any()


def test_schools_that_a_caller_put_off_the_grid_meet_nobody(backend):
    state = start(small(), 0, buffers=BUFFERS)
    lost = dataclasses.replace(state.schools, cell=np.resize(np.int32([-1, 10**9]), 56))
    after = advance(small(), dataclasses.replace(state, schools=lost), backend=backend)
    assert_finite(after)
    assert not after[1].deaths[Cause.PREDATION].any()


def test_a_sea_without_capacity_empties_without_nan(backend):
    taken = history(small({"carryingcapacity.biomass": 0}), backend, 10)
    assert_finite(taken)
    assert not taken[-1][0].schools.alive.any()


def test_one_cell_gives_no_nan(backend):
    model = load(
        "shin-cury-2001-pair", {"grid.nlon": 1, "species.lifespan": 4, "simulation.nschool": 1}
    )
    taken = history(model, backend, 12, Buffers(8, 8))
    assert_finite(taken)
    assert taken[0][1].deaths[Cause.PREDATION].sum() > 0


@needs_native
def test_spare_slots_change_no_bit_and_a_crowded_cell_is_reported():
    model = small()
    tight, events = history(model, "native", 1)[0]
    roomy = start(model, 0, buffers=BUFFERS).resized(Buffers(64, 8))
    roomy = jax.device_get(advance(model, roomy, backend="native")[0])
    assert tight.schools.alive.any() and not roomy.schools.alive[56:].any()
    for a, b in zip(jax.tree.leaves(tight.schools), jax.tree.leaves(roomy.schools), strict=True):
        np.testing.assert_array_equal(a, b[:56])
    fullest = np.bincount(events.survivors.cell[events.survivors.alive]).max()
    assert not roomy.overflowed  # native has no limit on the schools in a cell, but xla has
    narrow = advance(model, start(model, 0, buffers=BUFFERS).resized(Buffers(64, 8)), backend="xla")
    assert narrow[0].overflowed and narrow[0].peak_cell_width > 8 < fullest


@pytest.mark.parametrize("order", ["simultaneous", "interleaved"])
def test_the_batched_xla_step_lowers_for_cuda(order):
    model = small({"foraging.order": order})
    states = jax.eval_shape(jax.vmap(lambda k: init(model, 0, k, buffers=BUFFERS)), np.arange(3))
    batched = jax.jit(jax.vmap(functools.partial(step, backend="xla"), (None, 0)))
    text = jax.export.export(batched, platforms=["cuda"])(model, states).mlir_module()
    assert "stablehlo.while" in text
    assert not re.search("custom_call|callback|f64", text)


stunted_step = quick_jit(
    functools.partial(step, backend="native", processes={"grow": lambda schools, *_: schools})
)
IN_TURN = {"foraging.order": "sequential"}


@needs_native
def test_foraging_in_turn_keeps_the_books():
    state = start(small(), 0, buffers=BUFFERS)
    _, events = jax.device_get(stunted_step(small(IN_TURN), state, effort=np.arange(7.0)))
    lost = events.deaths[Cause.PREDATION] @ events.start.weight
    assert 0 < events.diet.sum() == pytest.approx(lost, rel=1e-3)
    assert (events.survivors.cell != events.start.cell).any()


@needs_native
def test_effort_scales_fishing_and_a_process_can_be_replaced():
    peaceful = {"predation.piscivory.age": np.inf, "carryingcapacity.biomass": 1e15}
    state = start(small(peaceful), 0, buffers=BUFFERS)
    _, events = stunted_step(small(peaceful | IN_TURN), state, effort=np.arange(7.0))
    fish, left = jax.device_get((events.start, events.survivors))
    survival = np.exp(-0.4 * fish.species * (fish.age > 0))
    np.testing.assert_allclose(left.abundance, fish.abundance * survival, rtol=1e-5)
    assert (left.length == fish.length).all()


@needs_native
def test_monthly_steps_with_seasons_and_maps(tmp_path):
    (tmp_path / "west.csv").write_text("1;0\n1;0\n")
    (tmp_path / "east.csv").write_text("0;1\n0;1\n")
    settings = {
        "simulation.time.ndtPerYear": 12,
        "simulation.nschool": 1,
        "grid.nlon": 2,
        "predation.piscivory.age": np.inf,
        "carryingcapacity.biomass": 1e15,
        "mortality.fishing.rate": 0.6,
        "reproduction.season.file.sp0": [0, 0, 0.25, 0.75] + [0] * 8,
        "movement.distribution.method.sp0": "maps",
    }
    for number, (file, end) in enumerate((("west", "max"), ("east", "min"))):
        settings[f"movement.species.map{number}"] = "species1"
        settings[f"movement.file.map{number}"] = str(tmp_path / f"{file}.csv")
        settings[f"movement.age.{end}.map{number}"] = 0.5
    taken = history(load("shin-cury-2001-pair", settings), "native", 12, Buffers(192, 0))

    shares = [events.eggs / events.spawning_biomass / 5e8 for _, events in taken]
    np.testing.assert_allclose(
        shares, np.transpose([[0, 0, 0.25, 0.75] + [0] * 8, np.eye(12)[-1]]), 1e-5
    )
    for state, _ in taken:
        own = state.schools.alive & (state.schools.species == 0)
        assert (state.schools.cell % 2 == (state.schools.age >= 6))[own].all()
    first, last = taken[0][1].start, taken[-1][0].schools
    cohort = first.alive & (first.age < 84)
    years = first.age[cohort] / 12
    survival = np.exp(-0.6 * (years >= 1))
    np.testing.assert_allclose(last.abundance[cohort], first.abundance[cohort] * survival, 1e-5)
    np.testing.assert_allclose(last.length[cohort], 15 * -np.expm1(-0.74 * (years + 2.03)), 1e-5)


@needs_native
def test_the_preset_gives_the_published_community():
    results = run(load("shin-cury-2001"))
    assert dict(results["biomass"].sizes) == {"replicate": 10, "time": 200, "species": 7}
    mean = variability(results).mean("replicate")
    assert mean["all_persist"] == 1
    assert mean["total_biomass"] == pytest.approx(9.75e7, rel=0.2)
    assert 0.30 < mean["total_cv"] < min(0.42, mean["expected_cv"])
