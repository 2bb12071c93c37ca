"""Tables of species as people have them, the defaults, and traits that make no sense."""

import math

import pytest

import osmose_jax
from osmose_jax import InputError
from tests.building.seas import build, traits


def test_a_size_is_enough_and_each_default_has_its_source(tmp_path):
    built = build(tmp_path, "species,linf\ncod,100\n")
    values, sources = traits(built)["cod"], traits(built, "source")["cod"]
    assert values["lmat"] == pytest.approx(10 ** (0.8979 * 2 - 0.0782), rel=1e-3)
    assert values["k"] == pytest.approx(5.35 / 3 / 10, rel=1e-3)  # it weighs 10 kg
    assert values["m"] == pytest.approx(4.899 * values["lifespan"] ** -0.916, rel=1e-3)
    assert [name for name, source in sources.items() if source == "given"] == ["linf"]
    lines = (built.path.parent / "species.csv").read_text().splitlines()
    assert "DEFAULT: Froese & Binohlan" in lines[lines.index("species.maturity.size.sp0;52.19") - 1]
    assert osmose_jax.load(built.path).description.warnings == ()


def test_mizers_columns(tmp_path):
    table = '"","w_inf","w_mat","k","k_vb","a","b","biomass_observed"\n'
    table += '"N.pout",80,10,0,0.8,0.01,3,5e10\n'
    values = traits(build(tmp_path, table))["NPout"]
    assert values[["linf", "lmat", "k", "biomass"]].tolist() == [20, 10, 0.8, 5e4]


def test_fishbases_studies_give_their_median(tmp_path, caplog):
    rows = [
        "Gadus morhua,110,0.2,,demersal,x",
        "Gadus morhua,130,0.3,50,,y",
        "Gadus morhua,122,NA,60,,",
    ]
    built = build(tmp_path, "\n".join(["Species,Loo,K,Lm,DemersPelag,Locality", *rows]))
    values = traits(built)["GadusMorhua"]
    assert values[["linf", "k", "lmat", "habitat"]].tolist() == [122, 0.25, 55, "demersal"]
    assert "median" in caplog.text and "not read: Locality" in caplog.text


def test_units_and_a_continental_spreadsheet(tmp_path):
    table = (
        "Our sea\n\nSpecies;L∞ (mm);K (1/year);Lmat_cm;Biomass (t/km²)\nÉperlan;250;0,5;12,5;2\n"
    )
    values = traits(build(tmp_path, table))["Eperlan"]
    area = 6371**2 * math.radians(3) * (math.sin(math.radians(53)) - math.sin(math.radians(50)))
    assert values[["linf", "k", "lmat"]].tolist() == [25, 0.5, 12.5]
    assert values["biomass"] == pytest.approx(2 * area)


@pytest.mark.parametrize(
    ("columns", "row", "words"),
    [
        ("linf,lmat", "30,35", "lmat: fish: it would mature at 35 cm"),
        ("linf,a,b", "30,0.00001,3", "a: fish: with these a and b, a fish of 30 cm weighs 0.27 g"),
        ("linf,w_inf", "100,10", "w_inf: fish: it is 10 g, but a fish of 100 cm weighs"),
        ("w_inf,k_vb", "0.033,0.6", "w_inf: fish: no fish grows so slowly"),
        ("linf,k", "1300,0.2", "linf: fish: no fish grows so fast"),
        ("linf,k,lmat,lifespan", "100,0.1,80,5", "lifespan: fish: it never reaches maturity"),
        ("linf,biomass", "30,-4", "biomass: fish: -4 is out of range"),
        ("linf,biomass", "30,9e9", "biomass: fish: that is 1"),
        ("linf,habitat", "30,sky", "habitat: fish: 'sky' is no habitat"),
        ("linf,k", "30,fast", "k: "),
        ("linf,k", ",0.3", "fish: it has no size"),
        ("linf,depth_min", "30,400", "depth_min: fish: no cell lies from 400 m"),
    ],
)
def test_a_trait_that_makes_no_sense_is_refused_with_its_row(tmp_path, columns, row, words):
    with pytest.raises(InputError) as error:
        build(tmp_path, f"species,{columns}\n\nfish,{row}\n")
    assert f"traits.csv, line 3: {words}" in str(error.value)
    assert not (tmp_path / "sea").exists()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("species,linf,biomas\ncod,100,5000\n", "Did you mean biomass"),
        ("species,linf (inch)\ncod,40\n", "an unknown unit"),
        ("species,linf,biomass\ncod,100,5000\ncod,100,6000\n", "line 2 gives this species another"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, table, words):
    with pytest.raises(InputError, match=words):
        build(tmp_path, table)
