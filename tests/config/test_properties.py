"""Any input gives a result or an InputError: never another exception, and never a hang."""

import contextlib
import functools

import jax
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from osmose_jax import InputError, load
from osmose_jax.config import Configuration, build, with_overrides
from osmose_jax.config.formats.entries import parse_entries
from osmose_jax.config.formats.files import DataFile, FileStore
from osmose_jax.config.formats.tables import parse_table
from osmose_jax.config.formats.text import parse_number
from osmose_jax.config.keys import key_table
from osmose_jax.model.releases import release_of
from tests.tiny import write_classes, write_tiny

seeded = functools.partial(
    settings,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)

PIECES = [*";,=:\t\"'#\n\r .-+e0159[]\\\0\ufeffé", "null", "NaN", "inf", "1e39", "sep=", "a.b"]
soup = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
encoded = st.builds(str.encode, soup, st.sampled_from(["utf-8", "utf-16", "utf-16-le"]))
contents = encoded | st.binary(max_size=40)

EXTREMES = [
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "1e-40",
    "1e9",
    "3e38",
    "1e400",
    "nan",
    "1;2",
    "2,5",
    "true",
]
FILES = ["mask.csv", "spawning.csv", "classes.csv", "plankton.nc", "maps", "x" * 5000, "null"]
KEYS = sorted(
    k.replace("#", "0") for k in key_table(release_of((3, 3, 3))).keys if not k.startswith("output")
)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiny")
    write_classes(folder / "classes.csv", [0, 1], [1, 1])
    return load(write_tiny(folder, {"flux.incoming.byDt.byAge.file.sp0": "classes.csv"}))


def assert_usable(model):
    for leaf in jax.tree.leaves(model):
        assert not np.isnan(leaf).any()
    assert np.isfinite(model.params.growth.mean_gain).all()


@seeded(max_examples=300)
@given(contents)
def test_any_parameter_file(data):
    with contextlib.suppress(InputError):
        entries, problems = parse_entries(data, "p.csv")
        lines = [item.line for item in (*entries, *problems)]
        assert len(set(lines)) == len(lines)


@seeded(max_examples=300)
@given(contents)
def test_any_table(data):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_table(data, "t.csv").below_header().numbers([0, 1], 0)).all()


@seeded(max_examples=200)
@given(st.floats(allow_nan=False))
def test_a_number_reads_back_with_either_decimal_mark(number):
    assert parse_number(repr(number)) == number
    assert parse_number(repr(number).replace(".", ","), decimal_comma=True) == number


@pytest.mark.parametrize("value", EXTREMES + FILES, ids=lambda value: value[:12])
def test_any_key_with_an_extreme_value(model, value):
    for key in KEYS:
        with contextlib.suppress(InputError):
            assert_usable(with_overrides(model, {key: value}))


@seeded(max_examples=300)
@given(
    st.dictionaries(
        st.builds(str.__add__, st.sampled_from(KEYS), st.sampled_from(["", "", "[0]", "[scale]"])),
        st.sampled_from(EXTREMES + FILES) | soup,
        max_size=3,
    )
)
def test_any_overrides(model, overrides):
    with contextlib.suppress(InputError):
        assert_usable(with_overrides(model, overrides))


@seeded(max_examples=120)
@given(st.data())
def test_any_damage_to_a_data_file(model, data):
    whole = model.description.configuration
    name = data.draw(st.sampled_from(sorted(n for n in whole.files.files if n.endswith(".csv"))))
    original = whole.files.files[name].data
    start, cut = data.draw(st.integers(0, len(original))), data.draw(st.integers(0, 20))
    damaged = original[:start] + data.draw(soup).encode()[:6] + original[start + cut :]
    store = FileStore(whole.files.root, whole.files.files | {name: DataFile(name, damaged)})
    with contextlib.suppress(InputError):
        assert_usable(build(Configuration(whole.name, whole.written, store)))


@pytest.mark.parametrize("piece", [*'";, \t1a', '"",', "a ", "1,"])
def test_a_huge_line_takes_no_quadratic_time(piece):
    line = piece * 100_000
    for data in (line, f"a{line}", f"a.b;{line}!", f'"a;{line}!', f"a;b\n1;{line}x"):
        with contextlib.suppress(InputError):
            assert len(parse_entries(data.encode(), "p.csv")[0]) <= 2
            parse_table(data.encode(), "t.csv").below_header().numbers([1])
