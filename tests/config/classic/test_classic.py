import math

import jax
import numpy as np
import pytest

from osmose_jax import InputError, load
from osmose_jax.config import with_overrides
from osmose_jax.config.classic.initial import from_spectrum

PRESET = "shin-cury-2001"


@pytest.mark.parametrize(("suffix", "species"), [("", 7), ("-redundant", 8), ("-pair", 2)])
def test_presets_load_without_warnings(suffix, species):
    model = load(PRESET + suffix)
    assert model.params.layout == (species, 8, 50)
    assert model.description.warnings == ()
    assert (model.params.areas.drawn_size == 180).all()
    assert {leaf.dtype.name for leaf in jax.tree.leaves(model)} == {"bool", "int32", "float32"}
    if suffix:
        np.testing.assert_array_equal(*model.params.growth.mean_gain[[0, -1]])
        np.testing.assert_array_equal(*model.params.reproduction.eggs_per_tonne.T[[0, -1]])


def test_a_species_key_comes_before_the_shared_one():
    rates = {"mortality.fishing.rate": 0.2, "mortality.fishing.rate.sp1": 5}
    rate = load(PRESET, rates | {"mortality.fishing.rate.sp2[scale]": 3}).params.fishing_rate[0]
    np.testing.assert_allclose(rate[:4, :2], [[0, 0.2], [0, 5], [0, 0.6], [0, 0.2]], rtol=1e-6)


def test_open_points_other_than_the_foraging_order_need_no_new_program():
    model = load(PRESET)
    changes = {
        "growth.age0.weight": "egg",
        "carryingcapacity.twice": True,
        "foraging.confined": True,
        "movement.redistribution.enabled": True,
        "reproduction.ageing.first": True,
        "predation.piscivory.byAge.sp0": [0, 0, 1],
    }
    other = with_overrides(model, changes)
    assert jax.tree.structure(other) == jax.tree.structure(model)
    assert other.params.feeding.piscivorous[0].tolist() == [False] * 2 + [True] * 6


def test_piscivores_of_age_0_start_on_the_growth_curve():
    life = load(PRESET, {"predation.piscivory.age.sp0": 0}).params.reproduction
    assert life.birth_length[:2] == pytest.approx([15 * (1 - math.exp(-0.74 * 1.03)), 0.1])


def test_initial_abundances_form_a_pseudo_cohort():
    settings = {"method": "abundance", "abundance": 1e9, "abundance.sp1": 5e6}
    settings = {f"population.initialization.{key}": value for key, value in settings.items()}
    fish = load(PRESET, settings | {"species.lifespan.sp2": 3}).params.initial.abundance
    np.testing.assert_allclose(fish.sum(axis=1), [1e9, 5e6] + [1e9] * 5, rtol=1e-6)
    np.testing.assert_allclose(np.diff(np.log(fish[0])), [-5] + [-0.5] * 6, rtol=1e-5)
    assert np.count_nonzero(fish[2]) == 3


def test_the_initial_spectrum_fills_each_length_class():
    params = load(PRESET).params
    fish, length = params.initial.abundance, params.initial.length.copy()
    length[:, 0] = (params.initial.weight[:, 0] / 0.01e-6) ** (1 / 3)
    assert (np.diff(fish) <= 0).all()
    for number in np.unique(length // 10):
        expected = math.exp(-5.8 * math.log(10 * number + 5) + 35.5)
        members = length // 10 == number
        if not (fish == np.roll(fish, 1, axis=1))[members].all():  # unless all are held down
            assert fish[members].sum() == pytest.approx(expected, rel=1e-5)
        assert fish[members].sum() <= 1.00001 * expected


def test_what_a_cohort_cannot_take_goes_to_the_others_of_its_class():
    length = np.array([[5.0, 15, 25], [16, 17, 26]])  # a rising spectrum: 50, 150 and 250 fish
    fish = from_spectrum(length, np.ones((2, 3), bool), 1, math.log(10), 10)
    np.testing.assert_allclose(fish, [[50, 50, 50], [50, 50, 50]])
    fish = from_spectrum(length, np.ones((2, 3), bool), 2, 0, 10)  # 25, 225 and 625
    np.testing.assert_allclose(fish, [[25, 25, 25], [100, 100, 100]])


def test_fishing_by_step_and_age_class(tmp_path):
    (tmp_path / "f.csv").write_text("step;1;3\n0;0.1;0.2\n1;0.3;0.4\n")
    settings = {
        "simulation.time.ndtPerYear": 2,
        "mortality.fishing.rate.byDt.byAge.file.sp0": str(tmp_path / "f.csv"),
        "mortality.fishing.rate.sp1": 2,
        "mortality.fishing.season.distrib.file.sp1": [0.25, 0.75],
    }
    rate = load(PRESET, settings).params.fishing_rate
    np.testing.assert_allclose(rate[1, 0], [0] * 2 + [0.3] * 4 + [0.4] * 10, rtol=1e-6)
    np.testing.assert_allclose(rate[:, 1, 1:3], [[0, 0.5], [0, 1.5]])


@pytest.fixture
def coast(tmp_path):
    """Five sea cells, and species 1 on a map of two of them."""
    (tmp_path / "mask.csv").write_text("0;0;-99\n0;0;0\n")
    (tmp_path / "map.csv").write_text("1;0;-99\n0;0;1\n")
    return {
        "grid.ncolumn": 3,
        "grid.nline": 2,
        "grid.mask.file": str(tmp_path / "mask.csv"),
        "movement.distribution.method.sp0": "maps",
        "movement.map0.species": "species1",
        "movement.file.map0": str(tmp_path / "map.csv"),
    }


def test_a_coast_line_and_a_map(coast):
    params = load(PRESET, coast | {"movement.distribution.ncell.sp1": 2}).params
    assert params.feeding.neighbours[1].tolist() == [-1, -1, -1, 0, 1, 2, 3, 4, -1]
    assert params.areas.maps.tolist() == [[False, False, True, True, False]]
    assert params.areas.map_cells[0, :2].tolist() == [2, 3]
    assert params.areas.area_of[0, :3, 0].tolist() == [7, 1, 2]
    assert params.areas.drawn_size[1:3].tolist() == [2, 4]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("mortality.fishing.rate.sp0", -1, "at least 0"),
        ("mortality.fishing.rate", "high", "not a number"),
        ("mortality.fishing.rate.byAge.sp0", [1] * 9, "9 values for 8 years"),
        ("mortality.fishing.rate.sp7", 1, "has no sp7"),
        ("species.lInf.sp3", None, "species.lInf.sp3: this key is required"),
        ("species.lifespan", None, "species.lifespan.sp0: this key is required"),
        ("predation.predPrey.sizeRatio.max", 1, "at least 1.001"),
        ("simulation.time.ndtPerYear", 24, "at most 12"),
        ("simulation.nspecies", 8, "species.name.sp7"),
        ("reproduction.season.file.sp0", [-1], "at least 0"),
        ("population.initialization.spectrum.intercept", 99, "more than 1e\\+25 fish"),
        ("population.initialization.method", "abundance", "abundance.sp0: this key is required"),
        ("foraging.order", "sequentail", "did you mean sequential"),
        ("grid.ncolumn", 4, "mask.csv, line 1, has 3 columns"),
        ("grid.nline", 1_000_000, "above the limit"),
        ("movement.distribution.ncell.sp1", 6, "only 5 cells"),
        ("movement.map0.species", "cod", "no species is named 'cod'"),
        ("movement.age.max.map0", 3, "no map covers age 3 at step 0"),
        ("movement.age.max.map0", 0, "covers no age"),
        ("movement.season.map0", [1], "steps of a year are 0 to 0"),
        ("movement.species.map1", "species1", "an earlier map covers"),
    ],
)
def test_bad_input_is_refused(coast, key, value, message):
    with pytest.raises(InputError, match=message):
        load(PRESET, coast | {key: value})


def test_too_many_slots_are_refused_before_they_are_made():
    with pytest.raises(InputError, match="the limit is"):
        load(PRESET, {"simulation.nschool": 100_000, "species.lifespan": 500})
