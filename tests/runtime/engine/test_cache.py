import dataclasses
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import osmose_jax
from osmose_jax import importing, schedules
from osmose_jax.kernels.backends.xla import Xla
from osmose_jax.kernels.classic import growth
from osmose_jax.processes import Process
from osmose_jax.runtime.engine import cache, edits, fingerprint
from osmose_jax.runtime.engine.programs import Shape, Signature
from osmose_jax.state import Buffers
from tests.runtime.support import (
    ARGUMENTS,
    FISHING,
    PRESET,
    SETTINGS,
    assert_same,
    small,
    uninterrupted,
)

DEVICE = jax.devices("cpu")[0]

ROOT = Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def as_executable(monkeypatch):
    monkeypatch.setattr(importing, "_files_at_start", importing._code_files(importing.PACKAGE))


@pytest.fixture
def as_script(as_executable, monkeypatch):
    monkeypatch.setattr(importing, "_files_at_start", {})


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

        def counted(lowered, options, compile=jax.stages.Lowered.compile):
            self.compiled += "double" in lowered.as_text()
            return compile(lowered, options)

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
        lambda patch: patch.setattr(fingerprint, "_source", lambda _: "another"),
        lambda patch: patch.setattr(jax, "__version__", "9"),
    ],
)
def test_the_key_follows_the_code_and_the_machine(monkeypatch, change):
    before = fingerprint.of_source("same", DEVICE)
    change(monkeypatch)
    assert fingerprint.of_source("same", DEVICE) not in (before, None)


def test_a_script_always_traces_and_stores_nothing_under_a_plain_key(entries, as_script):
    importing.start_executable()  # too late: JAX has been imported, and anything may be patched
    doubling = Doubling()
    assert (doubling(), doubling()) == ((1, 1), (2, 1))
    assert len(entries()) == 1


def test_code_from_outside_the_package_gives_no_key():
    @dataclasses.dataclass(frozen=True)
    class Local:
        rate: float = 1.0

    assert fingerprint.of_source((schedules.step, Buffers(64, 0)), DEVICE)
    for foreign in (Local(), Doubling, small, lambda: None, object()):
        assert fingerprint.of_source((schedules.step, foreign), DEVICE) is None


@pytest.mark.parametrize("preset", ["shin-cury-2001", "west-florida", "warming-bay"])
def test_our_own_processes_give_a_key(preset):
    assert key(osmose_jax.load(preset))


def test_a_users_process_gives_no_key_and_is_traced_for_each_run(monkeypatch):
    class Watching(Process):
        stage, traced = "age", 0

        def __call__(self, sea, params):
            Watching.traced += 1
            return sea

    model = osmose_jax.load(PRESET, SETTINGS, processes=[Watching()])
    assert key(model) is None
    osmose_jax.run(model, seed=5)
    once = Watching.traced
    assert_same(osmose_jax.run(model, seed=5), uninterrupted())
    assert Watching.traced > once > 0


def test_a_users_file_ends_the_skipping_of_traces():
    importing.note_foreign_code()
    assert fingerprint.of_source("same", DEVICE) is None


def test_files_that_changed_after_the_start_give_no_key(monkeypatch):
    assert fingerprint.of_source("same", DEVICE)
    size, time = importing._files_at_start[growth.__file__]
    monkeypatch.setitem(importing._files_at_start, growth.__file__, (size, time + 1))
    assert fingerprint.of_source("same", DEVICE) is None


@pytest.mark.parametrize(("holder", "name"), [(schedules, "step"), (Xla, "move"), (Xla, "unrolls")])
def test_a_replacement_is_noticed_once(monkeypatch, holder, name):
    monkeypatch.setattr(edits, "_traced_with", {})
    edits.note_traced_code()
    assert not edits.has_traced_code_changed()
    monkeypatch.setattr(holder, name, mock.Mock(), raising=False)
    assert [edits.has_traced_code_changed() for _ in "12"] == [True, False]


def test_a_constant_changed_between_two_runs_changes_the_second(as_script, monkeypatch):
    usual = uninterrupted()
    assert_same(osmose_jax.run(small(), seed=5), usual)
    with monkeypatch.context() as patch:
        patch.setattr(growth, "MAX_GROWTH_FACTOR", 1.2)
        assert not osmose_jax.run(small(), seed=5)["biomass"].equals(usual["biomass"])
    assert_same(osmose_jax.run(small(), seed=5), usual)


@pytest.mark.parametrize(
    "look_up",
    [
        lambda table, at: jnp.asarray(table)[at],
        lambda table, at: jax.jit(lambda at: jnp.asarray(table)[at])(at),
        lambda table, at: jax.lax.cond(at > 0, lambda: jnp.asarray(table)[at], lambda: 0.0),
        lambda table, at: jax.pure_callback(lambda at: table[at], np.float32(0), at),
    ],
)
def test_one_number_in_a_large_constant_makes_another_program(entries, look_up):
    def value(table):
        at = np.int32(25_000)
        return cache.compiled(lambda at: look_up(table, at), [at], DEVICE)(at)

    table = np.arange(50_000, dtype=np.float32)
    other = np.where(table == 25_000, -1, table)
    assert [value(each) for each in (table, other, table, other)] == [25_000, -1] * 2


def test_a_program_with_large_constants_is_compiled_once(entries, monkeypatch):
    table, keys = np.arange(999, dtype=np.float32), jax.random.split(jax.random.key(0), 999)

    def draw(at):
        return jnp.asarray(table)[at] + jax.random.uniform(keys[at])

    first = cache.compiled(draw, [np.int32(0)], DEVICE)(np.int32(7))
    monkeypatch.delattr(jax.stages.Lowered, "compile")
    assert 7 < first == cache.compiled(draw, [np.int32(0)], DEVICE)(np.int32(7)) < 8


def test_arguments_that_are_not_read_tell_programs_apart(entries):
    def call(function, *arguments):
        return cache.compiled(function, arguments, DEVICE)(*arguments)

    one, two = np.float32([1, 2])
    assert call(lambda first, second: -first, one, two) == -1
    assert call(lambda first, second: -second, one, two) == -2
    assert call(lambda first, second: -first, one, np.zeros(3, np.float32)) == -1


def compiler_events(*arguments):
    """Run the executable, and return what JAX logs of its tracing and compiling."""
    command = [sys.executable, "-m", "osmose_jax", "run", *ARGUMENTS, *arguments]
    environment = os.environ | {"JAX_LOG_COMPILES": "1"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [line for line in done.stderr.splitlines() if "Finished" in line]


def test_a_later_command_traces_nothing_and_gives_the_same_bits(tmp_path, as_script):
    arguments = "--seed=5", f"--out={tmp_path}", "--overwrite"
    assert not compiler_events(*arguments) or not compiler_events(*arguments)  # one may be cold
    with osmose_jax.open_results(tmp_path) as results:
        assert_same(results, uninterrupted())


def test_a_second_warp_process_compiles_nothing(tmp_path):
    pytest.importorskip("warp")
    for name in ("first", "second"):
        events = "".join(compiler_events("--backend=warp", "--years=3", f"--out={tmp_path / name}"))
    assert "tracing" in events and "XLA compilation" not in events
    with osmose_jax.open_results(tmp_path / "first") as first:
        assert first.attrs["backend"] == "warp"
        with osmose_jax.open_results(tmp_path / "second") as second:
            assert_same(second, first)
