"""Every command that writes does the same under any folder, with its inputs there too."""

import contextlib
import io
import os
import re
import shlex
import shutil
from pathlib import Path
from unittest import mock

import pytest
import xarray as xr

from osmose_jax.calibration import posterior
from osmose_jax.cli import COMMANDS, main
from osmose_jax.disk import netcdf
from tests.advice.stock import equilibrium, write_stock
from tests.building.ocean.support import regular
from tests.runtime.support import ARGUMENTS, CAPACITY, FISHING, PRESET
from tests.tiny import write_tiny

SMALL = shlex.join(ARGUMENTS[1:])
LINES = (  # @ is the folder
    f"init {PRESET} @/model",
    f"run @/model {SMALL} --years 6 --out=@/run --csv --checkpoint @/saved",
    "resume @/saved --years 12 --out @/resumed",
    "sweep --from @/saved --years 18 --design @/design.csv --out @/sweep --checkpoint @/points",
    "stability @/resumed --out @/tables",
    "report @/resumed",
    "calibrate @/stock.csv --parameters @/parameters.csv --targets @/targets.csv --max-runs 40"
    " --posterior 4 --posterior-rounds 10 --out @/fit",
    "run @/stock.csv --posterior-from @/fit --out @/sets",
    "reference-points @/stock.csv --species Cod --replicates 2 --out @/msy --checkpoint @/msy-runs",
    "scenarios @/stock.csv @/measures.toml --replicates 2 --out @/measures",
    "indicators @/resumed --out @/indicators.csv",
    "ecotroph main @/shelf.csv --out @/ecotroph",
    "tune @/tiny/MAIN --targets @/aims.csv --years 10 --max-years 140 --final-replicates 2"
    " --out @/tuned",
    "build --species @/fish.csv --box 0,2,50,52 --resolution 1 --depth @/floor.csv --no-tune"
    " --out @/sea",
    "forcing @/tiny/MAIN @/ocean.nc --variable zoo=Copepods --out @/plankton.nc",
    "java --seed 1 @/tiny/MAIN @/java",
)
INPUTS = {
    "aims.csv": "species,biomass\nHake,1500\n",
    "fish.csv": "species,linf\nCod,100\n",
    "floor.csv": "lon,lat,depth\n0.5,50.5,20\n1.5,50.5,40\n0.5,51.5,30\n1.5,51.5,60\n",
    "design.csv": f"{FISHING}\n0\n0.5\n",
    "measures.toml": "[half]\nharvest.multiplier = 0.5\n",
    "parameters.csv": f"key,paropt,parmin,parmax,scale\n{CAPACITY},,5,500,log\n",
    "targets.csv": f"variable,species,value,cv\nbiomass,Cod,{equilibrium(0.5)[1]},0.1\n",
}


@mock.patch.object(posterior, "FEWEST_MEMBERS", 20)
def written_under(given, folder):
    """Run the commands, and return the contents of each file, less the folder's own name."""
    folder.mkdir(parents=True)
    for name, text in INPUTS.items():
        (folder / name).write_text(text)
    shutil.copy(
        Path(__file__).parents[2] / "experiments/models/ecotroph_shelf.csv", folder / "shelf.csv"
    )
    write_stock(folder)
    netcdf.save_dataset(regular(), folder / "ocean.nc")
    tiny = write_tiny(folder.parents[1] / "tiny")
    shutil.move(tiny.parent, folder)
    for line in LINES:
        words = [word.replace("MAIN", tiny.name).replace("@", given) for word in shlex.split(line)]
        assert main(words) == 0, line
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".zip")
    return {path.relative_to(folder): contents(path, given, folder) for path in files}


def contents(path, given, folder):
    if path.suffix == ".nc":
        return netcdf.load_dataset(path).drop_attrs(deep=False)
    holds_times = path.suffix in (".json", ".html", ".npz", ".sha256") or path.name == "history.csv"
    if holds_times:
        return path.stat().st_size > 0
    return path.read_bytes().replace(os.fsencode(folder), b"@").replace(os.fsencode(given), b"@")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain") / "home/plain"
    return written_under(str(folder), folder)


def test_no_command_that_writes_is_left_out():
    assert set(COMMANDS) - {line.split()[0] for line in LINES} <= {"check", "benchmark", "explore"}


@pytest.mark.parametrize("given", ["~/Project [2026] *?#%41 Śledź {a,b} $HOME", "~old [1]"])
def test_every_command_writes_the_same_under(given, expected, tmp_path, monkeypatch):
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    folder = tmp_path / (given.replace("~", "home") if "~/" in given else f"work/{given}")
    written = written_under(given, folder)
    assert sorted(written) == sorted(expected)
    for name, wanted in expected.items():
        if isinstance(wanted, xr.Dataset):
            xr.testing.assert_identical(written[name], wanted)
        else:
            assert written[name] == wanted, name
    assert set(Path.cwd().iterdir()) <= {folder}


def test_a_console_that_lacks_a_letter_shows_its_code(tmp_path):
    named = [*ARGUMENTS, "--set=species.name.sp0=Śledź"]
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")) as console:
        assert main(["run", *named, f"--out={tmp_path}/Łódź"]) == 0
        assert main(["stability", f"{tmp_path}/Łódź"]) == 0
        assert main(["check", *named]) == 0
        console.flush()
    printed = console.buffer.getvalue().decode("cp1252")
    assert len(re.findall(r"\\u015aled\\u017a", printed)) >= 2
    assert "\\u0141ód\\u017a" in printed
