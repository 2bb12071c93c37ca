import pytest

from osmose_jax import InputError
from osmose_jax.kernels.backends import choice as backend
from osmose_jax.kernels.backends.native import library


def test_without_the_native_library_auto_takes_xla_and_says_so_once(monkeypatch, caplog):
    monkeypatch.setattr(library, "load", lambda: "the native back end is missing in this test")
    monkeypatch.setattr(backend.logging.getLogger("osmose_jax"), "handlers", [caplog.handler])
    monkeypatch.setattr(backend.logging.getLogger("osmose_jax"), "propagate", False)
    assert [backend.resolve_backend("auto") for _ in range(2)] == ["xla", "xla"]
    assert caplog.text.count("using xla") == 1
    with pytest.raises(InputError, match="--backend xla"):
        backend.resolve_backend("native")


def test_an_unknown_back_end_is_refused():
    with pytest.raises(InputError, match="'gpu'"):
        backend.resolve_backend("gpu")
