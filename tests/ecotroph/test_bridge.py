import numpy as np
import pytest
from numpy.testing import assert_allclose

import osmose_jax
from osmose_jax import InputError
from osmose_jax.ecotroph import (
    RUN_SETTINGS,
    diagnose,
    groups_from_run,
    spectra_from_run,
    trophic_spectra,
)
from tests.ecotroph.common import ensemble


def test_spectra_are_yearly_means_after_the_burn_in_with_intervals():
    spectra = spectra_from_run(ensemble(), coverage=0.5)
    at_3 = spectra.sel(trophic_level=3.0)
    assert_allclose(at_3["biomass"], [200, 150, 250])  # mean, low and high
    assert_allclose(at_3["production"], [440, 330, 550])
    assert_allclose(spectra["catch"].sel(trophic_level=4.1), [8, 6, 10])
    assert spectra["biomass"].sel(statistic="mean").sum() == 220  # no background species


def test_the_reference_state_keeps_totals_and_a_natural_mortality_in_every_class():
    reference = trophic_spectra(groups_from_run(ensemble()), "none")
    at_3, at_4 = reference.levels.index(3.0), reference.levels.index(4.1)
    assert_allclose(reference.biomass[[at_3, at_4]], [200, 20])
    assert_allclose(reference.selectivity[[at_3, at_4]], [0.1, 1])
    assert reference.production.sum() == pytest.approx(444)
    # Hake grow by 4 t at level 4.1, and 8 t are caught there. Their natural mortality is 36/40.
    assert reference.speed[at_4] == pytest.approx(0.4 + 0.9)


def test_a_stock_that_is_being_mined_is_reported(caplog):
    results = ensemble()
    results["catch_by_trophic_level"] *= 10
    groups_from_run(results)
    assert "the catch of Hake exceeds its production" in caplog.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda r: r.drop_vars("catch_by_trophic_level"),
            "lack catch_by.* --set output.variables=",
        ),
        (lambda r: r.expand_dims(point=2), "sweep"),
        (lambda r: r.isel(trophic_class=slice(None, None, 5)), "do not go by 0.1"),
        (lambda r: r.where(r["replicate"] < 2), "gaps"),
    ],
)
def test_unsuitable_results_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        groups_from_run(change(ensemble()))


def test_a_real_run_is_a_reference_state():
    small = {"simulation.nschool": 4, "grid.nlon": 3, "mortality.fishing.rate": 0.2}
    model = osmose_jax.load("shin-cury-2001-pair", small | RUN_SETTINGS)
    results = osmose_jax.run(model, years=30, replicates=1)
    reference = trophic_spectra(groups_from_run(results, burn_in=10), "none")
    yearly_yield = results["yield"].where(results["time"] > 10).sum() / 20
    assert reference.catch.sum() == pytest.approx(float(yearly_yield), rel=1e-4)
    states = diagnose(reference, [[1], [2]])
    assert_allclose(states.biomass[0], reference.biomass)
    top = np.flatnonzero(reference.catch)[-1]
    assert states.biomass[1, top] < reference.biomass[top]
