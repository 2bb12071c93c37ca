"""The commands and Python blocks of the manual, and the examples, work as they are written."""

import re
import runpy
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from osmose_jax import open_results
from osmose_jax.cli import main
from osmose_jax.config.differences import behaviours
from osmose_jax.state import Schools, State
from tests.output.pages import Report

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
SET_UP = ("make", "pip")  # these are not run
# The only changes that are made to a command.
SHORTER = {"--years 30 --replicates 4": "--years 2 --replicates 2", "--years 60": "--years 44",
           "--max-runs 200": "--max-runs 40",
           "--out biscay": "--out biscay --final-replicates 2"}  # fmt: skip
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)
EXCERPT = re.compile(r"# From (examples/\w+\.py)\n(.*)", re.S)
COMMAND = re.compile(r"[^\n]*<<EOF\n.*?\nEOF|(?:\\\n|[^\n])+", re.S)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def follow(page):
    """Do what a page says, from the top. osmose-jax runs in this process, to compile less."""
    names = {}
    for language, block in BLOCK.findall((ROOT / page).read_text("utf-8")):
        if excerpt := EXCERPT.match(block):
            assert excerpt[2] in (ROOT / excerpt[1]).read_text("utf-8")
        elif language == "python":
            exec(block, names)
        else:
            for command in COMMAND.findall(block):
                execute(command)
    return names


def execute(command):
    for written, shorter in SHORTER.items():
        command = command.replace(written, shorter)
    program, *arguments = shlex.split(command.replace("\\\n", " "), comments=True)
    if program == "osmose-jax":
        assert main(arguments) == 0, command
    elif program not in SET_UP:
        subprocess.run(command, shell=True, check=True)


def table_of(example, capsys):
    """Run an example, and return the last two columns of the table that it prints."""
    runpy.run_path(str(ROOT / "examples" / example), run_name="__main__")
    rows = capsys.readouterr().out.replace(",", "").splitlines()[1:]
    return np.array([row.split()[-2:] for row in rows], float).T


def test_readme():
    names = follow("README.md")
    assert "KingMackerel" in Report(Path("results/shelf/report.html")).words
    assert names["results"]["yield"].sum() > 0


def test_tutorial(capsys):
    names = follow("docs/tutorial.md")
    assert "warning" not in capsys.readouterr().err
    assert "Size spectrum of the community" in Report(Path("results/bay/report.html")).figures
    assert "Fit to the targets" in Report(Path("results/fit/report.html")).figures
    fit = Path("biscay/tuning/fit.csv").read_text().splitlines()
    assert len(fit) == 7  # no row for a collapse
    with open_results("results/biscay") as results:
        settled = results["biomass"].isel(time=slice(60, None)).mean(["replicate", "time"])
        np.testing.assert_allclose(settled, [90e3, 150e3, 60e3, 25e3, 8e3, 5e3], rtol=0.2)
    assert "Length at age (cm)" in Report(Path("results/biscay/report.html")).figures
    catch = names["catch"].mean(["replicate", "time"]).values
    assert catch[0] == 0 < catch[1] < catch[2]
    fitted = Path("results/fit/calibrated.csv").read_text().splitlines()[-1]
    with open_results("results/calibrated") as results:
        assert fitted in results.attrs["configuration"]

    # The command at the end of a report gives the same results again.
    for name in ("first", "fishing", "fit"):
        report = Report(Path("results", name, "report.html"))
        for file, content in report.downloads.items():
            Path("bay", file).write_bytes(content)
        (command,) = (line for line in report.words if line.endswith("--out again"))
        execute(re.sub(r"\w+\.csv", r"bay/\g<0>", command) + " --overwrite")
        with open_results("again") as again, open_results(f"results/{name}") as first:
            np.testing.assert_array_equal(again["biomass"], first["biomass"])


def test_the_tutorial_on_processes():
    follow("docs/add-a-process.md")
    with open_results("results/infested") as results:
        assert results["time"][-1] == 10
        assert (results["parasite_load"][:, -1] > 0).all()
    report = Report(Path("results/infested/report.html"))
    assert {"Process: parasites", "parasite_load"} <= set(report.words)
    assert any(line.endswith("--process PROCESSES.py --out again") for line in report.words)


def test_the_page_on_differences_has_the_table_of_releases():
    page = (ROOT / "docs/differences.md").read_text("utf-8")
    assert behaviours() in page, "paste in: python -m osmose_jax.config.differences"


def test_pages_of_javas_files():
    follow("docs/r.md")
    follow("docs/outputs.md")
    for folder in ("output", "results/ages"):
        assert list(Path(folder).rglob("*_biomass*_Simu0.csv"))


def test_the_page_on_dates():
    years = follow("docs/dates.md")["biomass"]["date"].dt.year
    assert years.values.tolist() == list(range(2011, 2031))


def test_python_page():
    names = follow("docs/python.md")
    assert names["swept"].sizes["point"] == 2
    assert names["after"]["time"].values.tolist() == list(range(41, 51))


def test_the_recipe_for_full_buffers_repeats_the_stretch_in_larger_ones():
    names = {}
    exec(BLOCK.findall((ROOT / "docs/python.md").read_text("utf-8"))[-1][1], names)
    crowded = State(Schools.empty(64), *np.int32([0, 0]), None, *np.int32([0, 0]), cell_width=0)
    names["advance"] = lambda _, state: replace(
        state, step=state.step + 1, peak_schools=np.int32(99)
    )
    later = names["advance_safely"](None, crowded)
    assert (later.step, later.overflowed) == (1, False)


def test_a_harvest_rule_keeps_more_spawners_than_constant_effort(capsys):
    (unfished, constant, ruled), catch = table_of("harvest_rule.py", capsys)
    assert constant < ruled < unfished
    assert catch[0] == 0 < catch[2]


def test_parasites_lower_the_biomass_and_survive_a_checkpoint(capsys):
    biomass, load = table_of("add_process.py", capsys)
    assert biomass[0] > biomass[1] > biomass[2]
    assert (biomass[3], load[3]) == (biomass[1], load[1])


def test_a_wider_mesh_catches_larger_fish(capsys):
    catch, weight = table_of("replace_process.py", capsys)
    assert (np.diff(weight) > 0).all()
    assert (catch > 0).all()


def test_the_readmes_figure_can_be_drawn_again(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["overview_figure.py", "drawn.png"])
    runpy.run_path(str(ROOT / "examples/overview_figure.py"), run_name="__main__")
    stored = ROOT / "docs/figures/overview.png"
    with Image.open("drawn.png") as drawn, Image.open(stored) as shown:
        assert drawn.size == shown.size
    assert stored.stat().st_size < 150_000


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
