import numpy as np
import pytest

from osmose_jax import InputError
from osmose_jax.building.ocean.request import Reading
from osmose_jax.building.ocean.units import UnitError, conversion
from tests.building.ocean.support import density, make, regular, stored

CARBON = 12.011 * 10  # g of wet weight in a mole
NITROGEN = CARBON * 106 / 16
AS_CARBON = "mole_concentration_of_zooplankton_expressed_as_carbon_in_sea_water"


@pytest.mark.parametrize(
    ("name", "attrs", "factor", "by_volume"),
    [
        ("zooc", {"units": "mol m-3"}, CARBON, True),
        ("zmeso-vint", {"units": "mol m-2"}, CARBON, False),
        ("zooC", {"units": "mmol/m^3"}, CARBON / 1e3, True),
        ("x", {"units": "mmol m-3", "standard_name": AS_CARBON}, CARBON / 1e3, True),
        ("x", {"units": "mmol/m3", "long_name": "Small Phyto Carbon"}, CARBON / 1e3, True),
        ("x", {"units": "molC/L"}, CARBON * 1e3, True),
        ("x", {"units": "umol C L-1"}, CARBON / 1e3, True),
        ("x", {"units": "µmol C l^-1"}, CARBON / 1e3, True),
        ("x", {"units": "1e-3 mol C m**-3"}, CARBON / 1e3, True),
        ("x", {"units": "mmolC.m-3"}, CARBON / 1e3, True),
        ("x", {"units": "millimole_nitrogen meter-3"}, NITROGEN / 1e3, True),
        ("x", {"units": "mMol N m-3"}, NITROGEN / 1e3, True),
        ("x", {"units": "mmol-N/m3"}, NITROGEN / 1e3, True),
        ("x", {"units": "mol N/kg"}, NITROGEN * 1025, True),
        ("x", {"units": "mg N m-2"}, NITROGEN / 14.007 / 1e3, False),
        ("x", {"units": "gC/m2"}, 10, False),
        ("x", {"units": "mg C m⁻³"}, 0.01, True),
        ("x", {"units": "kg (carbon) m-2"}, 1e4, False),
        ("x", {"units": "g WW m-2"}, 1, False),
        ("x", {"units": "tons/km2", "long_name": "wet weight"}, 1, False),
    ],
)
def test_biomass(name, attrs, factor, by_volume):
    found = conversion(name, attrs, "biomass", Reading())
    assert (found.factor, found.by_volume) == (pytest.approx(factor), by_volume)


@pytest.mark.parametrize(
    ("unit", "millimoles"),
    [
        ("mol m-3", 1000),
        ("mmol O2 m-3", 1),
        ("millimole_oxygen meter-3", 1),
        ("micromoles/kg", 1.025),
        ("ml/l", 44.659),
        ("mg L-1", 31.251),
    ],
)
def test_oxygen(unit, millimoles):
    factor = conversion("o2", {"units": unit}, "oxygen", Reading()).factor
    back = conversion("o2", {"units": "mmol m-3"}, "oxygen", Reading(oxygen_unit=unit)).factor
    assert (factor, 1 / back) == pytest.approx((millimoles, millimoles), rel=1e-4)


@pytest.mark.parametrize("unit", ["degC", "degrees_C", "degree_Celsius", "Celsius", "°C", "K"])
def test_temperature(unit):
    source = regular(285.15 if unit == "K" else 12, attrs={"units": unit})
    np.testing.assert_allclose(stored(make(source, ["zoo=temperature"]), "temperature"), 12, 1e-6)


@pytest.mark.parametrize(
    ("name", "attrs", "words"),
    [
        ("zooC", {}, "no unit"),
        ("zoo", {"units": "mmol m-3"}, "does not say whether it is carbon"),
        ("zoo", {"units": "g m-2"}, "does not say whether it is carbon"),
        ("chl", {"units": "mg m-3"}, "not carbon"),
        ("x", {"units": "mg Chl m-3"}, "not carbon"),
        ("diatSi", {"units": "mmol Si m-3"}, "not carbon"),
        ("intpp", {"units": "mol C m-2 s-1"}, "not a unit of biomass"),
        ("zooc", {"units": "degC"}, "not a unit of biomass"),
        ("zooc", {"units": "9**9**9**9"}, "not a unit of biomass"),
    ],
)
def test_nothing_is_guessed(name, attrs, words):
    with pytest.raises(UnitError, match=words):
        conversion(name, attrs, "biomass", Reading())


def test_a_missing_unit_is_asked_for_and_each_factor_is_printed():
    source = regular(2.0, attrs={})
    with pytest.raises(InputError, match=r'source-\d+\.nc: zoo: .*--units zoo="mmol C m-3"'):
        make(source)
    made = make(source, units={"zoo": "mmol N m-2"}, wet_per_carbon=20, carbon_per_nitrogen=5)
    np.testing.assert_allclose(density(made), 2e-3 * 5 * 12.011 * 20, 1e-6)
    for factor in ("x 0.001 (", "x 5 (", "x 12.011 (", "x 20 ("):
        assert factor in "".join(made.notes)


def test_sources_add_up_by_their_shares_and_negative_values_count_as_nothing():
    source = regular(2.0).assign(more=regular(3.0)["zoo"], less=regular(-1.0)["zoo"])
    made = make(source, ["zoo=Copepods", "more=sp1:0.25", "more=krill:0.75", "less=krill"])
    np.testing.assert_allclose(density(made), 2.75, 1e-6)
    np.testing.assert_allclose(density(made, "krill"), 2.25, 1e-6)
