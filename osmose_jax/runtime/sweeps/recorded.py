"""Makes a model record only what a calibration or a study reads."""

import re
from collections.abc import Sequence
from typing import Any

from osmose_jax.model import Model

_OUTPUT_SWITCH = re.compile(r"output\.(?!cutoff\.).*\.enabled")


def only_outputs(model: Model, variables: Sequence[str], record_steps: int) -> dict[str, Any]:
    """Return the overrides that record these variables from the start, and switch others off."""
    configuration = model.description.configuration
    switches = filter(_OUTPUT_SWITCH.fullmatch, configuration.entries)
    overrides: dict[str, Any] = {key: False for key in switches if configuration.keys.find(key)}
    return overrides | {
        "output.variables": variables,
        "output.recordfrequency.ndt": record_steps,
        "output.start.year": 0,
        "output.step0.include": False,
    }
