import numpy as np
import openpyxl
import pandas as pd
import pytest

from osmose_jax import InputError
from osmose_jax.config.formats import limits, text
from osmose_jax.config.formats.tables import frame_table, names_all, parse_table, read_table

CLEAN = "name;value\nMérou;0.5\nSprat;1200\n"


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.encode(e) for e in ("utf-32", "cp1252")),
        *(CLEAN.replace(";", separator).encode() for separator in ",\t=:"),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", ";;\n", "\n\n", "\n;\n")),
        CLEAN.replace("é", "e\u0301").encode(),
        CLEAN.replace("0.5", "0,5").encode(),
        '"NAME", "Value"\n"Mérou","0,5"\n Sprat , 1.2E3 '.encode(),
        f"Survey, spring: final\n# a note\n{CLEAN}".encode(),
        '"name"\t"value"\n"Mérou"\t"0.5"\n"Sprat"\t"1200"'.encode(),
        f"sep=;\n{CLEAN}".encode(),
        f'# 5" mesh\n{CLEAN}'.encode(),
        f"#{CLEAN}".encode(),
        f"```\n{CLEAN}```".encode(),
        f"{CLEAN}Total;1200.5".encode(),
        CLEAN.replace("value", "Value (t)").encode(),
        CLEAN.replace("value", "value\n;t/km²").encode(),
        CLEAN.replace("value", "value\n-;(tonnes)").encode(),
        *(CLEAN.replace("1200", number).encode() for number in ("1 200", "1'200", "1,200.0")),
        "#,name,value\n1,Mérou,0.5\n2,Sprat,1200".encode(),
        'note,name,value\n"a;\n\n# b, ""c""",Mérou,0.5\n,Sprat,1200'.encode(),
        "name;value;note\nMérou;0.5;".encode() + "é\nSprat;1200".encode("cp1252"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(data):
    table = parse_table(data, "t.csv").with_columns("name", "value")
    assert [table.text(row, "name") for row in table.rows] == ["Mérou", "Sprat"]
    np.testing.assert_array_equal(table.numbers(["value"]), [[0.5], [1200]])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("name;value\n\na;x", "t.csv, line 3: value: 'x' is not a number"),
        ("name;value\na;", "line 2: value: a number is missing"),
        ("value;name\n#DIV/0!;a", "line 2: value: '#DIV/0!' is not a number"),
        ('name;value\n"a\nb";1\nc;x', "line 4: value: 'x' is not a number"),
        ('name;value\n"a;1\nb;2', "line 2: a quote is opened and not closed"),
        ('name;value\n"a;1\n"b";2', "line 2: a quote is opened and not closed"),
        ("name;value\na;O.5\nb;2", "line 2: value: 'O.5' is not a number"),
        ("name;value\na;inf", "not a finite number"),
        ("name;value\na;1,250", "ambiguous: the comma"),
        ("name;value\na;0,5\nb;1.250", "line 3: value: '1.250' is ambiguous"),
        ("name,value\na,0,5", "decimal commas"),
        ("name;value;Value\na;1;2", "two columns are named"),
        ("a;b\n1;2", "no row names the columns"),
        ("\n;;\n", "empty"),
        ("PK\x03\x04", "not a text file"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(content, expected):
    with pytest.raises(InputError, match=expected):
        parse_table(content.encode(), "t.csv").with_columns("name", "value").numbers(["value"])


def test_other_decimal_commas_settle_an_ambiguous_one():
    table = parse_table(b"a;b\n0,5;1,250", "t.csv").below_header()
    np.testing.assert_array_equal(table.numbers([0, 1]), [[0.5, 1.25]])


@pytest.mark.parametrize("cell", ["1_000", "0x10", "1 000", "1.2.3", "\u0661", "1,234.5", "--1"])
def test_only_plain_numbers_are_numbers(cell):
    with pytest.raises(ValueError, match="is not a number"):
        text.parse_number(cell)


def test_folders_and_oversized_files_are_refused_unread(tmp_path):
    with pytest.raises(InputError, match="not a file"):
        read_table(tmp_path)
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read_table(tmp_path / "big.csv")


def values_of(tmp_path, content):
    (tmp_path / "t.csv").write_text(content, encoding="utf-8")
    return read_table(tmp_path / "t.csv").with_columns("value").numbers(["value"])[:, 0].tolist()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("name,value\na,9.703", [9.703]),
        ("value\n9.703", [9.703]),
        ("value\n0,5\n9,703", [0.5, 9.703]),
        ("name;value\na;9.703\nb;0.25", [9.703, 0.25]),
        ("name;value\na;9.703\nb;1.109.640", [9703, 1109640]),
        ("name;value\na;9,703\nb;1.109.640", [9.703, 1109640]),
        ("name;value\na;9.703\nb;1.328,5", [9703, 1328.5]),
        ('name,value\na,"9,703"\nb,"1,109,640"', [9703, 1109640]),
        ("name;value\na;109 640\nb;109\u202f640,5", [109640, 109640.5]),
    ],
)
def test_the_other_numbers_of_a_file_settle_what_a_mark_means(tmp_path, content, expected):
    assert values_of(tmp_path, content) == expected


@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize("others", [[], ["663"], ["0.25", "12,5"], ["0.25", "1.109.640"]])
def test_a_point_that_may_separate_thousands_is_refused(tmp_path, separator, others):
    content = "\n".join(f"name{separator}{cell}" for cell in ["value", "9.703", *others])
    with pytest.raises(InputError, match=r"line 2: .*ambiguous.*write 9\.7030 or 9703"):
        values_of(tmp_path, content)


def test_in_the_files_of_a_configuration_a_point_is_what_java_reads():
    assert parse_table(b"Time;F\n0;1.250", "t.csv").below_header().numbers([1]) == [[1.25]]


@pytest.mark.parametrize(
    "top", ["Time;F", "#;F", "# Time;F", "# a; b\nTime;F", "Title\nTime;F\nstep;1/year"]
)
def test_a_header_of_unknown_names_is_found(top):
    table = parse_table(f"{top}\n0;0.5\n1;0.25".encode(), "t.csv").below_header()
    assert (table.header.cell(1), table.numbers([1]).tolist()) == ("F", [[0.5], [0.25]])


def test_workbooks_and_frames_give_their_numbers_exactly(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (["name", "value"], ["a", 9.703]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    frame = pd.DataFrame({"name": ["a"], "value": [9.703]})
    for table in (read_table(tmp_path / "t.xlsx", names_all("value")), frame_table(frame, "f")):
        assert table.with_columns("value").numbers(["value"]) == [[9.703]]


def test_a_failed_formula_is_not_an_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "value"], ["a", 1], ["b", "#DIV/0!"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="line 3: value: '#DIV/0!' is not a number"):
        read_table(tmp_path / "t.xlsx").with_columns("value").numbers(["value"], missing=0)


@pytest.mark.parametrize(("name", "code_page"), [("Треска", "cp1251"), ("贾房幌蹿贾", "gbk")])
def test_another_code_page_is_reported(caplog, name, code_page):
    parse_table(f"name;value\n{name};1".encode(code_page), "t.csv")
    assert "t.csv, line 2: the text is in a code page other than" in caplog.text
