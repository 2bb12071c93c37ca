"""Processes that are named on the command line, and the identity of their code."""

import pickle
import sys

import cloudpickle
import pytest

from osmose_jax import InputError
from osmose_jax.processes import identity, named

SOURCE = """
import dataclasses
import jax
from osmose_jax.processes import Field, Key, Process

HARM = 0.1

@jax.jit
def rate(load):
    return HARM * load

class Lice(Process):
    stage = "hazards"
    keys = [Key("lice.rate", "real", "Lice.", default=1)]
    fields = {"load": Field(start=2.0)}

    def __call__(self, sea, params):
        return sea.with_hazard("additional", rate(sea["load"]))

@dataclasses.dataclass(frozen=True)
class Worms(Process):
    stage = "grow"
    host: "int" = 0

    def __call__(self, sea, params):
        return sea

in_cod = Worms(host=2)
years = 10
"""


def written(folder, text=SOURCE, name="lice.py"):
    (folder / name).write_text(text)
    return str(folder / name)


def test_a_file_gives_all_its_processes_or_those_that_are_named(tmp_path):
    file, modules = written(tmp_path), set(sys.modules)
    assert [each.name for each in named([file])] == ["lice", "worms"]
    worms, lice = named([f"{file}:in_cod", f"{file}:Lice"])
    assert (worms.host, lice.name) == (2, "lice")
    assert not any("process_file" in name for name in set(sys.modules) - modules)
    assert pickle.loads(cloudpickle.dumps(worms)) == worms


def test_a_module_can_be_named(tmp_path, monkeypatch):
    written(tmp_path, name="sea_lice.py")
    monkeypatch.syspath_prepend(tmp_path)
    assert identity(named(["sea_lice:Lice"])) == identity(named([f"{written(tmp_path)}:Lice"]))


@pytest.mark.parametrize(
    ("text", "ending", "message"),
    [
        (SOURCE, ":Fleas", "no process named Fleas. It has Lice, Worms, in_cod"),
        ("x = 1", "", "defines no process"),
        ("x = 1\nx / 0", "", "line 2: --process: it cannot be loaded .ZeroDivisionError"),
        ("\n\ndef (", "", "line 3: .*SyntaxError"),
        (SOURCE, ".py", "no such file"),
        (SOURCE, "c", "names no code"),
    ],
)
def test_code_that_cannot_be_loaded_gets_a_clear_error(tmp_path, text, ending, message):
    with pytest.raises(InputError, match=message):
        named([written(tmp_path, text) + ending])


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("years = 10", "years = 20", True),
        ("return HARM * load", "return (HARM*load)  # a step's", True),
        ("host=2", "host=1", True),
        ("HARM = 0.1", "HARM = 0.2", False),
        ("HARM * load", "HARM + load", False),
        ("start=2.0", "start=3.0", False),
        ("default=1", "default=2", False),
        ('"additional"', '"fishing"', False),
    ],
)
def test_the_identity_follows_the_code_that_a_process_uses(tmp_path, old, new, is_same):
    before = identity(named([f"{written(tmp_path)}:Lice"]))
    after = identity(named([f"{written(tmp_path, SOURCE.replace(old, new), 'new.py')}:Lice"]))
    assert (before == after) == is_same


def test_the_identity_follows_the_attributes(tmp_path):
    file = written(tmp_path)
    assert identity(named([f"{file}:Worms"])) != identity(named([f"{file}:in_cod"]))
