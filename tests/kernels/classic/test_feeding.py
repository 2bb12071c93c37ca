import dataclasses

import jax
import numpy as np
import pytest
from scipy import stats

from osmose_jax.kernels.backends import BACKENDS
from osmose_jax.kernels.backends.classic import Encounters, Range
from osmose_jax.kernels.classic import feeding
from tests.kernels.classic.compiling import quick_jit
from tests.kernels.classic.scalar import Sea

SLOTS, SIDE, WIDTH = 90, 4, 32
CELLS = SIDE * SIDE
SEEDS = range(6)


def on_backend(operation, *static):
    """Compile an operation, to be called with the back end as its last argument."""
    return quick_jit(
        lambda *given: getattr(given[-1], operation)(*given[:-1]), static_argnums=static
    )


forage, predate, roam = (
    on_backend("forage", 2),
    on_backend("predate", 3, 4, 5),
    on_backend("roam", 4, 5),
)


def random_sea(seed):
    """Uneven cells, free slots, prey of equal biomass, and two size ratios."""
    random = np.random.default_rng(seed)
    alive = random.random(SLOTS) < 0.85
    cell = np.where(random.random(SLOTS) < 0.2, 5, random.integers(CELLS, size=SLOTS))
    is_egg = random.random(SLOTS) < 0.15
    length = np.where(is_egg, 0.1, np.exp(random.uniform(0, 5, SLOTS))).astype("f4")
    biomass = np.where(is_egg, 4.0, np.exp(random.uniform(-3, 3, SLOTS)))
    schools = Encounters(
        cell=np.where(alive, cell, -1).astype("i4"),
        length=length,
        biomass=(biomass * alive).astype("f4"),
        reach=np.where(alive & ~is_egg, length / random.choice([2, 3.5], SLOTS), -1).astype("f4"),
        turn=random.choice(2**32, SLOTS, replace=False).astype("u4"),
    )
    number = np.pad(np.arange(CELLS, dtype="i4").reshape(SIDE, SIDE), 1, constant_values=-1)
    within = Range(
        neighbours=np.lib.stride_tricks.sliding_window_view(number, (3, 3)).reshape(CELLS, 9),
        open=random.random((2, CELLS)) < [[0.5], [1]],
        area=random.integers(2, size=SLOTS, dtype="i4"),
        taste=random.integers(2**32, size=SLOTS, dtype="u4"),
        tie_level=np.float32(feeding.TIE_LEVEL),
    )
    traits = np.column_stack([np.ones(SLOTS), random.random(SLOTS)]).astype("f4")
    return schools, within, random.choice([1.0, 1.75], SLOTS).astype("f4"), traits


def assert_same_meals(meals, sea):
    for name in ("left", "success", "eaten", "lost"):
        np.testing.assert_allclose(
            getattr(meals, name), getattr(sea, name), 1e-4, 2e-5, err_msg=name
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_foraging_equals_the_scalar_version(backend, seed):
    schools, within, *_ = inputs = random_sea(seed)
    sea = Sea(*inputs)
    sea.forage()
    assert forage(schools, within, backend).tolist() == sea.cell != schools.cell.tolist()


@pytest.mark.parametrize("seed", SEEDS)
def test_predation_equals_the_scalar_version(backend, seed):
    schools, _, appetite, traits = inputs = random_sea(seed)
    sea = Sea(*inputs)
    sea.predate()
    assert ((sea.success > 0) & (sea.success < 1)).any() and (sea.success == 1).any()
    assert_same_meals(predate(schools, appetite, traits, CELLS, WIDTH, backend), sea)


@pytest.mark.parametrize("feeds", [False, True])
def test_roaming_equals_the_scalar_version(backend, feeds):
    for seed in SEEDS:
        sea = Sea(*random_sea(seed))
        sea.roam(feeds)
        cell, meals = roam(*random_sea(seed), feeds, backend)
        assert cell.tolist() == sea.cell
        assert_same_meals(meals, sea)


@pytest.mark.parametrize("seed", SEEDS)
def test_biomass_eaten_is_biomass_lost(backend, seed):
    schools, _, appetite, traits = random_sea(seed)
    meals = jax.device_get(predate(schools, appetite, traits, CELLS, WIDTH, backend))
    np.testing.assert_allclose(meals.lost[:, 0], schools.biomass - meals.left, atol=1e-5)
    assert meals.eaten[:, 0].sum() == pytest.approx(meals.lost[:, 0].sum(), rel=1e-5)
    assert (meals.left >= 0).all()
    assert (meals.eaten[:, 0] <= appetite * schools.biomass * 1.00001).all()


def test_a_wider_buffer_changes_no_bit():
    for seed in SEEDS:
        schools, _, appetite, traits = random_sea(seed)
        meals = (
            predate(schools, appetite, traits, CELLS, w, BACKENDS["xla"])
            for w in (WIDTH, 2 * WIDTH)
        )
        jax.tree.map(np.testing.assert_array_equal, *meals)


def few_schools(seed, cell, length, biomass):
    """The first school hunts, with a reach of 10 cm."""
    schools, *others = random_sea(seed)

    def padded(values, fill, dtype):
        return np.pad(np.array(values, dtype), (0, SLOTS - len(values)), constant_values=fill)

    cell, length = padded(cell, -1, "i4"), padded(length, 1, "f4")
    changes = {"biomass": padded(biomass, 0, "f4"), "reach": padded([10], -1, "f4")}
    schools = dataclasses.replace(schools, cell=cell, length=length, **changes)
    within = dataclasses.replace(others[0], open=np.ones((2, CELLS), bool))
    return schools, within, *others[1:]


def test_every_prey_is_as_likely_to_be_taken_first(backend):
    taken = np.zeros(SLOTS)
    for seed in range(400):
        sea = few_schools(seed, [0] * 7, [35, 1, 5, 9, 10, 2, 10.01], [1] + [100] * 6)
        schools, _, appetite, traits = sea
        taken += predate(schools, appetite, traits, CELLS, WIDTH, backend).left < schools.biomass
    assert taken.sum() == taken[1:6].sum() == 400
    assert stats.chisquare(taken[1:6]).pvalue > 0.001


def test_rounding_does_not_break_a_tie(backend):
    chosen = []
    for seed in range(200):
        schools, within, *_ = few_schools(seed, [5, 0, 10, 6], [35, 1, 1, 1], [1, 9, 9.00001, 8.9])
        chosen.append(int(forage(schools, within, backend)[0]))
    assert set(chosen) == {0, 10}
    assert stats.binomtest(chosen.count(0), 200).pvalue > 0.001


def test_a_tiny_prey_is_seen_beside_a_huge_cell(backend):
    schools, within, *_ = few_schools(0, [15, 0, 14], [35, 1, 1], [1, 1e12, 1e-6])
    assert forage(schools, within, backend)[0] == 14


@pytest.mark.parametrize("herding", [0, 0.6, 1])
def test_the_herding_share_has_one_taste(herding):
    tastes = feeding.draw_tastes(np.array([3, 4], "u4"), 4000, np.float32(herding))
    assert np.unique(tastes, return_counts=True)[1].max() / 4000 == pytest.approx(herding, abs=0.03)
