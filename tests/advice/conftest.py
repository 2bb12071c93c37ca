import pytest

import osmose_jax
from tests.advice.stock import write_stock


@pytest.fixture(scope="session")
def stock_file(tmp_path_factory):
    return write_stock(tmp_path_factory.mktemp("stock"))


@pytest.fixture(scope="session")
def stock(stock_file):
    return lambda overrides=None: osmose_jax.load(stock_file, overrides)


@pytest.fixture
def no_runs(monkeypatch):
    """Fail the test if anything is simulated."""
    refuse = lambda *_, **__: pytest.fail("a run has started")  # noqa: E731
    monkeypatch.setattr("osmose_jax.runtime.engine.threads.Engine.start", refuse)
