"""Which back end runs a job, and what the user is told."""

import logging
import subprocess
import sys
from pathlib import Path

import jax
import pytest

from osmose_jax import InputError
from osmose_jax.kernels.backends import choice, choose_backend, devices, resolve_backend
from osmose_jax.kernels.backends.choice import WARP_MEMBERS, XLA_MEMBERS
from osmose_jax.kernels.backends.native import library
from tests.kernels.backends.machines import pretend
from tests.runtime.support import ARGUMENTS

ROOT = Path(__file__).parents[3]


@pytest.fixture
def with_native(monkeypatch):
    monkeypatch.setattr(library, "load", lambda: None)


def test_without_the_native_library_auto_takes_xla_and_says_so_once(monkeypatch, caplog):
    monkeypatch.setattr(library, "load", lambda: "the native back end is missing in this test")
    monkeypatch.setattr(logging.getLogger("osmose_jax"), "handlers", [caplog.handler])
    monkeypatch.setattr(logging.getLogger("osmose_jax"), "propagate", False)
    assert [resolve_backend("auto") for _ in range(2)] == ["xla", "xla"]
    assert caplog.text.count("using xla") == 1
    notice = choose_backend("auto", 1).notice
    assert notice.level == logging.WARNING
    assert notice.text.startswith("using xla on the CPU: the native back end is missing")
    with pytest.raises(InputError, match="--backend xla"):
        resolve_backend("native")


def test_an_unknown_back_end_is_refused():
    with pytest.raises(InputError, match="'gpu'"):
        resolve_backend("gpu")


@pytest.mark.usefixtures("with_native")
@pytest.mark.parametrize(
    ("machine", "name", "members", "expected"),
    [
        ({"gpus": 0}, "auto", 10**6, ("native", "cpu", logging.INFO)),
        ({}, "auto", WARP_MEMBERS - 1, ("native", "cpu", logging.INFO)),
        ({}, "auto", WARP_MEMBERS, ("warp", "gpu", logging.INFO)),
        ({}, "native", 10**6, ("native", "cpu", logging.DEBUG)),
        ({}, "xla", 1, ("xla", "gpu", logging.DEBUG)),
        ({}, "warp", 1, ("warp", "gpu", logging.DEBUG)),
        ({"gpus": 0}, "warp", 1, ("warp", "cpu", logging.DEBUG)),
        ({"maker": "rocm"}, "auto", XLA_MEMBERS - 1, ("native", "cpu", logging.INFO)),
        ({"maker": "rocm"}, "auto", XLA_MEMBERS, ("xla", "gpu", logging.INFO)),
        ({"warp_failure": "old driver"}, "auto", 1, ("native", "cpu", logging.INFO)),
        ({"warp_failure": "old driver"}, "auto", WARP_MEMBERS, ("native", "cpu", logging.WARNING)),
        ({"warp_failure": "old driver"}, "warp", XLA_MEMBERS, ("xla", "gpu", logging.WARNING)),
        (
            {"warp_failure": "a launch failed (old driver)"},
            *("auto", XLA_MEMBERS, ("native", "cpu", logging.WARNING)),
        ),
    ],
)
def test_the_choice_follows_the_machine_and_the_size_of_the_job(
    monkeypatch, machine, name, members, expected
):
    pretend(monkeypatch, **machine)
    chosen = choose_backend(name, members)
    assert (chosen.backend, chosen.devices[0].platform, chosen.level) == expected
    assert ("old driver" in chosen.notice.text) == (chosen.level == logging.WARNING)
    assert "\n" not in chosen.notice.text


@pytest.mark.usefixtures("with_native")
@pytest.mark.parametrize("raises", [False, True])
def test_a_gpu_that_jax_cannot_start_gives_one_line(monkeypatch, caplog, raises):
    """JAX logs a traceback if its plugin fails, and raises if the plugin's client does."""
    attempts, cpus = [], jax.local_devices(backend="cpu")

    def local_devices(backend=None):
        attempts.append(backend)
        error = RuntimeError("the driver is too old\nand more")
        if len(attempts) == 1 and raises:
            raise error
        if len(attempts) == 1:
            logging.getLogger("jax._src.xla_bridge").error("plugin error", exc_info=error)
        return cpus

    class Settings:
        jax_platforms = None

        def update(self, name, value):
            setattr(self, name, value)

    monkeypatch.setattr(devices, "start_jax", devices.start_jax.__wrapped__)
    monkeypatch.setattr(jax, "local_devices", local_devices)
    monkeypatch.setattr(jax, "config", Settings())
    notice = choice.choose_backend("auto", 1).notice
    assert notice.text.startswith("using native on the CPU: JAX cannot use a GPU (the driver is")
    assert (notice.level, caplog.text) == (logging.WARNING, "")
    assert jax.config.jax_platforms == ("cpu" if raises else None)


def test_warp_is_not_imported_unless_asked_for_and_its_absence_costs_one_line():
    code = f"""
import sys
from osmose_jax.cli import main
assert main(["run", *{ARGUMENTS}]) == 0 and "warp" not in sys.modules
sys.modules["warp"] = None
print("without", file=sys.stderr)
raise SystemExit(main(["run", *{ARGUMENTS}, "--backend", "warp"]))
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (line,) = (each for each in done.stderr.split("without\n")[1].splitlines() if "warp" in each)
    assert line.startswith("warning: using ")
    assert "osmose-jax[cuda]" in line
