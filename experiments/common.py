"""What experiments on several subjects share: the reference data, and a model's own settings."""

import contextlib
import os
from pathlib import Path

import osmose_jax

DATA = Path(os.environ.get("OSMOSE_REFERENCE_DATA", Path(__file__).parents[2] / "shared"))


def values_of(model: osmose_jax.Model) -> dict[str, str]:
    """Return the model's configuration, by key in lower case."""
    lines = model.description.configuration.text().splitlines()
    return {key.lower(): value for key, _, value in (line.partition(";") for line in lines)}


def outputs_off(model: osmose_jax.Model) -> dict[str, object]:
    """Return the overrides that switch off every output that the model's files ask for."""
    configuration, overrides = model.description.configuration, {}
    for key in values_of(model):
        if key.startswith("output.") and key.endswith(".enabled") and ".cutoff." not in key:
            with contextlib.suppress(osmose_jax.InputError):  # files may hold unknown keys
                overrides[configuration.canonical(key)] = False
    return overrides
