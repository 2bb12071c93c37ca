from pathlib import Path

import pytest

from osmose_jax.disk import user_path


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "home"


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("~", "home"),
        ("~/res [1]", "home/res [1]"),
        ("~no such user/res", "work/~no such user/res"),
        ("./~/res", "work/~/res"),
        ("res/~", "work/res/~"),
    ],
)
def test_only_a_leading_tilde_is_the_home_folder(home, given, meant):
    assert user_path(given).absolute() == home.parent / meant
    assert user_path(user_path(given)) == user_path(given)


def test_what_the_first_release_stored_in_a_folder_named_tilde_is_found(home):
    Path("~/saved/step-000010").mkdir(parents=True)
    assert user_path("~/saved") == Path("~/saved").absolute()
    assert user_path("~/other") == home / "other"
    (home / "saved").mkdir()
    assert user_path("~/saved") == home / "saved"
