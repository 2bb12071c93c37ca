"""The quick mode of each script. Only robust findings can be checked on three short replicates."""

import importlib

import jax
import numpy as np
import pytest

import osmose_jax
from experiments.papers.shin_cury import common
from osmose_jax.kernels.backends import BACKENDS

pytestmark = pytest.mark.skipif(
    BACKENDS["native"].failure() is not None, reason="too slow without native"
)


@pytest.fixture
def quick(tmp_path):
    arguments = ["--quick", "--out", str(tmp_path)]
    return lambda name, *more: importlib.import_module(f"{common.__package__}.{name}").main(
        [*arguments, *more]
    )


@pytest.mark.parametrize(
    ("name", "figures", "finding"),
    [
        ("reference", ["figure-4", "figure-5", "table-2"], "Biomass, total (1e7 t)"),
        ("fishing", ["figure-6"], "Share of ages 4+ in species1, over that without fishing"),
        ("redundancy", ["table-3"], "The twin raises total biomass (1e7 t)"),
        ("grid", ["figure-7"], None),
        ("pair", ["figure-8"], "Both species persist"),
        ("capacity", ["capacity"], "A doubled capacity multiplies total biomass by"),
    ],
)
def test_a_script_gives_its_table_and_figures(quick, tmp_path, name, figures, finding):
    # An interval from the three replicates of a quick trial is too wide to show an effect.
    experiment = quick(name, "--first", *["--replicates", "10"] * bool(finding))
    table = (tmp_path / f"{name}.md").read_text(encoding="utf-8")
    assert "nan" not in table.replace("dominant", "")
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == [
        f"shin-cury-{f}" for f in figures
    ]
    if finding:
        assert {row[0]: row[3] for row in experiment.rows}[finding] == "reproduced"
    else:
        assert "| 15 | " in table and "| 1 | " in table


def test_in_the_refit_species_1_keeps_its_biomass_under_heavy_fishing(quick):
    verdicts = {row[0]: row[3] for row in quick("fishing").rows}
    assert verdicts["Biomass of species1 over that without fishing"] == "reproduced"


def test_the_search_judges_the_default_on_results_held_back(quick, tmp_path):
    finalists = quick("search")
    assert finalists["total biomass (1e7 t)"][0] == pytest.approx(9.75, rel=0.2)
    assert (finalists.filter(like="test") > 0).all(axis=None)
    assert finalists["fit: F = 5"][1] < finalists["fit: F = 5"][0]  # the refit bears the fishing
    assert len(list(tmp_path.glob("search-round-*.json"))) == 4


def test_the_scripts_read_the_paper_as_the_refitted_preset_does():
    edited = osmose_jax.load(common.REFERENCE, common.REFIT).params
    preset = osmose_jax.load("shin-cury-2001-refit").params
    jax.tree.map(np.testing.assert_array_equal, edited, preset)
