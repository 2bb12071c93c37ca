"""Imports point one way, and importing the package has no side effect."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "osmose_jax"
BASE = {"errors", "pytree"}
DATA = BASE | {"state", "model"}
ENGINE = DATA | {"kernels", "schedules", "recording", "config", "runtime"}
MAY_IMPORT = {
    "errors": set(),
    "pytree": set(),
    "state": BASE,
    "model": BASE | {"state"},
    "kernels": DATA,
    "config": DATA,
    "schedules": DATA | {"kernels"},
    "recording": DATA | {"kernels"},
    "runtime": ENGINE,
    "analysis": ENGINE,
    "ecotroph": ENGINE | {"analysis"},
    "calibration": ENGINE | {"analysis", "output"},
    "output": ENGINE | {"analysis"},
    "cli": ENGINE | {"analysis", "ecotroph", "calibration", "output"},
    "__main__": {"cli"},
    "__init__": set(),
}


def parts_imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("osmose_jax."))


@pytest.mark.parametrize(
    "part", sorted({p.relative_to(PACKAGE).parts[0] for p in PACKAGE.rglob("*.py")})
)
def test_imports_point_one_way(part):
    name = part.removesuffix(".py")
    for path in [PACKAGE / part] if part != name else (PACKAGE / part).rglob("*.py"):
        forbidden = set(parts_imported(path)) - MAY_IMPORT[name] - {name, "__version__"}
        assert not forbidden, f"{path} imports {forbidden}"


def test_importing_everything_changes_no_jax_setting():
    code = """
import jax
before = dict(jax.config.values)
import osmose_jax, osmose_jax.cli, osmose_jax.ecotroph
for name in osmose_jax.__all__:
    getattr(osmose_jax, name)
assert {key: jax.config.values[key] for key in before} == before
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=PACKAGE.parent)
