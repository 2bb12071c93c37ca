import numpy as np
import pytest

from osmose_jax import InputError
from osmose_jax.config.formats import limits, text
from osmose_jax.config.formats.tables import parse_table, read_table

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
        ("name;value\na;1,200.5", "thousands separators"),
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
