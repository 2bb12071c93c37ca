import pytest

from tests.config.v4.small import Folder


@pytest.fixture
def small(tmp_path):
    return Folder(tmp_path)
