"""What a release offered still imports from the same place, and takes the same arguments.

Each file in tests/released lists one release, and is never written again. A line gives a name and,
for a function or a class, its parameters; a line that starts with `osmose-jax` gives a command's
options.
"""

import functools
import importlib
import inspect
import re
from pathlib import Path

import pytest

from osmose_jax.cli import main
from osmose_jax.state import Cause

RELEASES = {
    release: (Path(__file__).parent / f"released/{release}.txt").read_text("utf-8").splitlines()
    for release in ("6cdec41", "7f3c5c4")
}
MARKS = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}


def find(name):
    module, attributes = name.split(":")
    return functools.reduce(getattr, attributes.split("."), importlib.import_module(module))


def parameters_of(function):
    """Write each parameter as `name`, with `=` if it has a default and `!` if keyword-only."""
    words = []
    for each in inspect.signature(function).parameters.values():
        word = MARKS.get(each.kind, "!" * (each.kind == each.KEYWORD_ONLY)) + each.name
        if each.default is not each.empty:
            is_plain = type(each.default) in (bool, int, float, str, type(None))
            word += "=" + repr(each.default).replace(" ", "_") * is_plain
        words.append(word)
    return words


def breaks(released, present):
    """Return the parameters that would make a released call fail, or mean something else."""
    positional = [word for word in released if word[0] not in "!*"]
    # A required parameter may have gained a default.
    found = [
        old
        for old, new in zip(positional, [*present, *[""] * len(positional)], strict=False)
        if old not in (new, new.split("=")[0])
    ]
    kept = {form for word in present for form in (word, word.split("=")[0], f"!{word}")}
    found += [word for word in released if word not in positional and word not in kept]
    is_optional = re.compile(r"\*|.*=").match
    return found + [word for word in present if word not in released and not is_optional(word)]


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_arguments(release):
    broken = {}
    for name, *released in (line.split() for line in RELEASES[release] if ":" in line):
        try:
            offered = find(name)
        except (ImportError, AttributeError):
            broken[name] = "is gone"
            continue
        if released and (found := breaks(released, parameters_of(offered))):
            broken[name] = found
    assert broken == {}


def test_the_check_tells_a_break_from_an_addition():
    assert breaks(["a", "b=1", "!c=2"], ["a=0", "b=1", "d=", "!c=2", "!e=None"]) == []
    assert breaks(["a", "b"], ["b", "a"]) == ["a", "b"]
    assert breaks(["a", "!c=2"], ["a", "!c=3", "!d"]) == ["!c=2", "!d"]


@pytest.mark.parametrize("release", RELEASES)
def test_commands_and_options(release, capsys):
    missing = {}
    for command, *options in (line.split(" --") for line in RELEASES[release] if ":" not in line):
        assert main([*command.split()[1:], "--help"]) == 0, command
        if gone := set(options) - set(re.findall(r"--([\w-]+)", capsys.readouterr().out)):
            missing[command] = gone
    assert missing == {}


def test_the_rows_of_deaths():
    names = ["PREDATION", "STARVATION", "ADDITIONAL", "FISHING", "OUT", "DISCARDS"]
    assert [Cause[name] for name in names] == list(range(6))
