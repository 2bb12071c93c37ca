"""Diets and mortality at age as targets, against the tables of `analysis`."""

import numpy as np
import pytest

import osmose_jax
from osmose_jax import InputError
from osmose_jax.analysis import diets, mortality
from osmose_jax.calibration.fit_tables import judge
from osmose_jax.config import with_overrides
from tests.calibration.test_targets import objective_of

HEADER = "variable,species,value,from_age,to_age,from_length,to_length,prey,predator"


def test_the_simulated_values_are_those_of_the_analysis(model, write):
    rows = [
        "natural_mortality,Hake,2,0,1,,,",
        "predation_mortality,Hake,0.1,1,2,,,",
        "other_mortality,Hake,0.2,2,,,,",
        "diet,Hake,40,,,,20,Copepods",
        "diet,Hake,0,,,20,,anchovy + Mackerel",
        "fishing_mortality,Hake,0.25,2,,,,",
        "predator_share,Anchovy,30,,,0,20,,Hake",
    ]
    model = with_overrides(model, {"output.diet.stage.threshold.sp2": 20})
    model = with_overrides(model, {"output.diet.stage.structure": "size"})
    objective = objective_of(model, write("t.csv", HEADER, *rows), window=4)
    names = mortality.with_variables(objective.model, "predator_pressure")
    results = osmose_jax.run(with_overrides(objective.model, {"output.variables": names}))
    results = results.isel(replicate=[0])
    samples = objective.samples(results, {})
    score = objective.score(samples)
    fit = judge(objective, samples, score).values.query("variable != 'collapse'").to_dict("records")

    rates = mortality.natural_mortality(results, burn_in=5)["rate"].sel(species="Hake").values
    shares = diets.diet_composition(results, burn_in=5)
    young, old = (shares.sel(predator_stage=f"Hake {each}") for each in ("[0, 20)", "[20, inf)"))
    expected = [rates[1, 0], rates[2, 1], rates[3, 2], young.sel(prey="Copepods")]
    expected += [old.sel(prey=["Anchovy", "Mackerel"]).sum()]
    simulated = [row["simulated"] for row in fit]
    np.testing.assert_allclose(simulated[:5], expected, rtol=1e-5)
    assert min(simulated[0], *simulated[2:]) > 0
    assert simulated[5] == pytest.approx(0.25, rel=0.02)
    hunters = mortality.predator_shares(results, "size", burn_in=5).sel(species="Anchovy")
    assert 0 < simulated[6] == pytest.approx(hunters[1].sel(predator="Hake").item()) != 100
    assert score.costs[4] == pytest.approx(8 * np.log1p(simulated[4]) ** 2)
    assert fit[2]["variable"] == "other_mortality, age 2+"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("diet,Hake,40,,,,,", "needs a prey"),
        ("diet,Hake,40,,,,,Kril", "nearest is Krill"),
        ("diet,Hake,140,,,,,Krill", "exceed 100%"),
        ("diet,Hake,40,1,,20,,Krill", "both ages and lengths"),
        ("natural_mortality,Hake,1,2,2,,,", "hold no fish"),
        ("natural_mortality,Hake,1,0,0.05,,,", "less than one time step"),
        ("natural_mortality,Hake,1,1,3,,,", "bound at 2, within"),
        ("natural_mortality,Hake,1,1,2,,,Krill", "cannot have a prey"),
        ("biomass,Hake,1,1,2,,,", "cannot have a from_age"),
    ],
)
def test_a_wrong_class_is_refused_with_its_line(model, write, row, words):
    with pytest.raises(InputError, match=f"line 3.*{words}"):
        objective_of(model, write("t.csv", HEADER, "total_mortality,Hake,1,2,3,,,", row))
