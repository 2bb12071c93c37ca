import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from osmose_jax import InputError
from osmose_jax.ecotroph import read_groups
from tests.ecotroph.common import SHELF

TEXT = SHELF.read_text(encoding="utf-8").partition("\n")[2]
FRAME = pd.read_csv(io.StringIO(TEXT))
ROWS = [list(FRAME), *FRAME.values.tolist()]
FRENCH = TEXT.replace(",", ";").replace(".", ",").replace("catch,", "catch.")
ECOPATH_HEADER = (
    "Group name,Trophic level,Biomass (t/km²),Production / biomass (/year),"
    "Catch 1 (t/km²/year),CATCH_2,Accessibility,Omnivory index"
)


def workbook(**sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def open_document(rows):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Shelf">{body}</table:table>')
    return file.getvalue()


def export(spell=str):
    """The plug-in's layout: a dummy first group, a dummy last fleet and surplus catches."""

    def element(tag, values):
        return (
            f"<{spell(tag)}>{''.join(f'<item>{value}</item>' for value in values)}</{spell(tag)}>"
        )

    lists = {
        "TL": "TL",
        "B": "biomass",
        "PROD": "prod",
        "accessibility": "accessibility",
        "OI": "OI",
    }
    catches = [element("list", [0, *FRAME[column], 9]) for column in ("catch.1", "catch.2", "TL")]
    parts = [
        '<?xml version="1.0" encoding="utf-16"?>\n<ETinputtot>',
        element("GroupName", ["", *FRAME.group_name]),
        *(element(tag, [0, *FRAME[column]]) for tag, column in lists.items()),
        f"<{spell('NumFleet')}>2</{spell('NumFleet')}>",
        element("FleetName", [1, 2, ""]),
        f"<{spell('Catches')}>{''.join(catches)}</{spell('Catches')}>",
        "</ETinputtot>",
    ]
    return "\n".join(parts)


@pytest.fixture
def read(tmp_path):
    def read(contents, **options):
        path = tmp_path / "table"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_groups(path, **options)

    return read


def assert_is_the_shelf(groups):
    assert groups.names == tuple(FRAME.group_name)
    assert groups.fleets == ("1", "2")
    found = [groups.trophic_levels, groups.biomass, groups.production_rate, *groups.catch]
    assert_array_equal([*found, groups.accessibility, groups.omnivory], FRAME.values.T[1:])


VARIANTS = {
    "plain": TEXT,
    "french": FRENCH.replace("\n", "\r\n").encode("cp1252"),
    "unicode text": FRENCH.replace(";", "\t").encode("utf-16"),
    "quoted decimal commas": "\n".join(
        '"' + row.replace(";", '","') + '"' for row in FRENCH.split()
    ),
    "title and empty rows": "Modèle, 2004;;;\n;;;\n" + FRENCH.replace("\n", "\n;;;;;;;\n\n"),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "ecopath's headers": ECOPATH_HEADER + "\n" + TEXT.partition("\n")[2],
    "row numbers and other order": FRAME[["OI", *list(FRAME)[:-1]]].to_csv(),
    "row of units": TEXT.replace("OI\n", "OI\n,,t/km²,/year\n"),
    "reversed, numbered last": FRAME.iloc[:, [7, 6, 4, 5, 3, 2, 1, 0]]
    .assign(**{"": FRAME.index + 1})
    .to_csv(index=False),
    "numbers under #": FRAME.to_csv(index_label="#"),
    "a total of the fleets": FRAME.assign(Catch=FRAME["catch.1"] + FRAME["catch.2"]).to_csv(),
    "a row of totals": TEXT + "Total,,1,,1,1",
    "xlsx": workbook(
        Notes=[["See the next sheet"]], Shelf=[["Shelf"], [], *ROWS[:4], [], *ROWS[4:]]
    ),
    "xlsx of text": workbook(Shelf=[row.split(";") for row in FRENCH.split()]),
    "ods": open_document(ROWS),
    "xml": export(),
    "xml in lower case": export(str.lower).encode("utf-16"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_way_of_saving_gives_the_same_groups(read, variant):
    assert_is_the_shelf(read(VARIANTS[variant]))


@pytest.mark.parametrize(
    "name",
    ["Catch/Biomass", "Catch.Biomass", "Catchability", "catch (%)", "Catch CV", "TL of the catch"],
)
def test_a_column_that_describes_the_catch_is_no_fleet(read, caplog, name):
    assert_is_the_shelf(read(FRAME.assign(**{name: 0.5}).to_csv()))
    assert f"not counted as catches: {name}." in caplog.text


@pytest.mark.parametrize(
    "name",
    ["catch.trawl", "trawl catch (t/km²)", "Catch (trawl)", "catchtrawl", "catch_trawl t/km2"],
)
def test_a_fleet_is_named_by_its_column(read, name):
    assert read(TEXT.replace("catch.2", name)).fleets == ("1", "trawl")


def test_landings_and_discards_add_up_to_a_catch(read):
    groups = read(TEXT.replace("catch.1", "Landings").replace("catch.2", "Discards"))
    assert_array_equal(groups.catch, [FRAME["catch.1"] + FRAME["catch.2"]])


def test_a_data_frame_is_read_too():
    assert_is_the_shelf(read_groups(FRAME))


def test_a_number_in_a_workbook_is_not_ambiguous_among_decimal_commas(read):
    rows = [ROWS[0], ["Hake", "4,05", 1.234, *ROWS[3][3:]]]
    assert read(workbook(Shelf=rows)).biomass == [1.234]


@pytest.mark.parametrize("number", ["1,350.5", "1.350,5", "1\u202f350,5", "1'350.5"])
def test_thousands_separators_are_read_where_they_are_unambiguous(read, number):
    assert read(FRENCH.replace(";35;", f";{number};")).biomass[8] == 1350.5


def test_a_sheet_is_chosen_by_name(read):
    book = workbook(Old=ROWS[:3], New=ROWS)
    assert_is_the_shelf(read(book, sheet="New"))
    with pytest.raises(InputError, match="sheets Old, New each hold a table"):
        read(book)
    with pytest.raises(InputError, match=r"no sheet 'Newer'\. It has: Old, New"):
        read(book, sheet="Newer")


def test_a_catch_analysis_needs_only_levels_and_catches(read):
    groups = read("group,TL,catch\nHake,4.05,0.25\n", catches_only=True)
    assert (groups.trophic_levels, groups.catch.tolist()) == ((4.05,), [[0.25]])


FAULTS = {
    "line 1: the column prod is missing": FRAME.drop(columns="prod").to_csv(),
    "line 1: the catch column is missing": TEXT.replace("catch", "fleet"),
    "two columns give biomass": TEXT.replace("OI", "B"),
    "every catch would count twice": TEXT.replace("catch.2", "Total catch"),
    "two catch columns are of the fleet 1": TEXT.replace("catch.2", "catch_1"),
    "no row names the columns": TEXT.partition("\n")[2],
    "no group below the header": TEXT.partition("\n")[0],
    "line 4: TL of Hake: the trophic level 0.9 is below 1": TEXT.replace("4.05", "0.9"),
    "line 4: TL of Hake: the trophic level 7 is above": TEXT.replace("4.05", "7"),
    "line 4: biomass of Hake: a number is missing": TEXT.replace("4.05,0.9", "4.05,"),
    "line 4: biomass of Hake: -1 is below 0": TEXT.replace("4.05,0.9", "4.05,-1"),
    "catch.1 of Hake: a number is missing. Fill it in": TEXT.replace("0.7,0.05", "0.7,"),
    "biomass of Hake: '1,350' is ambiguous": TEXT.replace("4.05,0.9", '4.05,"1,350"'),
    "catch.1 of Hake: 'NA' is not a number": TEXT.replace("0.7,0.05", "0.7,NA"),
    "accessibility of Hake: 90 is above 1": TEXT.replace("0.2,0.9,0.3", "0.2,90,0.3"),
    "Hake is caught, but its accessibility is 0": TEXT.replace("0.2,0.9,0.3", "0.2,0,0.3"),
    "line 5: 'Hake' is listed twice": TEXT.replace("Squid", "Hake"),
    "line 4: the row has 9 cells": TEXT.replace("4.05", "4,05"),
    "sheet Shelf, line 3: TL of Seals": workbook(Shelf=[[], ROWS[0], ["Seals", 0, *ROWS[1][2:]]]),
    "the workbook cannot be read": workbook(Shelf=ROWS)[:500],
    "XML is not well formed": export()[:-5],
    "<Catches> is missing": export().replace("Catches", "Landings"),
    "<NumFleet> is '5'": export().replace(">2</NumFleet", ">5</NumFleet"),
    "the list for TL has 12 items": export().replace("<item>4.05</item>", "", 1),
    "table: TL of Hake: the trophic level 0.5": export().replace("4.05", "0.5"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_located(read, message):
    with pytest.raises(InputError, match=message):
        read(FAULTS[message])
