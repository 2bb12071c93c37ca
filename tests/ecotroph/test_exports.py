"""What Ecopath with Ecosim and Rpath write, for a made-up model laid out as their files are."""

import pytest
from numpy.testing import assert_allclose

from osmose_jax import InputError
from osmose_jax.cli import main
from osmose_jax.ecotroph import read_groups

ESTIMATES = """\
,"Group name","Trophic level","Biomass in habitat area (t/km²)","Biomass (t/km²)",\
"Total mortality (/year)","Production / biomass (/year)","Production / consumption (/year)",
,Cod,,,,,,,
1,"Cod, adult",3.25,4,2,0.5,,0.25,
2,Krill,2,10,10,,4,0.2,
3,Algae,1,5,5,,100,,
4,Detritus,1,,,,,,
"""
HEADER = ',"Group name","Trawl (t/km²/year)","Net (small) (t/km²/year)",'
LANDINGS = f'{HEADER}Total,\n,Cod,,,,\n1,"Cod, adult",0.2,0.1,0.3,\n2,Krill,,,0,\n5,Sum,0.2,0.1,0.3'
DISCARDS = f'{HEADER}Total,\n2,Krill,0.5,0,0.5,\n1,"Cod, adult",0.1,0,0.1,\n5,Sum,0.6,0,0.6,'
CATCH = f"""{HEADER}"TotalCatch (t/km²/year)",
1,"Cod, adult",0.3,0.1,0.4,
2,Krill,0.5,0,0.5,
,"Total catch",0.8,0.1,0.9,
,"Trophic level",2.47,3.25,2.56,
"""
RPATH = """\
"","Group","type","TL","Biomass","PB","QB","EE","GE","Removals"
"1","Cod, adult",0,3.25,2,0.5,2,0.4,0.25,0.4
"2","Krill",0,2,10,4,20,0.1,0.2,0.5
"3","Algae",1,1,5,100,0,0.4,0,0
"4","Detritus",2,1,0,0.5,0,0.1,0,0
"5","Trawl",3,3.5,0,0,0,0,0,0
"""


def eiixml(krill="-9999,4,-9999,0.0825,0.2"):
    """Cod eat 60% krill, 15% cod and 25% from outside, so their level is 1 + 0.8 x 2 + 0.2 x 3.25.

    Krill lose 2 x 2 x 0.6 t to cod, 0.5 t to the trawl and 0.04 of their biomass to accumulation,
    which is 0.0825 of the production of 10 t.
    """
    tables = {
        "EcopathGroup": (
            "GroupID,Sequence,GroupName,Type,Biomass,ProdBiom,ConsBiom,EcoEfficiency,ProdCons,"
            "ImpVar,BiomAccRate",
            "1,4,Detritus,2,-9999,-9999,-9999,0,-9999,0,0",
            '7,1,"Cod, adult",0,2,-9999,2,-9999,0.25,0.25,0',
            f"3,2,Krill,0,{krill},0,0.04",
            "2,3,Algae,1,5,100,-9999,-9999,-9999,0,0",
        ),
        "EcopathFleet": ("FleetID,FleetName,Sequence", "1,Net (small),2", "2,Trawl,1"),
        "EcopathDietComp": ("Diet,PredID,PreyID", "0.6,7,3", "0.15,7,7", "0.9,3,2", "0.1,3,1"),
        "EcopathCatch": (
            "DiscardMortality,Discards,FleetID,GroupID,Landing",
            *("1,0.1,2,7,0.2", "0.5,1,2,3,0", "1,0,1,7,0.1"),
        ),
    }
    parts = (
        f'<Table Name="{name}" Columns="{columns.replace(",", ":System.Single,")}:System.Single">'
        + "".join(f"<Row>{row}</Row>" for row in rows)
        + "</Table>"
        for name, (columns, *rows) in tables.items()
    )
    return f'<?xml version="1.0"?>\n<EwEModel Name="Bay">{"".join(parts)}</EwEModel>'


@pytest.fixture
def write(tmp_path):
    def write(name, contents):
        (tmp_path / name).write_text(contents, encoding="utf-8")
        return tmp_path / name

    return write


def assert_is_the_bay(groups, fleets=("Trawl", "Net (small)")):
    assert (groups.names, groups.fleets) == (("Cod, adult", "Krill", "Algae", "Detritus"), fleets)
    assert_allclose(groups.trophic_levels, [3.25, 2, 1, 1])
    assert_allclose(groups.biomass, [2, 10, 5, 0])
    assert_allclose(groups.production_rate, [0.5, 4, 100, 0])
    assert_allclose(groups.catch.sum(axis=0), [0.4, 0.5, 0, 0])
    assert_allclose(groups.accessibility, [0.8, 0.8, 0, 0])


@pytest.mark.parametrize(
    "files",
    [
        {"The Bay-Landings.csv": LANDINGS, "The Bay-Discards.csv": DISCARDS},
        {"The Bay-Landings.csv": LANDINGS, "The Bay-Catch.csv": CATCH},
        {"The_Bay.eiixml": eiixml(), "The Bay (old)-Catch.csv": LANDINGS},
    ],
)
def test_basic_estimates_are_read_with_the_catches_beside_them(write, caplog, files):
    for name, contents in files.items():
        write(name, contents)
    groups = read_groups(write("The Bay-Basic estimates.csv", ESTIMATES))
    assert_is_the_bay(groups)
    assert_allclose(groups.catch[1], [0.1, 0, 0, 0])
    assert "no accessibility is given, so it is 0.8" in caplog.text


def test_without_catches_the_ecosystem_is_unfished_and_it_says_so(write, caplog):
    assert not read_groups(write("a.csv", ESTIMATES)).catch.any()
    assert "taken as unfished" in caplog.text
    with pytest.raises(InputError, match=r"catch column is missing.*--catches"):
        read_groups(write("a.csv", ESTIMATES), catches_only=True)


def test_catches_must_be_of_the_same_groups_and_count_once(write):
    table, landings = write("a.csv", ESTIMATES), write("Landings.csv", LANDINGS)
    with pytest.raises(InputError, match=r"c\.csv, line 3: 'Squid' is not a group of"):
        read_groups(table, catches=write("c.csv", CATCH.replace("Krill", "Squid")))
    with pytest.raises(InputError, match="already holds its Landings"):
        read_groups(table, catches=[landings, write("Catch.csv", CATCH)])


def test_accessibility_is_one_share_or_a_table(write):
    table, shares = write("a.csv", RPATH), 'group,accessibility\nKrill,0.1\n"Cod, adult",0.9'
    assert read_groups(table, accessibility=0.5).accessibility.tolist() == [0.5, 0.5, 0, 0]
    by_table = read_groups(table, accessibility=write("b.csv", shares))
    assert by_table.accessibility.tolist() == [0.9, 0.1, 0, 0]


def test_the_table_of_rpath_loses_its_fleets(write):
    assert_is_the_bay(read_groups(write("a.csv", RPATH)), fleets=("1",))


@pytest.mark.parametrize("krill", ["-9999,4,-9999,0.0825,0.2", "10,-9999,20,0.0825,-9999"])
def test_a_whole_model_is_balanced(write, krill):
    groups = read_groups(write("bay.eiixml", eiixml(krill)))
    assert_is_the_bay(groups)
    assert_allclose(groups.omnivory, [0.8 * 0.25**2 + 0.2 * 1**2, 0, 0, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (eiixml("-9999,4,20,-9999,0.2"), "no positive biomass and P/B for Krill"),
        (eiixml("-9999,4,20,0.001,0.2"), "no positive biomass and P/B for Krill"),
        (eiixml("x,4,20,0.1,0.2"), "EcopathGroup: the column Biomass does not hold numbers"),
        (eiixml().replace("0.9,3,2", "0.9,3,9"), "the PreyID 9 is not in EcopathGroup"),
        (eiixml().replace("EcopathCatch", "Other"), "table EcopathCatch: it is missing"),
    ],
)
def test_a_model_that_cannot_be_read_is_refused(write, contents, message):
    with pytest.raises(InputError, match=message):
        read_groups(write("bay.eiixml", contents))


def test_the_command_prints_the_fleets(write, tmp_path, capsys):
    files = [f"--catches={write(name, rows)}" for name, rows in (("l", LANDINGS), ("d", DISCARDS))]
    table = str(write("a.csv", ESTIMATES))
    assert (
        main(["ecotroph", "main", table, *files, "--accessibility=0.5", f"--out={tmp_path}"]) == 0
    )
    assert "Fleets, with their catch: Trawl (0.8), Net (small) (0.1)" in capsys.readouterr().out
