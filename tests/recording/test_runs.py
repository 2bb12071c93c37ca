"""The outputs of real runs balance."""

import numpy as np
import pytest

import osmose_jax
from osmose_jax.recording import open_results
from tests.tiny import write_tiny

VARIABLES = "mortality,deaths,dead_biomass,predation_mortality,eaten,diet,catch,eggs,recruits"


@pytest.fixture(scope="module")
def modern(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modern")
    settings = {
        "output.variables": f"{VARIABLES},resource_eaten,deaths_by_cell",
        "output.cutoff.enabled": "false",
        "output.recordfrequency.ndt": 1,
        "output.restart.enabled": "true",
        "output.restart.recordfrequency.ndt": 24,
    }
    config = write_tiny(folder, settings)
    osmose_jax.run(osmose_jax.load(config), replicates=1, out=folder / "out")
    with open_results(folder / "out") as results:
        return config, folder / "out", results.squeeze("replicate").load()


@pytest.fixture(scope="module")
def classic():
    settings = {"simulation.nschool": 4, "grid.nlon": 3, "mortality.fishing.rate": 0.3}
    settings["output.variables"] = f"{VARIABLES},abundance_by_age,spawning_biomass"
    model = osmose_jax.load("shin-cury-2001-pair", settings)
    return osmose_jax.run(model, years=6, replicates=1).squeeze("replicate")


def close(first, second):
    assert (first > 0).any()
    np.testing.assert_allclose(first, second, rtol=1e-3, atol=1e-9 * float(first.max()))


def test_what_is_eaten_is_lost_by_the_prey(modern):
    results = modern[2]
    meals = results["diet"].sum("species").groupby("prey_species").sum()
    lost = results["dead_biomass"].sel(cause="predation")
    close(lost, meals.sel(prey_species=results["species"]))
    close(lost, results["eaten"].sum("predator"))
    close(results["resource_eaten"], meals.sel(prey_species=results["resource"]))
    close(results["catch"], results["dead_biomass"].sel(cause="fishing"))
    close(results["deaths"], results["deaths_by_cell"].sum(["row", "column"]))


def test_rates_account_for_the_survivors(modern):
    results = modern[2]
    at_start = results["abundance"] + results["deaths"].sum("cause")
    close(results["abundance"], at_start * np.exp(-results["mortality"].sum("cause")))
    predation = results["mortality"].sel(cause="predation")
    close(predation, results["predation_mortality"].sum("predator"))


def test_a_restart_file_gives_back_its_schools(modern):
    config, out, results = modern
    stems = sorted(path.with_suffix("") for path in (out / "restart").iterdir())
    assert [stem.stem.partition("_snapshot_")[2] for stem in stems] == ["step23", "step47"]
    model = osmose_jax.load(config, {"simulation.restart.file": str(stems[0])})
    first = model.params.initial
    assert model.description.first_step == 24
    next_step = results.isel(time=24)
    at_start = next_step["abundance"] + next_step["deaths"].sum("cause")
    close(at_start, np.bincount(first.species[0], first.abundance[0]))


def test_stock_and_recruitment_in_the_2001_model(classic):
    by_age = classic["abundance_by_age"]
    close(classic["eggs"], by_age.sel(age_class=0))
    close(classic["recruits"], by_age.sel(age_class=1))
    fecundity = classic["eggs"] / classic["spawning_biomass"]
    close(fecundity, fecundity.mean("time").broadcast_like(fecundity))
    close(classic["yield"], classic["catch"])
    close(classic["eaten"].sum("predator"), classic["diet"].sum("species"))
