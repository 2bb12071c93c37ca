import subprocess
import sys

import pytest

from tests.runtime.support import ARGUMENTS
from tests.tiny import write_tiny

SCRIPT = """
import gc, sys
from osmose_jax.__main__ import command
assert command() == 0 and gc.isenabled() and not gc.get_freeze_count()
assert sys.modules.get("dask", "not imported") is not None
print(*sys.modules)
"""


def imported_by(*arguments):
    command = [sys.executable, "-c", SCRIPT, *arguments]
    return set(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())


def test_a_command_imports_only_what_it_needs(tmp_path):
    assert not {"jax", "xarray"} & imported_by("--help")
    imported = imported_by("run", *ARGUMENTS, f"--out={tmp_path}")
    assert {"jax", "xarray"} <= imported
    assert not {"matplotlib", "optax", "orbax.checkpoint", "tensorstore", "warp"} & imported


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
