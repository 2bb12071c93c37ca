"""What stands between the warp kernels and a device that they have never met."""

import json
from unittest import mock

import jax
import jax.numpy as jnp
import pytest

from osmose_jax.kernels.backends import BACKENDS, choose_backend, warp
from osmose_jax.kernels.backends.warp import Warp, check
from tests.kernels.backends.machines import accelerator, pretend

library = pytest.importorskip("osmose_jax.kernels.backends.warp.library")
WARP, REAL_FAILURE = BACKENDS["warp"], warp._failure.__wrapped__


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "osmose-jax"


def test_a_kernel_that_goes_wrong_is_named(monkeypatch):
    class Faulty(Warp):
        forage = staticmethod(lambda *operands: jnp.roll(Warp.forage(*operands), 1))

    monkeypatch.setattr(check, "TRIALS", {"foraging": check.TRIALS["foraging"]})
    assert check.disagreement(WARP, jax.devices("cpu")[0]) is None
    assert "foraging kernel differs" in check.disagreement(Faulty("warp"), jax.devices("cpu")[0])


@pytest.mark.parametrize("verdict", [None, "its turns kernel differs"])
def test_the_verdict_is_kept_for_one_device_and_set_of_versions(monkeypatch, cache, verdict):
    checks = []
    monkeypatch.setattr(check, "disagreement", lambda *_: checks.append(1) or verdict)
    first, second = (check.remembered_failure(WARP, accelerator(), {"warp": "1"}) for _ in "ab")
    (file,) = cache.iterdir()
    assert first == second == (verdict and f"{verdict}; delete {file} to check again")
    assert (len(checks), json.loads(file.read_text())["device"]) == (1, "Test GPU")
    file.write_text("{")
    assert check.remembered_failure(WARP, accelerator(), {"warp": "1"}) == first
    check.remembered_failure(WARP, accelerator(), {"warp": "2"})
    assert len(checks) == 3


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (jax.errors.JaxRuntimeError("CUDA_ERROR_LAUNCH_FAILED\nand more"), "a launch failed (CUDA"),
        (jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED"), "a launch failed (RESOURCE_EXHAUSTED)"),
        (ValueError("Out of memory"), "a launch failed (Out of memory)"),
        (OSError(28, "No space left on device"), "it could not be checked ([Errno 28] No space"),
    ],
)
def test_an_error_is_reported_and_never_remembered(monkeypatch, cache, error, words):
    monkeypatch.setattr(check, "disagreement", mock.Mock(side_effect=[error, None]))
    assert check.remembered_failure(WARP, accelerator(), {}).startswith(words)
    assert not cache.exists()
    assert check.remembered_failure(WARP, accelerator(), {}) is None


@pytest.mark.parametrize(
    ("driver", "verdict", "words"),
    [((12, 4), None, "update the NVIDIA driver"), ((99, 0), "it differs", "it differs; delete")],
)
def test_an_old_driver_or_a_failed_check_leaves_the_cpu(monkeypatch, capfd, driver, verdict, words):
    pretend(monkeypatch)
    library.start()
    capfd.readouterr()  # Warp's library says that this machine has no driver
    monkeypatch.setattr(warp, "_failure", REAL_FAILURE)
    monkeypatch.setattr(library.wp, "get_cuda_driver_version", lambda: driver)
    monkeypatch.setattr(library.wp, "get_cuda_toolkit_version", lambda: (13, 0))
    monkeypatch.setattr(library.wp, "is_cuda_available", lambda: True)
    monkeypatch.setattr(check, "disagreement", lambda *_: verdict)
    choice = choose_backend("auto", 1_000)  # enough for warp, but too few for xla
    assert (choice.backend != WARP, choice.devices[0].platform) == (True, "cpu")
    assert f"warp cannot be used on Test GPU: {words}" in choice.notice.text
    assert "Warp" not in capfd.readouterr().err
