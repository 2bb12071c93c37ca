"""Ensembles against those of Java OSMOSE 3.3.3. docs/validation.md has the full-length runs."""

import subprocess
import sys

import pytest

import osmose_jax

# Parity reads none of these, and they take a third of the time.
UNUSED = ["abundance.byAge", "mortality", "mortality.perSpecies.byAge", "diet.composition"]
UNUSED += ["diet.pressure", "biomass.byTL"]


@pytest.mark.parametrize("backend", ["native"], indirect=True)
def test_west_florida_over_15_years(west_florida, reference_data, backend, tmp_path):
    model = osmose_jax.load(west_florida, {f"output.{name}.enabled": False for name in UNUSED})
    osmose_jax.run(model, years=15, replicates=10, backend=backend, out=tmp_path).close()
    command = [sys.executable, reference_data / "tools/parity.py", tmp_path / "results.nc"]
    reference = reference_data / "reference/west-florida"
    parity = subprocess.run([*command, reference], capture_output=True, text=True)
    assert parity.returncode == 0, parity.stdout + parity.stderr
    assert "156 of 156" in parity.stdout
