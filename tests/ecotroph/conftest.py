import pandas as pd
import pytest

from osmose_jax import ecotroph
from tests.ecotroph.common import SHELF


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
