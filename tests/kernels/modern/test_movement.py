import jax
import numpy as np
import pytest
from scipy.stats import chisquare

from osmose_jax.kernels import draws
from osmose_jax.kernels.modern import movement
from osmose_jax.model import modern
from osmose_jax.model.tables import Maps
from osmose_jax.state import NOWHERE
from tests.kernels.synthetic import constant, neighbours_of, real, schools_of, whole

KEY = np.array([3, 4], np.uint32)
MANY = 40_000


@pytest.fixture
def move(backend):
    return lambda schools, params, patches=None: _move(schools, 0, KEY, patches, params, backend)


_move = jax.jit(movement.move, static_argnums=5)


def params_of(weights, sea, reach=1, redraw=False, map_index=0, patches=None):
    return modern.MovementParams(
        Maps.from_weights(np.array([weights], float), neighbours_of(sea, reach)),
        constant(whole([[map_index]])),
        constant(np.array([[redraw]])),
        neighbours_of(sea, reach),
        whole([reach]),
        patches,
    )


def destinations(move, start, params, patches=None):
    cells = move(schools_of(cell=[start] * MANY), params, patches)
    return np.bincount(cells, minlength=len(params.neighbours))


def assert_distributed_as(counts, weights):
    weights = np.array(weights, float)
    assert not counts[weights == 0].any()
    assert chisquare(counts[weights > 0], MANY * weights[weights > 0] / weights.sum()).pvalue > 1e-3


def test_alias_tables_hold_the_exact_probabilities():
    rng = np.random.default_rng(0)
    weights = rng.random((50, 40)) ** 4 * (rng.random((50, 40)) > 0.5)
    weights[0], weights[1] = 1, np.eye(40)[7]
    maps = Maps.from_weights(weights, neighbours_of(np.ones((5, 8), bool)))
    chance = maps.keep.astype(float)
    np.add.at(chance, (np.arange(50)[:, None], maps.alias), 1 - maps.keep)
    np.testing.assert_allclose(chance / 40, weights / weights.sum(axis=1, keepdims=True), atol=1e-7)
    assert not chance[weights == 0].any()


@pytest.mark.parametrize(("start", "redraw"), [(NOWHERE, False), (4, True)])
def test_placement_follows_the_weights(move, start, redraw):
    weights = [1, 0, 2, 3, 0.5, 0, 1, 4, 0.1]
    params = params_of(weights, np.ones((3, 3), bool), redraw=redraw)
    assert_distributed_as(destinations(move, start, params), weights)


def test_a_walk_ignores_the_weights_and_halves_the_two_corners_that_java_halves(move):
    params = params_of(np.arange(1, 10), np.ones((3, 3), bool))
    assert_distributed_as(destinations(move, 4, params), [1, 2, 2, 2, 2, 2, 2, 2, 1])


def test_a_school_with_no_neighbour_in_its_map_is_placed_afresh(move):
    weights = [0, 0, 0, 0, 0, 0, 0, 1, 3]
    assert_distributed_as(destinations(move, 0, params_of(weights, np.ones((1, 9), bool))), weights)


def test_out_of_the_domain_and_dead_schools_are_nowhere(move):
    sea, schools = np.ones((3, 3), bool), schools_of(cell=[4, 4], abundance=[1, 0])
    away = params_of([1] * 9, sea, map_index=modern.OUT_OF_DOMAIN)
    assert list(move(schools, away)) == [NOWHERE, NOWHERE]
    assert list(move(schools, params_of([1] * 9, sea)) >= 0) == [True, False]


@pytest.mark.parametrize("widest", [1, 4])
def test_walks_equal_the_scalar_version(move, widest):
    rng = np.random.default_rng(widest)
    sea = rng.random((9, 11)) < 0.8
    where = np.argwhere(sea)
    weights = rng.random(len(where)) < 0.7
    params = params_of(weights, sea, widest)
    cell, reach = (
        whole(rng.integers(len(where), size=300)),
        whole(rng.integers(widest + 1, size=300)),
    )
    pick = np.asarray(draws.uniform(KEY, 300))
    tables = (
        constant(np.zeros((widest + 1, 1), np.int32)),
        constant(np.zeros((widest + 1, 1), bool)),
    )
    params = modern.MovementParams(
        params.maps, *tables, params.neighbours, whole(range(widest + 1))
    )
    walked = move(schools_of(cell=cell, species=reach), params)
    for start, r, uniform, end in zip(cell, reach, pick, np.asarray(walked), strict=True):
        near = [c for c in np.flatnonzero(weights) if np.abs(where[c] - where[start]).max() <= r]
        near.sort(key=lambda c: (where[c][1], where[c][0]))
        assert end == near[int((len(near) - 1) * uniform + 0.5)] if near else weights[end]


def test_a_patch_grows_breadth_first_and_places_its_schools(move):
    sea = np.ones((4, 4), bool)
    patch_params = modern.PatchParams(whole([6]), real([np.eye(16)[0]]), largest=7)
    params = params_of([1] * 16, sea, patches=patch_params)
    patches = jax.jit(movement.grow_patches)(KEY, params.neighbours, patch_params)
    assert list(patches[0]) == [0, 4, 1, 5, 8, 9, 2]
    weights = np.zeros(16)
    weights[[0, 4, 1, 5, 8, 9]] = [1, 2, 2, 2, 2, 1]
    assert_distributed_as(destinations(move, NOWHERE, params, patches), weights)


def test_draws_do_not_depend_on_the_number_of_slots_or_on_jax_settings():
    key = draws.replicate_key(1, 2)
    np.testing.assert_array_equal(draws.bits(key, 10), draws.bits(key, 1000)[:10])
    with jax.default_prng_impl("rbg"), jax.threefry_partitionable(False):
        np.testing.assert_array_equal(draws.replicate_key(1, 2), key)
    # Threefry-2x32's published test vector (Salmon et al. 2011, Random123).
    assert draws.replicate_key(0, 0).tolist() == [0x6B200159, 0x99BA4EFE]


def test_keys_of_a_batch_of_replicates_are_those_of_each():
    batch = jax.vmap(lambda replicate: draws.replicate_key(1, replicate))(np.arange(3))
    np.testing.assert_array_equal(batch[2], draws.replicate_key(1, 2))
