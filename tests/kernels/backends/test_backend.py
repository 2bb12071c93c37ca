"""Which back end runs a job, and what the user is told."""

import logging
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import jax
import pytest

from osmose_jax import InputError
from osmose_jax.kernels.backends import Job, choose_backend, devices, resolve_backend, warp
from osmose_jax.kernels.backends.native import library
from tests.kernels.backends.machines import accelerator, pretend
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
        ({}, "auto", 100, ("native", "cpu", logging.INFO)),
        ({}, "auto", 1000, ("warp", "gpu", logging.INFO)),
        ({}, "auto", Job(100, steps=36_000), ("warp", "gpu", logging.INFO)),
        ({}, "auto", Job(100, slots=100_000), ("warp", "gpu", logging.INFO)),
        ({}, "auto", Job(100, cores=1), ("warp", "gpu", logging.INFO)),
        ({}, "auto", Job(1000, steps=12), ("native", "cpu", logging.INFO)),
        ({}, "auto", Job(1000, cores=128), ("native", "cpu", logging.INFO)),
        ({}, "auto", Job(1, steps=10**6, slots=1536), ("native", "cpu", logging.INFO)),
        ({}, "native", 10**6, ("native", "cpu", logging.DEBUG)),
        ({}, "xla", 1, ("xla", "gpu", logging.DEBUG)),
        ({}, "warp", 1, ("warp", "gpu", logging.DEBUG)),
        ({"gpus": 0}, "warp", 1, ("warp", "cpu", logging.DEBUG)),
        ({"maker": "rocm"}, "auto", 1000, ("native", "cpu", logging.INFO)),
        ({"maker": "rocm"}, "auto", 10_000, ("xla", "gpu", logging.INFO)),
        ({"warp_failure": "old driver"}, "auto", 1, ("native", "cpu", logging.INFO)),
        ({"warp_failure": "old driver"}, "auto", 1000, ("native", "cpu", logging.WARNING)),
        ({"warp_failure": "old driver"}, "warp", 10_000, ("xla", "gpu", logging.WARNING)),
        (
            {"warp_failure": "a launch failed (old driver)"},
            *("auto", 10_000, ("native", "cpu", logging.WARNING)),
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


BROKEN_PLUGIN = """
import jax, jax.extend.backend
from osmose_jax.kernels.backends import choose_backend
def client():
    raise RuntimeError("the driver is too old\\nand more")
jax.extend.backend.register_backend_factory("broken", client, priority=400, fail_quietly=False)
settings = dict(jax.config.values)
print(choose_backend("auto", 1).notice.text, jax.jit(abs)(-1))
assert {name: jax.config.values[name] for name in settings} == settings
"""


def test_a_gpu_that_jax_cannot_start_gives_one_line_and_changes_no_setting():
    environment = {name: value for name, value in os.environ.items() if name != "JAX_PLATFORMS"}
    command = [sys.executable, "-c", BROKEN_PLUGIN]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (line,) = done.stdout.splitlines()
    assert "JAX cannot use a GPU (" in line and "the driver is too old" in line


@pytest.fixture
def listed(monkeypatch, with_native):
    """Have JAX list a GPU, or none."""
    cpus = jax.local_devices(backend="cpu")
    monkeypatch.setattr(devices, "start_jax", devices.start_jax.__wrapped__)
    monkeypatch.setattr(warp, "_failure", lambda _: "Warp is missing")

    def with_gpus(*gpus):
        monkeypatch.setattr(
            jax, "local_devices", lambda backend=None: (not backend and gpus) or cpus
        )

    return with_gpus


@pytest.mark.parametrize("name", ["auto", "xla", "warp"])
def test_a_gpu_too_old_for_the_installed_cuda_is_given_no_work(listed, name):
    listed(accelerator(version=13000, capability="7.0"))
    chosen = choose_backend(name, 10**6)
    assert (chosen.devices[0].platform, chosen.level) == ("cpu", logging.WARNING)
    assert "compute capability 7.0; CUDA 13 needs 7.5" in chosen.notice.text
    assert "osmose-jax[cuda12]" in chosen.notice.text
    for usable in (accelerator(version=12090, capability="7.0"), accelerator(capability="10.0")):
        listed(accelerator(version=13000, capability="7.0"), usable)
        assert choose_backend(name, 10**6).devices == (usable,)


def test_a_driver_without_a_device_is_reported_unless_the_gpus_are_hidden(listed, monkeypatch):
    listed()
    monkeypatch.setattr(devices, "NVIDIA_DRIVER", __file__)
    monkeypatch.setattr(jax, "config", SimpleNamespace(jax_platforms=None))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    assert "NVIDIA's driver is there" in choose_backend("auto", 1).notice.text
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert choose_backend("auto", 1).level == logging.INFO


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
