from pathlib import Path

from osmose_jax.cli import main
from tests.tiny import write_tiny


def test_a_good_configuration_is_summarised(tmp_path, capsys):
    colours = {f"species.colour.sp{index}": "red" for index in range(3)}
    assert main(["check", str(write_tiny(tmp_path, colours)), "--years", "7"]) == 0
    out, err = capsys.readouterr()
    for expected in ("years 0 to 7", "16 sea cells", "Hake (sp2)", "Memory", "7 records"):
        assert expected in out
    assert out.endswith("No errors, 1 warning.\n")
    assert err.count("unknown key") == 1


def test_errors_come_with_the_warnings_that_may_explain_them(tmp_path, capsys):
    path = write_tiny(tmp_path, {"species.K.sp0": None, "species.KK.sp0": 1})
    assert main(["check", str(path), "--set", "species.lInf.sp1=-3"]) == 2
    out, err = capsys.readouterr()
    assert not out
    for expected in ("2 problems", "species.K.sp0: this key is required", "nearest key", "-3 is"):
        assert expected in err


def test_a_process_is_named_and_its_keys_are_checked(tmp_path, capsys):
    path = str(write_tiny(tmp_path, {"parasite.harm": 0.1}))
    process = ["--process", str(Path(__file__).parents[2] / "examples/add_process.py")]
    assert main(["check", path, *process]) == 0
    out = capsys.readouterr().out
    assert "Your own: parasites" in out
    assert out.endswith("No errors, 0 warnings.\n")
    assert main(["check", path, *process, "--set", "parasite.harm=-1"]) == 2
    assert main(["java", *process, "-Pparasite.harm=-1", path]) == 2
    assert capsys.readouterr().err.count("parasite.harm: -1 is out of range") == 2


def test_a_misspelt_preset_is_named(capsys):
    assert main(["check", "west-florda"]) == 2
    assert "Did you mean west-florida?" in capsys.readouterr().err
