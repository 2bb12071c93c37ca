import pytest

from osmose_jax import load
from osmose_jax.cli import main
from osmose_jax.config.loading import presets
from tests.config.comparing import assert_same_model


@pytest.mark.parametrize("preset", presets())
def test_the_folder_is_the_preset_and_stands_alone(tmp_path, preset):
    assert main(["init", preset, str(tmp_path / "new/model")]) == 0
    model = load(tmp_path / "new/model")
    assert_same_model(model, load(preset))
    assert not model.description.warnings


def test_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "parameters.csv").write_text("mine")
    assert main(["init", "shin-cury-2001", str(tmp_path)]) == 2
    assert (tmp_path / "parameters.csv").read_text() == "mine"
    assert main(["init", "atlantis", str(tmp_path / "new")]) == 2
    assert "The presets are" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
