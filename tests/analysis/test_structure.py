import numpy as np
import pytest

from osmose_jax import InputError
from osmose_jax.analysis.structure import age_structure, size_spectrum, stock_recruitment
from tests.analysis.series import noise, results_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_recruits_are_paired_with_the_stock_that_spawned_them():
    stock = noise(2, 30, 2)
    recruits = np.stack([np.roll(stock[..., 0], 1, 1), 1000 - np.roll(stock[..., 1], 2, 1)], -1)
    lines = "species.name.sp0;fish0\nspecies.name.sp4;fish1\noutput.recruitment.age.sp4;2"
    results = results_of(stock.repeat(4, axis=1), 4, configuration=lines)
    results = results.rename(biomass="spawning_biomass")
    results["recruits"] = results["spawning_biomass"].copy(data=recruits.repeat(4, axis=1) / 4)
    pairs = stock_recruitment(results, 5).transpose("replicate", "time", "species")
    np.testing.assert_allclose(pairs["recruits"][..., 0], stock[:, 5:-1, 0])
    np.testing.assert_allclose(pairs["correlation"], [[1, -1]] * 2)


def by_class(name, dimension, edges, values):
    results = results_of(np.ones((1, 4, 2))).assign_coords({dimension: edges})
    values = np.broadcast_to(values, (1, 4, 2, len(edges)))
    return results.assign({name: (("replicate", "time", "species", dimension), values)})


def test_age_shares_add_up_and_an_absent_species_has_none():
    results = by_class("abundance_by_age", "age_class", [0, 1, 2], [[6, 3, 1], [0, 0, 0]])
    np.testing.assert_allclose(age_structure(results)["share"][0], [[0.6, 0.3, 0.1], [np.nan] * 3])


@pytest.mark.parametrize("edges", [np.arange(0.0, 70, 10), np.array([0.0, 10, 15, 30, 35, 60, 90])])
def test_a_power_law_gives_back_its_line(edges):
    width = np.diff(edges)
    fish = np.exp(35.5) * (edges[:-1] + width / 2) ** -5.8 * width / 10
    fish[0], fish[3] = 1, 0  # below the line's start, and empty
    results = by_class("abundance_by_size", "size_class", edges, np.append(fish, 1e9) / 2)
    line = size_spectrum(results, min_length=10)
    assert (line["slope"].item(), line["intercept"].item()) == pytest.approx((-5.8, 35.5))


def test_an_empty_sea_has_no_slope():
    results = by_class("abundance_by_size", "size_class", [0, 10, 20], 0.0)
    assert size_spectrum(results)["slope"].isnull().all()


def test_a_missing_variable_names_its_key():
    with pytest.raises(InputError, match=r"output\.variables=abundance_by_size"):
        size_spectrum(results_of(noise(1, 4, 2)))
