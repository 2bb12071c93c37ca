"""The stand-in for Java, called with the command lines that the R package osmose builds."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import netCDF4
import pandas as pd
import pytest

from osmose_jax import InputError, load, open_results
from osmose_jax.cli import java, main
from osmose_jax.cli.java_line import JavaLine
from osmose_jax.config.loading import presets
from tests.config.v4.small import Folder
from tests.tiny import write_tiny

OUT = {"output.dir.path": "out"}


@pytest.mark.parametrize(
    ("line", "mains", "settings"),
    [
        ("-jar 'my osmose.jar' m.csv", ["m.csv"], {}),
        ("-jar osmose.jar m.csv out", ["m.csv"], OUT),  # run_osmose for OSMOSE 3
        ("-Xmx3g -Xms1g -jar ../.osmose.jar m.osm -Poutput.dir.path=out", ["m.osm"], OUT),
        ("-jar o.jar m.R -Poutput.dir.path=out -Pa.B=TRUE -force", ["m.R"], OUT | {"a.b": "TRUE"}),
        ("-cp 'lib/*' fr.ird.osmose.Osmose -quiet m.csv ''", ["m.csv"], {}),
        (
            """-Xmx1g '-Pa="1;2"' -Pb= -Pc=x=y m.csv""",
            ["m.csv"],
            {"a": "1;2", "b": "null", "c": "x=y"},
        ),
        ("-jar o.jar -update m.csv", ["m.csv"], {}),
        ("m.csv list.txt", ["m.csv", "list.txt"], {}),
        ("-F list.txt", ["a.csv", "b/b.csv"], {}),
    ],
)
def test_javas_command_lines_are_understood(tmp_path, monkeypatch, line, mains, settings):
    monkeypatch.chdir(tmp_path)
    Path("list.txt").write_text("# two models\na.csv\n\nb/b.csv\n")
    parsed = JavaLine.parse(shlex.split(line))
    assert (list(map(Path, parsed.mains)), parsed.settings) == (list(map(Path, mains)), settings)


@pytest.mark.parametrize("line", ["-jar o.jar", "m.csv -Pkey", "m.csv -indiseas x", "m.csv --seed"])
def test_a_wrong_command_line_gets_the_usage(line):
    with pytest.raises(InputError, match="Usage: osmose-jax java"):
        JavaLine.parse(line.split())


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """Runs the executable's entry point in a folder that holds tiny/, and returns its seed."""
    write_tiny(tmp_path / "tiny")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(java.SEED_VARIABLE, raising=False)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["osmose-jax-java", *shlex.split(line)])
        status, printed = java.main(), capsys.readouterr()
        assert status == 0, printed.err
        call.warnings = printed.err
        return int(re.search(r"with seed (\d+)", printed.out)[1])

    return call


def table(path):
    return pd.read_csv(path, skiprows=1, index_col="Time")


def test_each_call_draws_a_new_seed_which_repeats_it(call):
    first = call("-Xmx3g -jar osmose.jar tiny/tiny.csv")
    assert call("-jar osmose.jar tiny/tiny.csv other") != first
    assert call(f"tiny/tiny.csv -Poutput.dir.path=again --seed {first}") == first
    one, other, again = (
        table(f"{folder}/tiny_biomass_Simu1.csv") for folder in ("tiny/output", "other", "again")
    )
    assert one.equals(again)
    assert not one.equals(other)
    with open_results("other") as results:
        assert other.to_numpy() == pytest.approx(results["biomass"][1].values)


def test_a_seed_is_fixed_by_javas_keys_or_by_the_environment(call, monkeypatch):
    assert call("tiny/tiny.csv -Pmovement.randomseed.fixed=TRUE") == 0
    assert call("tiny/tiny.csv -Psimulation.fixedseed.enabled=true") == 0
    monkeypatch.setenv(java.SEED_VARIABLE, "7")
    assert call("tiny/tiny.csv") == 7


def test_earlier_files_are_replaced_as_java_does_and_others_stay(call):
    call("tiny/tiny.csv out")
    Path("out/scenario").mkdir()
    spared = ["notes.txt", "tiny_old_yield_Simu0.csv", "scenario/tiny_yield_Simu0.csv"]
    for name in spared:
        Path("out", name).write_text("mine")
    call("tiny/tiny.csv out -Poutput.yield.biomass.enabled=false -Pno.such.key=1")
    assert "-Pno.such.key is ignored" in call.warnings
    names = {path.relative_to("out").as_posix() for path in Path("out").rglob("[!.]*.*")}
    assert names == {*spared, "results.nc", "tiny_biomass_Simu0.csv", "tiny_biomass_Simu1.csv"}


def test_a_path_starts_from_the_working_directory(call, capsys):
    Path("spawning.csv").write_text("Time;Value\n0;x")
    assert main(["java", "tiny/tiny.csv", "-Preproduction.season.file.sp2=spawning.csv"]) == 2
    assert "'x' is not a number" in capsys.readouterr().err


def test_a_restart_adds_its_rows_to_the_tables(call):
    call("tiny/tiny.csv out -Poutput.restart.enabled=TRUE -Psimulation.time.nyear=2")
    before = table("out/tiny_biomass_Simu0.csv")
    for _ in range(2):
        call("tiny/tiny.csv out -Psimulation.restart.file=../out/restart/tiny_snapshot_step23.nc")
    after = table("out/tiny_biomass_Simu0.csv")
    assert after.index.tolist() == [1, 2, 3, 4]
    assert after[:2].equals(before)


def test_initialize_osmose_finds_its_restart_files(call):
    main_file = Folder(Path.cwd()).write()
    call(f"-jar o.jar {main_file} -Poutput.dir.path=out -Psimulation.restart.enabled=TRUE")
    with netCDF4.Dataset(next(Path("out/restart").glob("*.nc.0"))) as file:
        for name in ("species", "abundance", "weight", "length", "age", "trophiclevel"):
            assert file[name].size == file.dimensions["nschool"].size > 0


def test_update_changes_no_file(call, capsys):
    before = Path("tiny/tiny.csv").read_bytes()
    assert main(["java", "-jar", "o.jar", "-update", "tiny/tiny.csv"]) == 0
    assert "left as it is" in capsys.readouterr().out
    assert Path("tiny/tiny.csv").read_bytes() == before
    assert not Path("tiny/output").exists()


def test_the_executable_is_installed_and_takes_javas_arguments():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    module, name = project["project"]["scripts"]["osmose-jax-java"].split(":")
    line = [sys.executable, "-c", f"from {module} import {name}; {name}()", "-version"]
    assert "in the place of Java" in subprocess.check_output(line, text=True)


@pytest.mark.parametrize("preset", presets())
def test_every_preset_writes_the_tables_that_r_looks_for(preset):
    assert load(preset).structure.outputs.files.variables >= {"biomass", "abundance", "yield"}


def test_a_folder_without_a_biomass_table_is_reported(call):
    call("tiny/tiny.csv -Poutput.biomass.enabled=false")
    assert "output.biomass.enabled" in call.warnings
