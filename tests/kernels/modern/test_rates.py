"""The arithmetic of rates: the share that dies, and fisheries listed by what they catch."""

import dataclasses

import jax
import numpy as np

from osmose_jax.kernels.backends.modern import share_dying
from osmose_jax.kernels.modern import fishing
from tests.kernels.synthetic import constant, real, schools_of, synthetic_model, whole


def test_the_share_that_dies_keeps_its_digits_at_any_rate():
    rate = real(np.r_[0, np.geomspace(1e-30, 100, 3000), np.linspace(0.3, 0.5, 100), np.inf])
    np.testing.assert_allclose(jax.jit(share_dying)(rate), -np.expm1(-rate.astype(float)), 4e-7)


def test_listing_only_the_fisheries_that_catch_a_species_changes_no_rate():
    params = synthetic_model(fishing="fisheries").params.fishing
    catchability = real([[0.5, 0], [0, 2], [0, 0]])
    params = dataclasses.replace(params, catchability=constant(catchability))
    species, cell = [0, 1, 2, 1], [4, 0, 2, 3]
    schools = schools_of(species=species, cell=cell, length=[6, 3, 9, 9], age=[1, 5, 5, 3])
    selected = np.array([[0.75, 0], [0.1, 1], [1, 1], [1, 0]])
    expected = catchability[species] * params.rate * selected * params.effort.values.T[cell]

    @jax.jit
    def rates(params):
        exposure = fishing.exposure_of(schools, np.int32(0), np.ones(4, np.float32), params)
        return exposure.hauls(exposure.rate, exposure.rate, 2)["landed"]

    for catchers in (None, whole([[0, 1, 0]])):
        found = rates(dataclasses.replace(params, catchers=catchers))
        np.testing.assert_allclose(found, expected, rtol=1e-6)
