import pytest

from osmose_jax import load
from tests.calibration.calm import write_calm


@pytest.fixture(scope="session")
def tiny_file(tmp_path_factory):
    return write_calm(tmp_path_factory.mktemp("tiny"))


@pytest.fixture(scope="session")
def model(tiny_file):
    return load(tiny_file)


@pytest.fixture
def write(tmp_path):
    def write(name, *lines):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text("\n".join(lines) + "\n")
        return path

    return write
