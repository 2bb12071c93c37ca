"""Each release has named behaviours, and no other code asks for its number."""

import ast
import dataclasses
import re
from pathlib import Path

import pytest

from osmose_jax.config.differences import behaviours
from osmose_jax.model.conventions import FileStyle, Sampling
from osmose_jax.model.releases import RELEASES, Release, release_of

PACKAGE = Path(__file__).parents[2] / "osmose_jax"
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")
}
TABLE = "model/releases.py"
# These choose the keys of a release, by the `since` and `until` of each key.
KEY_TABLES = ("config/keys/__init__.py", "config/lookup/versions.py", "config/lookup/reader.py")
NUMBERS = {"version", "osmose_version", "reported_version", "dialect", "convention", "budget_form"}
FLAGS = re.compile(r"_?(is_44|is_early|is_v[34]|late_4|early_4|convention)")


def is_a_release(node):
    """Whether an operand is an attribute that names a release, a literal one, or a dialect."""
    if isinstance(node, ast.Subscript):
        return is_a_release(node.value)
    if isinstance(node, ast.Attribute):
        return node.attr in NUMBERS or ast.unparse(node).endswith("release.name")
    return bool(re.fullmatch(r"\([34],( \d,?)*\)|'osmose[34]'|2001", ast.unparse(node)))


def questions_about_versions(source, may_select_keys=False):
    for node in ast.walk(ast.parse(source)):
        name = getattr(node, "attr", None) or getattr(node, "id", "")
        operands = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        operands += [node.subject] if isinstance(node, ast.Match) else []
        selects = name in ("is_within", "awaits") and not may_select_keys
        if any(map(is_a_release, operands)) or FLAGS.fullmatch(name) or selects:
            yield node.lineno


def test_only_the_table_compares_versions():
    found = [
        f"{name}:{line}"
        for name, source in SOURCES.items()
        if name != TABLE
        for line in questions_about_versions(source, name in KEY_TABLES)
    ]
    assert found == []


@pytest.mark.parametrize(
    "question",
    [
        "reader.release.version >= LATER",
        "(4,) <= declared < (4, 4)",
        "names.osmose_version[0] == 4",
        "kind == 'osmose4'",
        "reader.is_44",
        "release.is_within((4, 4))",
    ],
)
def test_a_question_about_a_version_would_be_found(question):
    assert list(questions_about_versions(question))


def test_every_behaviour_is_asked_for():
    code = "\n".join(source for name, source in SOURCES.items() if name != TABLE)
    fields = [x.name for kind in (Release, Sampling, FileStyle) for x in dataclasses.fields(kind)]
    assert [name for name in fields if f".{name}" not in code] == ["reported_version"]


@pytest.mark.parametrize(
    ("declared", "version", "per_year"),
    [((3, 2, 7), (3, 0, 0), False), ((4, 3, 9), (4, 3, 9), False), ((4, 5), (4, 5, 0), True)],
)
def test_a_version_behaves_as_the_last_release_before_it(declared, version, per_year):
    release = release_of(declared)
    assert (release.version, release.larval_rate_per_year) == (version, per_year)
    assert [x.version for x in RELEASES] == sorted(x.version for x in RELEASES)


def test_the_manuals_table_gives_the_releases_of_each_behaviour():
    page = behaviours()
    assert "| The larval rate is per year, not per step. | from 4.4 |" in page
    assert "its season is closed. | from 4.3.3, before 4.4 |" in page
    assert "may be given by a CSV mask. | before 4.3.3 |" in page
