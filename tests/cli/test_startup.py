import gc
import subprocess
import sys

from osmose_jax.importing import import_quickly
from tests.runtime.support import ARGUMENTS

SCRIPT = """
import gc, sys
from osmose_jax.cli import main
assert main() == 0 and gc.isenabled()
print(*(name for name, module in sys.modules.items() if module))
"""


def imported_by(*arguments):
    command = [sys.executable, "-c", SCRIPT, *arguments]
    return set(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())


def test_a_command_imports_only_what_it_needs(tmp_path):
    assert not {"jax", "xarray"} & imported_by("--help")
    imported = imported_by("run", *ARGUMENTS, f"--out={tmp_path}", f"--checkpoint={tmp_path}")
    assert {"jax", "xarray"} <= imported
    assert not {"dask", "matplotlib", "optax", "scipy.stats", "tensorstore", "warp"} & imported


def test_a_quick_import_leaves_the_collector_as_it_was(monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    before = gc.isenabled(), gc.get_freeze_count()
    assert import_quickly("colorsys") is sys.modules["colorsys"]
    assert (gc.isenabled(), gc.get_freeze_count()) == before
