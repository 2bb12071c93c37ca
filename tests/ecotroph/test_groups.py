import dataclasses

import pytest
from numpy.testing import assert_allclose
from scipy.stats import lognorm

from osmose_jax import InputError
from osmose_jax.ecotroph import Smoothing, main_frame, trophic_spectra
from osmose_jax.ecotroph.grid import LEVELS
from osmose_jax.ecotroph.groups import group_biomass


@pytest.mark.parametrize("kind", ["constant", "level", "omnivory", "none"])
def test_smoothing_conserves_totals(groups, kind):
    spectra = trophic_spectra(groups, kind)
    production = groups.biomass * groups.production_rate
    assert_allclose(spectra.biomass.sum(), groups.biomass.sum(), rtol=1e-13)
    assert_allclose(spectra.production.sum(), production.sum(), rtol=1e-13)
    assert_allclose(spectra.accessible_biomass.sum(), groups.accessibility @ groups.biomass)
    assert_allclose(spectra.accessible_production.sum(), groups.accessibility @ production)
    assert_allclose(spectra.fleet_catch.sum(axis=1), groups.catch.sum(axis=1), rtol=1e-13)


def test_each_group_has_its_own_lognormal_around_its_floored_level(groups):
    biomass = group_biomass(groups, "omnivory")
    for name, omnivory in (("Flatfish", 0.2), ("Mackerel", 0.35)):  # levels 3.3 and 3.35
        row = groups.names.index(name)
        density = lognorm.pdf(LEVELS[1:], omnivory / 3.3, scale=3.3)
        assert_allclose(biomass[row, 1:], groups.biomass[row] * density / density.sum())


def test_a_group_below_level_2_is_divided_between_levels_1_and_2(groups):
    bacteria = dataclasses.replace(groups, trophic_levels=(*groups.trophic_levels[:-1], 1.37))
    assert_allclose(trophic_spectra(bacteria.only(["Detritus"])).biomass[:3], [70, 30, 0])


@pytest.mark.parametrize(
    ("name", "kind"),
    [("et_main", "constant"), ("et_main_smooth2", "level"), ("et_main_smooth3", "omnivory")],
)
def test_main_table_agrees_with_the_r_package(guinea, r_package, name, kind):
    # The package gives all groups of a class the omnivory of the first one.
    classes = [int(level * 10 + 1e-9) for level in guinea.trophic_levels]
    shared = dataclasses.replace(guinea, omnivory=guinea.omnivory[[*map(classes.index, classes)]])
    frame, expected = main_frame(trophic_spectra(shared, kind)), r_package(name)
    assert list(frame) == list(expected)
    assert_allclose(frame, expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("smoothing", "message"),
    [
        ("gaussian", "one of constant, level, omnivory, none"),
        (Smoothing(shift=2.0), "shift of the smoothing must be below 2"),
        (Smoothing(width=-1.0), "width of the smoothing must be at least 0"),
        (Smoothing("none", width=0.1), "no width or shift"),
        ("omnivory", "needs an omnivory index"),
    ],
)
def test_bad_smoothing_is_refused(groups, smoothing, message):
    with pytest.raises(InputError, match=message):
        trophic_spectra(dataclasses.replace(groups, omnivory=None), smoothing)


def test_an_unknown_group_is_refused_with_the_nearest(groups):
    with pytest.raises(InputError, match=r"no group 'Hakes'\. The nearest: Hake,"):
        groups.only(["Hakes"])
