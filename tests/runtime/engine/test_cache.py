import dataclasses
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import jax
import numpy as np
import pytest

import osmose_jax
from osmose_jax import schedules
from osmose_jax.kernels import growth
from osmose_jax.kernels.backends.xla import Xla
from osmose_jax.runtime.engine import cache, fingerprint, programs
from osmose_jax.runtime.engine.programs import Shape, Signature
from osmose_jax.state import Buffers
from tests.runtime.support import FISHING, assert_same, small, uninterrupted

DEVICE = jax.devices("cpu")[0]


@pytest.fixture
def entries(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "cache [1]"))
    return lambda: sorted((tmp_path / "cache [1]").rglob("*.program"))


class Doubling:
    """A small program, with a count of its tracings and compilations."""

    def __init__(self):
        self.traced = self.compiled = 0

    def __call__(self, identity="doubling"):
        def double(x):
            self.traced += 1
            return 2 * x

        def counted(lowered, compile=jax.stages.Lowered.compile):
            self.compiled += 1
            return compile(lowered)

        def build():
            return [cache.compiled(double, [np.float32(0)], DEVICE)]

        with mock.patch.object(jax.stages.Lowered, "compile", counted):
            assert cache.stored(build, identity, DEVICE)[0](np.float32(3)) == 6
        return self.traced, self.compiled


def test_a_program_is_traced_and_compiled_once(entries):
    doubling = Doubling()
    assert doubling() == doubling() == (1, 1)
    assert doubling("the same program by another way") == (2, 1)


@pytest.mark.parametrize("damage", [lambda x: x[: len(x) // 2], lambda x: b"", lambda x: x[::-1]])
def test_a_damaged_entry_is_replaced(entries, damage):
    doubling = Doubling()
    doubling()
    for path in entries():
        path.write_bytes(damage(path.read_bytes()))
        before = doubling.traced
        assert doubling() == doubling()
        assert doubling.traced == before + 1
    assert len(entries()) == 2


def test_the_entries_used_longest_ago_go_first(entries, monkeypatch):
    doubling = Doubling()
    doubling("old")
    size = sum(path.stat().st_size for path in entries())
    for path in entries():
        os.utime(path, (0, 0))
    monkeypatch.setattr(cache, "MOST_BYTES", size + 10)
    assert doubling("new") == doubling("new") == (2, 1)
    assert len(entries()) == 2


def test_a_run_needs_no_cache(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    for folder in ("off", tmp_path / "file"):
        monkeypatch.setenv(cache.FOLDER_VARIABLE, str(folder))
        doubling = Doubling()
        assert (doubling(), doubling()) == ((1, 1), (2, 2))
    assert caplog.text.count("cannot be kept") == 1


def key(model, **changes):
    signature = Signature(Shape.of(model), Buffers(64, 0), "xla", DEVICE)
    return fingerprint.of_source(dataclasses.replace(signature, **changes), DEVICE)


def test_the_key_follows_the_shape_and_not_the_values():
    model = small()
    assert key(model) == key(small({FISHING: 0.3, "output.file.prefix": "other"}))
    others = [
        key(small({"grid.nlon": 4})),
        key(small({"output.recordfrequency.ndt": 2})),
        key(small({"output.variables": "recruits"})),
        key(model, buffers=Buffers(128, 0)),
        key(model, backend="native"),
        key(model, members=2),
    ]
    assert len({None, key(model), *others}) == 2 + len(others)


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_math=true"),
        lambda patch: patch.setattr(fingerprint, "_processor", lambda: ["another"]),
        lambda patch: patch.setattr(fingerprint, "_source", lambda: "another"),
        lambda patch: patch.setattr(jax, "__version__", "9"),
    ],
)
def test_the_key_follows_the_code_and_the_machine(monkeypatch, change):
    before = fingerprint.of_source("same", DEVICE)
    change(monkeypatch)
    assert fingerprint.of_source("same", DEVICE) not in (before, None)


@pytest.mark.parametrize(
    ("holder", "name", "value"),
    [
        (programs, "MOST_RECORDS", 1),
        (schedules, "step", schedules.init),
        (schedules, "step", lambda *arguments: None),
        (schedules, "step", mock.Mock()),
        (Xla, "move", lambda *arguments: None),
        (Xla, "unrolls", "changed"),
    ],
)
def test_what_a_script_has_changed_shares_no_program(entries, monkeypatch, holder, name, value):
    doubling = Doubling()
    doubling("stored before")
    with monkeypatch.context() as patch:
        patch.setattr(holder, name, value)
        assert doubling("stored before") == (2, 1)
        doubling("stored meanwhile")
    assert doubling("stored meanwhile") == doubling("stored meanwhile") == (4, 1)


def test_files_that_changed_after_the_import_give_no_key(monkeypatch):
    assert fingerprint.of_source("same", DEVICE)
    size, time = fingerprint.CODE_AT_IMPORT[growth.__file__]
    monkeypatch.setitem(fingerprint.CODE_AT_IMPORT, growth.__file__, (size, time + 1))
    assert fingerprint.of_source("same", DEVICE) is None


def test_one_number_in_a_large_constant_makes_another_program(entries):
    def program(table):
        return cache.compiled(lambda at: jax.numpy.asarray(table)[at], [np.int32(0)], DEVICE)

    table = np.arange(50_000, dtype=np.float32)
    assert program(table)(np.int32(25_000)) == 25_000
    assert program(np.where(table == 25_000, -1, table))(np.int32(25_000)) == -1


def test_arguments_that_are_not_read_tell_programs_apart(entries):
    def call(function, *arguments):
        return cache.compiled(function, arguments, DEVICE)(*arguments)

    one, two = np.float32([1, 2])
    assert call(lambda first, second: -first, one, two) == -1
    assert call(lambda first, second: -second, one, two) == -2
    assert call(lambda first, second: -first, one, np.zeros(3, np.float32)) == -1


def test_a_later_process_traces_nothing_and_gives_the_same_bits(tmp_path):
    script = """
import sys, jax
from tests.runtime.support import small, osmose_jax
events, before = [], dict(jax.config.values)
jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
osmose_jax.run(small(), seed=5, out=sys.argv[1], overwrite=True)
assert {name: jax.config.values[name] for name in before} == before
sys.exit(3 * any("/compile/" in name for name in events))
"""
    command = [sys.executable, "-c", script, tmp_path]
    statuses = (subprocess.run(command, cwd=Path(__file__).parents[3]).returncode for _ in "12")
    assert 0 in statuses  # the first one may be cold
    with osmose_jax.open_results(tmp_path) as results:
        assert_same(results, uninterrupted())


def test_a_damaged_entry_of_jaxs_own_cache_is_replaced(tmp_path):
    script = """
import pathlib, sys, jax
from osmose_jax.runtime.engine.cache import enable_compilation_cache
enable_compilation_cache()
def entry():
    jax.clear_caches()
    jax.jit(jax.lax.sin)(1.0)
    return next(pathlib.Path(sys.argv[1]).glob("osmose-jax/jit_sin*-cache"))
size = entry().stat().st_size
entry().write_bytes(entry().read_bytes()[:99])
assert entry().stat().st_size > size / 2 > 99
"""
    environment = {k: v for k, v in os.environ.items() if not k.endswith(("CACHE", "CACHE_DIR"))}
    environment["XDG_CACHE_HOME"] = str(tmp_path)
    environment["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    command = [sys.executable, "-c", script, tmp_path]
    finished = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, "")
