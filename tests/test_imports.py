"""Imports point one way, and importing the package has no side effect."""

import ast
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "osmose_jax"
# Each part may import itself and the parts listed. A name ending in "/" stands for a package and
# all that is in it; a bare name, for the files at a package's top. docs/architecture.md draws this.
DATA = {"errors", "importing", "disk", "pytree", "state", "model"}
BACKENDS = DATA | {"kernels", "kernels.backends"}
KERNELS = BACKENDS | {"kernels.classic", "kernels.modern"}
FORMATS = {"errors", "disk", "config.formats"}
LOOKUP = DATA | FORMATS | {"config.keys", "config.lookup"}
SECTIONS = LOOKUP | {"config.common", "measures"}
STEP = BACKENDS | {"measures", "processes", "schedules", "recording", "config/"}
LIBRARY = STEP | {"runtime/"}
MAY_IMPORT = {
    "errors": set(),
    "disk": {"errors"},
    "importing": set(),
    "pytree": set(),
    "state": {"pytree"},
    "model": DATA,
    "kernels": DATA,
    "kernels.backends": BACKENDS | {"kernels.backends/"},  # its top lists the back ends
    "kernels.backends.xla": BACKENDS,
    "kernels.backends.native": BACKENDS | {"kernels.backends.xla"},
    "kernels.backends.warp": BACKENDS | {"kernels.backends.xla"},
    "kernels.classic": BACKENDS,
    "kernels.modern": BACKENDS,
    "measures": DATA | {"kernels", "kernels.modern"},
    "processes": KERNELS | SECTIONS,
    "schedules": KERNELS | {"processes"},
    "recording": DATA | {"kernels", "kernels.modern", "measures"},
    "config.formats": FORMATS,
    "config.keys": DATA | FORMATS | {"measures"},
    "config.lookup": LOOKUP,
    "config.common": SECTIONS,
    "config.classic": SECTIONS,
    "config.modern": SECTIONS,
    "config.v3": SECTIONS | {"config.modern"},
    "config.v4": SECTIONS | {"config.modern", "config.v3"},
    "config": DATA | {"config/", "measures", "processes"},
    "runtime.engine": STEP,
    "runtime.storage": STEP | {"runtime.engine"},
    "runtime.options": STEP | {"runtime.engine"},
    "runtime.sweeps": STEP | {"runtime.engine", "runtime.storage", "runtime.options"},
    "runtime": LIBRARY,
    "analysis": DATA | {"recording", "config/"},
    "ecotroph": LIBRARY | {"analysis"},
    "output": LIBRARY | {"analysis"},
    "calibration": LIBRARY | {"analysis", "output"},
    "advice": LIBRARY | {"analysis", "output"},
    "building": LIBRARY | {"analysis", "output", "calibration"},
    # It reads keys and draws results, but runs a model only through a `LiveStudy`.
    "explorer": DATA | {"config/", "analysis", "advice", "output"},
    "cli": LIBRARY
    | {"explorer", "analysis", "ecotroph", "calibration", "advice", "building", "output"},
    "__main__": {"cli", "importing"},
    "__init__": set(),
}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


def part_of(name):
    """Return the longest part that a dotted name lies in."""
    return max((part for part in MAY_IMPORT if f"{name}.".startswith(f"{part}.")), key=len)


def nodes_of(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def parts_imported(path):
    for node in nodes_of(path):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in names:
            if name.startswith("osmose_jax.") and name != "osmose_jax.__version__":
                yield part_of(name.removeprefix("osmose_jax."))


def test_imports_point_one_way():
    forbidden = []
    for name, path in MODULES.items():
        allowed = MAY_IMPORT[part_of(name)] | {part_of(name)}
        packages = tuple(f"{each[:-1]}." for each in allowed if each.endswith("/"))
        for part in set(parts_imported(path)) - allowed:
            if not f"{part}.".startswith(packages):
                forbidden.append(f"{name} imports {part}")
    assert forbidden == []


def test_only_the_back_ends_compare_a_back_ends_name():
    found = []
    for name, path in MODULES.items():
        for node in () if name.startswith("kernels.backends") else nodes_of(path):
            if isinstance(node, ast.Compare | ast.MatchValue):
                words = {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}
                found += [f"{path}:{node.lineno}" for _ in words & {"xla", "native", "warp"}]
    assert found == []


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
