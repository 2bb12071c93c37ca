"""Every experiment still imports, and asks the package only for what it promises to keep."""

import ast
import importlib
from pathlib import Path

import pytest

import osmose_jax
from experiments.common import DATA
from experiments.java import features, features_44

ROOT = Path(__file__).parents[2]
SCRIPTS = sorted((ROOT / "experiments").rglob("*.py"))
IN_THE_MANUAL = {"osmose_jax.cli.main"}  # public, although it is in no `__all__`


def is_public(module, name):
    """Tell whether a name is in its module's `__all__`, or is a module that has one."""
    if f"{module}.{name}" in IN_THE_MANUAL:
        return True
    if name in getattr(importlib.import_module(module), "__all__", ()):
        return True
    return hasattr(importlib.import_module(f"{module}.{name}"), "__all__")


def test_experiments_import_only_public_names():
    for path in SCRIPTS:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.module.startswith("tests"), path
                if node.module.startswith("osmose_jax"):
                    assert all(is_public(node.module, each.name) for each in node.names), path


def test_experiments_can_be_imported():
    for path in SCRIPTS:
        if path.stem != "parity_odds" or DATA.exists():  # it loads a tool of the reference data
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            assert importlib.import_module(module).__doc__


@pytest.mark.parametrize("feature", ["migration", "incoming-flux"])
def test_a_case_for_java_3_loads(tmp_path, feature):
    main = features.write_configuration(tmp_path, features.FEATURES[feature], replicates=3)
    assert osmose_jax.load(main).description.replicates == 3


@pytest.mark.parametrize("feature", ["background-schools", "one-cell"])
def test_a_case_for_java_4_loads(tmp_path, feature):
    main = features_44.write_configuration(tmp_path, features_44.FEATURES[feature], 3, years=2)
    assert osmose_jax.load(main).description.steps == 2 * features_44.STEPS
