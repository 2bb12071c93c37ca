import jax
import pandas as pd
import pytest

from osmose_jax import ecotroph
from tests.ecotroph.common import SHELF


@pytest.fixture(scope="module", autouse=True)
def quick_compilation():
    """Compiling takes nearly all the time of these tests. The benchmark checks optimised code."""
    setting = "jax_disable_most_optimizations"
    before = jax.config.values[setting]
    jax.config.update(setting, True)
    yield
    jax.config.update(setting, before)


@pytest.fixture(scope="session")
def groups():
    return ecotroph.read_groups(SHELF)


@pytest.fixture(scope="session")
def reference(groups):
    return ecotroph.trophic_spectra(groups)


@pytest.fixture(scope="session")
def guinea(reference_data):
    return ecotroph.read_groups(reference_data / "reference/ecotroph/ecopath_guinee.csv")


@pytest.fixture(scope="session")
def r_package(reference_data):
    """Read a file of the R package's results."""
    folder = reference_data / "reference/ecotroph"
    return lambda name: pd.read_csv(folder / f"{name}.csv")
