import pytest

from tests.config.v4.small import Folder


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """The main file of a small OSMOSE 4 model of sprat (sp0) and cod (sp3)."""
    return Folder(tmp_path_factory.mktemp("small")).write({"output.start.year": 0})
