import numpy as np
import pytest
import xarray as xr

from osmose_jax import InputError, load, run
from osmose_jax.analysis.diets import (
    diet_composition,
    diet_outputs,
    losses_to_predators,
    trophic_levels,
)
from osmose_jax.analysis.mortality import mortality_outputs, natural_mortality, predator_shares
from osmose_jax.config import with_overrides
from tests.tiny import write_tiny


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    model = load(write_tiny(tmp_path_factory.mktemp("tiny")), {"output.recordfrequency.ndt": 6})
    model = with_overrides(model, mortality_outputs(model, stanzas=[25], plus_group=3))
    model = with_overrides(model, diet_outputs(model, {"Hake": [25]}, turnover_months=2))
    return run(model, years=10)


def test_rates_and_cvs_of_a_made_up_run():
    # Two replicates of three years. The class is empty in the first one's last year.
    predation = np.array([[1.0, 3, 0], [3, 4, 5]])
    causes = {"predation": 1, "starvation": 0.1, "additional": 0.2, "fishing": 7}
    rates = predation[:, :, None, None, None] * np.array(list(causes.values()))
    results = xr.Dataset(
        {"mortality_by_age": (("replicate", "time", "species", "age_class", "cause"), rates)},
        {"time": [1.0, 2, 3], "cause": list(causes)},
    )
    found = natural_mortality(results, burn_in=0).squeeze()
    assert found["rate"].to_series().to_dict() == pytest.approx(
        {"total": 3.9, "predation": 3, "other": 0.9}
    )
    assert found["cv"].values == pytest.approx(np.sqrt(2) / 3)
    assert found["yearly_cv"].values == pytest.approx(np.std([1, 3, 3, 4, 5], ddof=1) / 3.2)


@pytest.mark.parametrize("by", ["age", "size"])
def test_eggs_have_a_class_of_their_own(results, by):
    other = natural_mortality(results, by)["rate"].sel(species="Anchovy", component="other")
    assert other[0] >= 12 * 5 * 0.9  # the larval rate, at each step
    assert 0.5 * 0.9 <= other[1] <= 0.5 + 1  # the additional rate, and starvation at its highest


def test_predators_share_all_of_the_predation(results):
    shares = predator_shares(results).sel(species="Anchovy").isel(size_class=1)
    assert shares.sum() == pytest.approx(100)
    rate = natural_mortality(results, "size")["rate"].sel(species="Anchovy", component="predation")
    by_hake = results["predation_mortality_by_size"].sel(species="Anchovy", predator="Hake")
    expected = 2 * by_hake[:, 10:, 1].mean() / rate[1]
    assert shares.sel(predator="Hake") == pytest.approx(100 * expected.item(), rel=1e-4)


def test_diets_by_stanza_and_pooled(results):
    diets = diet_composition(results)
    adult = diets.sel(predator_stage="Hake [25, inf)")
    assert adult.sum() == pytest.approx(100)
    assert adult[0] == 0  # an anchovy's egg is too small for it
    groups = {"Copepods": "Plankton", "Krill": "Plankton", "Anchovy": "Anchovy"}
    pooled = diet_composition(results, groups=groups).sel(predator_stage="Hake [25, inf)")
    assert pooled.sel(prey="Anchovy") == pytest.approx(adult[:2].sum().item())
    assert pooled.sel(prey="Plankton") == pytest.approx(adult[-2:].sum().item())
    assert losses_to_predators(results).sel(prey="Krill").sum() == pytest.approx(100)


def test_the_community_level_is_weighted_by_biomass(results):
    levels = trophic_levels(results, burn_in=9.5)
    last = results.isel(time=-1)
    expected = np.average(last["trophic_level"], weights=last["biomass"], axis=1).mean()
    assert levels["community"] == pytest.approx(expected, rel=1e-5)
    assert levels["trophic_level"].sel(species="Hake") > levels["trophic_level"][0] >= 3


def test_missing_outputs_and_unknown_names_are_explained(results):
    with pytest.raises(InputError, match=r"output\.variables=mortality_by_age"):
        natural_mortality(results[["biomass"]])
    with pytest.raises(InputError, match="no prey 'Cod'"):
        diet_composition(results, groups={"Cod": "Fish"})


def test_the_outputs_suit_every_kind_of_model(benguela):
    for model in (load("shin-cury-2001-pair"), load(benguela)):
        recording = with_overrides(model, mortality_outputs(model, [10]))
        outputs = with_overrides(recording, diet_outputs(recording)).structure.outputs
        assert {"mortality_by_age", "predator_pressure"} <= {v.name for v in outputs.variables}


def test_a_cause_that_a_process_adds_is_natural_mortality():
    causes = {"predation": 1, "fishing": 7, "discards": 7, "ageing": 7, "out": 7, "parasites": 0.5}
    rates = np.ones((1, 1, 1, 1, 1)) * list(causes.values())
    dims = ("replicate", "time", "species", "age_class", "cause")
    results = xr.Dataset({"mortality_by_age": (dims, rates)}, {"time": [1.0], "cause": [*causes]})
    assert natural_mortality(results, burn_in=0)["rate"].values.ravel().tolist() == [1.5, 1, 0.5]
