import gc
import subprocess
import sys

import pytest

from osmose_jax.importing import import_quickly
from tests.runtime.support import ARGUMENTS
from tests.tiny import write_tiny

SCRIPT = """
import gc, sys
from osmose_jax.__main__ import command
assert command() == 0 and gc.isenabled()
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


@pytest.mark.parametrize("call", ["cli.main()", "java.main()"])
def test_a_program_that_calls_a_command_keeps_dask_and_its_collector(tmp_path, call):
    script = f"""
import gc
from osmose_jax import cli
from osmose_jax.cli import java
assert {call} == 0 and gc.isenabled()
import xarray
assert xarray.DataArray([1, 2]).chunk().sum().compute() == 3
"""
    line = ["java"] * (call == "cli.main()") + [write_tiny(tmp_path / "tiny")]
    subprocess.run([sys.executable, "-c", script, *line], check=True)


def test_a_quick_import_leaves_the_collector_as_it_was(monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    before = gc.isenabled(), gc.get_freeze_count()
    assert import_quickly("colorsys") is sys.modules["colorsys"]
    assert (gc.isenabled(), gc.get_freeze_count()) == before
