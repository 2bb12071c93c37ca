"""Series that go on past their ends. Models are built, and none is run."""

import numpy as np
import pytest

from osmose_jax import InputError
from osmose_jax.config import with_overrides
from osmose_jax.config.replicates import replicate_models
from tests.config.v4.small import STEPS, Folder, by_step, listed, warnings

EFFORT, LARVAE = "fisheries.rate.byperiod", "mortality.additional.larva.rate.seasonality.sp0"
YEARLY = np.array([1.0, 2, 4, 9])
HINDCAST = {
    f"{EFFORT}.fsh1": listed(YEARLY),
    f"{EFFORT}.fsh5": listed(YEARLY),
    LARVAE: listed(YEARLY.repeat(STEPS)),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return Folder(tmp_path_factory.mktemp("projection"))


def projected(folder, years=7, **rules):
    overrides = {f"projection.{name.replace('_', '.')}": value for name, value in rules.items()}
    return folder.load(HINDCAST, {"simulation.time.nyear": years} | overrides)


def yearly(model):
    """Return the factors of each year on the two fisheries, and on larval mortality."""
    steps = np.arange(0, model.description.steps, STEPS)
    effort = by_step(model.params.fishing.rate, steps) / 0.02
    return np.vstack([effort.T, by_step(model.params.natural.larval, steps)[:, 0] / 3])


def test_without_a_rule_the_error_names_the_rules(folder):
    with pytest.raises(InputError, match=r"it has 96 values.*projection.last, projection.mean"):
        projected(folder)
    with pytest.raises(InputError, match=r"it has 4 values.*projection.last"):
        projected(folder, last="mortality")


def test_the_longest_beginning_decides_each_series(folder):
    model = projected(folder, last="all", mean=f"{EFFORT}.fsh5, mortality", mean_years=2)
    expected = [[*YEARLY, *[each] * 3] for each in (9, 6.5, 6.5)]
    np.testing.assert_allclose(yearly(model), expected, rtol=1e-6)


def test_each_replicate_draws_its_own_years_and_the_same_for_all_series(folder):
    model = projected(folder, 30, draw="all", draw_years=3)
    first, second, again = map(yearly, replicate_models(model, [0, 1, 0]))
    np.testing.assert_array_equal(first, again)
    for drawn in (first, second):
        np.testing.assert_allclose(drawn, drawn[[0, 0, 0]], rtol=1e-6)
        np.testing.assert_allclose(drawn[0, :4], YEARLY, rtol=1e-6)
        assert set(drawn[0, 4:].round(3)) == {2, 4, 9}
    assert (first != second).any()
    # A run that is made longer keeps the years that it has drawn.
    (longer,) = replicate_models(with_overrides(model, {"simulation.time.nyear": 40}), [1])
    np.testing.assert_array_equal(yearly(longer)[:, :30], second)


def test_a_calibrated_element_goes_on_too(folder):
    model = with_overrides(projected(folder, last="all"), {f"{EFFORT}.fsh1[3]": 5})
    np.testing.assert_allclose(yearly(model)[0], [1, 2, 4, 5, 5, 5, 5], rtol=1e-6)


def test_files_and_netcdf_forcing_stop_looping(folder):
    folder.field("two.nc", "copepods", np.arange(1.0, 2 * STEPS + 1))
    changes = {"species.file.sp300": "two.nc"}
    changes["species.accessibility2fish.file.sp301"] = listed(np.repeat([0.1, 0.3], STEPS))
    assert warnings(folder.load(changes)).count("and loops") == 2
    assert "loops" not in warnings(folder.load(changes, {"projection.last": "species"}))
    assert "cannot be averaged" in folder.refusal(changes, {"projection.mean": "all"})


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"last": "all, fisheries.rat"}, "no key begins with fisheries.rat"),
        ({"last": "all", "draw": "all"}, "projection.last has all too"),
    ],
)
def test_bad_rules_are_refused(folder, rules, message):
    with pytest.raises(InputError, match=message):
        projected(folder, **rules)
