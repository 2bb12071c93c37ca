"""One row of yearly deviates: the series that the model gets, and what can reach what."""

import numpy as np
import pandas as pd
import pytest

from osmose_jax import InputError
from osmose_jax.calibration.derived import overrides_of
from osmose_jax.calibration.inputs import CalibrationInputs
from osmose_jax.calibration.reach import layout_of
from osmose_jax.config import with_overrides
from tests.calibration.calm import KEYS, LARVAL_RATES
from tests.config.v4.small import Folder, by_step, listed

FISHING = "mortality.fishing.rate.sp0"
DEVIATE = "osmose.user.deviate."


def inputs_of(model, *rows):
    species = model.description.species[0]
    targets = pd.DataFrame({"variable": "biomass", "species": species, "value": 1, "year": [1, 2]})
    table = pd.DataFrame([{"paropt": 0} | row for row in rows])
    return CalibrationInputs.read(model, table, targets, None, None, 0.1, "outputs")


def params_with(model, vector, *rows):
    values = inputs_of(model, *rows).space.values(np.array(vector, float))
    return with_overrides(model, overrides_of(model, values)).params


def by_year(model, series):
    year = model.structure.steps_per_year
    return np.resize(series, model.description.steps).reshape(-1, year).sum(axis=1)


def test_deviates_multiply_a_rate_that_is_searched_too(model):
    rows = {"key": FISHING, "paropt": 0.2}, {"key": DEVIATE + FISHING, "length": 2}
    amount = params_with(model, [0.5, np.log(2), -np.log(5)], *rows).fishing.amount
    expected = [0.5] * 7 + [1, 0.1]
    np.testing.assert_allclose(by_year(model, amount.values[:, 0, 0]), expected, rtol=1e-5)


def test_a_scale_on_the_series_counts_once_and_an_idle_rate_is_refused(model):
    series = FISHING.replace("rate", "rate.byYear.file")
    model = with_overrides(model, {series: [0.1] * 9, f"{series}[scale]": 2})
    amount = params_with(model, np.zeros(9), {"key": DEVIATE + FISHING}).fishing.amount
    np.testing.assert_allclose(by_year(model, amount.values[:, 0, 0]), 0.2, rtol=1e-5)
    rows = {"key": f"{series}[scale]"}, {"key": DEVIATE + FISHING, "length": 2}
    amount = params_with(model, [3, 0, 0], *rows).fishing.amount
    np.testing.assert_allclose(by_year(model, amount.values[:, 0, 0]), 0.3, rtol=1e-5)
    with pytest.raises(InputError, match="no effect"):
        inputs_of(model, {"key": FISHING}, {"key": DEVIATE + FISHING})


def test_deviates_are_added_to_larval_mortality_and_may_be_shared(model):
    deviates = np.linspace(-1, 1, 9)
    larval = params_with(model, deviates, {"key": f"{DEVIATE}{KEYS[0]}+2"}).natural.larval
    expected = LARVAL_RATES + np.outer(deviates, [1, 0, 1])
    np.testing.assert_allclose(larval[:: model.structure.steps_per_year], expected, rtol=1e-5)


def test_the_layout_knows_each_deviates_year_and_species(model):
    rows = {"key": DEVIATE + KEYS[1], "length": 2}, {"key": "plankton.accessibility2fish.plk0"}
    inputs = inputs_of(model, rows[0], rows[1] | {"paropt": 0.1})
    layout = layout_of(inputs.space, inputs.objective, np.ones(2, bool))
    assert inputs.space.parameters[0].name.endswith("sp1[7]")
    assert layout.begins.tolist() == [7, 8, -np.inf]
    assert layout.acts_on.tolist() == [[False, True, False]] * 2 + [[True] * 3]
    assert (layout.series.tolist(), layout.last.tolist()) == ([0, 0, 1], [1, 2, 9])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"key": DEVIATE + "species.linf.sp0"}, "cannot change from year to year"),
        ({"key": DEVIATE + FISHING, "length": 10}, "runs for 9 years"),
        ({"key": DEVIATE + FISHING, "prior": "ar1"}, "cannot be its prior"),
        ({"key": DEVIATE + FISHING, "prior": "uniform"}, "needs both bounds"),
        ({"key": DEVIATE + FISHING, "scale": "log10", "paropt": 1}, "natural logarithm"),
        ({"key": FISHING, "prior": "walk"}, "needs a series"),
    ],
)
def test_rows_that_cannot_be_meant_are_refused(model, row, message):
    with pytest.raises(InputError, match=message):
        inputs_of(model, row)


@pytest.mark.parametrize(
    ("key", "changes", "series"),
    [
        ("fisheries.rate.base.fsh1", {}, lambda x: x.fishing.rate[:, 0]),
        (
            "fisheries.rate.base.fsh1",
            {"fisheries.period.number.fsh1": 2, "fisheries.rate.byperiod.fsh1": None}
            | {"fisheries.rate.byperiod.log.fsh1": "0;1"},
            lambda x: x.fishing.rate[:, 0],
        ),
        ("fisheries.selectivity.l50.fsh1", {}, lambda x: x.fishing.l50[:, 0]),
        (
            "mortality.additional.rate.sp0",
            {"mortality.additional.rate.seasonality.sp0": listed(range(1, 25))},
            lambda x: x.natural.additional.values[:, 0, 0],
        ),
    ],
)
def test_deviates_keep_the_seasons_of_osmose_4(tmp_path, key, changes, series):
    model, deviates = Folder(tmp_path).load(changes), np.array([0.1, -0.2, 0.3, 0])
    changed = params_with(model, deviates, {"key": DEVIATE + key})
    new, old = (by_step(series(each), range(96)) for each in (changed, model.params))
    np.testing.assert_allclose(new, old * np.exp(deviates).repeat(24), rtol=1e-5)
