import sys

import pytest

DISEASE = """\
import doses
import numpy as np

from osmose_jax.processes import Key, Process
from osmose_jax.pytree import pytree


@pytree
class Virulence:
    rate: float


class Disease(Process):
    stage = "hazards"
    keys = [Key("disease.rate", "real", "Deaths in a year.", default=0.1, minimum=0)]
    causes = ["disease"]

    def read(self, reader, model):
        return Virulence(np.float32(reader.get("disease.rate")))

    def __call__(self, sea, params):
        return sea.with_hazard("disease", doses.in_step(params.rate, sea))
"""


@pytest.fixture
def disease(tmp_path, monkeypatch):
    """The file of a user's process, which imports a module that lies beside it."""
    folder = tmp_path / "code"
    folder.mkdir()
    (folder / "doses.py").write_text("def in_step(rate, sea):\n    return rate * sea.step_length\n")
    (folder / "disease.py").write_text(DISEASE)
    monkeypatch.setattr(sys, "path", [str(folder), *sys.path])
    yield folder / "disease.py"
    sys.modules.pop("doses", None)
